//! Content negotiation.

use std::cmp::Reverse;

use super::target::Target;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Resolution,
    Dereferencing,
    /// The document, or the part of it that was named.
    Bare,
    Redirect,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Representation {
    pub form: Form,
    pub media_type: &'static str,
}

const fn offer(form: Form, media_type: &'static str) -> Representation {
    Representation { form, media_type }
}

/// What older clients, the Universal Resolver among them, call a resolution result.
const PROFILE: &str = "https://w3id.org/did-resolution";
const WITH_PROFILE: Representation =
    offer(Form::Resolution, r#"application/ld+json;profile="https://w3id.org/did-resolution""#);
const DEREFERENCING: Representation =
    offer(Form::Dereferencing, "application/did-url-dereferencing");

impl Representation {
    pub const RESOLUTION: Self = offer(Form::Resolution, "application/did-resolution");

    /// Clients of the older profile expect an error to be a string.
    pub fn is_older_profile(self) -> bool {
        self == WITH_PROFILE
    }

    /// The best of what `accept` allows; among equals, the one that it names first.
    pub fn choose(accept: &str, target: Option<&Target>) -> Option<Self> {
        let selects_services = target.is_some_and(Target::selects_services);
        let is_url = selects_services || target.is_some_and(|target| target.fragment.is_some());
        let default = if is_url { DEREFERENCING } else { Self::RESOLUTION };
        if accept.trim().is_empty() {
            return Some(default);
        }
        let offers = [
            default,
            Self::RESOLUTION,
            DEREFERENCING,
            offer(Form::Bare, "application/did"),
            offer(Form::Bare, "application/did+json"),
            offer(Form::Bare, "application/did+ld+json"),
            WITH_PROFILE,
            offer(Form::Bare, "application/ld+json"),
            offer(default.form, "application/json"),
            offer(Form::Redirect, "text/uri-list"),
        ];
        let ranges: Vec<_> = accept.split(',').map(MediaRange::read).collect();
        // An offer takes its quality from the most specific range that covers it. Lower ranks win.
        let rank = |offer: Representation| {
            let covering = ranges.iter().enumerate().filter_map(|(position, range)| {
                Some((range.wildcards(offer)?, position, range.thousandths))
            });
            let (wildcards, position, quality) = covering.min()?;
            (quality > 0).then_some((Reverse(quality), wildcards, position))
        };
        let offers =
            offers.into_iter().filter(|offer| offer.form != Form::Redirect || selects_services);
        let ranked = offers.filter_map(|offer| Some((rank(offer)?, offer)));
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, offer)| offer)
    }
}

struct MediaRange {
    media_type: String,
    has_profile: bool,
    thousandths: u16,
}

impl MediaRange {
    fn read(text: &str) -> Self {
        let mut parts = text.split(';').map(str::trim);
        let media_type = parts.next().unwrap_or_default().to_ascii_lowercase();
        let quality =
            parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse().ok());
        let thousandths = (quality.unwrap_or(1.0_f32).clamp(0.0, 1.0) * 1000.0) as u16;
        Self { media_type, has_profile: text.contains(PROFILE), thousandths }
    }

    /// How many wildcards this needs to cover the offer, or `None` if it does not cover it.
    fn wildcards(&self, offer: Representation) -> Option<u8> {
        match self.media_type.as_str() {
            "*/*" => Some(2),
            "application/ld+json" if self.has_profile => (offer == WITH_PROFILE).then_some(0),
            name => match name.strip_suffix('*') {
                Some(family) => offer.media_type.starts_with(family).then_some(1),
                None => (name == offer.media_type).then_some(0),
            },
        }
    }
}

//! A node's URL, which is a secret.

use std::str::FromStr;

use percent_encoding::percent_decode_str;
use url::{Position, Url};

use crate::did::excerpt;

const SHORTEST_KEY: usize = 4;
/// Some providers put the key in a subdomain.
const SHORTEST_KEY_IN_A_HOST: usize = 16;

#[derive(Clone, derive_more::Debug)]
#[debug("NodeUrl(…)")]
pub struct NodeUrl(pub(super) Url);

impl FromStr for NodeUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        url.map(Self).ok_or("the node's URL must be a valid http:// or https:// URL")
    }
}

/// A comma-separated list of URLs, as in an environment variable or a template parameter.
#[derive(Debug, Clone, Default)]
pub struct NodeUrls(pub Vec<NodeUrl>);

impl FromStr for NodeUrls {
    type Err = &'static str;

    /// A comma is a separator only if a URL follows, since a key may contain commas.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut urls: Vec<String> = Vec::new();
        for part in text.split(',') {
            match urls.last_mut() {
                Some(url) if !part.contains("://") => url.extend([",", part]),
                _ => urls.push(part.into()),
            }
        }
        let urls = urls.iter().map(|url| url.trim().trim_end_matches(','));
        urls.filter(|url| !url.is_empty()).map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl NodeUrl {
    /// The host with its port, and each part of at least `shortest` bytes that could be a key.
    pub(super) fn secrets(&self, shortest: usize) -> Vec<String> {
        let (host, authority) =
            (self.0.host_str(), &self.0[Position::BeforeHost..Position::AfterPort]);
        let names = [authority].into_iter().chain(host.filter(|host| host.len() >= shortest));
        names.chain(self.possible_keys(shortest)).map(str::to_owned).collect()
    }

    fn possible_keys(&self, shortest: usize) -> impl Iterator<Item = &str> {
        let private = [
            &self.0[Position::BeforeUsername..Position::BeforeHost],
            &self.0[Position::BeforePath..],
        ];
        let parts =
            private.into_iter().flat_map(|text| text.split(['/', ':', '@', '?', '&', '=', '#']));
        let labels = self.0.domain().into_iter().flat_map(|domain| domain.split('.'));
        let long_labels = labels.filter(|label| label.len() >= SHORTEST_KEY_IN_A_HOST);
        parts.filter(move |part| part.len() >= shortest).chain(long_labels)
    }

    /// Whether another URL holds any part of this one that could be a key.
    pub(super) fn has_key_in(&self, url: &str) -> bool {
        let plain = |text| percent_decode_str(text).decode_utf8_lossy().to_lowercase();
        let url = plain(url);
        self.possible_keys(SHORTEST_KEY).any(|key| url.contains(&plain(key)))
    }

    /// Shortens an external message, and removes our host and anything that could be our key.
    pub(super) fn quote(&self, message: &str) -> String {
        excerpt(&mask(message, &self.secrets(SHORTEST_KEY)))
    }
}

pub(super) fn mask(text: &str, secrets: &[String]) -> String {
    secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "…"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_splits_between_urls_and_not_inside_a_key() {
        let NodeUrls(urls) = "http://a.test/k,e,y, https://b.test/,".parse().unwrap();
        let urls: Vec<_> = urls.iter().map(|url| url.0.as_str()).collect();
        assert_eq!(urls, ["http://a.test/k,e,y", "https://b.test/"]);
        assert!("".parse::<NodeUrls>().unwrap().0.is_empty());
        assert!("http://a.test,htp://b.test".parse::<NodeUrls>().is_err());
    }
}

//! A node's URL, which is a secret.

use std::fmt;
use std::str::FromStr;

use url::{Host, Position, Url};

#[derive(Clone)]
pub struct NodeUrl(pub(super) Url);

impl FromStr for NodeUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        url.map(Self).ok_or("the node's URL must be a valid http:// or https:// URL")
    }
}

/// Several in one text, as a variable or a template's parameter holds them.
#[derive(Debug, Clone, Default)]
pub struct NodeUrls(pub Vec<NodeUrl>);

impl FromStr for NodeUrls {
    type Err = &'static str;

    /// A comma separates only where a URL follows it, since a key may hold one.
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
    pub(super) fn is_loopback(&self) -> bool {
        match self.0.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            host => host == Some(Host::Domain("localhost")),
        }
    }

    /// The host with its port, and each part of at least `shortest` bytes that could be a key.
    pub(super) fn secrets(&self, shortest: usize) -> Vec<String> {
        let authority = self.0[Position::BeforeHost..Position::AfterPort].to_owned();
        let private = [
            &self.0[Position::BeforeUsername..Position::AfterHost],
            &self.0[Position::BeforePath..],
        ];
        let parts =
            private.into_iter().flat_map(|text| text.split(['/', ':', '@', '?', '&', '=', '#']));
        [authority]
            .into_iter()
            .chain(parts.filter(|part| part.len() >= shortest).map(str::to_owned))
            .collect()
    }

    /// Removes from someone else's message every part of the URL that could be a key.
    pub(super) fn redact(&self, message: &str) -> String {
        const SHORTEST_KEY: usize = 4;
        self.secrets(SHORTEST_KEY)
            .iter()
            .fold(message.to_owned(), |message, secret| message.replace(secret, "…"))
    }
}

impl fmt::Debug for NodeUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("NodeUrl(…)")
    }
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

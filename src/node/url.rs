//! A node's URL, which is a secret.

use std::str::FromStr;

use url::Url;

use super::error::Cause;
use super::mask::{Mask, SHORTEST_KEY};
use crate::did::excerpt;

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

impl From<&[Self]> for NodeUrls {
    fn from(lists: &[Self]) -> Self {
        Self(lists.iter().flat_map(|list| list.0.clone()).collect())
    }
}

impl NodeUrl {
    /// Whether another URL holds any part of this one that could be a key.
    pub(super) fn has_key_in(&self, url: &Url) -> bool {
        Mask::of_keys(&self.0, SHORTEST_KEY).hides_any_of(url.as_str())
    }

    /// Our `finding`, with someone else's `message` shortened and masked.
    pub(super) fn quote(&self, finding: impl Into<String>, message: &str) -> Cause {
        Cause::quoting(finding, excerpt(&Mask::of(&self.0, SHORTEST_KEY).apply(message)))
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

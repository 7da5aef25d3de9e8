//! The address at which wallets reach this resolver.

use std::str::FromStr;

use url::Url;

use super::LoginId;

const BEFORE_ID: &str = "/v1/logins/";
const AFTER_ID: &str = "/reply";

/// An http(s) URL without its final slash.
#[derive(Debug, Clone)]
pub struct PublicUrl(String);

impl FromStr for PublicUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or("give an http:// or https:// URL, as in https://did.example.com")?;
        let has_user = !url.username().is_empty() || url.password().is_some();
        if has_user || url.query().is_some() || url.fragment().is_some() {
            return Err("it goes into every QR code, and may have no user, query or fragment");
        }
        Ok(Self(url.as_str().trim_end_matches('/').into()))
    }
}

impl PublicUrl {
    /// As a browser writes it.
    pub fn origin(&self) -> String {
        Vec::from_iter(self.0.split('/').take(3)).join("/")
    }

    /// Where the wallet is to post its reply.
    pub fn callback(&self, id: &LoginId) -> String {
        [&self.0, BEFORE_ID, id.as_str(), AFTER_ID].concat()
    }

    /// The id in a callback, if that is one of ours.
    pub fn id_in<'a>(&self, callback: &'a str) -> Option<&'a str> {
        callback.strip_prefix(&self.0)?.strip_prefix(BEFORE_ID)?.strip_suffix(AFTER_ID)
    }
}

//! The `next` token of a page, which the caller sends back as `cursor`.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::{ResolveError, Result};

const CHECKSUM_BYTES: usize = 6;

/// The kind and the text of a search. A checksum ties the token to it.
pub type Scope<'a> = Option<(&'a str, &'a str)>;

/// `position` is that of the page's last row.
pub fn encode(position: &str, scope: Scope<'_>) -> String {
    let hash =
        scope.map(|(kind, text)| digest(&SHA256, [kind, position, text].join(" ").as_bytes()));
    let checksum = hash.as_ref().map_or(&[][..], |hash| &hash.as_ref()[..CHECKSUM_BYTES]);
    BASE64_URL_SAFE_NO_PAD.encode([checksum, position.as_bytes()].concat())
}

pub fn decode<T>(token: &str, scope: Scope<'_>, read: impl Fn(&str) -> Option<T>) -> Result<T> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(token).unwrap_or_default();
    let position = bytes.get(scope.map_or(0, |_| CHECKSUM_BYTES)..);
    let position = position.and_then(|position| str::from_utf8(position).ok());
    position.filter(|it| encode(it, scope) == token).and_then(read).ok_or(ResolveError::BadCursor)
}

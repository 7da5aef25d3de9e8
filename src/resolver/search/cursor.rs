//! The `next` token: the last DID of a page, with a checksum that ties it to its search.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::Selector;
use crate::did::Did;
use crate::resolver::{ResolveError, Result};

const CHECKSUM_BYTES: usize = 6;

pub(super) fn encode(last: &str, selector: &Selector) -> String {
    let (kind, text) = match selector {
        Selector::Service(name) => ("service", name.as_str()),
        Selector::Credential(name) => ("credential", name.as_str()),
        Selector::Filter(filter) => ("filter", filter.text()),
    };
    let checksum = digest(&SHA256, [kind, last, text].join(" ").as_bytes());
    BASE64_URL_SAFE_NO_PAD.encode([&checksum.as_ref()[..CHECKSUM_BYTES], last.as_bytes()].concat())
}

pub(super) fn decode(token: &str, selector: &Selector) -> Result<Did> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(token).unwrap_or_default();
    let last = bytes.get(CHECKSUM_BYTES..).and_then(|last| str::from_utf8(last).ok());
    let checked = last.filter(|last| encode(last, selector) == token);
    checked.and_then(|last| last.parse().ok()).ok_or(ResolveError::BadCursor)
}

//! A login's id and its secret.
//!
//! The id is Base64URL of a version, the expiry, a hash of the secret, the deflated terms and a
//! checksum. It needs no server's key: the nonce is a hash of the whole id, so an altered id is
//! just another login, which no reply to the first one fits. A rollout runs two releases side by
//! side, so an id must keep its meaning.

use std::io::{Read, Write};

use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::digest::{Context, SHA256};
use aws_lc_rs::error::Unspecified;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;

use super::MAX_QR_BYTES;
use crate::did::Time;

pub const MAX_TERMS_BYTES: usize = 16 * 1024;
const VERSION: u8 = 1;
const SECRET_HASH_BYTES: usize = 20;
const CHECKSUM_BYTES: usize = 4;

/// What an app shows to collect a verdict.
#[derive(derive_more::Debug)]
#[debug("Secret(…)")]
pub struct Secret(pub String);

/// Never log one: it is the key to the login's stored claims.
#[derive(Clone, derive_more::Debug)]
#[debug("LoginId(…)")]
pub struct LoginId {
    text: String,
    secret_hash: [u8; SECRET_HASH_BYTES],
    pub expires: Time,
    /// The JSON of what the app asked for.
    pub terms: String,
}

impl Secret {
    pub fn generate() -> Result<Self, Unspecified> {
        let mut bytes = [0; 32];
        aws_lc_rs::rand::fill(&mut bytes)?;
        Ok(Self(BASE64.encode(bytes)))
    }

    /// It covers the rest of the id, so that a secret fits no altered one.
    fn hash_with(&self, expires: Time, terms: &str) -> [u8; SECRET_HASH_BYTES] {
        let expires = expires.seconds().to_be_bytes();
        hash("secret", &[self.0.as_bytes(), &expires, terms.as_bytes()])
    }
}

impl LoginId {
    pub fn new(terms: String, expires: Time, secret: &Secret) -> std::io::Result<Self> {
        let secret_hash = secret.hash_with(expires, &terms);
        let head = [&[VERSION][..], &expires.seconds().to_be_bytes(), &secret_hash].concat();
        let mut deflater = DeflateEncoder::new(head, Compression::best());
        deflater.write_all(terms.as_bytes())?;
        let mut bytes = deflater.finish()?;
        bytes.extend(hash::<CHECKSUM_BYTES>("checksum", &[&bytes]));
        Ok(Self { text: BASE64.encode(bytes), secret_hash, expires, terms })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let bytes = BASE64.decode(Some(text).filter(|text| text.len() <= MAX_QR_BYTES)?).ok()?;
        let (content, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>()?;
        if *checksum != hash("checksum", &[content]) {
            return None;
        }
        let (expires, rest) = content.strip_prefix(&[VERSION])?.split_first_chunk()?;
        let (secret_hash, deflated) = rest.split_first_chunk()?;
        let mut terms = String::new();
        let mut inflater = DeflateDecoder::new(deflated).take(MAX_TERMS_BYTES as u64 + 1);
        inflater.read_to_string(&mut terms).ok().filter(|length| *length <= MAX_TERMS_BYTES)?;
        let expires = Time::from_seconds(i64::from_be_bytes(*expires));
        Some(Self { text: text.into(), secret_hash: *secret_hash, expires, terms })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn has_secret(&self, secret: &Secret) -> bool {
        let given = secret.hash_with(self.expires, &self.terms);
        verify_slices_are_equal(&given, &self.secret_hash).is_ok()
    }

    /// Its length is fixed, since a presentation signs the realm and the nonce run together.
    pub fn nonce(&self) -> String {
        BASE64.encode(hash::<32>("nonce", &[self.text.as_bytes()]))
    }

    pub(super) fn encryption_key(&self) -> [u8; 32] {
        hash("encryption", &[self.text.as_bytes()])
    }
}

/// The first `N` bytes of a SHA-256 that no other purpose or division into parts shares.
fn hash<const N: usize>(purpose: &str, parts: &[&[u8]]) -> [u8; N] {
    let mut context = Context::new(&SHA256);
    for part in [purpose.as_bytes()].iter().chain(parts) {
        context.update(&(part.len() as u64).to_be_bytes());
        context.update(part);
    }
    let digest = context.finish();
    std::array::from_fn(|position| digest.as_ref()[position])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id_of(terms: &str, secret: &str) -> LoginId {
        LoginId::new(terms.into(), Time::from_seconds(1_800_000_000), &Secret(secret.into()))
            .unwrap()
    }

    #[test]
    fn an_id_with_any_character_changed_or_missing_is_none() {
        let text = id_of("{}", "sesame").text;
        for at in 0..text.len() {
            let other = if &text[at..=at] == "A" { "B" } else { "A" };
            assert!(LoginId::parse(&[&text[..at], other, &text[at + 1..]].concat()).is_none());
            assert!(LoginId::parse(&text[..at]).is_none());
        }
    }

    #[test]
    fn a_secret_fits_no_id_with_other_terms_or_another_expiry() {
        let (id, secret) = (id_of("{}", "sesame"), Secret("sesame".into()));
        assert!(!LoginId { terms: "{ }".into(), ..id.clone() }.has_secret(&secret));
        assert!(!LoginId { expires: Time::from_seconds(0), ..id }.has_secret(&secret));
    }

    #[test]
    fn terms_inflate_only_to_their_limit() {
        for (length, is_read) in [(MAX_TERMS_BYTES, true), (MAX_TERMS_BYTES + 1, false)] {
            let id = id_of(&" ".repeat(length), "sesame");
            assert_eq!(LoginId::parse(id.as_str()).is_some(), is_read);
        }
    }
}

//! A login's id and its secret.
//!
//! The id is Base64URL of a version, the expiry, a public key that the secret gives, the deflated
//! terms and a checksum. It needs no server's key: the nonce is a hash of the whole id, so an
//! altered id is just another login, which no reply to the first one fits. A rollout runs two
//! releases side by side, so a change to the id, or to what is sealed, needs a new version.

use std::io::{Read, Write};

use aws_lc_rs::digest::{Context, SHA256};
use aws_lc_rs::error::Unspecified;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::Serialize;

use super::MAX_QR_BYTES;
use super::sealing::{self, OpeningKey, PublicKey};
use crate::did::Time;
use crate::store::StoreError;

pub const MAX_TERMS_BYTES: usize = 16 * 1024;
const VERSION: u8 = 2;
const CHECKSUM_BYTES: usize = 4;

/// What an app shows to collect a verdict.
#[derive(derive_more::Debug)]
#[debug("Secret(…)")]
pub struct Secret(pub String);

/// It is public, like the QR code that holds it.
#[derive(Debug, Clone)]
pub struct LoginId {
    text: String,
    public_key: PublicKey,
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
    fn key_for(&self, expires: Time, terms: &str) -> Option<OpeningKey> {
        let expires = expires.seconds().to_be_bytes();
        OpeningKey::from_seed(&hash("secret", &[self.0.as_bytes(), &expires, terms.as_bytes()]))
    }
}

impl LoginId {
    pub fn new(terms: String, expires: Time, secret: &Secret) -> Option<Self> {
        let public_key = secret.key_for(expires, &terms)?.public()?;
        let head = [&[VERSION][..], &expires.seconds().to_be_bytes(), &public_key].concat();
        let mut deflater = DeflateEncoder::new(head, Compression::best());
        deflater.write_all(terms.as_bytes()).ok()?;
        let mut bytes = deflater.finish().ok()?;
        bytes.extend(hash::<CHECKSUM_BYTES>("checksum", &[&bytes]));
        Some(Self { text: BASE64.encode(bytes), public_key, expires, terms })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let bytes = BASE64.decode(Some(text).filter(|text| text.len() <= MAX_QR_BYTES)?).ok()?;
        let (content, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>()?;
        if *checksum != hash("checksum", &[content]) {
            return None;
        }
        let (expires, rest) = content.strip_prefix(&[VERSION])?.split_first_chunk()?;
        let (public_key, deflated) = rest.split_first_chunk()?;
        // Anyone can make an id, also with a key that would fail every later write.
        sealing::seal(public_key, &())?;
        let mut terms = String::new();
        let mut inflater = DeflateDecoder::new(deflated).take(MAX_TERMS_BYTES as u64 + 1);
        inflater.read_to_string(&mut terms).ok().filter(|length| *length <= MAX_TERMS_BYTES)?;
        let expires = Time::from_seconds(i64::from_be_bytes(*expires));
        Some(Self { text: text.into(), public_key: *public_key, expires, terms })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// `None` unless this is the login's secret.
    pub fn opening_key(&self, secret: &Secret) -> Option<OpeningKey> {
        secret
            .key_for(self.expires, &self.terms)
            .filter(|key| key.public() == Some(self.public_key))
    }

    /// Its length is fixed, since a presentation signs the realm and the nonce run together.
    pub fn nonce(&self) -> String {
        BASE64.encode(hash::<32>("nonce", &[self.text.as_bytes()]))
    }

    pub fn seal(&self, value: &impl Serialize) -> Result<Vec<u8>, StoreError> {
        sealing::seal(&self.public_key, value).ok_or(StoreError::UnreadableLogin)
    }
}

/// The first `N` bytes of a SHA-256 that no other purpose or division into parts shares.
pub(super) fn hash<const N: usize>(purpose: &str, parts: &[&[u8]]) -> [u8; N] {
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
        assert!(LoginId { terms: "{ }".into(), ..id.clone() }.opening_key(&secret).is_none());
        assert!(LoginId { expires: Time::from_seconds(0), ..id }.opening_key(&secret).is_none());
    }

    #[test]
    fn what_an_id_seals_opens_only_with_its_own_secret() {
        let key = |secret: &str| id_of("{}", secret).opening_key(&Secret(secret.into())).unwrap();
        let sealed = id_of("{}", "sesame").seal(&"claim").unwrap();
        assert!(key("other").open::<String>(sealed.clone()).is_err());
        assert_eq!(key("sesame").open::<String>(sealed).unwrap(), "claim");
    }

    #[test]
    fn an_id_whose_key_can_seal_nothing_is_none() {
        let mut bytes = BASE64.decode(id_of("{}", "sesame").text).unwrap();
        bytes[9..41].fill(0);
        bytes.truncate(bytes.len() - CHECKSUM_BYTES);
        bytes.extend(hash::<CHECKSUM_BYTES>("checksum", &[&bytes]));
        assert!(LoginId::parse(&BASE64.encode(bytes)).is_none());
    }

    #[test]
    fn terms_inflate_only_to_their_limit() {
        for (length, is_read) in [(MAX_TERMS_BYTES, true), (MAX_TERMS_BYTES + 1, false)] {
            let id = id_of(&" ".repeat(length), "sesame");
            assert_eq!(LoginId::parse(id.as_str()).is_some(), is_read);
        }
    }
}

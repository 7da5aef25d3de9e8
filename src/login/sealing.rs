//! Seals what is stored of a login, so that only the login's secret opens it.
//!
//! DynamoDB may delete an expired item days late, SQLite leaves deleted text in its file, and the
//! id stands in every proxy's log. So the id holds only a public key. Each item is encrypted with
//! AES-256-GCM, under a key that X25519 agrees between that key and one made for the item.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use aws_lc_rs::agreement::{PrivateKey, UnparsedPublicKey, X25519, agree};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::id::hash;
use crate::store::StoreError;

pub(super) type PublicKey = [u8; 32];

/// What a login's secret gives.
pub struct OpeningKey(PrivateKey);

impl OpeningKey {
    pub(super) fn from_seed(seed: &[u8; 32]) -> Option<Self> {
        PrivateKey::from_private_key(&X25519, seed).ok().map(Self)
    }

    pub(super) fn public(&self) -> Option<PublicKey> {
        self.0.compute_public_key().ok()?.as_ref().try_into().ok()
    }

    pub fn open<T: DeserializeOwned>(&self, mut sealed: Vec<u8>) -> Result<T, StoreError> {
        let opened = sealed.split_last_chunk_mut().and_then(|(bytes, sender)| {
            let (cipher, nonce) = self.agree(sender, sender)?;
            postcard::from_bytes(cipher.open_in_place(nonce, Aad::empty(), bytes).ok()?).ok()
        });
        opened.ok_or(StoreError::UnreadableLogin)
    }

    /// The nonce can be fixed, since no two items have the same `sender`.
    fn agree(&self, other: &PublicKey, sender: &PublicKey) -> Option<(LessSafeKey, Nonce)> {
        let derive = |shared: &[u8]| Ok(hash::<32>("sealing", &[shared, sender]));
        let key = agree(&self.0, UnparsedPublicKey::new(&X25519, other), (), derive).ok()?;
        let cipher = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &key).ok()?);
        Some((cipher, Nonce::assume_unique_for_key([0; 12])))
    }
}

/// `None` if `recipient` is one of the few points with which no key can be agreed.
pub(super) fn seal(recipient: &PublicKey, value: &impl Serialize) -> Option<Vec<u8>> {
    let own = OpeningKey(PrivateKey::generate(&X25519).ok()?);
    let (sender, mut bytes) = (own.public()?, postcard::to_stdvec(value).ok()?);
    let (cipher, nonce) = own.agree(recipient, &sender)?;
    cipher.seal_in_place_append_tag(nonce, Aad::empty(), &mut bytes).ok()?;
    bytes.extend(sender);
    Some(bytes)
}

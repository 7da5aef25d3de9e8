//! Encrypts what is stored of a login, under a key that only its id gives.
//!
//! DynamoDB may delete an expired item days late, and SQLite leaves deleted text in its file. The
//! id is stored nowhere, so neither reveals a claim.

use aws_lc_rs::aead::{AES_256_GCM, Aad, Nonce, RandomizedNonceKey};

use super::LoginId;

pub(super) fn encrypt(id: &LoginId, plain: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = plain.to_vec();
    let nonce = key_of(id)?.seal_in_place_append_tag(Aad::empty(), &mut bytes).ok()?;
    bytes.extend(nonce.as_ref());
    Some(bytes)
}

pub(super) fn decrypt(id: &LoginId, encrypted: &[u8]) -> Option<Vec<u8>> {
    let (bytes, nonce) = encrypted.split_last_chunk()?;
    let (mut bytes, nonce) = (bytes.to_vec(), Nonce::assume_unique_for_key(*nonce));
    Some(key_of(id)?.open_in_place(nonce, Aad::empty(), &mut bytes).ok()?.to_vec())
}

fn key_of(id: &LoginId) -> Option<RandomizedNonceKey> {
    RandomizedNonceKey::new(&AES_256_GCM, &id.encryption_key()).ok()
}

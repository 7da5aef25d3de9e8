//! The private key of a test identity.

use aws_lc_rs::encoding::{AsBigEndian, EcPublicKeyCompressedBin};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING as P256, EcdsaKeyPair, KeyPair};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;

use super::WalletError;
use crate::did::{Did, PublicKey};

/// The default key of an address.
pub(super) struct SigningKey {
    pub address: Did,
    pub public_base58: String,
    /// PKCS #8, in Base64URL.
    pub private_text: String,
    pair: EcdsaKeyPair,
}

impl SigningKey {
    pub fn generate() -> Result<Self, WalletError> {
        let private = EcdsaKeyPair::generate_pkcs8(&P256, &SystemRandom::new());
        private.ok().and_then(|it| Self::from_text(BASE64.encode(it))).ok_or(WalletError::Key)
    }

    pub fn from_text(private_text: String) -> Option<Self> {
        let pair = EcdsaKeyPair::from_pkcs8(&P256, &BASE64.decode(&private_text).ok()?).ok()?;
        let point: EcPublicKeyCompressedBin<'_> = pair.public_key().as_be_bytes().ok()?;
        let public_base58 = bs58::encode(point.as_ref()).into_string();
        let address = PublicKey::from_base58(&public_base58)?.address().parse().ok()?;
        Some(Self { address, public_base58, private_text, pair })
    }

    pub fn id(&self) -> String {
        format!("{}#primary", self.address)
    }

    pub fn sign(&self, text: &str) -> Result<String, WalletError> {
        let signature = self.pair.sign(&SystemRandom::new(), text.as_bytes());
        signature.map(|signature| BASE64.encode(signature)).map_err(|_| WalletError::Key)
    }
}

//! P-256 keys, the addresses they give, and signatures.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED, ParsedPublicKey, UnparsedPublicKey};
use ripemd::{Digest, Ripemd160};

use crate::did::encoding::base64;

const ADDRESS_VERSION: u8 = 0x67;
const ADDRESS_CHARACTERS: usize = 34;
const COMPRESSED_KEY_BYTES: usize = 33;

/// A compressed P-256 point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PublicKey([u8; COMPRESSED_KEY_BYTES]);

impl PublicKey {
    pub fn from_base58(text: &str) -> Option<Self> {
        // Decoding onto a fixed buffer also bounds Base58's quadratic cost.
        let mut bytes = [0; COMPRESSED_KEY_BYTES];
        let length = bs58::decode(text).onto(&mut bytes).ok()?;
        (length == bytes.len()).then_some(Self(bytes))
    }

    /// The identifier of the DID whose default key this is.
    pub fn address(&self) -> String {
        let script = [&[0x21][..], &self.0, &[0xAD]].concat();
        let mut address = vec![ADDRESS_VERSION];
        address.extend(Ripemd160::digest(digest(&SHA256, &script)));
        address.extend(checksum(&address));
        bs58::encode(address).into_string()
    }

    /// Checks a Base64 `r || s` signature.
    pub fn verifies(&self, message: &[u8], signature: &str) -> bool {
        let key = UnparsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, &self.0);
        base64::decode(signature).is_some_and(|signature| key.verify(message, &signature).is_ok())
    }

    /// The `x` and `y` of the point, unless it is off the curve.
    pub fn coordinates(&self) -> Option<([u8; 32], [u8; 32])> {
        let der = ParsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, self.0).ok()?.as_der().ok()?;
        let (rest, y) = der.as_ref().split_last_chunk::<32>()?;
        let (_, x) = rest.split_last_chunk::<32>()?;
        (x[..] == self.0[1..]).then_some((*x, *y))
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let twice = digest(&SHA256, digest(&SHA256, bytes).as_ref());
    std::array::from_fn(|position| twice.as_ref()[position])
}

pub fn is_address(id: &str) -> bool {
    let mut bytes = [0; 25];
    id.len() == ADDRESS_CHARACTERS
        && id.starts_with('i')
        && bs58::decode(id).onto(&mut bytes) == Ok(bytes.len())
        && bytes[0] == ADDRESS_VERSION
        && bytes[21..] == checksum(&bytes[..21])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_gives_its_address_and_its_point() {
        let key = PublicKey::from_base58("f2qWMP9VWoDnkWs2drMJxQgHoWxKzgjXTEXEb6Gn5Vmu").unwrap();
        assert_eq!(key.address(), "iUq5kGEESfLLTkdEKsmQpGJy1dDnwoGyLh");
        assert!(is_address(&key.address()));
        let (_, y) = key.coordinates().unwrap();
        assert_eq!(y[31] % 2, key.0[0] % 2);
    }

    #[test]
    fn a_wrong_checksum_is_no_address() {
        assert!(!is_address("iUq5kGEESfLLTkdEKsmQpGJy1dDnwoGyLi"));
    }
}

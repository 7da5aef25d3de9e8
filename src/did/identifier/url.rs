//! The ids of keys, services and credentials.

use std::str::FromStr;

use super::id::{Did, IdError, MAX_LENGTH, SubjectKey};
use crate::did::to_nfc;

/// A DID, an optional path or query, and a fragment.
#[derive(Debug, Clone, PartialEq, Eq, derive_more::Display)]
#[display("{did}{suffix}")]
pub struct DidUrl {
    did: Did,
    suffix: String,
}

impl DidUrl {
    /// Parses an id that may be relative to `base`, as `#primary` and `primary` are.
    pub fn relative_to(base: &Did, text: &str) -> Result<Self, IdError> {
        if text.starts_with("did:") {
            text.parse()
        } else if text.starts_with(['#', '/', '?', ';']) {
            Self::new(base.clone(), text, 0)
        } else {
            Self::new(base.clone(), &format!("#{text}"), 0)
        }
    }

    /// Also takes the spellings of its DID that only the node takes.
    pub(in crate::did) fn as_the_node_reads(text: &str) -> Option<Self> {
        let (did, suffix) = text.split_at(text.rfind('#')?);
        Self::new(Did::as_the_node_reads(did)?, suffix, did.len()).ok()
    }

    /// The id of a credential's transaction, which the node may have taken where we would not.
    pub(in crate::did) fn as_filed(text: &str) -> Result<Self, IdError> {
        text.parse().or_else(|error| Self::as_the_node_reads(text).ok_or(error))
    }

    fn new(did: Did, suffix: &str, offset: usize) -> Result<Self, IdError> {
        // Proofs sign the NFC form, so all spellings with the same NFC form are one id.
        let suffix = to_nfc(suffix);
        if suffix.len() > MAX_LENGTH {
            return Err(IdError::TooLong);
        }
        let control = suffix.char_indices().find(|(_, character)| character.is_control());
        if let Some((at, found)) = control {
            return Err(IdError::Unexpected { found, position: offset + at });
        }
        match suffix.split_once('#') {
            Some((_, fragment)) if !fragment.is_empty() => Ok(Self { did, suffix }),
            _ => Err(IdError::NoFragment),
        }
    }

    pub fn did(&self) -> &Did {
        &self.did
    }

    /// The same path, query and fragment under another DID.
    pub fn under(&self, did: Did) -> Self {
        Self { did, suffix: self.suffix.clone() }
    }

    pub fn fragment(&self) -> &str {
        self.suffix.split_once('#').map_or("", |(_, fragment)| fragment)
    }

    /// Whether it is a DID and one fragment, with no path or query.
    pub fn is_plain(&self) -> bool {
        self.suffix.rfind('#') == Some(0)
    }

    /// The key that a credential with this id is stored under.
    pub fn key(&self) -> SubjectKey {
        let owner = self.did.key().0;
        // The owner's key always ends at the first `#`, even where a path comes first.
        let separator = if self.suffix.starts_with('#') { "" } else { "#\n" };
        SubjectKey(format!("{owner}{separator}{}", self.suffix))
    }
}

impl FromStr for DidUrl {
    type Err = IdError;

    fn from_str(text: &str) -> Result<Self, IdError> {
        let (did, suffix) = text.split_at(text.find(['#', '/', '?', ';']).unwrap_or(text.len()));
        Self::new(did.parse()?, suffix, did.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn relative_ids_take_the_base() {
        let base: Did = "example".parse().unwrap();
        for text in ["#key", "key", "did:elastos:example#key"] {
            let url = DidUrl::relative_to(&base, text).unwrap();
            assert_eq!(url.to_string(), "did:elastos:example#key");
        }
    }

    #[test]
    fn a_fragment_is_required_and_keeps_its_case() {
        assert_eq!("did:elastos:a".parse::<DidUrl>(), Err(IdError::NoFragment));
        assert_eq!("did:elastos:a#".parse::<DidUrl>(), Err(IdError::NoFragment));
        let key = |text: &str| text.parse::<DidUrl>().unwrap().key();
        assert_eq!(key("did:elastos:A#x"), key("did:elastos:a#x"));
        assert_ne!(key("did:elastos:a#X"), key("did:elastos:a#x"));
        assert_eq!(key("did:elastos:a/p#x").credential_owner().unwrap().as_str(), "a");
    }
}

//! DIDs, and the keys that histories are stored under.

use std::str::FromStr;

use derive_more::Display;
use serde::Serialize;

use crate::did::signed::key::is_address;

pub const PREFIX: &str = "did:elastos:";
/// Keeps an identifier within a DynamoDB sort key.
pub const MAX_LENGTH: usize = 1000;

/// Why a text is not a DID or a DID URL.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum IdError {
    #[error("the identifier is empty")]
    Empty,
    #[error("the DID method is not `elastos`")]
    OtherMethod,
    #[error("unexpected {found:?} at position {position}")]
    Unexpected { found: char, position: usize },
    #[error("the identifier is longer than the limit of {MAX_LENGTH} characters")]
    TooLong,
    #[error("a `#` and a fragment must follow the DID")]
    NoFragment,
}

/// An Elastos DID. Two are equal when they name one identity: a customized DID ignores case,
/// and an address does not.
#[derive(Debug, Clone, Eq, Serialize, Display)]
#[serde(transparent)]
#[display("{text}")]
pub struct Did {
    text: String,
    #[serde(skip)]
    is_address: bool,
}

impl Did {
    /// The DID that the node finds under `text`, which it tries as it is and then in lower case.
    pub(in crate::did) fn as_the_node_reads(text: &str) -> Option<Self> {
        // Go lowers two other letters to ASCII ones.
        let lower = || text.replace('\u{212a}', "k").replace('\u{130}', "i").to_ascii_lowercase();
        let in_full = |text: &str| text.parse().ok().filter(|_| text.starts_with(PREFIX));
        in_full(text).or_else(|| in_full(&lower()))
    }

    /// The full DID, as it was spelled.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// What follows `did:elastos:`.
    pub fn specific_id(&self) -> &str {
        &self.text[PREFIX.len()..]
    }

    /// Whether this is the checksummed address of a key, and not a customized name.
    pub fn is_address(&self) -> bool {
        self.is_address
    }

    /// The chain takes only letters and digits.
    pub fn can_be_registered(&self) -> bool {
        self.specific_id().bytes().all(|byte| byte.is_ascii_alphanumeric())
    }

    pub fn key(&self) -> SubjectKey {
        if self.is_address { SubjectKey(self.specific_id().to_owned()) } else { self.key_as_name() }
    }

    /// Lower case, or upper case if that would be an address, so no name has an address's key.
    pub(in crate::did) fn key_as_name(&self) -> SubjectKey {
        let lower = self.specific_id().to_ascii_lowercase();
        SubjectKey(if is_address(&lower) { lower.to_ascii_uppercase() } else { lower })
    }
}

impl FromStr for Did {
    type Err = IdError;

    /// Takes a full DID or its bare identifier, in the
    /// [general syntax](https://www.w3.org/TR/did-core/#did-syntax).
    fn from_str(text: &str) -> Result<Self, IdError> {
        let id = match text.strip_prefix(PREFIX) {
            Some(id) => id,
            None if names_another_method(text) => return Err(IdError::OtherMethod),
            None => text,
        };
        if id.is_empty() {
            return Err(IdError::Empty);
        }
        if id.len() > MAX_LENGTH {
            return Err(IdError::TooLong);
        }
        let is_allowed = |at: usize, character: char| match character {
            '.' | '-' | '_' => true,
            ':' => id.len() < text.len() && at + 1 < id.len(),
            '%' => id
                .get(at + 1..at + 3)
                .is_some_and(|code| code.bytes().all(|byte| byte.is_ascii_hexdigit())),
            _ => character.is_ascii_alphanumeric(),
        };
        if let Some((at, found)) = id.char_indices().find(|(at, found)| !is_allowed(*at, *found)) {
            let position = text.len() - id.len() + at;
            return Err(IdError::Unexpected { found, position });
        }
        Ok(Self { text: [PREFIX, id].concat(), is_address: is_address(id) })
    }
}

fn names_another_method(text: &str) -> bool {
    let is_method_name = |name: &str| {
        !name.is_empty()
            && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
    };
    text.strip_prefix("did:")
        .and_then(|rest| rest.split_once(':'))
        .is_some_and(|(method, id)| is_method_name(method) && !id.is_empty())
}

impl PartialEq for Did {
    fn eq(&self, other: &Self) -> bool {
        if self.is_address || other.is_address {
            self.text == other.text
        } else {
            self.text.eq_ignore_ascii_case(&other.text)
        }
    }
}

/// The canonical spelling of a DID or a credential id, under which its history is stored.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Display)]
#[display("{PREFIX}{_0}")]
pub struct SubjectKey(pub(in crate::did) String);

impl SubjectKey {
    /// Wraps a key that was read back from storage.
    pub fn from_stored(key: String) -> Self {
        Self(key)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_address(&self) -> bool {
        is_address(&self.0)
    }

    pub fn is_name(&self) -> bool {
        self.is_id() && !self.0.contains('#') && !self.is_address()
    }

    /// For an address, the key of the name that is spelled like it.
    pub fn lookalike(&self) -> Option<Self> {
        self.0.parse().ok().filter(Did::is_address).map(|address| address.key_as_name())
    }

    /// False for the key of an undecodable transaction whose subject cannot be parsed either.
    pub fn is_id(&self) -> bool {
        !self.0.starts_with('?')
    }

    /// A spelling of the DID or the credential's id that a node understands.
    pub fn to_id(&self) -> String {
        self.to_string().replacen("#\n", "", 1)
    }

    /// Every text whose Unicode NFC is [`SubjectKey::to_id`], that one first. A node files each
    /// apart. `None` if there are many, or may be.
    pub fn spellings(&self) -> Option<Vec<String>> {
        const TWINS: [(char, char); 3] = [('K', '\u{212a}'), (';', '\u{37e}'), ('`', '\u{1fef}')];
        const MOST_SPELLINGS: usize = 8;
        let id = self.to_id();
        let (did, fragment) = id.split_at(id.find('#').unwrap_or(id.len()));
        let mut spellings = vec![did.to_owned()];
        for character in fragment.chars() {
            let twins = TWINS.iter().filter(|(plain, _)| *plain == character);
            let others =
                twins.flat_map(|(_, twin)| spellings.iter().map(move |it| format!("{it}{twin}")));
            let others = Vec::from_iter(others);
            spellings.iter_mut().for_each(|spelling| spelling.push(character));
            spellings.extend(others);
            if spellings.len() > MOST_SPELLINGS {
                return None;
            }
        }
        id.is_ascii().then_some(spellings)
    }

    /// The key of the DID that owns the credential, or `None` if this is not a credential's key.
    pub fn credential_owner(&self) -> Option<Self> {
        self.0.split_once('#').map(|(owner, _)| Self(owner.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: &str = "ieWoPErjUVXMtHRbhTdnXTAZ328A7pVcDY";

    fn did(text: &str) -> Did {
        text.parse().unwrap()
    }

    #[test]
    fn a_name_ignores_case() {
        assert_eq!(did("Example"), did("did:elastos:eXAMPLE"));
        assert_eq!(did("Example").key(), did("eXAMPLE").key());
    }

    #[test]
    fn a_name_never_shares_a_key_with_an_address() {
        let (address, name) = (did(ADDRESS), did(&ADDRESS.to_lowercase()));
        assert!(address.is_address() && !name.is_address());
        assert_ne!(address, name);
        assert_ne!(address.key(), name.key());
    }

    #[test]
    fn the_spellings_of_an_id_are_all_the_texts_that_normalize_to_it() {
        let spellings = |fragment: &str| SubjectKey(format!("a#{fragment}")).spellings();
        let mut known =
            Vec::from_iter((' '..='~').flat_map(|it| spellings(&it.to_string()).unwrap()));
        let ids = (' '..=char::MAX).filter(|it| !it.is_control()).map(|it| it.to_string());
        let ids = ids.filter(|text| crate::did::to_nfc(text).is_ascii());
        known.sort();
        assert_eq!(known, Vec::from_iter(ids.map(|text| format!("{PREFIX}a#{text}"))));
        let counts = ["KxK", "KKK", "KKKK", "é"].map(|it| spellings(it).map(|all| all.len()));
        assert_eq!(counts, [Some(4), Some(8), None, None]);
    }

    #[test]
    fn errors_name_the_cause() {
        let error = |text: &str| text.parse::<Did>().unwrap_err();
        assert_eq!(error("did:elastos:"), IdError::Empty);
        assert_eq!(error("did:web:example.com"), IdError::OtherMethod);
        assert_eq!(error("did:elastos:a b"), IdError::Unexpected { found: ' ', position: 13 });
        assert_eq!(error(&"a".repeat(1001)), IdError::TooLong);
    }
}

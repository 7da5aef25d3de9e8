//! The members that each signed object is known to have. Go's `encoding/json`, which the node and
//! many backends use, ignores case when it matches them.

use super::members::Malformed;
use crate::did::{Json, excerpt};

/// The known members of an object, and the shapes of those that are objects too.
pub struct Shape(&'static [(&'static str, Shape)]);

pub const ANY: Shape = Shape(&[]);
const KEY: Shape =
    Shape(&[("id", ANY), ("type", ANY), ("controller", ANY), ("publicKeyBase58", ANY)]);
const PROOF: Shape = Shape(&[
    ("type", ANY),
    ("created", ANY),
    ("creator", ANY),
    ("signatureValue", ANY),
    ("verificationMethod", ANY),
    ("signature", ANY),
]);
pub const CREDENTIAL: Shape = Shape(&[
    ("@context", ANY),
    ("id", ANY),
    ("type", ANY),
    ("issuer", ANY),
    ("issuanceDate", ANY),
    ("expirationDate", ANY),
    ("credentialSubject", ANY),
    ("proof", PROOF),
]);
pub const DOCUMENT: Shape = Shape(&[
    ("@context", ANY),
    ("id", ANY),
    ("controller", ANY),
    ("multisig", ANY),
    ("publicKey", KEY),
    ("authentication", KEY),
    ("authorization", KEY),
    ("verifiableCredential", CREDENTIAL),
    ("service", ANY),
    ("expires", ANY),
    ("proof", PROOF),
]);
const PRESENTATION_PROOF: Shape = Shape(&[
    ("type", ANY),
    ("created", ANY),
    ("verificationMethod", ANY),
    ("realm", ANY),
    ("nonce", ANY),
    ("signature", ANY),
]);
/// A credential may be a string here, so each is checked when it is read.
pub const PRESENTATION: Shape = Shape(&[
    ("@context", ANY),
    ("id", ANY),
    ("type", ANY),
    ("holder", ANY),
    ("created", ANY),
    ("verifiableCredential", ANY),
    ("proof", PRESENTATION_PROOF),
]);
/// The claims that a verdict vouches for.
pub const TOKEN_CLAIMS: Shape =
    Shape(&[("iss", ANY), ("aud", ANY), ("exp", ANY), ("nbf", ANY), ("presentation", ANY)]);

impl Shape {
    pub fn is_any(&self) -> bool {
        self.0.is_empty()
    }

    /// The known member that Go would take `name` for.
    pub fn member(&self, name: &str) -> Option<&'static (&'static str, Shape)> {
        self.0.iter().find(|(known, _)| is_same_name(known, name))
    }

    /// Refuses a member that another parser could read in place of the one that we check.
    pub fn require_exact_names(&self, json: &Json) -> Result<(), Malformed> {
        json.members().iter().try_for_each(|(name, value)| match self.member(name) {
            Some((known, shape)) if known == name => {
                shape.require_exact_names(value).map_err(|error| error.within(known))
            }
            Some((known, _)) => {
                Err(Malformed::new(&excerpt(name), format!("differs only in case from `{known}`")))
            }
            None => Ok(()),
        })
    }
}

/// Go folds case by Unicode's rules, under which the Kelvin sign is a `k` and the long s an `s`.
fn is_same_name(known: &str, name: &str) -> bool {
    let fold = |character| match character {
        '\u{212a}' => 'k',
        '\u{17f}' => 's',
        other => other.to_ascii_lowercase(),
    };
    known == name || known.chars().map(fold).eq(name.chars().map(fold))
}

//! Why something is refused.

use super::{Account, Selector};
use crate::did::{Did, DidStatus, SignatureFault, Unproven};

#[derive(Debug)]
pub struct Fault {
    pub place: Place,
    pub cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Token,
    /// The presentation's holder or its proof.
    Presentation,
    /// By its position in the presentation. A credential on its own has none.
    Credential(Option<usize>),
    HolderDocument,
    Request,
    Issuers,
    Statement(usize),
    Requirement(usize),
    /// The account or the key of a verdict that is checked again.
    EarlierHolder,
    /// By its position in that verdict.
    EarlierCredential(usize),
}

#[derive(Debug)]
pub enum Cause {
    /// The holder or the issuer is unknown, expired or deactivated, or a controller of it is.
    SignerNotValid {
        did: Did,
        status: DidStatus,
        is_controller: bool,
    },
    Unproven {
        did: Did,
        cause: Unproven,
    },
    Signature(SignatureFault),
    /// A credential's signature is wrong, and its times are not written as an SDK signs them.
    TimesRewritten,
    /// The id of the key that signed now names another key.
    KeyReplaced,
    /// The name that signed now has this account.
    OtherAccount(Account),
    Algorithm,
    Expired,
    /// A credential with no expiry of its own ends with its subject's document.
    SubjectExpired,
    NoExpiry,
    NotYetValid,
    Audience {
        has_audience: bool,
        is_expected: bool,
    },
    NoPresentation,
    NotHolders,
    /// The credential was issued to a name before that was created again.
    EarlierHolders,
    Revoked,
    NotRevocable,
    RealmDiffers {
        presented: String,
        requested: String,
    },
    NonceDiffers,
    NotAnchored,
    NoneFromIssuers,
    StatementNotMet,
    RequirementNotMet {
        selector: Selector,
        shortfall: Shortfall,
    },
}

/// What kept the credential that came nearest from meeting a requirement.
#[derive(Debug)]
pub enum Shortfall {
    NotPresented,
    OtherIssuer(Account),
    MissingClaim(String),
}

impl Cause {
    pub(super) fn at(self, place: Place) -> Fault {
        Fault { place, cause: self }
    }
}

/// A fault at `place` for each cause that applies.
pub(super) fn faults_at<const N: usize>(
    place: Place,
    causes: [Option<Cause>; N],
) -> impl Iterator<Item = Fault> {
    causes.into_iter().flatten().map(move |cause| cause.at(place))
}

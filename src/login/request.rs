//! What a wallet is asked for: the connectivity SDK's `CredentialDisclosureRequest`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::query;
use crate::verify::{Account, Issuers, RequestedClaims, Requirement, Selector};

const VERSION: u8 = 2;

#[derive(Debug, Serialize, Deserialize)]
pub struct CredentialRequest {
    #[serde(rename = "_version")]
    version: u8,
    pub nonce: String,
    pub realm: String,
    pub claims: Vec<ClaimDescription>,
}

/// One choice on the wallet's screen, of between `min` and `max` credentials.
#[derive(Debug, Serialize, Deserialize)]
pub struct ClaimDescription {
    reason: String,
    #[serde(default = "one")]
    min: usize,
    #[serde(default = "one")]
    pub max: usize,
    pub claims: Vec<Claim>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Claim {
    pub query: String,
    /// `None` is anyone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub issuers: Option<Vec<String>>,
}

fn one() -> usize {
    1
}

impl CredentialRequest {
    pub fn new(realm: String, nonce: String, requested: &RequestedClaims) -> Self {
        let requirements = requested.requirements.iter().map(ClaimDescription::for_requirement);
        let claims = requirements.chain(ClaimDescription::for_issuers(requested)).collect();
        Self { version: VERSION, nonce, realm, claims }
    }
}

impl ClaimDescription {
    fn for_requirement(Requirement { selector, issuers, is_optional, .. }: &Requirement) -> Self {
        let (reason, query) = match selector {
            Selector::Type(name) => (name.rsplit('#').next().unwrap_or(name), query::by_type(name)),
            Selector::Fragment(fragment) => (fragment.as_str(), query::by_fragment(fragment)),
        };
        let issuers = match issuers {
            Issuers::Any => None,
            Issuers::OneOf(issuers) => Some(texts(issuers)),
        };
        let claims = vec![Claim { query, issuers }];
        Self { reason: reason.into(), min: usize::from(!is_optional), max: 1, claims }
    }

    /// All the statements share one choice, because a wallet fails if a person picks the same
    /// credential in two. For the same reason that choice may be left empty if a credential is
    /// required of the same issuer, since that one is likely to meet the statements.
    fn for_issuers(requested: &RequestedClaims) -> Option<Self> {
        let RequestedClaims { issuers, statements, requirements } = requested;
        let tags = BTreeSet::from_iter(statements.iter().map(|statement| statement.tag.0.as_str()));
        let (reason, query) = if requested.has_issuers_alone() {
            ("A credential from a trusted issuer".into(), query::ANY_CREDENTIAL.into())
        } else if tags.is_empty() {
            return None;
        } else {
            (Vec::from_iter(tags.clone()).join(", "), query::by_claims(tags.iter().copied()))
        };
        let may_be_met_already =
            requirements.iter().any(|requirement| match &requirement.issuers {
                Issuers::OneOf(own) if !requirement.is_optional => {
                    own.iter().any(|issuer| issuers.contains(issuer))
                }
                _ => false,
            });
        let claims = vec![Claim { query, issuers: Some(texts(issuers)) }];
        Some(Self { reason, min: usize::from(!may_be_met_already), max: tags.len().max(1), claims })
    }
}

/// As they were typed and without a txid, since the wallet compares them with a credential's text.
fn texts(issuers: &[Account]) -> Vec<String> {
    issuers.iter().map(|issuer| issuer.did.to_string()).collect()
}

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
    #[serde(rename = "didMustBePublished", skip_deserializing)]
    must_be_published: bool,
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
    /// Each of `types_compared` lengthens every query by type.
    pub fn new(
        realm: String,
        nonce: String,
        requested: &RequestedClaims,
        types_compared: usize,
    ) -> Self {
        let describe = |it| ClaimDescription::for_requirement(it, types_compared);
        let requirements = requested.requirements.iter().map(describe);
        let claims = requirements.chain(ClaimDescription::for_issuers(requested)).collect();
        Self { version: VERSION, nonce, realm, claims, must_be_published: true }
    }
}

impl ClaimDescription {
    fn for_requirement(requirement: &Requirement, types_compared: usize) -> Self {
        let Requirement { selector, issuers, is_optional, .. } = requirement;
        let (reason, query) = match selector {
            Selector::Type(name) => {
                (name.rsplit('#').next().unwrap_or(name), query::by_type(name, types_compared))
            }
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
            (
                Vec::from_iter(tags.clone()).join(", "),
                query::any_of(tags.iter().copied().map(query::has_claim)),
            )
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

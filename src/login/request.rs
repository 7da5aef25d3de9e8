//! What a wallet is asked for: the connectivity SDK's `CredentialDisclosureRequest`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::query;
use crate::did::{Credential, Did};
use crate::verify::{Issuers, RequestedClaims, Requirement, Selector};

const VERSION: u8 = 2;

#[derive(Debug, Serialize, Deserialize)]
pub struct CredentialRequest {
    #[serde(rename = "_version")]
    version: u8,
    pub nonce: String,
    pub realm: String,
    claims: Vec<ClaimDescription>,
}

/// One choice on the wallet's screen, of between `min` and `max` credentials.
#[derive(Debug, Serialize, Deserialize)]
struct ClaimDescription {
    reason: String,
    #[serde(default = "one")]
    min: usize,
    #[serde(default = "one")]
    max: usize,
    claims: Vec<Claim>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Claim {
    query: String,
    /// `None` is anyone.
    #[serde(skip_serializing_if = "Option::is_none")]
    issuers: Option<Vec<String>>,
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

    /// What a person would pick who gives the first credentials that each choice offers.
    pub fn pick<'a>(&self, held: &'a [Credential]) -> Vec<&'a Credential> {
        let is_picked = |credential: &&Credential| {
            self.claims.iter().any(|choice| {
                let offered = held.iter().filter(|each| choice.offers(each));
                offered.take(choice.max).any(|each| each.id == credential.id)
            })
        };
        held.iter().filter(is_picked).collect()
    }
}

impl ClaimDescription {
    fn for_requirement(Requirement { selector, issuers, is_optional }: &Requirement) -> Self {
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
    /// credential in two. For the same reason that choice may be left empty if a required
    /// credential could meet the statements.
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
        let may_be_met_already = requirements.iter().any(|requirement| {
            !requirement.is_optional && issuers.iter().any(|did| requirement.issuers.include(did))
        });
        let claims = vec![Claim { query, issuers: Some(texts(issuers)) }];
        Some(Self { reason, min: usize::from(!may_be_met_already), max: tags.len().max(1), claims })
    }

    fn offers(&self, credential: &Credential) -> bool {
        let issuer = credential.issuer.to_string();
        self.claims.iter().any(|Claim { query, issuers }| {
            query::finds(query, credential)
                && issuers.as_ref().is_none_or(|it| it.contains(&issuer))
        })
    }
}

fn texts(dids: &[Did]) -> Vec<String> {
    dids.iter().map(Did::to_string).collect()
}

//! What a verifier asks to be shown, and which credentials show it.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::{Account, Cause, Fault, Parties, Place, Shortfall, Statement};
use crate::did::Credential;

#[derive(Debug, Clone, Default)]
pub struct RequestedClaims {
    /// Only these issuers' credentials can meet the statements. With no statement, one credential
    /// must be from them.
    pub issuers: Vec<Account>,
    pub statements: Vec<Statement>,
    pub requirements: Vec<Requirement>,
}

/// A credential that the verifier asks for.
#[derive(Debug, Clone)]
pub struct Requirement {
    pub selector: Selector,
    pub issuers: Issuers,
    /// The names of the claims that it must have.
    pub claims: Vec<String>,
    pub is_optional: bool,
}

#[derive(Debug, Clone)]
pub enum Selector {
    Type(String),
    /// What follows the `#` in the credential's id.
    Fragment(String),
}

#[derive(Debug, Clone)]
pub enum Issuers {
    /// The holder too.
    Any,
    OneOf(Vec<Account>),
}

/// What a yes may tell of the credentials, each given by its position in the presentation.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Met {
    /// Those that the verifier accepts, or all if it requested no claims.
    pub credentials: Vec<usize>,
    pub unrequested: Vec<usize>,
    /// The first credential that meets each, in the order asked.
    pub statements: Vec<usize>,
    /// Likewise. Only an optional requirement can have no credential.
    pub requirements: Vec<Option<usize>>,
}

/// A presented credential, with what requirements are compared to.
struct Offer<'a> {
    credential: &'a Credential,
    issuer: Account,
    claims: HashSet<String>,
}

impl Selector {
    fn selects(&self, credential: &Credential) -> bool {
        match self {
            Self::Type(name) => credential.has_type(name),
            Self::Fragment(fragment) => credential.id.fragment() == fragment,
        }
    }
}

impl Requirement {
    /// `None` if the offer meets it.
    fn shortfall(&self, offer: &Offer<'_>) -> Option<Shortfall> {
        if !self.selector.selects(offer.credential) {
            return Some(Shortfall::NotPresented);
        }
        if matches!(&self.issuers, Issuers::OneOf(issuers) if !issuers.contains(&offer.issuer)) {
            return Some(Shortfall::OtherIssuer(offer.issuer.clone()));
        }
        let missing = self.claims.iter().find(|name| !offer.claims.contains(*name));
        missing.cloned().map(Shortfall::MissingClaim)
    }

    fn is_met_by(&self, offer: &Offer<'_>) -> bool {
        self.shortfall(offer).is_none()
    }

    fn why_not_met(&self, offers: &[Offer<'_>]) -> Cause {
        let shortfalls = offers.iter().rev().filter_map(|offer| self.shortfall(offer));
        let nearest = shortfalls.max_by_key(|shortfall| match shortfall {
            Shortfall::NotPresented => 0,
            Shortfall::OtherIssuer(_) => 1,
            Shortfall::MissingClaim(_) => 2,
        });
        let shortfall = nearest.unwrap_or(Shortfall::NotPresented);
        Cause::RequirementNotMet { selector: self.selector.clone(), shortfall }
    }
}

impl RequestedClaims {
    pub fn has_issuers_alone(&self) -> bool {
        !self.issuers.is_empty() && self.statements.is_empty()
    }

    fn trusts(&self, offer: &Offer<'_>) -> bool {
        self.issuers.contains(&offer.issuer)
    }

    fn accepts(&self, offer: &Offer<'_>) -> bool {
        self.trusts(offer) || self.requirements.iter().any(|it| it.is_met_by(offer))
    }
}

impl Met {
    /// Adds a fault for each thing that is requested and not met.
    pub(super) fn find(
        requested: Option<&RequestedClaims>,
        credentials: &[Credential],
        parties: &Parties,
        faults: &mut Vec<Fault>,
    ) -> Self {
        let Some(requested) = requested else {
            return Self { credentials: (0..credentials.len()).collect(), ..Self::default() };
        };
        let offers = Vec::from_iter(credentials.iter().map(|credential| Offer {
            credential,
            issuer: parties.account(&credential.issuer),
            claims: credential.claim_names().collect(),
        }));
        let mut met = Self::default();
        if requested.has_issuers_alone() && !offers.iter().any(|offer| requested.trusts(offer)) {
            faults.push(Cause::NoneFromIssuers.at(Place::Issuers));
        }
        for (position, statement) in requested.statements.iter().enumerate() {
            match offers
                .iter()
                .position(|it| requested.trusts(it) && statement.is_met_by(it.credential))
            {
                Some(found) => met.statements.push(found),
                None => faults.push(Cause::StatementNotMet.at(Place::Statement(position))),
            }
        }
        for (position, requirement) in requested.requirements.iter().enumerate() {
            let found = offers.iter().position(|offer| requirement.is_met_by(offer));
            if found.is_none() && !requirement.is_optional {
                faults.push(requirement.why_not_met(&offers).at(Place::Requirement(position)));
            }
            met.requirements.push(found);
        }
        for (position, offer) in offers.iter().enumerate() {
            match requested.accepts(offer) {
                true => met.credentials.push(position),
                false => met.unrequested.push(position),
            }
        }
        met
    }
}

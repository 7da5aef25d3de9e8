//! What a verifier asks to be shown, and which credentials show it.

use super::{Cause, Fault, Place, Statement};
use crate::did::{Credential, Did};

#[derive(Debug, Clone, Default)]
pub struct RequestedClaims {
    /// Only these issuers' credentials can meet the statements.
    pub issuers: Vec<Did>,
    pub statements: Vec<Statement>,
    pub requirements: Vec<Requirement>,
}

/// A credential that the verifier asks for.
#[derive(Debug, Clone)]
pub struct Requirement {
    pub selector: Selector,
    pub issuers: Issuers,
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
    OneOf(Vec<Did>),
}

/// The first credential that meets each statement and each requirement, in the order asked.
#[derive(Debug, Default)]
pub struct Met<'a> {
    pub statements: Vec<(&'a Statement, &'a Credential)>,
    /// Only an optional requirement can have no credential.
    pub requirements: Vec<(&'a Requirement, Option<&'a Credential>)>,
}

impl Issuers {
    fn include(&self, issuer: &Did) -> bool {
        match self {
            Self::Any => true,
            Self::OneOf(issuers) => issuers.contains(issuer),
        }
    }
}

impl Selector {
    fn selects(&self, credential: &Credential) -> bool {
        match self {
            Self::Type(name) => credential.has_type(name),
            Self::Fragment(fragment) => credential.id.fragment() == fragment,
        }
    }
}

impl RequestedClaims {
    /// With nothing else that must be met, `issuers` itself asks for a credential. Otherwise it
    /// would look like a check and be none.
    pub fn has_issuers_alone(&self) -> bool {
        !self.issuers.is_empty()
            && self.statements.is_empty()
            && self.requirements.iter().all(|requirement| requirement.is_optional)
    }

    /// Adds a fault for each thing that is requested and not met.
    pub(super) fn meet_with<'a>(
        &'a self,
        credentials: &'a [Credential],
        faults: &mut Vec<Fault>,
    ) -> Met<'a> {
        let mut met = Met::default();
        let trusted = || credentials.iter().filter(|each| self.issuers.contains(&each.issuer));
        if self.has_issuers_alone() && trusted().next().is_none() {
            faults.push(Cause::NoneFromIssuers.at(Place::Issuers));
        }
        for (position, statement) in self.statements.iter().enumerate() {
            match trusted().find(|credential| statement.is_met_by(credential)) {
                Some(credential) => met.statements.push((statement, credential)),
                None => faults.push(Cause::StatementNotMet.at(Place::Statement(position))),
            }
        }
        for (position, requirement) in self.requirements.iter().enumerate() {
            let Requirement { selector, issuers, is_optional } = requirement;
            let selected = || credentials.iter().filter(|credential| selector.selects(credential));
            let found = selected().find(|credential| issuers.include(&credential.issuer));
            if found.is_none() && !is_optional {
                let other_issuer = selected().next().map(|credential| credential.issuer.clone());
                let cause = Cause::RequirementNotMet { selector: selector.clone(), other_issuer };
                faults.push(cause.at(Place::Requirement(position)));
            }
            met.requirements.push((requirement, found));
        }
        met
    }
}

//! Whether the node would take an issuer's revocation of a credential.
//!
//! The node's rules differ from ours, so a transaction that does not count for us can still stand
//! in the issuer's way. Where we cannot tell, the answer is no.

use std::collections::BTreeSet;

use super::node_view::{NodeViews, has_false_signature};
use crate::did::encoding::payload::Payload;
use crate::did::encoding::shape::CREDENTIAL;
use crate::did::{Did, DidUrl, Json, OperationKind, SubjectKey, Transaction};

/// One credential's declarations and revocations as the node reads them, oldest first.
pub struct Revocability<'a> {
    id: &'a DidUrl,
    issuer: SubjectKey,
    filings: Vec<Filing<'a>>,
}

struct Filing<'a> {
    transaction: &'a Transaction,
    is_declaration: bool,
    /// The DID of the key that it names. `None` if we cannot read that.
    signer: Option<SubjectKey>,
    /// A declaration's subject and issuer. `None` also if we cannot read them.
    parties: Option<[SubjectKey; 2]>,
}

impl<'a> Revocability<'a> {
    pub fn new(id: &'a DidUrl, issuer: &Did, history: &'a [Transaction]) -> Self {
        Self { id, issuer: issuer.key(), filings: history.iter().filter_map(Filing::of).collect() }
    }

    /// The DIDs whose views [`Self::holds`] needs. There are none for an ordinary credential.
    pub fn dids(&self) -> BTreeSet<SubjectKey> {
        if self.is_ordinary() {
            return BTreeSet::new();
        }
        let signers = self.filings.iter().filter_map(|filing| filing.signer.clone());
        let parties = self.filings.iter().filter_map(|filing| filing.parties.clone()).flatten();
        signers.chain(parties).chain([self.id.did().key(), self.issuer.clone()]).collect()
    }

    pub fn holds(&self, views: &NodeViews) -> bool {
        self.is_ordinary() || (self.id.is_plain() && self.is_unhindered(views))
    }

    fn is_ordinary(&self) -> bool {
        self.id.is_plain() && self.filings.iter().all(|filing| filing.declares(&self.issuer))
    }

    fn is_unhindered(&self, views: &NodeViews) -> bool {
        // The node checks a signature against the DID that it names, or against a declared party.
        let declarations = || self.filings.iter().filter(|filing| filing.is_declaration);
        let declared: Option<BTreeSet<_>> = declarations()
            .map(|filing| filing.parties.as_ref())
            .collect::<Option<Vec<_>>>()
            .map(|parties| parties.into_iter().flatten().collect());
        let is_on_the_chain = |filing: &Filing<'_>| {
            declared.as_ref().is_none_or(|declared| {
                let signers = declared.iter().copied().chain(&filing.signer);
                filing.signer.is_none() || !has_false_signature(filing.transaction, signers, views)
            })
        };
        if declarations().any(is_on_the_chain) {
            let newest = self.filings.iter().rfind(|filing| is_on_the_chain(filing));
            return newest.is_some_and(|filing| filing.declares(&self.issuer));
        }
        let owner = self.id.did().key();
        let parties = with_controllers(&owner, views).zip(with_controllers(&self.issuer, views));
        // Whether the node knows of no tie between the signer and the owner or the issuer.
        let is_by_a_stranger = |revocation: &Filing<'_>| {
            let ((owners, issuers), signer) = parties.as_ref().zip(revocation.signer.as_ref())?;
            let controllers = views.get(signer)?.controllers()?;
            Some(
                !owners.contains(signer)
                    && !issuers.contains(signer)
                    && !controllers.contains(&owner)
                    && controllers.is_disjoint(issuers),
            )
        };
        self.filings.iter().all(|it| is_by_a_stranger(it) == Some(true) || !is_on_the_chain(it))
    }
}

/// `None` if we cannot tell who controls it.
fn with_controllers<'a>(
    did: &'a SubjectKey,
    views: &'a NodeViews,
) -> Option<BTreeSet<&'a SubjectKey>> {
    let mut dids =
        if did.is_address() { BTreeSet::new() } else { views.get(did)?.controllers()? };
    dids.insert(did);
    Some(dids)
}

impl<'a> Filing<'a> {
    fn of(transaction: &'a Transaction) -> Option<Self> {
        let operation = &transaction.operation;
        let is_declaration = match operation.kind()? {
            OperationKind::Declare => true,
            OperationKind::Revoke => false,
            _ => return None,
        };
        let key = DidUrl::as_the_node_reads(&operation.proof.verification_method);
        Some(Self {
            transaction,
            is_declaration,
            signer: key.map(|key| key.did().key()),
            parties: is_declaration.then(|| declared_parties(&operation.payload)).flatten(),
        })
    }

    fn declares(&self, party: &SubjectKey) -> bool {
        self.parties.as_ref().is_some_and(|parties| parties.contains(party))
    }
}

fn declared_parties(payload: &str) -> Option<[SubjectKey; 2]> {
    let credential = Payload::decode(payload, &CREDENTIAL).ok()?.unambiguous().ok()?;
    let read = |json: &Json| Some(Did::as_the_node_reads(json.as_str()?)?.key());
    let subject = credential.get("credentialSubject")?.get("id")?;
    Some([read(subject)?, read(credential.get("issuer").unwrap_or(subject))?])
}

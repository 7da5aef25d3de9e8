//! A DID as the node sees it. The node believes each document that it took, proven or not, so
//! this serves only to foresee what the node does, and never to grant a right.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::did::{ChainTime, DidUrl, Document, Key, PublicKey, SubjectKey, Transaction};

/// Anyone can list keys, and each takes a verification.
const MOST_KEYS_TRIED: usize = 64;

/// A DID is absent if we cannot tell how the node sees it.
pub type NodeViews = HashMap<SubjectKey, NodeView>;

/// Each method gives `None` if the node may read a document otherwise than we do.
pub struct NodeView {
    own: Vec<Version>,
    /// The node can take a name that is spelled like an address for that address.
    lookalike: Vec<Version>,
}

struct Version {
    since: ChainTime,
    controllers: Option<BTreeSet<SubjectKey>>,
    keys: Option<Vec<PublicKey>>,
}

impl NodeView {
    /// Both histories are oldest first.
    pub fn of(own: &[Transaction], lookalike: &[Transaction]) -> Self {
        let [own, lookalike] = [own, lookalike].map(|history| {
            history.iter().filter(|each| !each.is_deactivation()).map(Version::of).collect()
        });
        Self { own, lookalike }
    }

    pub(super) fn is_published(&self) -> bool {
        !self.own.is_empty()
    }

    pub(super) fn controllers(&self) -> Option<BTreeSet<&SubjectKey>> {
        controllers_in(self.own.last().into_iter().chain(self.lookalike.last()))
    }

    pub(super) fn past_and_present_controllers(&self) -> Option<BTreeSet<&SubjectKey>> {
        controllers_in(self.own.iter().chain(&self.lookalike))
    }

    fn keys_at(&self, time: ChainTime) -> Option<impl Iterator<Item = PublicKey>> {
        // A ledger file may lack the documents before its first.
        let versions = [&self.own, &self.lookalike].into_iter().flat_map(|versions| {
            match time.in_force(versions, |version| version.since) {
                [] => &versions[..versions.len().min(1)],
                in_force => in_force,
            }
        });
        let keys: Option<Vec<_>> = versions.map(|version| version.keys.as_ref()).collect();
        Some(keys?.into_iter().flatten().copied())
    }
}

impl Version {
    fn of(transaction: &Transaction) -> Self {
        let document = transaction.published().and_then(|it| it.unambiguous_document().ok());
        let document = document.filter(|document| document.require_well_formed().is_ok());
        Self {
            since: ChainTime::of(transaction),
            controllers: document.as_ref().map(Document::controller_keys),
            keys: document.as_ref().and_then(signing_keys),
        }
    }
}

/// The default key, and each key whose id ends as an entry of `authentication` does.
fn signing_keys(document: &Document) -> Option<Vec<PublicKey>> {
    fn ending(id: &DidUrl) -> Option<&str> {
        id.fragment().rsplit('#').next()
    }
    let listed = HashSet::<_>::from_iter(document.authentication.iter().map(ending));
    let keys = document.keys.iter().filter(|key| listed.contains(&ending(&key.id)));
    keys.chain(document.default_key()).map(Key::public).collect()
}

fn controllers_in<'a>(
    versions: impl Iterator<Item = &'a Version>,
) -> Option<BTreeSet<&'a SubjectKey>> {
    let lists: Option<Vec<_>> = versions.map(|version| version.controllers.as_ref()).collect();
    Some(lists?.into_iter().flatten().collect())
}

/// Whether no node can have taken the transaction, since no key that `signers` then had signed it.
pub(super) fn has_false_signature<'a>(
    transaction: &Transaction,
    signers: impl IntoIterator<Item = &'a SubjectKey>,
    views: &NodeViews,
) -> bool {
    let mut keys = HashSet::new();
    for signer in signers {
        match views.get(signer).and_then(|view| view.keys_at(ChainTime::of(transaction))) {
            Some(listed) => keys.extend(listed),
            None => return false,
        }
    }
    keys.len() <= MOST_KEYS_TRIED
        && !keys.into_iter().any(|key| transaction.operation.is_signed_with(key))
}

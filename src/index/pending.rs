//! The DIDs that the log names, and their documents as they are now.

use std::collections::BTreeMap;

use super::{Result, damaged};
use crate::did::Did;
use crate::store::{Batch, Change, ChangeNote, CurrentDocument, Store};

/// What the log says of one DID.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Demand {
    /// The highest that was noted.
    revision: u64,
    /// Changes with each note that comes or goes.
    fingerprint: u64,
}

pub(super) type Demands = BTreeMap<String, Demand>;

pub(super) fn demands_of(notes: &[ChangeNote]) -> Demands {
    let mut demands = Demands::new();
    for note in notes {
        for Change { did, revision, .. } in &note.changes {
            let demand = demands.entry(did.clone()).or_default();
            demand.revision = demand.revision.max(*revision);
            demand.fingerprint = demand.fingerprint.wrapping_add(note.id);
        }
    }
    demands
}

impl Demand {
    pub fn to_change(self, did: String) -> Change {
        Change { did, revision: self.revision, bytes: 0 }
    }
}

pub(super) struct Reading {
    pub document: Option<CurrentDocument>,
    /// DynamoDB can show a transaction's note before its document. A subject that was removed
    /// looks the same, and for good.
    pub may_be_early: bool,
}

/// Readings of at most [`Store::DOCUMENTS_PER_BATCH`] DIDs, in their order.
pub(super) struct Readings<'a> {
    demands: std::slice::Iter<'a, (String, Demand)>,
    batch: Batch<'a>,
}

impl<'a> Readings<'a> {
    pub async fn start(store: &'a Store, demands: &'a [(String, Demand)]) -> Result<Self> {
        let dids = demands.iter().map(|(did, _)| did.parse::<Did>().map_err(damaged));
        let dids: Vec<_> = dids.collect::<Result<_>>()?;
        Ok(Self { demands: demands.iter(), batch: store.documents(&dids).await? })
    }

    pub async fn next(&mut self) -> Result<Option<(&'a (String, Demand), Reading)>> {
        let Some(asked @ (did, demand)) = self.demands.next() else { return Ok(None) };
        let may_be_early = self.batch.next_revision() < demand.revision;
        // A name that is now spelled otherwise has a note of its own.
        let document = self.batch.next().await?.filter(|document| document.did == *did);
        Ok(Some((asked, Reading { document, may_be_early })))
    }
}

//! Looks up the documents of other DIDs as they were when a transaction was made.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use crate::did::{ChainTime, Did, Directory, SubjectKey, Transaction, rules};
use crate::store::{Store, StoreError};

pub struct Signers<'a> {
    store: &'a Store,
    histories: HashMap<SubjectKey, Vec<Transaction>>,
}

impl<'a> Signers<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, histories: HashMap::new() }
    }

    /// Returns the documents of the parties to `transaction`, and of their controllers.
    pub async fn directory(
        &mut self,
        transaction: &Transaction,
        before: &[&Transaction],
    ) -> Result<Directory, StoreError> {
        let (mut directory, mut seen) = (Directory::default(), HashSet::new());
        let parties = rules::parties(transaction, before);
        self.add(&parties, transaction, &mut seen, &mut directory).await?;
        let documents = parties.iter().flat_map(|party| directory.documents(party));
        let controllers: Vec<_> =
            documents.flat_map(|document| document.controllers.clone()).collect();
        self.add(&controllers, transaction, &mut seen, &mut directory).await?;
        Ok(directory)
    }

    async fn add(
        &mut self,
        dids: &[Did],
        transaction: &Transaction,
        seen: &mut HashSet<SubjectKey>,
        directory: &mut Directory,
    ) -> Result<(), StoreError> {
        for did in dids {
            if !seen.insert(did.key()) {
                continue;
            }
            let history = match self.histories.entry(did.key()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => slot.insert(self.store.transactions(&did.key()).await?),
            };
            let in_force = ChainTime::of(transaction).in_force(history, ChainTime::of);
            for published in in_force.iter().filter_map(Transaction::published) {
                let is_live = !transaction.timestamp.is_past(published.expires);
                if let Ok(document) = published.document()
                    && document.id == *did
                    && (is_live || rules::tolerates_expired_signers(transaction))
                {
                    directory.insert(document.into());
                }
            }
        }
        Ok(())
    }
}

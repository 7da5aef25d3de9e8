//! The present history of any subject: the store's, or a node's merged with the store's.

use std::sync::Arc;

use super::history::{History, Loaded};
use super::merge::{Gap, MergedHistory, StoredHistory, merge_declarations};
use super::point::ChainPoint;
use super::{Needs, View, Wanted};
use crate::did::{BlockHash, Did, SubjectKey, Transaction, Txid};
use crate::node::MAX_LISTED_CREDENTIALS;
use crate::resolver::budget::MAX_PARTY_BYTES;
use crate::resolver::{ResolveError, Result, Unavailable};
use crate::store::{Entry, Store};

const SUBJECTS_PER_NODE_REQUEST: usize = 32;

impl View {
    /// Fetches the subjects together, ahead of the reads that will ask for them one by one.
    pub(in crate::resolver) async fn load(&self, Needs { subjects, .. }: Needs) {
        if !self.reads_store() {
            let unfetched = subjects.keys().filter(|it| self.fetched.get(it).is_none());
            Box::pin(self.load_from_nodes(&Vec::from_iter(unfetched.cloned()))).await;
        }
        if self.reads_store() && self.admit_store().is_ok() {
            self.fetched.read_all(&self.resolver().store, Some(self.cache()), &subjects).await;
        }
    }

    pub(in crate::resolver) async fn history(&self, subject: &SubjectKey) -> Result<History<'_>> {
        self.history_for(subject, Wanted::Whole).await
    }

    /// The same as [`History::newest`], from the cache if it can be.
    pub(in crate::resolver) async fn newest(
        &self,
        subject: &SubjectKey,
        with_document: bool,
    ) -> Result<Arc<[Entry]>> {
        if self.reads_store()
            && self.fetched.get(subject).is_none()
            && let Some(newest) = self.cache().newest(subject)
        {
            return self.store().map(|_| newest);
        }
        let wanted = if with_document { Wanted::NewestDocument } else { Wanted::Newest };
        let read = async { self.history_for(subject, wanted).await?.newest(with_document).await };
        let newest = Box::pin(read).await?;
        if self.reads_store() {
            self.cache().offer_newest(subject, &newest);
        }
        Ok(newest)
    }

    /// The ids of the credentials that `owner` has declared, newest first.
    pub async fn declared_by(&self, owner: &Did, skip: usize, limit: usize) -> Result<Vec<String>> {
        let (store, key) = (&self.resolver().store, owner.key());
        let listed = self.ask_nodes(|nodes, sync| nodes.declared_credentials(owner, sync));
        let Some(listed) = listed.await? else {
            return Ok(self.store()?.declared_credentials(&key, skip, limit).await?);
        };
        let stored = store.declared_credentials(&key, 0, MAX_LISTED_CREDENTIALS).await?;
        Ok(merge_declarations(&listed, stored).into_iter().skip(skip).take(limit).collect())
    }

    /// The transaction, if the canonical `block` holds it and it is one of these subjects'.
    pub(in crate::resolver) async fn transaction_in_block(
        &self,
        subjects: &[SubjectKey],
        txid: &Txid,
        block: BlockHash,
    ) -> Result<Option<Transaction>> {
        let is_wanted =
            |it: &Transaction| it.placement.hash == Some(block) && subjects.contains(&it.subject());
        let store = match self.ask_nodes(|nodes, sync| nodes.transaction(txid, sync)).await? {
            Some(Some(mined)) if is_wanted(&mined) => return Ok(Some(mined)),
            Some(_) => &self.resolver().store,
            None => self.store()?,
        };
        let served = self
            .with_txid(store, txid)
            .await?
            .into_iter()
            .filter(|(_, it)| Entry::is_position(&it.position));
        let stored =
            served.map(|(_, entry)| Ok(entry.decode()?.transaction)).collect::<Result<Vec<_>>>();
        Ok(stored?.into_iter().find(is_wanted))
    }

    pub(in crate::resolver) async fn with_txid(
        &self,
        store: &Store,
        txid: &Txid,
    ) -> Result<Vec<(SubjectKey, Entry)>> {
        let found = store.with_txid(txid).await?;
        let may_be_unkeyed = found.is_empty() && self.status().lacks().txid_keys;
        if may_be_unkeyed { Err(Unavailable::Migrating.into()) } else { Ok(found) }
    }

    pub(in crate::resolver) async fn history_for(
        &self,
        subject: &SubjectKey,
        wanted: Wanted,
    ) -> Result<History<'_>> {
        let from_nodes = match self.fetched.get(subject) {
            _ if self.reads_store() => None,
            Some(fetched) => Some(fetched?),
            None => Box::pin(self.ask_for_histories(std::slice::from_ref(subject))).await?.pop(),
        };
        let loaded = match from_nodes {
            Some(loaded) => loaded,
            None => self.fetched.read(self.store()?, subject, wanted).await?,
        };
        let (store, point) = (&self.resolver().store, ChainPoint::latest(self.now));
        Ok(History::new(store, subject.clone(), loaded, point))
    }

    async fn load_from_nodes(&self, subjects: &[SubjectKey]) {
        for batch in subjects.chunks(SUBJECTS_PER_NODE_REQUEST) {
            if self.fetched.is_full() {
                return;
            }
            match self.ask_for_histories(batch).await {
                Ok(_) => {}
                // One subject may be the cause, so each is fetched alone when it is read.
                Err(
                    ResolveError::Unavailable(Unavailable::NodeFailedCall) | ResolveError::Limit(_),
                ) if subjects.len() > 1 => return,
                Err(error) => {
                    let left = subjects.iter().filter(|it| self.fetched.get(it).is_none());
                    return left.for_each(|subject| self.fetched.keep(subject, Err(error.clone())));
                }
            }
        }
    }

    /// One history for each subject, or none if the view reads the store.
    async fn ask_for_histories(&self, subjects: &[SubjectKey]) -> Result<Vec<Loaded>> {
        let listed = self.ask_nodes(|nodes, sync| nodes.histories(subjects, sync));
        let (store, status) = (&self.resolver().store, self.status());
        let (mut histories, mut bytes_left) = (Vec::new(), MAX_PARTY_BYTES);
        for (subject, listed) in subjects.iter().zip(listed.await?.unwrap_or_default()) {
            let (transactions, is_whole) =
                store.newest_transactions(subject, &mut bytes_left).await?;
            let gap = (!is_whole).then_some(Gap::TooLarge(MAX_PARTY_BYTES));
            // The batch's other subjects may have used the bytes up, and this one may fit alone.
            if let Some(gap) = gap
                && subjects.len() > 1
            {
                return Err(gap.into());
            }
            let is_contiguous = status.unfinished_import.is_none();
            let stored = StoredHistory { transactions, gap, is_contiguous };
            let merged =
                Loaded::Node(MergedHistory::new(subject, listed, stored, status.network()));
            self.fetched.keep(subject, Ok(merged.clone()));
            histories.push(merged);
        }
        Ok(histories)
    }
}

//! Fetches histories from a node for one request, several at a time.

use std::collections::{BTreeSet, HashMap};

use super::delivery::{Delivery, Gap, StoredHistory};
use super::view::IndexState;
use super::{IndexStatus, Limit, MAX_PARTY_BYTES, ResolveError, Result, Unavailable, View};
use crate::did::SubjectKey;

pub const SUBJECTS_PER_NODE_REQUEST: usize = 32;

/// What one request has fetched, so that it asks a node about no subject twice.
#[derive(Default)]
pub(super) struct Fetched {
    deliveries: HashMap<SubjectKey, Delivery>,
    bytes: usize,
}

impl Fetched {
    fn is_full(&self) -> bool {
        self.bytes >= MAX_PARTY_BYTES
    }

    fn keep(&mut self, subject: &SubjectKey, delivery: &Delivery) {
        if !self.is_full() {
            self.bytes += delivery.bytes();
            self.deliveries.insert(subject.clone(), delivery.clone());
        }
    }
}

impl View {
    /// Says which subjects are about to be read. If a node is to answer, they cost one request.
    pub async fn prefetch(&self, subjects: impl IntoIterator<Item = SubjectKey>) -> Result<()> {
        if self.resolver.live.is_none() {
            return Ok(());
        }
        let mut wanted = BTreeSet::from_iter(subjects);
        wanted.retain(|subject| !self.fetched.lock().deliveries.contains_key(subject));
        for together in Vec::from_iter(wanted).chunks(SUBJECTS_PER_NODE_REQUEST) {
            if together.len() == 1 || self.fetched.lock().is_full() {
                break;
            }
            match Box::pin(self.fetch(together, &self.index_state().await?)).await {
                // One subject may be the cause. Each is then fetched alone when it is read.
                Err(ResolveError::Unavailable(Unavailable::NodeFailedCall))
                | Err(ResolveError::Limit(Limit::NodeAnswer(_))) => break,
                outcome => _ = outcome?,
            }
        }
        Ok(())
    }

    /// `None` if the store is to answer.
    pub(super) async fn delivery(
        &self,
        subject: &SubjectKey,
        index: &IndexState,
    ) -> Result<Option<Delivery>> {
        if index.freshness.status == IndexStatus::Current {
            return self.admit_store(index.freshness).map(|()| None);
        }
        if let Some(delivery) = self.fetched.lock().deliveries.get(subject) {
            return Ok(Some(delivery.clone()));
        }
        Ok(Box::pin(self.fetch(std::slice::from_ref(subject), index)).await?.pop())
    }

    /// Gives nothing if the store is to answer.
    async fn fetch(&self, subjects: &[SubjectKey], index: &IndexState) -> Result<Vec<Delivery>> {
        let listed = self.node_unless_current(index, |live, ours| live.histories(subjects, ours));
        let (mut deliveries, mut room) = (Vec::new(), MAX_PARTY_BYTES);
        for (subject, listed) in subjects.iter().zip(listed.await?.unwrap_or_default()) {
            let stored = self.stored_history(subject, index, &mut room).await?;
            if let Some(gap) = stored.gap.filter(|_| subjects.len() > 1) {
                return Err(gap.into());
            }
            let delivery = Delivery::merged(subject, listed, stored, index.condition.network());
            self.fetched.lock().keep(subject, &delivery);
            deliveries.push(delivery);
        }
        Ok(deliveries)
    }

    async fn stored_history(
        &self,
        subject: &SubjectKey,
        index: &IndexState,
        room: &mut usize,
    ) -> Result<StoredHistory> {
        let (transactions, is_whole) = self.store().newest_transactions(subject, room).await?;
        let gap = (!is_whole).then_some(Gap::TooLarge(MAX_PARTY_BYTES));
        Ok(StoredHistory {
            transactions,
            gap,
            is_contiguous: index.condition.unfinished_import.is_none(),
        })
    }
}

//! A subject's history, read in one way whether the store or a node holds it.

use std::sync::Arc;

use super::Result;
use super::delivery::Delivery;
use crate::did::SubjectKey;
use crate::store::{self, Entry, EntryKind, Format, Store, StoreStatus};

#[derive(Clone)]
pub(super) enum Source<'a> {
    Store(&'a Store, Arc<StoreStatus>),
    Node(Delivery),
}

/// Newest first.
pub(super) enum Entries<'a> {
    Stored(store::Entries<'a>),
    Delivered { all: Delivery, given: usize },
}

impl<'a> Source<'a> {
    /// From just after `position`, if there is one. Each request reads `expected` transactions.
    pub async fn entries(
        &self,
        subject: &SubjectKey,
        position: Option<&str>,
        expected: usize,
    ) -> Result<Entries<'a>> {
        let all = match self {
            Self::Store(store, condition)
                if condition.format == Format::One
                    && subject.is_name()
                    && Box::pin(hides_deactivation(store, subject)).await? =>
            {
                let history = Box::pin(store.transactions(subject)).await?;
                let entries = Entry::served(subject, &history, condition.network());
                Delivery { entries: entries.into(), gap: None }
            }
            Self::Store(store, _) => {
                return Ok(Entries::Stored(store.history(subject, position, expected)));
            }
            Self::Node(all) => all.clone(),
        };
        let is_given = |entry: &Entry| position.is_some_and(|last| *entry.position >= *last);
        Ok(Entries::Delivered { given: all.entries.partition_point(is_given), all })
    }
}

/// Format 1 put a name's second create above its deactivation.
async fn hides_deactivation(store: &Store, subject: &SubjectKey) -> Result<bool> {
    let mut entries = store.history(subject, None, usize::MAX);
    entries.next().await?;
    while let Some(entry) = entries.next().await? {
        if entry.kind == EntryKind::Deactivation {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Entries<'_> {
    pub async fn next(&mut self) -> Result<Option<Entry>> {
        match self {
            Self::Stored(entries) => Ok(entries.next().await?),
            Self::Delivered { all, given } => match (all.entries.get(*given), all.gap) {
                (None, Some(gap)) => Err(gap.into()),
                (entry, _) => Ok(entry.cloned().inspect(|_| *given += 1)),
            },
        }
    }
}

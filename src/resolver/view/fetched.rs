//! The histories that one view has fetched, so that it fetches none twice.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use parking_lot::Mutex;

use super::RevisionCache;
use super::history::Loaded;
use crate::did::SubjectKey;
use crate::resolver::Result;
use crate::resolver::budget::MAX_PARTY_BYTES;
use crate::store::Store;

/// How much of a history is about to be read. Each covers those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wanted {
    Newest,
    /// A deactivation is served with the document before it.
    NewestDocument,
    /// Whatever proves the newest document.
    Proof,
    Whole,
}

impl Wanted {
    /// How many transactions to ask the store for, if any.
    fn count(self, subject: &SubjectKey, cache: Option<&Arc<RevisionCache>>) -> Option<usize> {
        /// Nearly every history is shorter, and so comes whole with its first request.
        const SHORT_HISTORY: usize = 16;
        let newest = cache.and_then(|cache| cache.newest(subject));
        let is_proved = || cache?.proof(subject, newest.as_ref()?.first()?);
        match self {
            Self::Whole => Some(SHORT_HISTORY),
            // An address's newest document nearly always proves itself.
            Self::Proof if subject.is_name() && is_proved().is_none() => Some(SHORT_HISTORY),
            _ if newest.is_some() => None,
            Self::NewestDocument => Some(2),
            Self::Newest | Self::Proof => Some(1),
        }
    }
}

/// Takes no more once it holds [`MAX_PARTY_BYTES`] of transactions.
#[derive(Default)]
pub(super) struct Fetched(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    /// Each with the number of transactions that was asked for.
    histories: HashMap<SubjectKey, (Result<Loaded>, usize)>,
    bytes: usize,
}

impl Fetched {
    /// However little of it there is.
    pub fn get(&self, subject: &SubjectKey) -> Option<Result<Loaded>> {
        self.covering(subject, 0)
    }

    pub fn is_full(&self) -> bool {
        self.0.lock().bytes >= MAX_PARTY_BYTES
    }

    /// For all that there is of a history, or for the reason why there is none.
    pub fn keep(&self, subject: &SubjectKey, history: Result<Loaded>) {
        self.keep_part(subject, history, usize::MAX);
    }

    /// Reads from the store, unless enough has been fetched.
    pub async fn read(
        &self,
        store: &Store,
        subject: &SubjectKey,
        wanted: Wanted,
    ) -> Result<Loaded> {
        let count = wanted.count(subject, None).unwrap_or(1);
        match self.covering(subject, count) {
            Some(history) => history,
            None => Box::pin(self.read_recent(store, subject, count)).await,
        }
    }

    /// Reads from the store, all at once, what has been neither fetched nor cached.
    pub async fn read_all(
        &self,
        store: &Store,
        cache: Option<&Arc<RevisionCache>>,
        subjects: &BTreeMap<SubjectKey, Wanted>,
    ) {
        let counts =
            subjects.iter().filter_map(|(it, wanted)| Some((it, wanted.count(it, cache)?)));
        let due = Vec::from_iter(counts.filter(|(it, count)| self.covering(it, *count).is_none()));
        // Fewer whole histories are read at once, since each may be a megabyte.
        let at_once = match due.iter().map(|(_, count)| count).max() {
            None => return,
            Some(..=2) => 50,
            Some(_) => 34,
        };
        let read = async |(subject, count)| {
            if !self.is_full() {
                _ = self.read_recent(store, subject, count).await;
            }
        };
        let reads = stream::iter(Vec::from_iter(due.into_iter().map(read)));
        reads.buffer_unordered(at_once).collect().await
    }

    async fn read_recent(
        &self,
        store: &Store,
        subject: &SubjectKey,
        count: usize,
    ) -> Result<Loaded> {
        let history =
            store.recent_entries(subject, count).await.map(Loaded::Store).map_err(Into::into);
        let is_part = matches!(&history, Ok(Loaded::Store(recent)) if !recent.is_whole);
        self.keep_part(subject, history.clone(), if is_part { count } else { usize::MAX });
        history
    }

    fn covering(&self, subject: &SubjectKey, count: usize) -> Option<Result<Loaded>> {
        let contents = self.0.lock();
        let (history, asked) = contents.histories.get(subject)?;
        (*asked >= count).then(|| history.clone())
    }

    fn keep_part(&self, subject: &SubjectKey, history: Result<Loaded>, asked: usize) {
        let mut contents = self.0.lock();
        if contents.bytes < MAX_PARTY_BYTES {
            let entries = history.iter().flat_map(Loaded::entries);
            contents.bytes += entries.map(|entry| entry.json.len()).sum::<usize>();
            contents.histories.insert(subject.clone(), (history, asked));
        }
    }
}

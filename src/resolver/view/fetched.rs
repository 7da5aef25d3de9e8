//! The histories that one view has fetched, so that it fetches none twice.

use std::collections::{BTreeMap, HashMap};

use futures_util::{StreamExt, stream};
use parking_lot::Mutex;

use super::RevisionCache;
use super::history::Loaded;
use crate::did::SubjectKey;
use crate::resolver::Result;
use crate::resolver::budget::MAX_PARTY_BYTES;
use crate::store::Store;

/// Nearly every history is shorter, and so comes whole with its first request.
const SHORT_HISTORY: usize = 16;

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
    /// How many transactions to ask the store for.
    fn count(self, subject: &SubjectKey) -> usize {
        match self {
            Self::Newest => 1,
            Self::NewestDocument => 2,
            // An address's newest document nearly always proves itself.
            Self::Proof if !subject.is_name() => 1,
            Self::Proof | Self::Whole => SHORT_HISTORY,
        }
    }

    fn is_cached(self, subject: &SubjectKey, cache: Option<&RevisionCache>) -> bool {
        let Some(cache) = cache else { return false };
        match (self, cache.newest(subject).as_deref()) {
            (Self::Whole, _) | (_, None) => false,
            (Self::Proof, Some([it])) if subject.is_name() => cache.proof(subject, it).is_some(),
            _ => true,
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
        let count = wanted.count(subject);
        if let Some(history) = self.covering(subject, count) {
            return history;
        }
        let recent = Box::pin(store.recent_entries(subject, count)).await;
        let asked = if recent.as_ref().is_ok_and(|it| !it.is_whole) { count } else { usize::MAX };
        let history = recent.map(Loaded::Store).map_err(Into::into);
        self.keep_part(subject, history.clone(), asked);
        history
    }

    /// Reads from the store, all at once, what has been neither fetched nor cached.
    pub async fn read_all(
        &self,
        store: &Store,
        cache: Option<&RevisionCache>,
        subjects: &BTreeMap<SubjectKey, Wanted>,
    ) {
        let due = subjects.iter().filter(|(it, wanted)| {
            !wanted.is_cached(it, cache) && self.covering(it, wanted.count(it)).is_none()
        });
        let due = Vec::from_iter(due.map(|(subject, wanted)| (subject, *wanted)));
        // A batch of 100 takes two rounds, or three for whole histories, which may be large.
        let at_once = match due.iter().map(|(it, wanted)| wanted.count(it)).max() {
            None => return,
            Some(SHORT_HISTORY) => 34,
            Some(_) => 50,
        };
        let read = async |(subject, wanted)| {
            if !self.is_full() {
                _ = self.read(store, subject, wanted).await;
            }
        };
        let reads = stream::iter(Vec::from_iter(due.into_iter().map(read)));
        reads.buffer_unordered(at_once).collect().await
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

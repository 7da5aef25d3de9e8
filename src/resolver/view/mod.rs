//! What one request sees of the chain. The source, the store's revision and the time are chosen
//! once, and every read of the request goes through the [`View`].

mod blocks;
mod cache;
mod fetched;
mod histories;
mod history;
mod merge;
mod point;
mod source;
mod status;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

pub use blocks::BlockId;
pub use fetched::Wanted;
pub use source::AnswerSource;

pub(super) use cache::RevisionCache;
pub(super) use history::{Entries, History};
pub(super) use merge::Gap;
pub(super) use status::StatusMonitor;

use super::freshness::{Freshness, IndexStatus};
use super::{RequestContext, Resolver, Result};
use crate::did::{SubjectKey, Time};
use crate::store::{StoreStatus, SyncState};
use blocks::FoundBlock;
use fetched::Fetched;
use source::Source;
use status::Reading;

/// What a request knows, before it opens its view, that it will read.
#[derive(Default)]
pub struct Needs {
    pub subjects: BTreeMap<SubjectKey, Wanted>,
    /// Whether the status must be read now. Otherwise it may be up to a second old.
    pub newest_status: bool,
}

impl Needs {
    pub fn add(&mut self, subject: SubjectKey, wanted: Wanted) {
        self.subjects.entry(subject).and_modify(|old| *old = wanted.max(*old)).or_insert(wanted);
    }
}

impl FromIterator<(SubjectKey, Wanted)> for Needs {
    fn from_iter<T: IntoIterator<Item = (SubjectKey, Wanted)>>(subjects: T) -> Self {
        let mut needs = Self::default();
        subjects.into_iter().for_each(|(subject, wanted)| needs.add(subject, wanted));
        needs
    }
}

pub struct View {
    pub now: Time,
    request: RequestContext,
    reading: Arc<Reading>,
    freshness: Freshness,
    /// While the index is not current, the first question to the nodes decides it.
    source: OnceLock<Source>,
    fetched: Fetched,
    /// What nodes have said of blocks that the store does not describe.
    node_blocks: Mutex<Vec<(BlockId, Option<FoundBlock>)>>,
}

impl View {
    /// Fails only if the store's status cannot be read. A subject that cannot be read gives its
    /// error to whoever asks for it.
    pub async fn open(request: &RequestContext, needs: Needs) -> Result<Self> {
        let Resolver { monitor, .. } = &*request.resolver;
        let high_water = request.resolver.high_water();
        let last = monitor.last().filter(|last| !last.is_current_but_lacks(high_water));
        let view = match last {
            Some(last) if !needs.newest_status && monitor.may_reuse(&last) => {
                Self::new(request, last)
            }
            last => Box::pin(Self::beside_status(request, last, &needs)).await?,
        };
        view.load(needs).await;
        Ok(view)
    }

    /// Saves a round trip, by reading the subjects while the status is read.
    async fn beside_status(
        request: &RequestContext,
        last: Option<Arc<Reading>>,
        needs: &Needs,
    ) -> Result<Self> {
        let Resolver { monitor, store, clock, .. } = &*request.resolver;
        let last = last.filter(|last| last.was_current && last.has_settled_by(clock.moment()));
        let early = Fetched::default();
        let reading_early = async {
            if let Some(last) = &last {
                early.read_all(store, last.settled_cache().map(Arc::as_ref), &needs.subjects).await;
            }
            Ok(())
        };
        let (reading, ()) = tokio::try_join!(monitor.read(), reading_early)?;
        let view = Self::new(request, reading);
        // The two reach DynamoDB in either order, so the status may vouch for a write that the
        // subjects lack. Then they are read again.
        let is_unmoved = last.is_some_and(|last| last.status.revision == view.status().revision);
        Ok(if is_unmoved && view.is_current() { Self { fetched: early, ..view } } else { view })
    }

    fn new(request: &RequestContext, reading: Arc<Reading>) -> Self {
        let resolver = &request.resolver;
        let now = resolver.clock.now();
        let mut freshness = resolver.policy.freshness(&reading.status, now);
        // An index that is behind an answer which this process has given counts as stale.
        if reading.is_current_but_lacks(resolver.high_water()) {
            freshness.status = IndexStatus::Stale;
        }
        let is_store = freshness.status == IndexStatus::Current || resolver.nodes.is_none();
        Self {
            now,
            request: request.clone(),
            reading,
            freshness,
            source: if is_store { Source::Store.into() } else { OnceLock::new() },
            fetched: Fetched::default(),
            node_blocks: Mutex::default(),
        }
    }

    pub fn status(&self) -> &StoreStatus {
        &self.reading.status
    }

    /// Waits until every write that the status counts shows in full.
    pub(super) async fn wait_until_settled(&self) {
        tokio::time::sleep(self.reading.settles_in(self.resolver().clock.moment())).await;
    }

    pub(super) fn sync(&self) -> Option<&SyncState> {
        self.status().sync.as_ref()
    }

    pub(super) fn resolver(&self) -> &Resolver {
        &self.request.resolver
    }

    /// What has been read from the store at this view's revision.
    pub(super) fn cache(&self) -> &RevisionCache {
        &self.reading.cache
    }

    fn is_current(&self) -> bool {
        self.freshness.status == IndexStatus::Current
    }
}

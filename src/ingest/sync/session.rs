//! An indexer's hold on the store: its lease, and its state with the rule for saving that.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::Indexer;
use super::round::Phase;
use super::witness::Witnesses;
use crate::did::Chain;
use crate::ingest::{Result, lease, same_chain, upkeep};
use crate::store::{Edit, Lease, Origin, Store, SyncState, Writer};

/// How often the state is saved while only blocks without ID transactions move it.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);
/// How often a state that has not changed is saved, which renews the lease. Blocks come sooner.
const IDLE_SAVE_INTERVAL: Duration = Duration::from_secs(Lease::SECONDS as u64 / 2);
/// A lag of this many blocks is saved before they are read. A minute has fewer.
pub(super) const NOTABLE_LAG: u64 = 16;

pub(super) struct Session<'a> {
    pub indexer: &'a Indexer,
    pub lease: Lease,
    pub phase: Phase,
    pub witnesses: Witnesses,
    pub has_checked_newest: bool,
    pub is_migrating: bool,
    writer: Writer,
    pub state: SyncState,
    saved: SyncState,
    saved_at: Instant,
    /// Wakes the upkeep, which has a task of its own so that the sync is not held up.
    has_written: Arc<Notify>,
    _upkeep_task: JoinSet<()>,
}

impl<'a> Session<'a> {
    pub async fn open(indexer: &'a Indexer) -> Result<Self> {
        let Indexer { store, clock, retry_time, .. } = indexer;
        let selection = indexer.select_node(store.status().await?.sync.as_ref(), false).await?;
        let chain = selection.source.chain;
        store.claim(Origin::Chain).await?;
        indexer.maintenance().begin().await?;
        let lease = lease::acquire(store, clock, lease::LONGEST_WAIT.min(*retry_time)).await?;
        // Read the state after acquiring the lease, since the previous holder may have advanced it.
        let (state, is_migrating) = match read_state(store, chain).await {
            Ok(read) => read,
            Err(error) => {
                lease::release(store, &lease).await;
                return Err(error);
            }
        };
        let (has_written, mut upkeep_task) = (Arc::new(Notify::new()), JoinSet::new());
        upkeep_task.spawn(upkeep::run_after_writes(indexer.maintenance(), has_written.clone()));
        let mut session = Self {
            indexer,
            is_migrating,
            writer: store
                .writer(0, chain.network())
                .with_lease(&lease)
                .with_retry_time(*retry_time),
            lease,
            phase: Phase::Select,
            witnesses: Witnesses::new(indexer),
            has_checked_newest: false,
            state: state.clone(),
            saved: state,
            saved_at: Instant::now(),
            has_written,
            _upkeep_task: upkeep_task,
        };
        session.phase = session.begin_round(selection);
        Ok(session)
    }

    pub async fn save_if_due(&mut self, is_last: bool) -> Result<()> {
        if self.is_save_due() || (is_last && self.state != self.saved) {
            let Indexer { store, clock, .. } = self.indexer;
            store.save_sync_state(&self.lease, &self.state, clock.now()).await?;
            (self.saved, self.saved_at) = (self.state.clone(), Instant::now());
        }
        Ok(())
    }

    /// Each save is billed, so what changes with every round waits for a save of something else.
    fn is_save_due(&self) -> bool {
        let (Self { state, saved, .. }, waited) = (self, self.saved_at.elapsed());
        let steady_part = |state: &SyncState| SyncState {
            trail: Vec::new(),
            head: 0,
            checked_at: state.has_synced().into(),
            confirmed: Default::default(),
            witnessed: None,
            checks: state.checks.map(|_| Default::default()),
            ..state.clone()
        };
        let has_moved = state.checkpoint() != saved.checkpoint();
        let is_between_rounds = matches!(self.phase, Phase::Select);
        steady_part(state) != steady_part(saved)
            || state.indexed_block() < saved.indexed_block()
            || (state.head != saved.head && state.lag() > NOTABLE_LAG)
            || (has_moved && (is_between_rounds || waited >= SAVE_INTERVAL))
            || waited >= IDLE_SAVE_INTERVAL
    }

    /// The one way in which the sync changes transactions.
    pub async fn edit(&self, edits: impl IntoIterator<Item = Edit>) -> Result<()> {
        self.writer.clone().beside_migration(self.is_migrating).edit(edits).await?;
        self.has_written.notify_one();
        Ok(())
    }

    pub fn next_block(&self) -> u64 {
        self.state.checkpoint().map_or(0, |checkpoint| checkpoint.number.saturating_add(1))
    }
}

/// Also tells whether a migration is under way.
async fn read_state(store: &Store, chain: Chain) -> Result<(SyncState, bool)> {
    let status = store.status().await?;
    let new = SyncState { chain_id: chain.id, genesis: chain.genesis, ..SyncState::default() };
    let state = SyncState { stuck: status.stuck, ..status.sync.unwrap_or(new) };
    same_chain(state.chain(), chain)?;
    Ok((state, status.migration.is_some()))
}

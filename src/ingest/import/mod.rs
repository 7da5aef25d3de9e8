//! Imports ledger files. Lines are first gathered by subject, so their order does not matter.

mod admission;
mod chunks;
mod line_counter;
mod report;
mod seed;
mod signers;

use std::collections::{BTreeSet, HashMap};
use std::io::Read;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::task::JoinSet;

use super::ledger::{self, Line, MAX_TRANSACTION_BYTES};
use super::spool::Spool;
use super::{IngestError, Result};
use crate::did::{Network, SubjectKey, Time};
use crate::store::{Origin, Store, StoreError, Writer};
use crate::value_index::Maintenance;
use admission::{Admission, Candidate, LineOutcome};
use chunks::{Pending, by_phase};
pub use line_counter::Incompleteness;
use line_counter::LineCounter;
pub use report::{ImportCounts, Imported, Observer, Refusal};
pub use signers::Signers;

const SHARDS: u8 = 4;
/// How far ahead a line may be dated. A future line would hide real updates made before its date.
const CLOCK_LEEWAY_SECONDS: u64 = 600;

pub struct Import {
    shared: Shared,
    pending: Vec<Pending>,
    counter: LineCounter,
    highest_block: Option<u64>,
    origins: BTreeSet<Origin>,
}

struct Shared {
    store: Store,
    trusts: bool,
    now: Time,
    observer: Arc<dyn Observer>,
    spool: Mutex<Spool>,
    read: u64,
    counts: Mutex<ImportCounts>,
}

impl Import {
    /// With `trusts`, signatures and the order of histories go unchecked.
    pub fn new(store: Store, trusts: bool, now: Time, observer: Arc<dyn Observer>) -> Self {
        let (spool, counts) = Default::default();
        let shared = Shared { store, trusts, now, observer, spool, read: 0, counts };
        Self {
            shared,
            pending: Vec::new(),
            counter: LineCounter::default(),
            highest_block: None,
            origins: BTreeSet::new(),
        }
    }

    /// Reads a file to its end, and tells whether it had any line, good or bad. Nothing is stored
    /// before [`Import::store`].
    pub fn read(&mut self, name: &str, input: impl Read) -> Result<bool> {
        let file = Arc::<str>::from(name);
        let (mut counter, mut has_lines) = (LineCounter::default(), false);
        for (number, line) in ledger::read(input) {
            has_lines = true;
            let refusal = match line {
                Ok(line) => self.queue(&line, &file, number)?.map(|()| counter.count(&line)).err(),
                Err(cause) => Some(cause),
            };
            if let Some(cause) = refusal {
                self.shared.read += 1;
                self.shared.count_outcome(&file, number, LineOutcome::Refused(cause));
            }
        }
        self.counter.add_file(counter);
        Ok(has_lines)
    }

    /// The inner error is why the line is refused.
    fn queue(&mut self, line: &Line, file: &Arc<str>, number: u64) -> Result<Result<(), String>> {
        self.origins.insert(line.origin);
        let Some(record) = &line.record else { return Ok(Ok(())) };
        let timestamp = record.transaction.timestamp;
        if timestamp.seconds_since(self.shared.now) > CLOCK_LEEWAY_SECONDS {
            return Ok(Err(format!("timestamp: {} is in the future", timestamp)));
        }
        let text = ledger::to_line(record, None);
        if text.len() > MAX_TRANSACTION_BYTES {
            let limit = MAX_TRANSACTION_BYTES;
            return Ok(Err(format!("the transaction exceeds the limit of {limit} bytes")));
        }
        let subject = record.transaction.subject();
        let range = self.shared.spool.lock().write(&text)?;
        self.pending.push(Pending { subject, range, file: file.clone(), line: number });
        self.highest_block = self.highest_block.max(record.transaction.placement.number);
        self.shared.read += 1;
        self.shared.observer.progressed(0, self.shared.read);
        Ok(Ok(()))
    }

    /// Treats the lines read so far as a sandbox's, whatever origin they declare.
    pub fn into_sandbox(self) -> Self {
        Self { origins: [Origin::Sandbox].into(), ..self }
    }

    pub async fn store(self) -> Result<Imported> {
        let Self { shared, pending, counter, highest_block, origins } = self;
        let (store, trusts, now) = (shared.store.clone(), shared.trusts, shared.now);
        let (is_restore, expected) = (counter.is_restore(), counter.expected_transactions());
        let status = store.status().await?;
        if pending.is_empty() && !is_restore {
            return Ok(Imported { counts: *shared.counts.lock(), ..Imported::default() });
        }
        // A store that is whole without this export must not come to wait for the rest of it.
        let (was_whole, mut incompleteness) = (status.is_whole(), counter.incompleteness());
        if was_whole && let Some(incompleteness) = incompleteness {
            return Err(IngestError::PartialExport(incompleteness));
        }
        for seed in counter.seeds() {
            seed::check_chain(&store, &seed).await?;
        }
        if origins.len() > 1 {
            return Err(StoreError::MixedOrigins.into());
        }
        store.claim(origins.first().copied().unwrap_or_default()).await?;
        store.migrate().await?;
        let maintenance = Maintenance::new(store.clone());
        maintenance.begin().await?;
        // An interrupted restore leaves a store partly filled, unless its own sync has filled it.
        if !was_whole || (is_restore && status.own_sync().is_none()) {
            store.note_unfinished_import(expected, is_restore).await?;
        }
        let unreadable = shared.counts.lock().refused;
        let seed = counter.seeds().next();
        let network = match seed {
            Some(seed) if trusts && seed.genesis.is_some() => seed.chain().network(),
            _ => status.network(),
        };
        let counts = shared.store_all(pending, network).await?;
        if is_restore && !trusts && counts.refused > unreadable {
            incompleteness.get_or_insert(Incompleteness::Unverified);
        }
        let is_cut = matches!(incompleteness, Some(Incompleteness::Cut { .. }));
        let is_exact_copy = trusts && counts.refused == 0 && !is_cut;
        if is_exact_copy && let Some(seed) = seed {
            seed::apply(&store, &seed, highest_block).await?;
        }
        let is_all_refused = counts.refused > 0 && counts.stored + counts.present == 0;
        let mut withholds = !was_whole && incompleteness.is_some();
        if !withholds {
            // An export can give a store its first age, but only a flawless one makes it younger.
            if let Some(time) = counter.time().map(|time| time.min(now))
                && status.as_of().is_none_or(|known| known < time && counts.refused == 0)
            {
                store.note_imported_as_of(time).await?;
            }
            if is_all_refused && status.unfinished_import.is_none() {
                store.cancel_unfinished_import(expected).await?;
            } else if !is_all_refused
                && !store.note_imported(counter.transactions, is_restore).await?
            {
                (incompleteness, withholds) = (Some(Incompleteness::EarlierRun), true);
            }
        }
        maintenance.run_or_warn().await;
        Ok(Imported { counts, incompleteness, withholds })
    }
}

impl Shared {
    async fn store_all(self, pending: Vec<Pending>, network: Network) -> Result<ImportCounts> {
        let shared = Arc::new(self);
        for chunks in by_phase(pending) {
            let chunks = Arc::new(Mutex::new(chunks.into_iter()));
            let writers = (0..SHARDS).map(|shard| shared.store.writer(shard, network));
            let lanes = writers.map(|writer| shared.clone().store_chunks(writer, chunks.clone()));
            let mut lanes: JoinSet<_> = lanes.collect();
            while let Some(outcome) = lanes.join_next().await {
                outcome??;
            }
        }
        Ok(*shared.counts.lock())
    }

    async fn store_chunks(
        self: Arc<Self>,
        writer: Writer,
        chunks: Arc<Mutex<std::vec::IntoIter<Vec<Pending>>>>,
    ) -> Result<()> {
        let next_chunk = || chunks.lock().next();
        while let Some(chunk) = next_chunk() {
            let mut candidates: HashMap<SubjectKey, Vec<Candidate>> = HashMap::new();
            for (position, line) in chunk.iter().enumerate() {
                let text = self.spool.lock().read(line.range)?;
                let candidate = Candidate { position, record: ledger::from_own_line(&text)? };
                candidates.entry(line.subject.clone()).or_default().push(candidate);
            }
            let mut subjects: Vec<_> = chunk.iter().map(|line| line.subject.clone()).collect();
            subjects.dedup();
            let mut admission = Admission::new(&self.store, self.trusts, self.now, candidates);
            writer.revise(subjects, &mut admission).await?;
            for (position, outcome) in admission.outcomes {
                self.count_outcome(&chunk[position].file, chunk[position].line, outcome);
            }
        }
        Ok(())
    }

    fn count_outcome(&self, file: &Arc<str>, line: u64, outcome: LineOutcome) {
        let mut counts = self.counts.lock();
        match outcome {
            LineOutcome::Stored => counts.stored += 1,
            LineOutcome::Present => counts.present += 1,
            LineOutcome::Refused(cause) => {
                counts.refused += 1;
                self.observer.refused(Refusal { file: file.clone(), line, cause });
            }
        }
        self.observer.progressed(counts.stored + counts.present + counts.refused, self.read);
    }
}

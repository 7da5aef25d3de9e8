//! Imports ledger files. Lines are first gathered by subject, so their order does not matter.

mod admission;
mod census;
mod chunks;
mod report;
mod seed;
mod signers;

use std::collections::{BTreeSet, HashMap};
use std::io::Read;
use std::sync::Arc;

use tokio::task::JoinSet;

use super::Result;
use super::ledger::{self, Line, MAX_TRANSACTION_BYTES};
use super::spool::Spool;
use crate::did::{Network, SubjectKey, Time};
use crate::index::Upkeep;
use crate::locked::Locked;
use crate::store::{Origin, Store, StoreError, Writer};
use admission::{Admission, Candidate, Verdict};
use census::Census;
pub use census::Shortfall;
use chunks::{Pending, by_phase};
pub use report::{Imported, Observer, Refusal, Tally};
pub use signers::Signers;

const LANES: u8 = 4;
/// A line dated later would stay the newest of its history, whatever really came after it.
const CLOCK_LEEWAY_SECONDS: u64 = 600;

pub struct Import {
    shared: Shared,
    pending: Vec<Pending>,
    census: Census,
    highest_block: Option<u64>,
    origins: BTreeSet<Origin>,
}

struct Shared {
    store: Store,
    trusts: bool,
    now: Time,
    observer: Arc<dyn Observer>,
    spool: Locked<Spool>,
    read: u64,
    tally: Locked<Tally>,
}

impl Import {
    /// With `trusts`, signatures and the order of histories go unchecked.
    pub fn new(store: Store, trusts: bool, now: Time, observer: Arc<dyn Observer>) -> Result<Self> {
        let (spool, tally) = (Locked::new(Spool::new()?), Locked::default());
        let shared = Shared { store, trusts, now, observer, spool, read: 0, tally };
        Ok(Self {
            shared,
            pending: Vec::new(),
            census: Census::default(),
            highest_block: None,
            origins: BTreeSet::new(),
        })
    }

    /// Reads a file to its end. Nothing is stored before [`Import::store`].
    pub fn read(&mut self, name: &str, input: impl Read) -> Result<()> {
        let file = Arc::<str>::from(name);
        let mut census = Census::default();
        for (number, line) in ledger::read(input) {
            let refusal = match line {
                Ok(line) => self.take(&line, &file, number)?.map(|()| census.count(&line)).err(),
                Err(cause) => Some(cause),
            };
            if let Some(cause) = refusal {
                self.shared.read += 1;
                self.shared.note(&file, number, Verdict::Refused(cause));
            }
        }
        self.census.absorb(census);
        Ok(())
    }

    /// The inner error is why the line is refused.
    fn take(&mut self, line: &Line, file: &Arc<str>, number: u64) -> Result<Result<(), String>> {
        self.origins.insert(line.origin);
        let Some(record) = &line.record else { return Ok(Ok(())) };
        if record.transaction.timestamp.seconds_since(self.shared.now) > CLOCK_LEEWAY_SECONDS {
            return Ok(Err(format!(
                "timestamp: {} is in the future",
                record.transaction.timestamp
            )));
        }
        let text = ledger::to_line(record, None);
        if text.len() > MAX_TRANSACTION_BYTES {
            let limit = MAX_TRANSACTION_BYTES;
            return Ok(Err(format!("the transaction exceeds the limit of {limit} bytes")));
        }
        let subject = record.transaction.subject();
        let extent = self.shared.spool.lock().write(&text)?;
        self.pending.push(Pending { subject, extent, file: file.clone(), line: number });
        self.highest_block = self.highest_block.max(record.transaction.placement.number);
        self.shared.read += 1;
        self.shared.observer.progressed(0, self.shared.read);
        Ok(Ok(()))
    }

    /// Takes what has been read for a sandbox's own.
    pub fn into_sandbox(self) -> Self {
        Self { origins: [Origin::Sandbox].into(), ..self }
    }

    pub async fn store(self) -> Result<Imported> {
        let Self { shared, pending, census, highest_block, origins } = self;
        let (store, trusts) = (shared.store.clone(), shared.trusts);
        let condition = store.condition().await?;
        if pending.is_empty() && !census.is_restore() {
            return Ok(Imported { tally: shared.tally.get(), shortfall: None });
        }
        for seed in census.seeds() {
            seed::check_chain(&store, &seed).await?;
        }
        if origins.len() > 1 {
            return Err(StoreError::MixedOrigins.into());
        }
        store.claim(origins.first().copied().unwrap_or_default()).await?;
        let upkeep = Upkeep::new(store.clone());
        upkeep.begin().await?;
        // Lines that join a store in service leave it no worse if they stop short. A restore does.
        if census.is_restore() || !condition.is_whole() {
            store.note_owed(census.owed(), census.is_restore()).await?;
        }
        let unreadable = shared.tally.get().refused;
        let seeded_chain = census.seeds().next().filter(|_| trusts).map(|seed| seed.chain());
        let network = match seeded_chain.filter(|chain| chain.genesis.is_some()) {
            Some(chain) => chain.network(),
            None => condition.network(),
        };
        let tally = shared.store_all(pending, network).await?;
        let has_dropped_lines = census.is_restore() && !trusts && tally.refused > unreadable;
        let mut shortfall =
            census.shortfall().or(has_dropped_lines.then_some(Shortfall::Unverified));
        let is_faithful =
            trusts && tally.refused == 0 && !matches!(shortfall, Some(Shortfall::Cut { .. }));
        if let Some(seed) = census.seeds().next().filter(|_| is_faithful) {
            seed::apply(&store, &seed, highest_block).await?;
        }
        let is_all_refused = tally.refused > 0 && tally.stored + tally.present == 0;
        match shortfall {
            None if is_all_refused && condition.owed.is_none() => {
                store.forgive_owed(census.owed()).await?
            }
            None if !is_all_refused
                && !store.note_imported(census.transactions, census.is_restore()).await? =>
            {
                shortfall = Some(Shortfall::EarlierRun);
            }
            _ => {}
        }
        upkeep.run_or_warn().await;
        Ok(Imported { tally, shortfall })
    }
}

impl Shared {
    async fn store_all(self, pending: Vec<Pending>, network: Network) -> Result<Tally> {
        let shared = Arc::new(self);
        for chunks in by_phase(pending) {
            let chunks = Arc::new(Locked::new(chunks.into_iter()));
            let writers = (0..LANES).map(|lane| shared.store.writer(lane, network));
            let lanes = writers.map(|writer| shared.clone().work(writer, chunks.clone()));
            let mut lanes: JoinSet<_> = lanes.collect();
            while let Some(outcome) = lanes.join_next().await {
                outcome??;
            }
        }
        Ok(shared.tally.get())
    }

    async fn work(
        self: Arc<Self>,
        writer: Writer,
        chunks: Arc<Locked<std::vec::IntoIter<Vec<Pending>>>>,
    ) -> Result<()> {
        let next_chunk = || chunks.lock().next();
        while let Some(chunk) = next_chunk() {
            let mut candidates: HashMap<SubjectKey, Vec<Candidate>> = HashMap::new();
            for (position, line) in chunk.iter().enumerate() {
                let text = self.spool.lock().read(line.extent)?;
                let candidate = Candidate { position, record: ledger::from_own_line(&text)? };
                candidates.entry(line.subject.clone()).or_default().push(candidate);
            }
            let mut subjects: Vec<_> = chunk.iter().map(|line| line.subject.clone()).collect();
            subjects.dedup();
            let mut admission = Admission::new(&self.store, self.trusts, self.now, candidates);
            writer.revise(subjects, &mut admission).await?;
            for (position, verdict) in admission.verdicts {
                self.note(&chunk[position].file, chunk[position].line, verdict);
            }
        }
        Ok(())
    }

    fn note(&self, file: &Arc<str>, line: u64, verdict: Verdict) {
        let mut tally = self.tally.lock();
        match verdict {
            Verdict::Stored => tally.stored += 1,
            Verdict::Present => tally.present += 1,
            Verdict::Refused(cause) => {
                tally.refused += 1;
                self.observer.refused(Refusal { file: file.clone(), line, cause });
            }
        }
        self.observer.progressed(tally.stored + tally.present + tally.refused, self.read);
    }
}

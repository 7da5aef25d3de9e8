//! Writes the store as a ledger, oldest first.

use std::io::Write;

use futures_util::{StreamExt, stream};

use super::ledger::{self, ExportTrailer, Seed};
use super::spool::Spool;
use super::{IngestError, Result};
use crate::did::Time;
use crate::store::Store;
use crate::util::json::to_json;

const CONCURRENT_READS: usize = 8;

pub async fn export(store: &Store, output: &mut impl Write) -> Result<ExportTrailer> {
    // The checkpoint is read before the records, so that the export holds everything through it.
    let status = store.status().await?;
    let (mut spool, mut lines) = (Spool::default(), Vec::new());
    let reads =
        stream::iter(store.subjects().await?).map(async |subject| store.records(&subject).await);
    let mut reads = std::pin::pin!(reads.buffered(CONCURRENT_READS));
    while let Some(records) = reads.next().await {
        for record in records? {
            let (time, placement) = (record.transaction.timestamp, record.transaction.placement);
            let range = spool.write(&ledger::to_line(&record, None))?;
            lines.push((time, placement.number, placement.index, range));
        }
    }
    // A migration can move a transaction to a subject that was not listed.
    if status.migration.is_some() {
        let after = store.status().await?;
        if after.revision != status.revision && after.migration.is_none_or(|it| it.has_begun()) {
            return Err(IngestError::Changing);
        }
    }
    lines.sort_unstable();
    let count = lines.len() as u64;
    let mut write_line =
        |line| output.write_all((ledger::with_origin(line, status.origin) + "\n").as_bytes());
    for (position, (.., range)) in lines.iter().enumerate() {
        let mut line = spool.read(*range)?;
        // The first line carries the count, so that an import can detect a truncated file.
        if position == 0 {
            line = ledger::to_line(&ledger::from_own_line(&line)?, Some(count));
        }
        write_line(line).map_err(IngestError::Output)?;
    }
    let seed = status.sync.as_ref().and_then(|state| {
        let (chain, block) = (state.chain(), state.checkpoint()?);
        Some(Seed { chain_id: chain.id, genesis: chain.genesis, block, lines: count })
    });
    let as_of = status.as_of().map(Time::seconds);
    let as_of = as_of.filter(|time| seed.is_none_or(|seed| seed.block.time != *time));
    let trailer = ExportTrailer { lines: count, is_complete: status.is_whole(), seed, as_of };
    write_line(to_json(&trailer)).map_err(IngestError::Output)?;
    output.flush().map_err(IngestError::Output)?;
    Ok(trailer)
}

//! Writes the store as a ledger, oldest first.

use std::io::Write;

use futures_util::{StreamExt, stream};

use super::ledger::{self, Ending, Seed};
use super::spool::Spool;
use super::{IngestError, Result};
use crate::store::Store;

const CONCURRENT_READS: usize = 8;

/// Returns the export's last line.
pub async fn export(store: &Store, output: &mut impl Write) -> Result<Ending> {
    // Read first, so that everything through the checkpoint is in what follows.
    let condition = store.status().await?;
    let (mut spool, mut lines) = (Spool::new()?, Vec::new());
    let reads =
        stream::iter(store.subjects().await?).map(async |subject| store.records(&subject).await);
    let mut reads = std::pin::pin!(reads.buffered(CONCURRENT_READS));
    while let Some(records) = reads.next().await {
        for record in records? {
            let (time, placement) = (record.transaction.timestamp, record.transaction.placement);
            let extent = spool.write(&ledger::to_line(&record, None))?;
            lines.push((time, placement.number, placement.index, extent));
        }
    }
    lines.sort_unstable();
    let count = lines.len() as u64;
    for (position, (.., extent)) in lines.iter().enumerate() {
        let mut line = spool.read(*extent)?;
        // A file that has lost its end must still say that it had one.
        if position == 0 {
            line = ledger::to_line(&ledger::from_own_line(&line)?, Some(count)).into_bytes();
        }
        output.write_all(&ledger::marked(line, condition.origin)).map_err(IngestError::Output)?;
    }
    let seed = condition.sync.as_ref().and_then(|state| {
        let (chain, block) = (state.chain(), state.checkpoint()?);
        Some(Seed { chain_id: chain.id, genesis: chain.genesis, block, lines: count })
    });
    let ending = Ending { lines: count, is_complete: condition.is_whole(), seed };
    output
        .write_all(&ledger::marked(ending.to_line().into(), condition.origin))
        .map_err(IngestError::Output)?;
    output.flush().map_err(IngestError::Output)?;
    Ok(ending)
}

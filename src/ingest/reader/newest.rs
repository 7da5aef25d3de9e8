//! Finds out whether a chain's blocks fail their checks from some height on, as they would if a
//! release of the node had changed their format.

use super::{BlockError, BlockReader};
use crate::ingest::{IngestError, Result};
use crate::node::Block;

/// Into how many parts one request cuts a range. Any gateway takes such a batch.
const PARTS: u64 = 8;

impl BlockReader {
    /// Fails if the newest blocks do, with the first of those past `after` that does.
    pub async fn check_newest(&self, mut after: u64, head: &Block) -> Result<()> {
        let Some((newest, mut cause)) = self.last_failure(after, head.clone()).await? else {
            return Ok(());
        };
        let (mut first, node) = (newest, self.node.number());
        tracing::warn!(block = newest, node, %cause, "one of the newest blocks fails its checks");
        if self.check_header(head).is_err() {
            let fails = |block: &Block| self.check_header(block).is_err();
            first = self.first_where(after, head.clone(), fails).await?.number.0;
            after = first - 1;
        }
        while first - after > 1 {
            let middle = after.midpoint(first);
            match self.last_failure(after, self.node.block(middle).await?).await? {
                Some(failure) => (first, cause) = failure,
                None => after = middle,
            }
        }
        // A lone block is left for the sync to come to.
        if first == newest { Ok(()) } else { Err(IngestError::BadBlocks { first, node, cause }) }
    }

    /// Makes an error about one block one about all from there on, if the newest fail too.
    pub async fn widen(&self, error: IngestError, head: &Block) -> IngestError {
        let IngestError::BadBlock { number, node, cause } = error else { return error };
        match self.last_failure(number, head.clone()).await {
            Ok(Some(_)) => IngestError::BadBlocks { first: number, node, cause },
            _ => IngestError::BadBlock { number, node, cause },
        }
    }

    /// Checks `block`, and the last block past `after` that changed the state up to it.
    async fn last_failure(&self, after: u64, block: Block) -> Result<Option<(u64, BlockError)>> {
        if block.number.0 <= after {
            return Ok(None);
        }
        let check = async {
            self.check_header(&block)?;
            let change = self.first_where(after, block.clone(), |it| it.has_state_of(&block));
            self.read(change.await?).await
        };
        match check.await {
            Err(IngestError::BadBlock { number, cause, .. }) => Ok(Some((number, cause))),
            Ok(_) | Err(IngestError::NoReceipt { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The first block past `after` of a run that ends with `found`, and of which `holds` is true.
    async fn first_where(
        &self,
        mut after: u64,
        mut found: Block,
        holds: impl Fn(&Block) -> bool,
    ) -> Result<Block> {
        while found.number.0 - after > 1 {
            let step = (found.number.0 - after).div_ceil(PARTS) as usize;
            let numbers = Vec::from_iter((after..found.number.0).step_by(step).skip(1));
            for block in self.node.leading_blocks(&numbers).await? {
                if holds(&block) {
                    found = block;
                    break;
                }
                after = block.number.0;
            }
        }
        Ok(found)
    }
}

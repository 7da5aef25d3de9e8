//! The two ways in which a node confirms blocks that another supplied.

use std::time::Duration;

use tokio::time::{Instant, timeout};

use crate::ingest::Result;
use crate::ingest::reader::BlockReader;
use crate::node::{Block, Node, NodeError, verify_header};
use crate::store::Store;

/// The checkpoint waits for this, and must move within a run of the indexer function.
const TIME_PER_SPAN: Duration = Duration::from_secs(10);
const LOG_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy)]
pub(super) enum Finding {
    Agrees(u64),
    Differs(u64),
}

/// `None` if there are no blocks. A header that is damaged is a failure, and no evidence.
pub(super) async fn compare_headers(node: &Node, ours: Vec<&Block>) -> Result<Option<Finding>> {
    let numbers = Vec::from_iter(ours.iter().map(|block| block.number.0));
    let (mut ours, mut differs) = (ours.into_iter(), None);
    let compare = |theirs: Block| {
        let Some(ours) = ours.next() else { return Ok(()) };
        if verify_header(&theirs).is_err() {
            return Err(NodeError::failed(format!("its header {} is damaged", ours.number.0)));
        }
        // The genesis of a public network is known by its hash alone, so its state is compared too.
        let is_same = (theirs.hash, theirs.state_root) == (ours.hash, ours.state_root);
        differs = differs.or((!is_same).then_some(Finding::Differs(ours.number.0)));
        Ok(())
    };
    let outcome = timeout(TIME_PER_SPAN, node.visit_blocks(&numbers, compare)).await;
    let outcome = outcome.unwrap_or_else(|_| Err(NodeError::failed("it is too slow")));
    match differs {
        None => Ok(outcome.map(|()| numbers.last().copied().map(Finding::Agrees))?),
        differs => Ok(differs),
    }
}

/// A node's blocks past `after`, through `last`, are to be held to the store.
pub(super) struct Comparison {
    pub reader: BlockReader,
    pub after: Option<u64>,
    /// A block at which the node differed before. It likely still does, so that is read first.
    pub disputed: Option<u64>,
    pub last: u64,
}

impl Comparison {
    /// Tells `reach` of each block through which the two have the same ID transactions.
    pub async fn run(self, store: &Store, reach: impl Fn(u64)) -> Result<Finding> {
        let Self { reader, mut after, disputed, last } = self;
        let mut logged_at = Instant::now();
        for through in disputed.filter(|block| *block < last).into_iter().chain([last]) {
            let mut spans = reader.spans(after, through);
            while let Some(mut span) = spans.next().await? {
                let stray = span
                    .subtract(store, &reader.node)
                    .await?
                    .first()
                    .and_then(|stray| stray.number);
                match stray.into_iter().chain(span.first_with_transaction()).min() {
                    Some(block) => {
                        block.checked_sub(1).into_iter().for_each(&reach);
                        return Ok(Finding::Differs(block));
                    }
                    None => reach(*span.numbers().end()),
                }
                if logged_at.elapsed() >= LOG_INTERVAL {
                    let (node, block) = (reader.node.number(), span.numbers().into_inner().1);
                    tracing::info!("node {node} has confirmed block {block} of {last}");
                    logged_at = Instant::now();
                }
            }
            after = after.max(Some(through));
        }
        Ok(Finding::Agrees(last))
    }
}

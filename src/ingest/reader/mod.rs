//! Reads the ID transactions out of a node's blocks. It passes over the blocks that left the state
//! as it was, and checks the others where the chain allows.

mod bisection;
mod headers;
mod newest;
mod receipts;
mod rules;
mod span;

use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::{IngestError, Result};
use crate::node::{Block, BlockFault, Node, NodeStatus, Receipts, verify_header};
use headers::Headers;
pub use rules::{BlockRanges, ReadRules};
pub(super) use span::Span;

#[derive(Debug, thiserror::Error)]
pub enum BlockError {
    #[error(transparent)]
    Fault(#[from] BlockFault),
    #[error("the receipt of its transaction {0} belongs to another transaction or block")]
    ForeignReceipt(usize),
    #[error("it lists a malformed hash as its transaction {0}")]
    BadHash(usize),
    #[error(
        "a transaction of it is said to be in another block too, and no other node confirms that"
    )]
    Unconfirmed,
}

#[derive(Clone)]
pub(super) struct BlockReader {
    pub node: Node,
    pub verifies: bool,
    rules: ReadRules,
    /// A state that has never changed may be a mock's constant, which shows nothing.
    skips: bool,
    /// The other nodes. If there are any, one must confirm a block with a repeated transaction.
    witnesses: Vec<Node>,
}

/// Consecutive spans, read ahead in a task that ends when this is dropped.
pub(super) struct Spans {
    receiver: mpsc::Receiver<Span>,
    task: JoinSet<Result<()>>,
}

impl Spans {
    /// An error comes after all the blocks before it.
    pub async fn next(&mut self) -> Result<Option<Span>> {
        match self.receiver.recv().await {
            None => self.task.join_next().await.unwrap_or(Ok(Ok(())))?.map(|()| None),
            span => Ok(span),
        }
    }
}

impl BlockReader {
    pub fn new(source: &NodeStatus, verifies: bool, rules: &ReadRules, nodes: &[Node]) -> Self {
        let others = nodes.iter().filter(|other| other.number() != source.node.number());
        Self {
            node: source.node.clone(),
            verifies,
            rules: rules.clone(),
            skips: source.has_changed_state && !rules.every_block,
            witnesses: others.cloned().collect(),
        }
    }

    /// Fetches a block that must exist, and checks its header if the chain allows.
    pub async fn header(&self, number: u64) -> Result<Block> {
        let block = self.node.block(number).await?;
        self.check_header(&block).map(|()| block)
    }

    pub fn check_header(&self, block: &Block) -> Result<()> {
        match verify_header(block) {
            Err(fault) if self.verifies && !self.trusts(block) => Err(self.refusal(block, fault)),
            _ => Ok(()),
        }
    }

    /// Fails if the span shows that a sync must not skip, unless the operator has said so.
    pub fn check_skipping(&self, span: &Span) -> Result<()> {
        match span.unchanged_state.filter(|_| !self.rules.every_block) {
            Some(number) => Err(IngestError::UnchangedState { number, node: self.node.number() }),
            None => Ok(()),
        }
    }

    /// Reads one block, whatever came before it.
    pub async fn read(&self, block: Block) -> Result<Span> {
        let (mut receipts, mut span) =
            (self.node.receipts(std::slice::from_ref(&block)), Span::default());
        self.add_block(block, &mut receipts, &mut span).await.map(|()| span)
    }

    /// Reads the blocks past `after`, or from the genesis, through `last`.
    pub fn spans(&self, after: Option<u64>, last: u64) -> Spans {
        let ((sender, receiver), mut task) = (mpsc::channel(1), JoinSet::new());
        if after < Some(last) {
            task.spawn(self.clone().send_spans(after, last, sender));
        }
        Spans { receiver, task }
    }

    async fn send_spans(
        self,
        after: Option<u64>,
        last: u64,
        sender: mpsc::Sender<Span>,
    ) -> Result<()> {
        let mut headers = Headers::new(self.node.clone(), after.unwrap_or(0), last, self.skips);
        let mut span = Span::after(if after.is_some() { headers.next().await? } else { None });
        let send = async |span: &mut Span| {
            if let Some(last) = span.blocks.last().cloned() {
                // The receiver is gone only if this task is being aborted.
                _ = sender.send(std::mem::replace(span, Span::after(Some(last)))).await;
            }
        };
        loop {
            let (group, is_last) = headers.next_group().await;
            let mut receipts = self.node.receipts(&group);
            for block in group {
                let outcome = self.add_block(block, &mut receipts, &mut span).await;
                if outcome.is_err() || span.is_full() {
                    send(&mut span).await;
                }
                outcome?;
            }
            send(&mut span).await;
            if is_last? {
                return Ok(());
            }
        }
    }

    async fn add_block(
        &self,
        block: Block,
        receipts: &mut Receipts,
        span: &mut Span,
    ) -> Result<()> {
        self.check_header(&block)?;
        let (number, before) = (block.number.0, span.last());
        if before.is_some_and(|it| it.number.0 + 1 == number && it.hash != block.parent_hash) {
            return Err(IngestError::Forked(number));
        }
        let logs = self.read_logs(&block, receipts, span).await?;
        span.push(block, logs);
        Ok(())
    }

    fn trusts(&self, block: &Block) -> bool {
        self.rules.trusted.contains(block.number.0)
    }

    fn refusal(&self, block: &Block, cause: impl Into<BlockError>) -> IngestError {
        let (number, node) = (block.number.0, self.node.number());
        IngestError::BadBlock { number, node, cause: cause.into() }
    }
}

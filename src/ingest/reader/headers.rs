//! Fetches the headers that the bisection asks for, with several requests in flight.

use tokio::task::JoinSet;

use super::bisection::{Bisection, Probe};
use crate::ingest::Result;
use crate::node::{Block, Node, verify_header};

const CONCURRENT_REQUESTS: usize = 4;
/// A group waits for a full request of receipts only until it has this many requests' headers.
const REQUESTS_PER_GROUP: usize = 10;

pub(super) struct Headers {
    node: Node,
    bisection: Bisection<Block>,
    requests: JoinSet<(Vec<u64>, Result<Vec<Block>>)>,
    /// How many blocks have come out. The first should not wait for requests that are further on.
    given: usize,
    /// A block that the last group had no room for.
    left_over: Option<Block>,
}

impl Probe for Block {
    /// A header that fails its check proves no state, so the first to fail is found as a change is.
    type State = ([u8; 32], bool);

    fn state(&self) -> Option<Self::State> {
        Some((self.state_root?, verify_header(self).is_ok()))
    }

    fn is_busy(&self) -> bool {
        !self.transactions.is_empty()
    }

    fn bytes(&self) -> usize {
        let hashes = self.transactions.iter().map(|hash| size_of::<String>() + hash.len());
        size_of::<Self>() + hashes.sum::<usize>()
    }
}

impl Headers {
    pub fn new(node: Node, first: u64, last: u64, skips: bool) -> Self {
        let bisection = Bisection::new(first, last, skips);
        Self { node, bisection, requests: JoinSet::new(), given: 0, left_over: None }
    }

    pub async fn next(&mut self) -> Result<Option<Block>> {
        loop {
            if let Some(block) = self.ready() {
                return Ok(Some(block));
            }
            self.ask();
            let Some(outcome) = self.requests.join_next().await else { return Ok(None) };
            let (numbers, blocks) = outcome?;
            self.bisection.answer(&numbers, blocks?);
            self.ask();
        }
    }

    /// The next blocks, with about as many transactions as one request takes, and whether they are
    /// the last, or the failure that came after them.
    pub async fn next_group(&mut self) -> (Vec<Block>, Result<bool>) {
        let (mut group, mut transactions) = (Vec::new(), 0);
        loop {
            let batch_size = self.node.batch_size();
            let next = match self.ready() {
                None if transactions == 0 && !group.is_empty() => return (group, Ok(false)),
                None => self.next().await,
                block => Ok(block),
            };
            let Ok(Some(block)) = next else { return (group, next.map(|_| true)) };
            let count = block.transactions.len();
            let has_no_room = transactions > 0 && transactions + count > batch_size;
            if has_no_room || group.len() >= REQUESTS_PER_GROUP * batch_size {
                self.left_over = Some(block);
                return (group, Ok(false));
            }
            transactions += count;
            group.push(block);
        }
    }

    fn ready(&mut self) -> Option<Block> {
        self.left_over.take().or_else(|| self.bisection.pop().inspect(|_| self.given += 1))
    }

    fn ask(&mut self) {
        while self.requests.len() < (self.given / 2).clamp(1, CONCURRENT_REQUESTS) {
            let (node, numbers) =
                (self.node.clone(), self.bisection.ask(self.node.blocks_per_request()));
            if numbers.is_empty() {
                break;
            }
            self.requests.spawn(async move {
                let blocks = node.leading_blocks(&numbers).await.map_err(Into::into);
                (numbers, blocks)
            });
        }
    }
}

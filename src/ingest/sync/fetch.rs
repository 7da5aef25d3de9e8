//! Reads ahead of the writer, with several requests in flight.

use futures_util::{Stream, StreamExt, stream};
use tokio::task::JoinSet;

use crate::ingest::Result;
use crate::ingest::blocks::{BlockReader, Span};
use crate::node::Block;

const CONCURRENT_BATCHES: usize = 4;
/// Few blocks have transactions, so the receipts for this many batches usually fit in one request.
const BATCHES_PER_SPAN: usize = 4;
const CONCURRENT_SPANS: usize = 2;

/// In order. Nothing follows from a span that has an error.
pub(super) fn spans(
    reader: &BlockReader,
    first: u64,
    last: u64,
) -> impl Stream<Item = Result<Span>> + use<> {
    let (node, reader, mut next) = (reader.node.clone(), reader.clone(), Some(first));
    // Each batch is as large as the node is known to take by then.
    let batches = std::iter::from_fn(move || {
        let start = next.filter(|start| *start <= last)?;
        let end = last.min(start.saturating_add(node.batch_size() as u64 - 1));
        next = end.checked_add(1);
        let node = node.clone();
        Some(spawn(async move { node.blocks(&Vec::from_iter(start..=end)).await }))
    });
    stream::iter(batches)
        .buffered(CONCURRENT_BATCHES)
        .map(|batch| Ok(batch??))
        .chunks(BATCHES_PER_SPAN)
        .map(move |batches| spawn(span(reader.clone(), batches)))
        .buffered(CONCURRENT_SPANS)
}

async fn span(reader: BlockReader, batches: Vec<Result<Vec<Block>>>) -> Span {
    let (mut blocks, mut error) = (Vec::new(), None);
    for batch in batches {
        match batch {
            Ok(batch) => blocks.extend(batch),
            Err(first) => {
                error = Some(first);
                break;
            }
        }
    }
    let span = reader.read(blocks).await;
    Span { error: span.error.or(error), ..span }
}

/// The work goes on while the caller writes, and stops when the future is dropped.
fn spawn<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> impl Future<Output = Result<T>> {
    let mut task = JoinSet::new();
    task.spawn(work);
    async move {
        match task.join_next().await {
            Some(outcome) => Ok(outcome?),
            None => std::future::pending().await,
        }
    }
}

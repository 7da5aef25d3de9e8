//! The transactions of an identity or a credential.

use futures_util::{StreamExt, stream};

use crate::cli::client::{CONCURRENT_REQUESTS, Client, ServedTransaction};
use crate::cli::report::object;
use crate::did::Json;

/// Each block takes a request, and a server may limit their rate.
const BLOCKS_FROM_A_SERVER: usize = 100;

pub(super) async fn describe(
    client: &Client,
    subject: &str,
    history: &[ServedTransaction],
) -> Json {
    let most = if client.store().is_some() { usize::MAX } else { BLOCKS_FROM_A_SERVER };
    let lookups = stream::iter(history).take(most).map(|each| client.block_of(&each.txid, subject));
    // A node gives no blocks, so one failure means that the other lookups would fail too.
    let found = lookups.buffered(CONCURRENT_REQUESTS).scan((), |(), block| async { block.ok() });
    let blocks = found.collect::<Vec<_>>().await.into_iter().chain(std::iter::repeat(None));
    let entries = history.iter().zip(blocks).map(|(transaction, block)| {
        object([
            ("operation", Json::text(&transaction.operation.header.operation)),
            ("time", Json::text(&transaction.timestamp)),
            ("block", block.map_or(Json::Null, Json::number)),
            ("txid", Json::text(&transaction.txid)),
        ])
    });
    Json::Array(entries.collect())
}

//! Passes a call on to a node, so that whoever gets a receipt then sees its transaction.

use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::freshness::STALE_BLOCKS;
use super::node::{ANSWER_LIFETIME, NodeAnswer, NodeSource};
use super::{Needs, RequestContext, Resolver, Result, View};
use crate::node::{Forwardable, Relayed};
use crate::store::Meter;

/// A healthy indexer stores a block about a second after it is made.
const LONGEST_WAIT_FOR_INDEX: Duration = Duration::from_secs(3);
const INDEX_POLL: Duration = Duration::from_millis(100);

/// `None` unless forwarding is on and there is a node. Only a view that is opened afterwards is
/// sure to see a receipt's transaction.
pub async fn forward(
    request: &RequestContext,
    method: Forwardable,
    params: Option<&str>,
) -> Result<Option<Relayed>> {
    let Resolver { settings, nodes, .. } = &*request.resolver;
    let Some(nodes) = nodes.as_ref().filter(|_| settings.forwards) else { return Ok(None) };
    Meter::require_budget()?;
    let view = View::open(request, Needs::default()).await?;
    let NodeAnswer { value: (relayed, inclusion), age, block: head } =
        nodes.forward(method, params, view.sync()).await?;
    view.record_node(age);
    if let Some(inclusion) = inclusion {
        // An index that lacks an older block is stale, so other processes ask a node anyway.
        let is_recent = head.saturating_sub(inclusion.block) <= STALE_BLOCKS;
        if settings.has_other_processes && is_recent && inclusion.published.is_some() {
            wait_for_other_processes(&request.resolver, nodes, inclusion.block).await;
        }
    }
    Ok(Some(relayed))
}

/// Other processes do not know of the receipt. So it is held back until the index has its block,
/// and whatever they cached before that has expired.
async fn wait_for_other_processes(resolver: &Resolver, nodes: &NodeSource, block: u64) {
    if block <= nodes.held_through.load(Ordering::Relaxed) {
        return;
    }
    let deadline = Instant::now() + LONGEST_WAIT_FOR_INDEX;
    while resolver.monitor.read().await.is_ok_and(|reading| reading.is_current_but_lacks(block))
        && Instant::now() < deadline
    {
        sleep(INDEX_POLL).await;
    }
    sleep(ANSWER_LIFETIME).await;
    nodes.held_through.fetch_max(block, Ordering::Relaxed);
}

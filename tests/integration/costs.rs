//! What a caller can make the store and the node do, and what a quiet chain makes the indexer do.

use std::num::NonZeroU32;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::proxy::{Fault, Seen};
use crate::support::world::{World, defaults, to_ledger};

async fn error_codes(world: &World, method: &str, params: impl Fn(u64) -> Value) -> Vec<Value> {
    let calls = (0..100).map(|id| json!({"id": id, "method": method, "params": params(id)}));
    let answers = world.post("/", Value::from_iter(calls)).await.json;
    answers.as_array().unwrap().iter().map(|answer| answer["error"]["code"].clone()).collect()
}

#[tokio::test]
async fn a_batch_cannot_repeat_a_costly_call_without_end() {
    let (world, owner) = (World::empty().await, Identity::generate());
    let document = json!({"id": "did:elastos:long", "padding": "x".repeat(190_000)});
    let lines = Vec::from_iter((0..4).map(|second| owner.create(second, &document)));
    world.import(to_ledger(&lines), true).await;
    world.proxy.take();
    // Each call passes over the whole history, and gives none of it.
    let codes =
        error_codes(&world, "resolvedid", |_| json!({"did": "long", "block": "earliest"})).await;
    assert_eq!((&codes[0], &codes[99]), (&Value::Null, &json!(-32005)));
    let units: usize = world.proxy.take().iter().map(|seen| seen.units).sum();
    assert!((8192..8192 + 300).contains(&units), "{units} read units");
}

#[tokio::test]
async fn a_batch_asks_a_node_about_a_block_once_and_about_few_blocks() {
    let (mut world, node) = (World::unfilled().await, TestNode::start(Chain::new(3)).await);
    node.chain().mine_at(0, &[]);
    world.sync(&node).await;
    world.configure(defaults(), Some(&node));
    let at = |hash: String| json!({"did": "nobody", "block": {"blockHash": hash}});

    let empty_block = node.chain().hash(2);
    let codes = error_codes(&world, "resolvedid", |_| at(empty_block.clone())).await;
    assert_eq!((codes, node.take_count("eth_getBlockByHash")), (vec![Value::Null; 100], 1));

    let codes = error_codes(&world, "resolvedid", |id| at(format!("0xf{id:063x}"))).await;
    assert_eq!(codes, [vec![-32001; 16], vec![-32005; 84]].concat());
    assert_eq!(node.take_count("eth_getBlockByHash"), 16);
}

#[tokio::test]
async fn searches_give_way_once_the_store_throttles_them_and_resolves_go_on() {
    let mut world = World::with_corpus().await;
    world.hide_value_index().await;
    world.configure(Settings { max_read_units: NonZeroU32::new(10_000), ..defaults() }, None);
    let mut scans = 0;
    world.proxy.inject(move |seen| {
        scans += usize::from(seen.action == "Scan");
        // Three segments, and the SDK's four attempts at each.
        assert!(scans <= 12, "the scan waited the throttling out");
        (seen.action == "Scan").then_some(Fault::Throttle)
    });
    assert_eq!(world.error("query", json!({"query": {}})).await["code"], -32001);
    world.proxy.heal();
    world.proxy.take();
    let paused = world.error("query", json!({"service": "HiveVault"})).await;
    assert_eq!(json!([paused["code"], paused["data"]["retryable"]]), json!([-32002, true]));
    assert!(world.proxy.take().iter().all(|seen| seen.is_of_status()));
    assert_eq!(world.status(&corpus::did("plain")).await, 0);
}

#[tokio::test]
async fn a_search_that_has_read_more_than_its_rate_allows_holds_the_next_one_back() {
    let mut world = World::with_corpus().await;
    world.configure(Settings { max_read_units: NonZeroU32::new(2), ..defaults() }, None);
    assert!(world.found(json!({"service": "HiveVault"})).await.len() > 1);
    assert_eq!(world.error("query", json!({"query": {}})).await["code"], -32002);
    assert_eq!(world.status(&corpus::did("plain")).await, 0);
}

/// Lets the indexer finish as many rounds at the head.
async fn wait_for_rounds(node: &TestNode, rounds: usize) {
    let mut seen = 0;
    while seen < rounds {
        tokio::time::sleep(Duration::from_millis(10)).await;
        seen += node.take_requests().len();
    }
}

#[tokio::test]
async fn an_empty_block_costs_a_follower_one_write_and_waiting_for_it_none() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(9)).await);
    node.chain().mine_at(0, &[]);
    world.sync(&node).await;
    let indexer = Indexer { follows: true, ..world.indexer(&node) };
    let mut writes = 0;
    let began = std::time::Instant::now();
    let mining = async {
        node.take_requests();
        wait_for_rounds(&node, 10).await;
        world.proxy.take();
        for block in 11..=13 {
            node.chain().mine_at(0, &[]);
            world.health_when(|health| health["indexedBlock"] == block).await;
            node.take_requests();
            wait_for_rounds(&node, 10).await;
        }
        writes = world.proxy.take().into_iter().filter(Seen::is_write).count();
    };
    indexer.run(mining).await.unwrap();
    // On a slow machine the lease is renewed too.
    let renewals = began.elapsed().as_secs() as usize / 2;
    assert!((3..=3 + renewals).contains(&writes), "{writes} writes");
}

#[tokio::test]
async fn a_periodic_run_over_a_minute_of_empty_blocks_ends_after_three_writes() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(9)).await);
    node.chain().mine_at(-60, &[]);
    world.sync(&node).await;
    (0..12).for_each(|block| node.chain().mine_at(5 * block - 55, &[]));
    world.proxy.take();
    let indexer = Indexer { follows: true, is_periodic: true, ..world.indexer(&node) };
    assert_eq!(indexer.run(std::future::pending()).await.unwrap().blocks, 12);
    // The format's marker is a fourth, whose condition fails.
    let mut writes = world.proxy.take();
    writes.retain(|seen| seen.is_write() && seen.body["Key"]["sk"]["S"] != "format");
    assert_eq!(writes.len(), 3, "the lease, the checkpoint, and the lease's release");
    assert_eq!(world.readiness().await, "ok 200");
}

//! A chain whose blocks fail their checks from some height on.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::{Chain, Mined};
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::process::in_folder;
use crate::support::world::World;

/// Every hundredth block is busy, and the last few are not. Returns the DID in block 3900.
fn chain() -> (Chain, String) {
    let (mut chain, owner) = (Chain::new(4050), Identity::generate());
    (1..=40).for_each(|count| chain.put(100 * count, Mined::plain(count)));
    chain.put_line(3900, &owner.create_with(0, &[]));
    chain.seal();
    (chain, owner.did)
}

/// Alters a member of the headers, or of the receipts, in these blocks.
fn alter(node: &TestNode, member: &'static str, blocks: std::ops::Range<u64>) {
    node.tamper(move |_, reply| {
        let result = &mut reply["result"];
        let number = result["number"].as_str().or(result["blockNumber"].as_str());
        let number = number.map(|hex| u64::from_str_radix(&hex[2..], 16).unwrap());
        if number.is_some_and(|number| blocks.contains(&number)) && result[member].is_string() {
            result[member] = json!("0x01");
        }
    });
}

#[tokio::test]
async fn a_new_sync_says_so_before_it_reads_the_chain_and_its_flag_finishes_the_sync() {
    let (chain, did) = chain();
    for (member, first, unchecked) in [("nonce", 2977, 1074), ("cumulativeGasUsed", 3000, 11)] {
        let (node, folder) = (TestNode::start(chain.clone()).await, tempfile::tempdir().unwrap());
        alter(&node, member, 2977..u64::MAX);
        let (url, range) = (node.url(), format!("{first}-"));
        let refused = in_folder(&folder, &["sync", "--node", &url], "").await;
        let is_named = refused.stderr.contains(&format!("--trust-block {range} "));
        assert!(refused.status == 1 && is_named, "{}", refused.stderr);
        let status = async || in_folder(&folder, &["status", "--json"], "").await.json();
        assert_eq!(status().await["indexedBlock"], Value::Null);

        for command in ["sync", "check"] {
            let arguments = [command, "--node", &url, "--trust-block", &range];
            let trusting = in_folder(&folder, &arguments, "").await;
            assert_eq!(trusting.status, 0, "{}{}", trusting.stdout, trusting.stderr);
        }
        assert_eq!(status().await["uncheckedBlocks"], unchecked);
        let resolved = in_folder(&folder, &["resolve", &did, "--max-age", "none"], "").await;
        assert_eq!(resolved.json()["status"], 0);
    }
}

#[tokio::test]
async fn a_store_that_is_under_way_tells_one_bad_block_from_many() {
    for (blocks, flag) in
        [(3000..3001, "--trust-block 3000 "), (3000..u64::MAX, "--trust-block 3000- ")]
    {
        let (world, node) = (World::unfilled().await, TestNode::start(chain().0).await);
        node.chain().set_head(10);
        world.sync(&node).await;
        node.chain().set_head(4050);
        alter(&node, "nonce", blocks);
        let indexer = Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) };
        let error = indexer.run(pending()).await.unwrap_err().to_string();
        assert!(error.contains(flag), "{error}");
    }
}

#[tokio::test]
async fn a_trusted_range_loses_no_transaction_to_a_failing_node_or_to_a_liar() {
    let (chain, did) = chain();
    let (node, witness) = (TestNode::start(chain.clone()).await, TestNode::start(chain).await);
    let (world, trusted) = (World::unfilled().await.at_any_age(), "1-".parse().unwrap());
    let rules = ReadRules { trusted, every_block: false };
    let sync = async |nodes: &[&TestNode]| {
        let (rules, retry_time) = (rules.clone(), Duration::ZERO);
        Indexer { rules, retry_time, ..world.indexer_with(nodes) }.run(pending()).await
    };
    let remove = |pointer: &'static str| {
        node.tamper(move |_, reply| {
            if reply["result"]["didLog"].is_object() {
                reply.pointer_mut(pointer).unwrap().take();
            }
        });
    };
    remove("/result");
    assert!(matches!(sync(&[&node]).await, Err(IngestError::NoReceipt { number: 3900, .. })));
    remove("/result/didLog");
    let outcome = sync(&[&node, &witness]).await;
    assert!(
        matches!(outcome, Err(IngestError::Disagreement { node: 2, block: 3900 })),
        "{outcome:?}"
    );
    sync(&[&witness]).await.unwrap();
    assert_eq!(world.status(&did).await, 0);
}

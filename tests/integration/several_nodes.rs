//! Nodes that stand in for one another, and nodes that must not.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::*;

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::Identity;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::process::{did_resolver, run};
use crate::support::world::{World, defaults};

fn with_another_genesis(head: u64) -> Chain {
    let mut chain = Chain::new(0);
    chain.reorganise(0, head);
    chain.mine_at(0, &[]);
    chain
}

#[tokio::test]
async fn a_node_that_is_down_frozen_behind_or_broken_gives_way() {
    let (owner, mut old) = (Identity::generate(), Chain::new(300));
    old.mine_at(-30, &[&owner.create_with(0, &[])]);
    let mut chain = old.clone();
    chain.mine_at(0, &[&owner.deactivate(0, &owner.did)]);
    let good = TestNode::start(chain.clone()).await;
    let faults: [&dyn Fn(&TestNode); 7] = [
        &|node| node.misbehave_on("", Misbehaviour::Status(503)),
        &|node| node.misbehave_on("", Misbehaviour::Status(401)),
        &|node| node.misbehave_on("", Misbehaviour::Hang),
        &|node| node.chain().set_head(301),
        &|node| node.chain().set_head(5),
        &|node| node.chain().is_syncing = true,
        &|node| {
            let is_broken =
                |method: &str| method.starts_with("did_") || method.ends_with("Receipt");
            node.misbehave(move |method| is_broken(method).then_some(Misbehaviour::Garbage));
        },
    ];
    let try_fault = async |row: usize| {
        let (mut world, bad) = (World::unfilled().await, TestNode::start(chain.clone()).await);
        faults[row](&bad);
        world.configure_with(defaults(), &[&bad, &good]);
        assert_eq!(world.sourced(&owner.did).await, "2 node", "row {row}");
        world.indexer_with(&[&bad, &good]).run(pending()).await.unwrap();
        assert_eq!(
            [world.readiness().await, world.sourced(&owner.did).await],
            ["ok 200", "2 store"],
            "row {row}"
        );
    };
    futures_util::future::join_all((0..faults.len()).map(try_fault)).await;
}

#[tokio::test]
async fn nodes_of_two_chains_fill_nothing_and_answer_nothing() {
    let (ours, theirs) =
        (TestNode::start(corpus::chain()).await, TestNode::start(with_another_genesis(900)).await);
    let folder = tempfile::tempdir().unwrap();
    let mut command = did_resolver(&["sync", "--node", &ours.url(), "--node", &theirs.url()]);
    command.current_dir(&folder);
    let sync = run(command, "").await;
    assert!(
        sync.status == 1 && sync.stderr.contains("all nodes must be on one chain"),
        "{}",
        sync.stderr
    );
    let mut world = World::unfilled().await;
    world.configure_with(defaults(), &[&ours, &theirs]);
    assert_eq!(world.sourced(&corpus::did("plain")).await, "-32002");
}

#[tokio::test]
async fn another_genesis_is_refused_and_orphans_nothing() {
    let (synced, node) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    synced.sync(&node).await;
    let ledger = synced.export().await;
    let (seeded, seeded_without_genesis) = (World::unfilled().await, World::unfilled().await);
    seeded.import(&ledger, true).await;
    seeded_without_genesis.import(ledger.replace("\"genesis\"", "\"ignored\""), true).await;
    for mut world in [synced, seeded, seeded_without_genesis] {
        for head in [400, 900] {
            let other = TestNode::start(with_another_genesis(head)).await;
            let indexer = Indexer { follows: true, ..world.indexer(&other) };
            let outcome = indexer.run(tokio::time::sleep(Duration::from_secs(60))).await;
            let is_refused =
                matches!(outcome, Err(IngestError::OtherChain { .. } | IngestError::NoCommonBlock));
            assert!(is_refused, "{outcome:?}");
            world.configure(defaults(), Some(&other));
            assert!(!world.sourced(&corpus::did("plain")).await.contains("node"));
        }
        assert!(!world.export().await.contains("orphaned"));
        assert_eq!(world.sync(&node).await.blocks, 0);
    }
}

#[tokio::test]
async fn a_hash_in_two_blocks_is_stored_where_its_receipt_says() {
    let (owner, node) = (Identity::generate(), TestNode::start(Chain::new(400)).await);
    let create = owner.create_with(0, &[]);
    let (fresh, following) = (World::unfilled().await, World::unfilled().await);
    node.chain().put_line(10, &create);
    following.sync(&node).await;
    node.chain().put_line(600, &create);
    for world in [&fresh, &following] {
        Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }
            .run(pending())
            .await
            .unwrap();
        world.assert_sound().await;
    }
    let ledger = fresh.export().await;
    assert_eq!((ledger.lines().count(), ledger.contains(r#""blockNumber":"0x258""#)), (2, true));
    assert_eq!(following.export().await, ledger);
}

#[tokio::test]
async fn a_follower_outlasts_an_outage_in_which_only_a_stray_answers() {
    let (world, good) = (World::unfilled().await, TestNode::start(Chain::new(5)).await);
    let stray = TestNode::start(with_another_genesis(900)).await;
    world.sync(&good).await;
    let reach = async |block: u64| {
        good.chain().set_head(block);
        world.health_when(|health| health["indexedBlock"] == block).await;
    };
    let script = async {
        reach(6).await;
        good.misbehave_on("", Misbehaviour::Status(401));
        tokio::time::sleep(Duration::from_secs(3)).await;
        good.behave();
        reach(7).await;
    };
    assert_eq!(
        Indexer { follows: true, ..world.indexer_with(&[&good, &stray]) }
            .run(script)
            .await
            .unwrap()
            .blocks,
        2
    );
}

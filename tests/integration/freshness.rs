//! What is said and served as the index falls behind.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::json;

use crate::support::chain::Chain;
use crate::support::identity::Identity;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::world::{World, defaults};

/// In step with a chain of 11 blocks, whose last is from this moment.
pub async fn current(owner: &Identity) -> (World, TestNode) {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(9)).await);
    node.chain().mine_at(0, &[&owner.create_with(0, &["Vault"])]);
    world.sync(&node).await;
    (world, node)
}

#[tokio::test]
async fn a_store_that_nothing_has_filled_knows_nothing() {
    let mut world = World::unfilled().await;
    for ledger in ["", "nonsense", &Identity::generate().deactivate(0, "did:elastos:a").to_string()]
    {
        world.import(ledger, false).await;
        assert_eq!(
            [world.readiness().await, world.sourced("a").await],
            ["empty 503", "-32002"],
            "{ledger}"
        );
    }
    for (method, params) in [
        ("query", json!({"service": "A"})),
        ("resolvedid", json!({"did": "a", "block": "earliest"})),
        ("did_resolveCredential", json!({"id": "a#b"})),
        ("eth_blockNumber", json!([])),
        ("eth_chainId", json!([])),
    ] {
        assert_eq!(world.error(method, params).await["code"], -32002);
    }
    world.configure(Settings { allow_stale: true, ..defaults() }, None);
    assert_eq!([world.readiness().await, world.sourced("a").await], ["empty 503", "3 store stale"]);
    world.configure(defaults(), None);
    world.add(&[Identity::generate().create_with(0, &[])]).await;
    assert_eq!([world.sourced("a").await, world.readiness().await], ["3 store", "ok 200"]);
}

#[tokio::test]
async fn a_frozen_node_is_stale_however_promptly_it_replies() {
    let owner = Identity::generate();
    let (mut world, node) = current(&owner).await;
    world.configure(defaults(), Some(&node));
    assert_eq!([world.readiness().await, world.sourced(&owner.did).await], ["ok 200", "0 store"]);
    world.clock.advance(121);
    world.sync(&node).await;
    assert_eq!(
        [world.readiness().await, world.sourced(&owner.did).await],
        ["stale 503", "0 store stale"]
    );
    let search = world.call("query", json!({"service": "Vault"})).await;
    assert_eq!([search.header("x-answer-stale"), search.header("x-answer-age")], ["true", "121"]);
    assert_eq!(world.get("/health", &[]).await.json["age"], 121);
    assert_eq!(world.result("eth_syncing", json!([])).await, false);

    world.configure(Settings { max_age: Some(MaxAge::Seconds(600)), ..defaults() }, Some(&node));
    assert_eq!(world.sourced(&owner.did).await, "0 store stale");
    world.clock.advance(480);
    assert_eq!(world.sourced(&owner.did).await, "-32002");
    assert_eq!(world.error("query", json!({"service": "Vault"})).await["code"], -32002);
    assert_eq!(
        world.txids(json!({"did": owner.did, "block": "0xa"})).await.len(),
        1,
        "the past holds"
    );
}

#[tokio::test]
async fn a_dead_indexer_shows_its_lag_and_the_node_answers() {
    let owner = Identity::generate();
    let (mut world, node) = current(&owner).await;
    node.chain().set_head(69);
    node.chain().mine_at(300, &[&owner.deactivate(0, &owner.did)]);
    world.clock.advance(300);
    world.configure(
        Settings { max_age: Some(MaxAge::Seconds(600)), ..Settings::default() },
        Some(&node),
    );
    assert_eq!(world.sourced(&owner.did).await, "2 node");
    assert_eq!(
        world.error("resolvedid", json!({"did": "a", "block": "0x46"})).await["code"],
        -32002
    );
    assert_eq!(
        world.error("resolvedid", json!({"did": "a", "block": "0x47"})).await["code"],
        -32001
    );
    let health = world.get("/health", &[]).await.json;
    assert_eq!(json!([health["status"], health["lag"]]), json!(["stale", 60]));
    assert_eq!(world.result("eth_syncing", json!([])).await["highestBlock"], "0x46");

    node.misbehave_on("did_", Misbehaviour::Status(500));
    assert_eq!(world.sourced("nobody").await, "-32002", "a fresh node knows better than the store");
    node.behave();
    world.configure(defaults(), Some(&node));
    assert_eq!(world.sourced("nobody").await, "3 node");
    node.misbehave_on("", Misbehaviour::Status(502));
    assert_eq!(world.sourced(&owner.did).await, "0 store stale", "with no fresh source");

    node.behave();
    world.sync(&node).await;
    assert_eq!([world.readiness().await, world.sourced(&owner.did).await], ["ok 200", "2 store"]);
}

#[tokio::test]
async fn a_stuck_indexer_records_its_lag() {
    let owner = Identity::generate();
    let (world, node) = current(&owner).await;
    node.chain().put_line(11, &owner.deactivate(0, &owner.did));
    node.chain().set_head(50);
    node.misbehave_on("eth_getTransactionReceipt", Misbehaviour::Hang);
    let lag = async || world.get("/health", &[]).await.json["lag"].take();
    let indexer = Indexer { follows: true, ..world.indexer(&node) };
    let watch = async {
        while node.take_count("eth_getTransactionReceipt") == 0 || lag().await == 0 {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        assert_eq!(lag().await, 40);
        assert_eq!(world.readiness().await, "stale 503");
    };
    node.take_count("");
    tokio::time::timeout(Duration::from_secs(60), indexer.run(watch)).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_node_that_falls_back_to_syncing_is_not_the_head() {
    let (world, node) = current(&Identity::generate()).await;
    node.chain().is_syncing = true;
    let outcome =
        Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }.run(pending()).await;
    assert!(matches!(outcome, Err(IngestError::NodeSyncing(10))), "{outcome:?}");
    assert_eq!(world.readiness().await, "stale 503");
    assert_eq!(world.get("/health", &[]).await.json["headBlock"], 0xff_ffff);
}

#[tokio::test]
async fn a_node_that_has_hardly_begun_does_not_end_the_first_sync() {
    let (world, node) =
        (World::unfilled().await.at_any_age(), TestNode::start(Chain::new(0)).await);
    let follower = Indexer { follows: true, ..world.indexer(&node) };
    let has_tried = async {
        world.health_when(|health| health["indexedBlock"] == 0).await;
    };
    follower.run(has_tried).await.unwrap();
    assert_eq!([world.readiness().await, world.sourced("a").await], ["syncing 503", "-32002"]);

    node.chain().set_head(500);
    world.sync(&node).await;
    assert_eq!([world.readiness().await, world.sourced("a").await], ["stale 503", "3 store stale"]);
    node.chain().is_syncing = true;
    assert!(
        Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }
            .run(pending())
            .await
            .is_err()
    );
    assert_eq!([world.readiness().await, world.sourced("a").await], ["syncing 503", "-32002"]);
}

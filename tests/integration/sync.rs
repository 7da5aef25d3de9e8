use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::json;
use tokio::sync::watch;

use crate::support::chain::{Chain, Mined};
use crate::support::corpus;
use crate::support::gateway::endless_reply;
use crate::support::identity::{Identity, encode};
use crate::support::node::{Misbehaviour, SECRET, TestNode};
use crate::support::world::{World, defaults, nodes, txids_of};

#[tokio::test]
async fn a_synced_corpus_answers_as_the_reference_does() {
    let (world, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    node.chain().mine_at(0, &[]);
    assert_eq!(
        world.sync(&node).await,
        Summary { blocks: 602, transactions: 63, undecodable: 0, orphaned: 0 }
    );
    for case in corpus::lines(corpus::REFERENCE) {
        assert_eq!(world.post("/eid", &case["request"]).await.json, case["response"]);
    }
    let health = world.get("/health", &[]).await.json;
    assert_eq!(
        json!([health["status"], health["indexedBlock"], health["headBlock"], health["lag"]]),
        json!(["ok", 601, 601, 0])
    );
    world.clock.advance(121);
    assert_eq!(world.get("/health", &[]).await.json["status"], "stale");
    assert_eq!(world.sync(&node).await, Summary::default());
    world.assert_sound().await;
}

#[tokio::test]
async fn nothing_is_skipped_whatever_the_node_does() {
    use Misbehaviour::*;
    let (clean, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    clean.sync(&node).await;
    let expected = clean.export().await;
    let passing = [Hang, Status(429), Status(503), Garbage, Null, ErrorObject, Short(0)]
        .map(|fault| (fault, 4));
    for (misbehaviour, period) in
        passing.into_iter().chain([Short(7), Reversed, Cap(10), Cap(1)].map(|fault| (fault, 1)))
    {
        let mut counts = std::collections::HashMap::<String, u32>::new();
        // Each method's first request is hit, and its second too.
        node.misbehave(move |method| {
            let count = counts.entry(method.into()).or_default();
            *count += 1;
            (period == 1 || *count <= 2).then_some(misbehaviour)
        });
        let world = World::empty().await;
        let mut indexer = world.indexer(&node);
        if misbehaviour == Hang {
            let policy = CallPolicy { timeout: Duration::from_millis(500), ..CallPolicy::INDEXING };
            indexer.nodes = nodes(&[&node], policy).unwrap();
        }
        indexer.run(pending()).await.unwrap();
        assert_eq!(world.export().await, expected, "{misbehaviour:?}");
    }
}

#[tokio::test]
async fn a_missing_receipt_holds_the_checkpoint_and_the_key_stays_out_of_the_error() {
    let (world, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    node.misbehave(|method| {
        (method == "eth_getTransactionReceipt").then_some(Misbehaviour::ErrorObject)
    });
    let error = Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }
        .run(pending())
        .await
        .unwrap_err();
    let error = format!("{error} {error:?}");
    assert!(error.contains("over its quota") && !error.contains(SECRET), "{error}");
    assert_eq!(world.get("/health", &[]).await.json["indexedBlock"], 485);
    assert_eq!(
        world.error("resolvedid", json!({"did": corpus::did("plain")})).await["code"],
        -32002
    );
}

#[tokio::test]
async fn a_wrong_key_ends_a_sync_without_the_long_wait() {
    let (world, node) = (World::empty().await, TestNode::start(Chain::new(1)).await);
    node.misbehave(|_| Some(Misbehaviour::Status(401)));
    let error = Indexer { retry_time: Duration::MAX, ..world.indexer(&node) }
        .run(pending())
        .await
        .unwrap_err();
    assert!(error.to_string().contains("check the key"), "{error}");
}

#[tokio::test]
async fn empty_blocks_cost_no_write() {
    let (world, node) = (World::empty().await, TestNode::start(Chain::new(20_000)).await);
    assert_eq!(world.sync(&node).await.blocks, 20_001);
    let writes: Vec<_> = world.proxy.take().into_iter().filter(|seen| seen.is_write()).collect();
    assert!(writes.len() < 80 && writes.iter().all(|seen| seen.body["Key"]["pk"]["S"] == "store"));
}

#[tokio::test]
async fn what_the_chain_accepted_is_stored_and_nothing_else() {
    let [migrated, bare, broken, failed] = [(); 4].map(|()| Identity::generate());
    let (create, update) =
        (migrated.create_with(0, &[]), migrated.update_with(0, &json!({"txid": "00"}), &[]));
    let mut chain = Chain::new(10);
    chain.put_line(1, &create);
    chain.put(1, Mined::plain(1));
    chain.put_line(2, &update);
    chain.put_line(3, &bare.transaction(0, "create", "", &encode(&json!({"id": bare.did}))));
    chain.put_line(4, &broken.create_with(0, &["Stale"]));
    chain.put(5, Mined::from_line(&broken.update_with(0, &create, &[])).garbled());
    chain.put(6, Mined { has_succeeded: false, ..Mined::from_line(&failed.create_with(0, &[])) });
    let world = World::empty().await.at_any_age();
    let summary = world.sync(&TestNode::start(chain).await).await;
    assert_eq!((summary.transactions, summary.undecodable), (5, 1));

    let (restored, ledger) = (World::empty().await.at_any_age(), world.export().await);
    assert_eq!(restored.import(&ledger, true).await.0.stored, 5);
    for world in [world, restored] {
        assert_eq!(
            world.txids(json!({"did": migrated.did, "all": true})).await,
            txids_of(&[&update, &create])
        );
        assert_eq!([world.status(&bare.did).await, world.status(&failed.did).await], [0, 3]);
        assert_eq!(
            world.error("resolvedid", json!({"did": broken.did})).await["code"],
            -32001,
            "not the older document"
        );
        assert_eq!(world.get("/health", &[]).await.json["undecodable"], 1);
        assert_eq!(world.export().await, ledger);
        world.assert_sound().await;
    }
}

#[tokio::test]
async fn current_state_is_withheld_until_the_head_is_reached() {
    let (mut world, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    world.configure(defaults(), Some(&node));
    let error = world.error("resolvedid", json!({"did": "a"})).await;
    assert_eq!(
        json!([error["code"], error["message"], error["data"]["retryable"]]),
        json!([-32002, "Resource unavailable", true])
    );

    node.chain().is_syncing = true;
    let outcome =
        Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }.run(pending()).await;
    assert!(matches!(outcome, Err(IngestError::NodeSyncing(600))), "{outcome:?}");
    world.configure(defaults(), None);
    for (method, params) in [
        ("query", json!({"service": "A"})),
        ("did_resolveCredential", json!({"id": "a#b"})),
        ("did_listCredentials", json!({"did": "a"})),
        ("eth_blockNumber", json!([])),
    ] {
        assert_eq!(world.error(method, params).await["code"], -32002);
    }
    assert_eq!(world.get("/1.0/identifiers/did:elastos:a", &[]).await.status, 503);
    assert_eq!(world.get("/health", &[]).await.json["status"], "syncing");
    assert_eq!(
        world.result("resolvedid", json!({"did": corpus::did("issuer"), "block": "0x12c"})).await["status"],
        0
    );
    world.configure(Settings { allow_stale: true, ..defaults() }, None);
    assert_eq!(world.status("a").await, 3);
}

#[tokio::test]
async fn another_chain_is_refused() {
    let (world, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    world.sync(&node).await;
    node.chain().id = 23;
    let outcome = world.indexer(&node).run(pending()).await;
    assert!(
        matches!(outcome, Err(IngestError::OtherChain { store, other }) if [store.id, other.id] == [22, 23])
    );
    let (testnet, empty) = (World::empty().await, TestNode::start(Chain::new(1)).await);
    empty.chain().id = 23;
    testnet.sync(&empty).await;
    assert!(matches!(
        testnet.try_import(world.export().await, true).await,
        Err(IngestError::OtherChain { .. })
    ));
    assert!(testnet.export().await.starts_with(r#"{"endOfExport":0,"#));
}

#[tokio::test]
async fn one_indexer_writes_at_a_time_and_a_crashed_one_loses_the_lease() {
    let (world, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    let crashed = world.store.acquire_lease(world.clock.now()).await.unwrap().unwrap();
    let outcome =
        Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }.run(pending()).await;
    assert!(matches!(outcome, Err(IngestError::Busy)));
    world.clock.advance(16);
    assert_eq!(world.sync(&node).await.transactions, 63);
    let late = world.store.save_sync_state(&crashed, &Default::default(), world.clock.now()).await;
    assert_eq!(late, Err(StoreError::LeaseLost));
}

#[tokio::test]
async fn a_lease_that_a_wrong_clock_took_counts_as_over() {
    let (world, node) = (World::empty().await, TestNode::start(Chain::new(5)).await);
    let ahead = Time::from_seconds(world.clock.now().seconds() + 3600);
    world.store.acquire_lease(ahead).await.unwrap().unwrap();
    let indexer = Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) };
    assert_eq!(indexer.run(pending()).await.unwrap().blocks, 6);
}

#[tokio::test]
async fn an_answer_that_does_not_end_leads_to_smaller_batches_or_another_node() {
    let (node, other) =
        (TestNode::start(corpus::chain()).await, TestNode::start(corpus::chain()).await);
    for (most, listed) in [(20, 1), (0, 2)] {
        node.put_behind(move |request| {
            (request.has("eth_getTransactionReceipt") && request.calls.len() > most)
                .then(endless_reply)
        });
        let world = World::unfilled().await;
        let summary = world.indexer_with(&[&node, &other][..listed]).run(pending()).await;
        assert_eq!(summary.unwrap().transactions, 63);
    }
}

#[tokio::test]
async fn a_follower_keeps_up_and_stops_when_told() {
    let (world, node) = (World::empty().await.at_any_age(), TestNode::start(Chain::new(5)).await);
    let (owner, (report, mut indexed)) = (Identity::generate(), watch::channel(0));
    let mut indexer = Indexer { follows: true, ..world.indexer(&node) };
    indexer.on_progress =
        Arc::new(move |state| _ = report.send(state.checkpoint().map_or(0, |block| block.number)));
    let script = async {
        indexed.wait_for(|block| *block == 5).await.unwrap();
        node.chain().put_line(6, &owner.create_with(0, &[]));
        indexed.wait_for(|block| *block == 6).await.unwrap();
    };
    assert_eq!(indexer.run(script).await.unwrap().transactions, 1);
    assert_eq!(world.sync(&node).await.blocks, 0, "it saved its place and gave back the lease");
    assert_eq!(world.status(&owner.did).await, 0);
}

#[tokio::test]
async fn a_store_seeded_from_a_whole_export_carries_on_from_there() {
    let (source, node) = (World::empty().await, TestNode::start(corpus::chain()).await);
    source.sync(&node).await;
    let ledger = source.export().await;
    node.chain().put_line(610, &Identity::generate().create_with(0, &[]));
    source.sync(&node).await;
    let incomplete = ledger.split_once('\n').unwrap().1;
    for (ledger, trusts, blocks) in
        [(&*ledger, true, 10), (&ledger, false, 611), (incomplete, true, 611)]
    {
        let seeded = World::unfilled().await;
        seeded.import(ledger, trusts).await;
        assert_eq!(seeded.sync(&node).await.blocks, blocks);
        assert_eq!(seeded.export().await, source.export().await);
    }
}

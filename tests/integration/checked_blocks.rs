//! Each header is held to its hash, and each block's receipts to its header.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::chain::{Chain, Mined};
use crate::support::corpus;
use crate::support::identity::Identity;
use crate::support::login::Login;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::process::{did_resolver, run};
use crate::support::world::{World, nodes};

const MAINNET: &str = "0x7d0702054ad68913eff9137dfa0b0b6ff701d55062359deacad14859561f5567";
const TESTNET: &str = "0x3d0f9da9320556f6d58129419e041de28cf515eedc6b59f8dae49df98e3f943c";

/// Block 2 has two creates. Block 3 has a plain transaction, then the holder's deactivation.
fn chain_with_a_deactivation() -> (Chain, Login) {
    let mut chain = Chain::new(1);
    let login = Login::on(&mut chain);
    chain.put(3, Mined::plain(1));
    chain.put_line(3, &login.deactivation());
    chain.set_head(12);
    chain.seal();
    (chain, login)
}

/// Changes what the node gives for one block, and for its receipts.
fn alter(node: &TestNode, number: u64, change: impl Fn(&mut Value) + Send + Sync + 'static) {
    node.tamper(move |_, reply| {
        let (result, number) = (&mut reply["result"], json!(format!("{number:#x}")));
        if result.get("number") == Some(&number) || result.get("blockNumber") == Some(&number) {
            change(result);
        }
    });
}

/// Sets a member of the results that have it. `null` removes it.
fn set(pointer: &'static str, value: Value) -> impl Fn(&mut Value) + Send + Sync + 'static {
    move |result| {
        let (parent, name) = pointer.rsplit_once('/').unwrap();
        match result.pointer_mut(parent).and_then(Value::as_object_mut) {
            Some(parent) if value.is_null() => _ = parent.remove(name),
            Some(parent) if parent.contains_key(name) => parent[name] = value.clone(),
            _ => {}
        }
    }
}

async fn sync_once(world: &World, nodes: &[&TestNode]) -> Result<Summary, IngestError> {
    Indexer { retry_time: Duration::ZERO, ..world.indexer_with(nodes) }.run(pending()).await
}

async fn checks(world: &World) -> Value {
    let health = world.get("/health", &[]).await.json;
    json!([health["blocksChecked"], health["checkedFromBlock"], health["uncheckedBlocks"]])
}

#[tokio::test]
async fn every_block_of_a_real_node_passes_and_one_without_its_did_log_does_not() {
    let (world, node) = (World::unfilled().await, TestNode::start(corpus::recorded_chain()).await);
    node.tamper(|_, reply| {
        if reply.pointer("/result/didLog/operation") == Some(&json!("deactivate")) {
            set("/result/didLog", Value::Null)(reply);
        }
    });
    let error = sync_once(&world, &[&node]).await.unwrap_err();
    assert!(matches!(error, IngestError::BadBlock { .. }), "{error}");
    node.tamper(|_, _| {});
    world.sync(&node).await;
    assert_eq!(world.export().await.lines().count(), 131 + 1);
    assert_eq!(checks(&world).await, json!([true, 0, 0]));
    assert_eq!(world.get("/health", &[]).await.json["network"], "private", "though its id is 23");
}

type Change = Box<dyn Fn(&mut Value) + Send + Sync>;

#[tokio::test]
async fn a_block_that_is_altered_is_named_and_never_stored_and_another_node_gives_it() {
    let (chain, login) = chain_with_a_deactivation();
    let word = |digit: &str| json!(format!("0x{}", digit.repeat(64)));
    let member = |pointer, value| Box::new(set(pointer, value)) as Change;
    let (plain, other_block) = (json!([format!("0x{:064}", 1)]), chain.hash(2));
    let mut changes: Vec<(Change, &str)> = vec![
        (member("/didLog", Value::Null), "a `didLog` is missing"),
        (member("/didLog/data", json!("AAAA")), "receiptsRoot"),
        (member("/didLog/data", json!("!")), "`didLog.data`"),
        (member("/didLog/did", json!("did:elastos:other")), "receiptsRoot"),
        (member("/didLog/transactionHash", word("e")), "receiptsRoot"),
        (member("/status", json!("0x0")), "receiptsRoot"),
        (member("/cumulativeGasUsed", Value::Null), "`cumulativeGasUsed`"),
        (member("/transactions", plain), "receiptsRoot"),
        (member("/transactions", json!([])), "lists no transactions"),
        (member("/timestamp", json!("0x1")), "does not give its hash"),
        (member("/hash", word("e")), "does not give its hash"),
        (member("/parentHash", word("e")), "does not give its hash"),
        (member("/receiptsRoot", Value::Null), "`receiptsRoot`"),
        (member("/mixHash", Value::Null), "`mixHash`"),
        (member("/extraData", json!("0xzz")), "`extraData`"),
    ];
    // A status that is hashed as success, and read as failure.
    changes.push((
        Box::new(|result| {
            set("/status", json!("0x0"))(result);
            result["root"] = json!("0x01");
        }),
        "receiptsRoot",
    ));
    changes.push((
        Box::new(move |result| {
            set("/didLog", Value::Null)(result);
            set("/blockHash", json!(other_block))(result);
        }),
        "another transaction or block",
    ));
    for (change, cause) in changes {
        let (bad, good) =
            (TestNode::start(chain.clone()).await, TestNode::start(chain.clone()).await);
        alter(&bad, 3, change);
        let world = World::unfilled().await;
        let error = sync_once(&world, &[&bad]).await.unwrap_err().to_string();
        assert!(error.starts_with("block 3 from node 1") && error.contains(cause), "{error}");
        assert_eq!(world.get("/health", &[]).await.json["indexedBlock"], 2);
        assert_eq!(world.sourced(&login.holder.did).await, "-32002");

        let outcome = world.indexer_with(&[&bad, &good]).run(pending()).await;
        assert!(outcome.is_ok(), "{cause}: {outcome:?}");
        assert_eq!(
            [world.readiness().await, world.sourced(&login.holder.did).await],
            ["ok 200", "2 store"]
        );
    }
}

#[tokio::test]
async fn what_no_hash_covers_cannot_hide_or_rename_a_transaction() {
    let (chain, login) = chain_with_a_deactivation();
    let (world, node) = (World::unfilled().await, TestNode::start(chain.clone()).await);
    let (genuine, alias) = {
        let block = chain.answer("eth_getBlockByNumber", &json!("0x3")).unwrap();
        let hash = serde_json::from_str::<Value>(&block).unwrap()["transactions"][1].take();
        (hash, format!("0x{}", "e".repeat(64)))
    };
    let receipt = chain.answer("eth_getTransactionReceipt", &genuine).unwrap();
    node.tamper(move |call, reply| {
        if call["params"][0] == alias {
            reply["result"] = serde_json::from_str(&receipt).unwrap();
            reply["result"]["transactionHash"] = json!(alias);
        } else if call["params"][0] == "0x3" {
            reply["result"]["transactions"][1] = json!(alias);
        }
    });
    let error = sync_once(&world, &[&node]).await.unwrap_err().to_string();
    assert!(error.contains("names another transaction"), "{error}");

    alter(&node, 3, set("/didLog/removed", json!(true)));
    world.sync(&node).await;
    assert_eq!(world.status(&login.holder.did).await, 2);
}

#[tokio::test]
async fn receipts_with_event_logs_or_a_state_root_pass() {
    let mut chain = Chain::new(1);
    for number in 0..130 {
        chain.put(1, Mined::plain(number));
    }
    chain.put_line(1, &Identity::generate().create_with(0, &[]));
    chain.seal_with(|receipt| {
        let word = format!("0x{}", "0a".repeat(32));
        receipt["logs"] = json!([{"address": word[..42], "topics": [word, word], "data": "0x01"}]);
        receipt.as_object_mut().unwrap().remove("status");
        receipt["root"] = json!(word);
    });
    let (world, node) = (World::unfilled().await, TestNode::start(chain).await);
    assert_eq!(sync_once(&world, &[&node]).await.unwrap().transactions, 1);
    assert_eq!(checks(&world).await, json!([true, 0, 0]));
}

#[tokio::test]
async fn a_receipt_that_is_larger_than_any_batch_may_be_passes() {
    let mut chain = Chain::new(1);
    chain.put(1, Mined::plain(1));
    chain.put_line(1, &Identity::generate().create_with(0, &[]));
    chain.seal_with(|receipt| {
        let (address, data) = (format!("0x{:040}", 1), format!("0x{}", "0a".repeat(500_000)));
        receipt["logs"] = vec![json!({"address": address, "topics": [], "data": data}); 5].into();
    });
    let (world, node) = (World::unfilled().await, TestNode::start(chain).await);
    assert_eq!(sync_once(&world, &[&node]).await.unwrap().transactions, 1);
    assert_eq!(checks(&world).await, json!([true, 0, 0]));
}

#[tokio::test]
async fn a_store_that_checks_goes_on_checking_and_a_mock_is_followed_unchecked() {
    let (chain, login) = chain_with_a_deactivation();
    let (world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.sync(&node).await;
    node.chain().mine_at(0, &[]);
    node.chain().seal();
    node.tamper(|_, reply| set("/result/receiptsRoot", Value::Null)(reply));
    let outcome = sync_once(&world, &[&node]).await;
    assert!(matches!(outcome, Err(IngestError::BadBlock { number: 13, .. })), "{outcome:?}");

    // Nor can a header that fails pass for a reorganisation.
    node.tamper(|_, reply| {
        if reply["result"]["number"].is_string() && reply["result"]["number"] != "0x0" {
            reply["result"]["hash"] = json!(format!("0x{}", "e".repeat(64)));
            reply["result"]["parentHash"] = reply["result"]["hash"].clone();
        }
    });
    assert!(sync_once(&world, &[&node]).await.is_err());
    assert_eq!(world.sourced(&login.holder.did).await, "2 store");

    let mock = World::unfilled().await;
    mock.sync(&TestNode::start(Chain::new(3)).await).await;
    assert_eq!(checks(&mock).await, json!([false, null, null]));
}

#[tokio::test]
async fn an_operator_can_take_one_block_on_trust_and_it_is_counted() {
    let unhashable = |node: &TestNode| alter(node, 3, set("/nonce", Value::Null));
    let lost_receipt = |node: &TestNode| {
        node.tamper(|call, reply| {
            if call["params"][0] == format!("0x{:064}", 1) {
                reply["result"] = Value::Null;
            }
        });
    };
    let try_fault = async |fault: &dyn Fn(&TestNode)| {
        let (chain, login) = chain_with_a_deactivation();
        let (node, folder) = (TestNode::start(chain).await, tempfile::tempdir().unwrap());
        fault(&node);
        let elsewhere = World::unfilled().await;
        let indexer = Indexer { retry_time: Duration::ZERO, ..elsewhere.indexer(&node) };
        let rules = ReadRules { trusted: "4-".parse().unwrap(), every_block: false };
        let error = Indexer { rules, ..indexer }.run(pending()).await;
        assert!(error.unwrap_err().to_string().starts_with("block 3 "));
        let stdout_of = async |arguments: &[&str]| {
            let mut command = did_resolver(arguments);
            command.current_dir(&folder);
            let finished = run(command, "").await;
            assert_eq!(finished.status, 0, "{}", finished.stderr);
            serde_json::from_str::<Value>(&finished.stdout).unwrap_or_default()
        };
        stdout_of(&["sync", "--node", &node.url(), "--trust-block", "2,3"]).await;
        assert_eq!(stdout_of(&["status", "--json"]).await["uncheckedBlocks"], 1);
        assert_eq!(stdout_of(&["resolve", &login.holder.did]).await["status"], 2);
    };
    join_all([&unhashable as &dyn Fn(&TestNode), &lost_receipt].map(try_fault)).await;
}

#[tokio::test]
async fn a_hash_in_two_blocks_does_not_stall_the_sync() {
    let owner = Identity::generate();
    let create = Mined::from_line(&owner.create_with(0, &[]));
    let failed = Mined { did_log: None, has_succeeded: false, ..create.clone() };
    for (first, unchecked) in [(create.clone(), 0), (failed, 1)] {
        let mut chain = Chain::new(20);
        chain.put(3, first);
        chain.put_line(3, &Identity::generate().create_with(0, &[]));
        chain.put(9, create.clone());
        chain.put_line(9, &Identity::generate().create_with(0, &[]));
        chain.seal();
        let (node, witness) = (TestNode::start(chain.clone()).await, TestNode::start(chain).await);
        let world = World::unfilled().await;
        sync_once(&world, &[&node, &witness]).await.unwrap();
        assert_eq!(checks(&world).await, json!([true, 0, unchecked]));
        let ledger = world.export().await;
        assert_eq!((ledger.lines().count(), ledger.matches(r#""0x9""#).count()), (3 + 1, 2));
    }
}

#[tokio::test]
async fn a_hash_from_another_block_cannot_take_a_transactions_place() {
    let (chain, login) = chain_with_a_deactivation();
    let (liar, honest) = (TestNode::start(chain.clone()).await, TestNode::start(chain).await);
    let earlier = format!("0x{}", login.create["txid"].as_str().unwrap());
    alter(&liar, 3, set("/transactions", json!([earlier])));
    let world = World::unfilled().await;
    honest.misbehave_on("", Misbehaviour::Status(401));
    let error = sync_once(&world, &[&liar, &honest]).await.unwrap_err().to_string();
    assert!(error.contains("no other node confirms"), "{error}");
    honest.behave();
    world.indexer_with(&[&liar, &honest]).run(pending()).await.unwrap();
    assert_eq!(world.sourced(&login.holder.did).await, "2 store");
    assert_eq!(checks(&world).await, json!([true, 0, 0]));
}

#[tokio::test]
async fn a_node_without_its_did_logs_makes_a_repair_delete_nothing() {
    let (world, node) =
        (World::unfilled().await, TestNode::start(chain_with_a_deactivation().0).await);
    world.sync(&node).await;
    node.tamper(|call, reply| match call["method"].as_str() {
        Some("did_resolveDID") => reply["result"] = json!({"status": 3}),
        _ => set("/result/didLog", Value::Null)(reply),
    });
    let nodes = nodes(&[&node], CallPolicy::COMPARING).unwrap();
    let comparison = Comparison::make(&world.store, &nodes, None, &<_>::default()).await.unwrap();
    assert_eq!((comparison.findings().len(), comparison.failures().len()), (0, 2));
}

#[tokio::test]
async fn a_store_of_an_earlier_release_goes_on_from_its_checkpoint() {
    let (world, node) =
        (World::unfilled().await, TestNode::start(chain_with_a_deactivation().0).await);
    world.sync(&node).await;
    let (mut state, now) = (world.store.status().await.unwrap().sync.unwrap(), world.clock.now());
    state.checks = None;
    let lease = world.store.acquire_lease(now).await.unwrap().unwrap();
    world.store.save_sync_state(&lease, &state, now).await.unwrap();
    world.store.release_lease(&lease).await.unwrap();
    assert_eq!(checks(&world).await, json!([false, null, null]));
    node.chain().set_head(15);
    node.chain().seal();
    assert_eq!(world.sync(&node).await.blocks, 3);
    assert_eq!(checks(&world).await, json!([true, 13, 0]));
}

#[tokio::test]
async fn the_public_networks_are_known_by_their_genesis_and_always_checked() {
    for (id, genesis, name) in [(22, MAINNET, "mainnet"), (23, TESTNET, "testnet")] {
        let (world, node) =
            (World::unfilled().await, TestNode::start(Chain::with_genesis(id, genesis)).await);
        node.chain().set_head(5);
        let outcome = sync_once(&world, &[&node]).await;
        assert!(matches!(outcome, Err(IngestError::BadBlocks { first: 1, .. })), "{outcome:?}");
        node.chain().seal();
        world.sync(&node).await;
        assert_eq!(world.get("/health", &[]).await.json["network"], name);
        assert_eq!(checks(&world).await, json!([true, 0, 0]));
    }
}

/// During the migration an update links to nothing, so one that cannot be read may be the owner's.
#[tokio::test]
async fn the_migration_ends_at_block_one_on_testnet() {
    for (id, genesis, expected) in [(22, MAINNET, "-32001 store"), (23, TESTNET, "0 store")] {
        let (owner, mut chain) = (Identity::generate(), Chain::with_genesis(id, genesis));
        chain.mine_at(-9, &[&owner.create_with(0, &[])]);
        let mut unlinked = Mined::from_line(&owner.transaction(0, "update", "00", "unreadable"));
        unlinked.did_log.as_mut().unwrap()["did"] = json!(owner.did);
        chain.put(2, unlinked);
        chain.seal();
        let (synced, restored) = (World::unfilled().await, World::unfilled().await);
        synced.sync(&TestNode::start(chain).await).await;
        restored.import(synced.export().await, true).await;
        for world in [synced, restored] {
            assert_eq!(world.sourced(&owner.did).await, expected);
            world.assert_sound().await;
        }
    }
}

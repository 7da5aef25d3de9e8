//! Answers do not go back in time.

use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::identity::{Identity, named};
use crate::support::login::{Login, ROUTE};
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::world::{World, defaults, txids_of};

/// Makes the index stale, and leaves the node fresh.
fn let_the_chain_run_on(world: &World, node: &TestNode, lines: &[&Value]) {
    world.clock.advance(300);
    node.chain().mine_at(300, lines);
}

fn forwarding() -> Settings {
    Settings { forwards: true, ..Settings::default() }
}

async fn receipt_of(world: &World, line: &Value) -> Value {
    let hash = format!("0x{}", line["txid"].as_str().unwrap());
    world.result("eth_getTransactionReceipt", json!([hash])).await
}

#[tokio::test]
async fn a_node_that_has_forgotten_takes_nothing_from_the_store() {
    let mut chain = Chain::new(1);
    let [revoked, deactivated, valid] = [(); 3].map(|()| Login::on(&mut chain));
    let badge = valid.issuer.issue(&valid.credential_id, json!({}));
    chain.mine_at(
        -9,
        &[&revoked.revocation(), &deactivated.deactivation(), &valid.holder.declare(0, &badge)],
    );
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.sync(&node).await;
    let_the_chain_run_on(&world, &node, &[]);
    let forget_everything =
        |result: &mut Value| *result = json!({"status": 3, "credentials": null});
    let forget_the_newest = |result: &mut Value| {
        let Some(listed) = result.get_mut("transaction").and_then(Value::as_array_mut) else {
            return;
        };
        listed.retain(|each| each["operation"]["header"]["operation"] == "create");
        result["status"] = json!(if listed.is_empty() { 3 } else { 0 });
    };
    for forget in [forget_everything as fn(&mut Value), forget_the_newest] {
        node.tamper(move |call, reply| {
            if call["method"].as_str().unwrap().starts_with("did_") {
                forget(&mut reply["result"]);
            }
        });
        world.configure(defaults(), Some(&node));
        for (login, status) in [(&revoked, 422), (&deactivated, 422), (&valid, 200)] {
            let reply = world.post(ROUTE, login.body()).await;
            assert_eq!((reply.status, reply.header("x-answer-source")), (status, "node"));
        }
        assert_eq!(world.sourced(&deactivated.holder.did).await, "2 node");
        let listed = world.result("did_listCredentials", json!({"did": valid.holder.did})).await;
        assert_eq!(listed["credentials"], json!([valid.credential_id]));
    }

    node.tamper(|call, reply| {
        if call["method"] == "eth_getTransactionReceipt" {
            reply["result"] = Value::Null;
        }
    });
    let mut anchored = valid.body();
    anchored["verificationRequest"]["transactionRef"] = valid.create["txid"].clone();
    anchored["verificationRequest"]["blockHash"] = json!(node.chain().hash(4));
    assert_eq!(world.post(ROUTE, anchored).await.status, 200);
}

#[tokio::test]
async fn a_node_that_is_behind_an_answer_is_not_asked_for_two_minutes() {
    let (owner, mut old) = (Identity::generate(), Chain::new(1));
    old.mine_at(100, &[]);
    let mut new = old.clone();
    new.mine_at(105, &[&owner.create_with(0, &[])]);
    let (ahead, behind) = (TestNode::start(new).await, TestNode::start(old).await);
    let mut world = World::unfilled().await;
    world.configure_with(defaults(), &[&ahead, &behind]);
    assert_eq!(world.sourced(&owner.did).await, "0 node");
    ahead.misbehave_on("", Misbehaviour::Status(502));
    for wait in [0, 120] {
        world.clock.advance(wait);
        assert_eq!(world.sourced(&owner.did).await, "-32002");
        assert_eq!(world.error("did_listCredentials", json!({"did": "a"})).await["code"], -32002);
    }
    world.clock.advance(1);
    // The survey of the nodes is kept for a second or so.
    while world.sourced("nobody").await != "3 node" {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

#[tokio::test]
async fn one_url_that_leads_to_a_node_behind_gives_no_older_answer() {
    let (owner, mut chain) = (Identity::generate(), Chain::new(1));
    chain.mine_at(-5, &[]);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.configure(defaults(), Some(&node));
    assert_eq!(world.sourced(&owner.did).await, "3 node");
    // The block comes while the request is being answered.
    node.chain().mine_at(0, &[&owner.create_with(0, &[])]);
    node.tamper(|call, reply| {
        if call["id"] == 0 {
            reply["result"]["number"] = json!("0x2");
        }
    });
    assert_eq!(world.sourced(&owner.did).await, "0 node");
    // The first call reaches a node that is far enough, and the others one that is not.
    node.tamper(|call, reply| {
        if call["id"] == 0 {
            reply["result"]["number"] = json!("0x3");
        }
    });
    node.chain().set_head(2);
    assert_eq!(world.sourced(&owner.did).await, "-32002");
    node.chain().mine_at(1, &[]);
    while world.sourced(&owner.did).await == "-32002" {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert_eq!(world.sourced(&owner.did).await, "0 node");
}

#[tokio::test]
async fn an_index_that_has_not_reached_a_nodes_answer_does_not_take_over() {
    let (owner, mut chain) = (Identity::generate(), Chain::new(1));
    chain.mine_at(-5, &[]);
    let lagging = TestNode::start(chain.clone()).await;
    chain.mine_at(0, &[&owner.create_with(0, &[])]);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.configure(Settings::default(), Some(&node));
    assert_eq!(world.sourced(&owner.did).await, "0 node");
    world.sync(&lagging).await;
    assert_eq!([world.readiness().await, world.sourced(&owner.did).await], ["ok 200", "0 node"]);
    assert_eq!(world.result("eth_blockNumber", json!([])).await, "0x3");
    let search = world.call("query", json!({"service": "A"})).await;
    assert_eq!(search.header("x-answer-stale"), "true");
    world.sync(&node).await;
    assert_eq!(world.sourced(&owner.did).await, "0 store");
}

#[tokio::test]
async fn whoever_has_a_receipt_sees_its_transaction_from_whichever_source() {
    let (owner, mut chain) = (Identity::generate(), Chain::new(1));
    chain.mine_at(-50, &[]);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.sync(&node).await;
    world.configure(forwarding(), Some(&node));
    let mut newest = owner.create_with(0, &[]);
    for round in 0..40 {
        node.chain().mine_at(round - 45, &[&newest]);
        assert_eq!(receipt_of(&world, &newest).await["status"], "0x1");
        // Every other time the index gets there first, with the older version still in the cache.
        if round % 2 == 1 || round == 4 {
            world.sync(&node).await;
        }
        assert_eq!(world.txids(json!({"did": owner.did})).await, txids_of(&[&newest]), "{round}");
        newest = owner.update_with(0, &newest, &[]);
    }
    node.chain().mine_at(0, &[&newest]);
    receipt_of(&world, &newest).await;
    node.misbehave_on("", Misbehaviour::Status(502));
    assert_eq!(world.sourced(&owner.did).await, "0 store stale", "no source is that far");
}

#[tokio::test]
async fn a_deactivation_shows_with_its_receipt_though_the_node_lists_it_a_block_later() {
    let mut chain = Chain::new(1);
    let login = Login::on(&mut chain);
    let deactivation = login.deactivation();
    chain.mine_at(0, &[&deactivation]);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    node.tamper(|call, reply| {
        if call["method"] == "did_resolveDID" {
            reply["result"]["transaction"].as_array_mut().unwrap().remove(0);
        }
    });
    world.configure(forwarding(), Some(&node));
    let resolve = json!({"id": 1, "method": "resolvedid", "params": {"did": login.holder.did}});
    let hash = format!("0x{}", deactivation["txid"].as_str().unwrap());
    let receipt = json!({"id": 2, "method": "eth_getTransactionReceipt", "params": [hash]});
    let replies = world.post("/", json!([resolve, receipt, resolve])).await.json;
    assert_eq!([0, 2].map(|at| &replies[at]["result"]["status"]), [0, 2]);
    assert_eq!(world.sourced(&login.holder.did).await, "2 node");
}

#[tokio::test]
async fn among_copies_a_receipt_waits_until_every_copy_would_show_it() {
    let mut chain = Chain::new(1);
    let login = Login::on(&mut chain);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.sync(&node).await;
    let settings = Settings { has_other_processes: true, ..forwarding() };
    world.configure(settings.clone(), Some(&node));
    let first_copy = world.router.clone();
    world.configure(settings, Some(&node));
    assert_eq!(world.sourced(&login.holder.did).await, "0 store");
    let second_copy = std::mem::replace(&mut world.router, first_copy);

    let deactivation = login.deactivation();
    let indexer = Indexer { follows: true, ..world.indexer(&node) };
    let publish = async {
        node.chain().mine_at(0, &[&deactivation]);
        receipt_of(&world, &deactivation).await;
    };
    indexer.run(publish).await.unwrap();
    world.router = second_copy;
    assert_eq!(world.sourced(&login.holder.did).await, "2 store");
}

/// As a real node does for a name whose history is damaged.
pub fn fail_whole_histories(node: &TestNode, did: &str) {
    let did = did.to_owned();
    node.tamper(move |call, reply| {
        if call["params"][0] == json!({"did": did, "all": true}) {
            let error = json!({"code": -32603, "message": "get did transaction failed"});
            *reply = json!({"id": call["id"], "error": error});
        }
    });
}

#[tokio::test]
async fn a_history_that_the_node_fails_on_is_answered_as_far_as_it_can_be() {
    let (mut chain, name) = (Chain::new(1), "did:elastos:damaged");
    let login = Login::on(&mut chain);
    let owner = &login.holder;
    let document = named(name, &[owner], json!({}), &[owner]);
    let create = owner.create(0, &document);
    let update = owner.update(0, &create, &document);
    chain.mine_at(-50, &[&create]);
    let early = TestNode::start(chain.clone()).await;
    chain.mine_at(-40, &[&update]);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain.clone()).await);
    world.configure(defaults(), Some(&node));
    let mut as_name = login.body();
    as_name["presentation"] = owner.present_as(name, &[]);

    fail_whole_histories(&node, &owner.did);
    assert_eq!(world.post(ROUTE, login.body()).await.status, 200, "an address needs no past");
    assert_eq!(world.get(&format!("/1.0/identifiers/{}", owner.did), &[]).await.status, 200);

    fail_whole_histories(&node, name);
    assert_eq!(world.txids(json!({"did": name})).await, txids_of(&[&update]));
    assert_eq!(world.error("resolvedid", json!({"did": name, "all": true})).await["code"], -32002);
    assert_eq!(world.post(ROUTE, &as_name).await.status, 503, "a name's controllers do");

    let whole = TestNode::start(chain).await;
    world.configure_with(defaults(), &[&node, &whole]);
    assert_eq!(world.post(ROUTE, &as_name).await.status, 200, "another node has the past");

    world.sync(&early).await;
    let_the_chain_run_on(&world, &node, &[]);
    world.configure(defaults(), Some(&node));
    assert_eq!(world.txids(json!({"did": name, "all": true})).await, txids_of(&[&update, &create]));
    assert_eq!(world.post(ROUTE, &as_name).await.status, 200, "the store has the past");
}

#[tokio::test]
async fn a_node_that_lacks_the_older_dids_does_not_answer_during_the_first_sync() {
    let (owner, mut chain) = (Identity::generate(), Chain::new(30_000_000));
    chain.put_line(1, &owner.create_with(0, &[]));
    chain.mine_at(0, &[]);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    let has_begun = async {
        world.health_when(|health| health["indexedBlock"].as_u64() > Some(0)).await;
    };
    Indexer { follows: true, ..world.indexer(&node) }.run(has_begun).await.unwrap();
    world.configure(defaults(), Some(&node));
    assert_eq!(world.sourced("nobody").await, "3 node");

    node.misbehave_on("did_resolveDID", Misbehaviour::Says(r#"{"status":3}"#));
    world.configure(defaults(), Some(&node));
    assert_eq!(world.sourced("nobody").await, "-32002");
}

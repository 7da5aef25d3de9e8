//! Answers while the index cannot give them.

use std::time::Duration;

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::{Identity, named};
use crate::support::node::{Misbehaviour, SECRET, TestNode};
use crate::support::process::{Serving, did_resolver};
use crate::support::server::client;
use crate::support::world::{World, defaults};

async fn running(mut chain: Chain) -> TestNode {
    chain.mine_at(-7, &[]);
    TestNode::start(chain).await
}

async fn before_any_sync(node: &TestNode) -> World {
    let mut world = World::unfilled().await;
    world.configure(defaults(), Some(node));
    world
}

#[tokio::test]
async fn every_route_answers_from_the_node_as_it_will_from_the_store() {
    let node = running(corpus::chain()).await;
    let (early, synced) = (before_any_sync(&node).await, World::unfilled().await);
    synced.sync(&node).await;
    let mut calls = Vec::from_iter(
        corpus::lines(corpus::REFERENCE).into_iter().map(|case| ("/", case["request"].clone())),
    );
    for name in ["plain", "expired", "deactivated", "customized", "busy"] {
        let params = json!({"did": corpus::did(name), "all": true, "limit": 2});
        calls.push(("/", json!({"id": 1, "method": "resolvedid", "params": params})));
        let path = format!("/1.0/identifiers/{}", corpus::did(name));
        let (ours, expected) = (early.get(&path, &[]).await, synced.get(&path, &[]).await);
        assert_eq!((ours.header("x-answer-source"), &ours.json), ("node", &expected.json));
    }
    calls.push(("/", json!({"id": 1, "method": "eth_blockNumber"})));
    let presentations = corpus::lines(corpus::PRESENTATIONS);
    calls.extend(
        presentations
            .iter()
            .map(|case| ("/v1/presentations/verify", request(&case["presentation"]))),
    );
    for (path, body) in calls {
        let (mut ours, mut expected) =
            (early.post(path, &body).await, synced.post(path, &body).await);
        for reply in [&mut ours, &mut expected] {
            reply.json.pointer_mut("/error/trace_id").map(Value::take);
        }
        assert_eq!(ours.json, expected.json, "{body}");
        assert_eq!([ours.header("x-answer-source"), ours.header("x-answer-age")], ["node", "7"]);
        assert_eq!(
            [expected.header("x-answer-source"), expected.header("x-answer-age")],
            ["store", "7"]
        );
    }
}

#[tokio::test]
async fn a_history_is_paged_across_the_change_of_source() {
    let node = running(corpus::chain()).await;
    let (early, synced) = (before_any_sync(&node).await, World::unfilled().await);
    synced.sync(&node).await;
    let mut params = json!({"did": corpus::did("busy"), "all": true, "limit": 1});
    let whole = synced.txids(json!({"did": corpus::did("busy"), "all": true})).await;
    for (txid, world) in whole.iter().zip([&early, &synced, &early, &early]) {
        let mut page = world.result("resolvedid", params.clone()).await;
        assert_eq!(page["transaction"][0]["txid"], **txid);
        params["cursor"] = page["next"].take();
    }
}

#[tokio::test]
async fn searches_and_the_past_wait_for_the_index() {
    let node = running(corpus::chain()).await;
    let world = before_any_sync(&node).await;
    let hash = node.chain().hash(300);
    for (method, params) in [
        ("query", json!({"service": "HiveVault"})),
        ("resolvedid", json!({"did": "a", "block": "0x12c"})),
        ("resolvedid", json!({"did": "a", "block": "earliest"})),
        ("resolvedid", json!({"did": "a", "block": {"blockHash": hash}})),
    ] {
        assert_eq!(world.error(method, params).await["code"], -32002);
    }
    assert_eq!(world.readiness().await, "syncing 503");
    assert_eq!(world.result("eth_chainId", json!([])).await, "0x16");
    assert_eq!(world.result("net_version", json!([])).await, "22");
    let progress = json!({"startingBlock": "0x0", "currentBlock": "0x0", "highestBlock": "0x259"});
    assert_eq!(world.result("eth_syncing", json!([])).await, progress);
}

#[tokio::test]
async fn the_nodes_status_and_its_lookalikes_are_not_taken() {
    let [owner, issuer, stranger, unpublished] = [(); 4].map(|()| Identity::generate());
    let ([noise, real], lookalike) =
        (["a", "b"].map(|name| format!("{}#{name}", owner.did)), unpublished.did.to_lowercase());
    let mut chain = Chain::new(1);
    let creates = [&owner, &issuer, &stranger].map(|person| person.create_with(0, &[]));
    chain.mine_at(-60, &creates.each_ref());
    let squat = stranger.create(0, &named(&lookalike, &[&stranger], json!({}), &[&stranger]));
    chain.mine_at(-50, &[&stranger.revoke(0, &noise), &issuer.revoke(0, &real), &squat]);
    let node = running(chain).await;
    let world = before_any_sync(&node).await;
    for (id, named_issuer, status) in
        [(&noise, &issuer, 3), (&real, &stranger, 3), (&real, &issuer, 2)]
    {
        let params = json!({"id": id, "issuer": named_issuer.did});
        assert_eq!(world.result("did_resolveCredential", params).await["status"], status);
    }
    assert_eq!([world.status(&unpublished.did).await, world.status(&lookalike).await], [3, 0]);
    let listed = world.result("did_listCredentials", json!({"did": "nobody"})).await;
    assert_eq!(listed["credentials"], json!([]));

    for (block, expected) in [(2, 0), (3, 1)] {
        let mut body = request(&owner.present_as(&owner.did, &[]));
        body["verificationRequest"]["transactionRef"] = creates[0]["txid"].clone();
        body["verificationRequest"]["blockHash"] = json!(node.chain().hash(block));
        let reply = verify(&world, &body).await;
        assert_eq!((reply.status == 200, causes(&reply).len()), (expected == 0, expected));
    }
}

#[tokio::test]
async fn a_node_that_fails_gives_a_retryable_error_and_is_not_asked_twice() {
    use Misbehaviour::*;
    let node = running(corpus::chain()).await;
    let (world, plain) = (before_any_sync(&node).await, corpus::did("plain"));
    let login = request(&corpus::lines(corpus::PRESENTATIONS)[0]["presentation"]);
    for misbehaviour in [
        Status(500),
        Status(403),
        Garbage,
        Null,
        ErrorObject,
        Short(0),
        Says("{}"),
        Says(r#"{"status":0}"#),
        Says(r#"{"status":0,"transaction":[{}]}"#),
    ] {
        node.misbehave_on("did_", misbehaviour);

        let error = world.error("resolvedid", json!({"did": plain})).await;
        assert_eq!(
            json!([error["code"], error["data"]["retryable"]]),
            json!([-32002, true]),
            "{misbehaviour:?}"
        );

        assert!(!error.to_string().contains(SECRET));
        assert_eq!(
            world.error("did_resolveCredential", json!({"id": "a#b"})).await["code"],
            -32002
        );

        assert_eq!(world.error("did_listCredentials", json!({"did": plain})).await["code"], -32002);
        // A request that fails as a whole may be split, in case its size was the cause.
        let fails_whole = matches!(misbehaviour, Status(_) | Garbage | Short(_));
        let attempts = node.take_count("did_listCredentials");
        assert!(attempts == 1 || (fails_whole && attempts <= 3), "{misbehaviour:?}: {attempts}");
        assert_eq!(world.get(&format!("/1.0/identifiers/{plain}"), &[]).await.status, 503);
        assert_eq!(verify(&world, &login).await.status, 503);
    }
    node.behave();
    assert_eq!(world.sourced(&plain).await, "0 node", "no failure was kept");
}

#[tokio::test]
async fn a_node_that_is_frozen_or_syncing_is_not_asked() {
    let (frozen, syncing) =
        (TestNode::start(corpus::chain()).await, running(corpus::chain()).await);
    syncing.chain().is_syncing = true;
    for node in [frozen, syncing] {
        assert_eq!(before_any_sync(&node).await.sourced("nobody").await, "-32002");
        assert_eq!(node.take_count("did_resolveDID"), 0);
    }
}

#[tokio::test]
async fn a_crowd_makes_few_calls_and_few_at_once() {
    let node = running(corpus::chain()).await;
    let (world, plain) = (before_any_sync(&node).await, corpus::did("plain"));
    node.misbehave_on("did_", Misbehaviour::Slow(Duration::from_millis(300)));
    for (did, expected) in [(&*plain, "0 node"), ("nobody", "3 node")] {
        assert_eq!(join_all((0..40).map(|_| world.sourced(did))).await, [expected; 40]);
        assert!(node.take_count("did_resolveDID") < 5);
        assert_eq!(node.most_slow_at_once(), 1);
    }
    let strangers = Vec::from_iter((0..40).map(|number| format!("n{number}")));
    let answers = join_all(strangers.iter().map(|did| world.sourced(did))).await;
    assert!(answers.iter().all(|answer| answer == "3 node" || answer == "-32002"), "{answers:?}");
    assert!((2..=8).contains(&node.most_slow_at_once()), "{}", node.most_slow_at_once());
}

#[tokio::test]
async fn a_miss_is_never_kept_and_a_hit_not_for_long() {
    let (owner, node) = (Identity::generate(), running(Chain::new(1)).await);
    let world = before_any_sync(&node).await;
    assert_eq!(world.sourced(&owner.did).await, "3 node");
    node.chain().mine_at(-2, &[&owner.create_with(0, &[])]);
    assert_eq!(world.sourced(&owner.did).await, "0 node");
    node.chain().mine_at(-1, &[&owner.deactivate(0, &owner.did)]);
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_eq!(world.sourced(&owner.did).await, "2 node");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_answers_with_thirty_million_blocks_to_go() {
    let (owner, mut chain) = (Identity::generate(), Chain::new(30_000_000));
    chain.mine_at(-20, &[&owner.create_with(0, &[])]);
    let (node, folder) = (running(chain).await, tempfile::tempdir().unwrap());
    let mut command = did_resolver(&["serve", "--node", &node.url()]);
    command.current_dir(&folder);
    let serving = Serving::start(command);
    let url = format!("http://{}/1.0/identifiers/{}", serving.address, owner.did);
    let response = client().get(url).send().await.unwrap();
    assert_eq!(
        (response.status().as_u16(), response.headers()["x-answer-source"].as_bytes()),
        (200, &b"node"[..])
    );
}

#[tokio::test]
async fn a_holder_cannot_make_the_node_hide_the_issuers_revocation() {
    let [holder, issuer, spare] = [(); 3].map(|()| Identity::generate());
    let (id, key_id) = (format!("{}#badge", holder.did), format!("{}#spare", holder.did));
    let create = holder.create_with(0, &[]);
    let unproven =
        json!({"id": holder.did, "publicKey": [spare.key(&key_id)], "authentication": [key_id]});
    let (odd, mut cover) = (holder.update(0, &create, &unproven), spare.revoke(0, &id));
    cover["operation"]["proof"]["verificationMethod"] = json!(key_id);
    let mut chain = Chain::new(1);
    let lines = [
        create,
        issuer.create_with(0, &[]),
        issuer.revoke(0, &id),
        odd.clone(),
        cover,
        holder.update_with(0, &odd, &[]),
    ];
    (-60..).zip(&lines).for_each(|(second, line)| chain.mine_at(second, &[line]));
    let node = running(chain).await;
    let (world, body) =
        (before_any_sync(&node).await, json!({"credential": issuer.issue(&id, json!({}))}));
    assert_eq!(world.post("/v1/credentials/verify", &body).await.status, 503);
    world.sync(&node).await;
    assert_eq!(
        causes(&world.post("/v1/credentials/verify", &body).await),
        ["CREDENTIAL_REVOKED credential"]
    );
}

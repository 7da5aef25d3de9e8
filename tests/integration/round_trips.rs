//! How many requests to DynamoDB wait on each other, when the store's status is due to be read again.

use axum::Router;
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::first_requests::{Case, cases};
use crate::support::identity::Identity;
use crate::support::login::{Login, ROUTE};
use crate::support::node::TestNode;
use crate::support::proxy::Fault;
use crate::support::world::{World, to_ledger};

/// Processes that have read the store's status, too long ago to rely on it.
async fn idle_processes(world: &mut World, count: usize) -> Vec<Router> {
    let mut routers = Vec::new();
    for _ in 0..count {
        world.configure(Settings::default(), None);
        assert_eq!(world.readiness().await, "ok 200");
        routers.push(world.router.clone());
    }
    world.pause();
    routers
}

async fn text_of(world: &World, case: &Case) -> String {
    let reply = match &case.body {
        Some(body) => world.post(&case.path, body).await,
        None => world.get(&case.path, &[]).await,
    };
    assert_eq!(reply.header("x-answer-source"), "store");
    String::from_utf8(reply.bytes).unwrap()
}

#[tokio::test]
async fn each_first_request_keeps_to_its_round_trips() {
    let (mut world, signer) = (World::empty().await, Identity::generate());
    let dids = Vec::from_iter((0..1001).map(|number| format!("did:elastos:name{number}")));
    let vault = |did| signer.create(0, &json!({"id": did, "service": [{"type": "HiveVault"}]}));
    let (mut ledger, cases) = cases(&dids);
    ledger.extend(dids.iter().map(vault));
    world.import(to_ledger(&ledger), true).await;
    // The value index then has a log as well as a segment.
    world.add(&[signer.create_with(0, &[])]).await;

    for (case, router) in cases.iter().zip(idle_processes(&mut world, cases.len()).await) {
        world.router = router;
        world.proxy.take();
        let (text, rounds) = world.proxy.network().count_rounds(text_of(&world, case)).await;
        assert!(text.contains(&case.expected), "{}: {text}", case.name);
        assert!((1..=case.most_round_trips).contains(&rounds), "{}: {rounds}", case.name);
        let bytes: usize = world.proxy.take().iter().map(|seen| seen.bytes).sum();
        assert!(!case.name.contains("txid") || bytes < 20_000, "{}: {bytes} bytes", case.name);
    }
}

#[tokio::test]
async fn a_batch_answers_as_its_calls_do_alone() {
    let mut world = World::with_corpus().await;
    let mut calls = Vec::new();
    for name in ["plain", "busy", "customized", "deactivated", "expired"] {
        let did = crate::support::corpus::did(name);
        for (method, params) in [
            ("resolvedid", json!({"did": did})),
            ("did_resolveDID", json!({"did": did})),
            ("resolvedid", json!({"did": did, "all": name != "busy", "limit": 2})),
            ("did_resolveCredential", json!({"id": format!("{did}#licence")})),
            ("resolvedid", json!({"did": format!("nobody{name}")})),
        ] {
            calls.push(json!({"id": calls.len(), "method": method, "params": params}));
        }
    }
    let mut alone = Vec::new();
    for call in &calls {
        alone.push(world.post("/", call).await.json);
    }
    world.router = idle_processes(&mut world, 1).await.remove(0);
    let (reply, rounds) = world.proxy.network().count_rounds(world.post("/", json!(calls))).await;
    assert!(reply.json == json!(alone));
    assert!(rounds <= 4, "{rounds} round trips");
}

#[tokio::test]
async fn empty_blocks_cost_no_second_round_trip_however_long_the_pause() {
    let (mut world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    let login = Login::on(&mut node.chain());
    world.sync(&node).await;
    world.router = idle_processes(&mut world, 1).await.remove(0);
    world.clock.advance(3600);
    node.chain().mine_at(3593, &[]);
    world.sync(&node).await;
    let (reply, rounds) = world.proxy.network().count_rounds(world.post(ROUTE, login.body())).await;
    assert_eq!((reply.status, reply.header("x-answer-age"), rounds), (200, "7", 1));
}

/// The status and the data are asked for together, and the data may be the older of the two.
#[tokio::test]
async fn a_read_from_before_a_write_is_not_passed_off_under_the_status_after_it() {
    let (mut world, before) = (World::unfilled().await, World::unfilled().await);
    let node = TestNode::start(Chain::new(0)).await;
    let (login, newcomer) = (Login::on(&mut node.chain()), Identity::generate());
    world.sync(&node).await;
    before.sync(&node).await;
    let mut routers = idle_processes(&mut world, 3).await;
    node.chain().mine_at(0, &[&login.revocation(), &newcomer.create_with(0, &[])]);
    world.sync(&node).await;

    let resolve = |did: &str| json!({"id": 1, "method": "resolvedid", "params": {"did": did}});
    let batch = json!([resolve(&newcomer.did), resolve("nobody")]);
    for (path, body, reads, pointer, expected) in [
        (ROUTE, login.body(), 3, "/error/code", 422),
        ("/", resolve(&newcomer.did), 1, "/result/status", 0),
        ("/", batch, 2, "/0/result/status", 0),
    ] {
        let (url, mut left) = (before.embedded.url(), 0..reads);
        world.proxy.inject(move |seen| {
            (!seen.is_of_status() && left.next().is_some()).then(|| Fault::AnsweredBy(url.clone()))
        });
        world.router = routers.remove(0);
        let (reply, rounds) = world.proxy.network().count_rounds(world.post(path, body)).await;
        assert_eq!(reply.json.pointer(pointer), Some(&json!(expected)), "{}", reply.json);
        assert!(rounds >= 2);
    }
}

#[tokio::test]
async fn a_store_that_changed_during_the_pause_answers_as_it_is_now() {
    let (mut world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    let did = Login::on(&mut node.chain()).holder.did;
    world.sync(&node).await;
    let mut routers = idle_processes(&mut world, 3).await;
    let mut outcomes: Vec<Value> = Vec::new();

    world.router = routers.remove(0);
    world.proxy.inject(|seen| seen.is_of_status().then_some(Fault::Kill { lands: false }));
    outcomes.push(world.sourced(&did).await.into());
    world.proxy.heal();

    world.router = routers.remove(0);
    world.clock.advance(121);
    outcomes.push(world.sourced(&did).await.into());

    world.router = routers.remove(0);
    world.store.note_unfinished_import(5, true).await.unwrap();
    outcomes.push(world.sourced("nobody").await.into());
    assert_eq!(outcomes, ["-32001", "0 store stale", "-32002"]);
}

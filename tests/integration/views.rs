//! A request sees one source and one revision, and nothing that is a second out of date.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::identity::Identity;
use crate::support::login::ROUTE;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::proxy::{Fault, Seen};
use crate::support::world::{World, defaults};

fn data_reads(world: &World) -> usize {
    world.proxy.take().iter().filter(|seen| !seen.is_of_status()).count()
}

/// A store whose revision has settled, with one DID in the cache.
async fn warm() -> (World, Identity) {
    let owner = Identity::generate();
    let world = World::with(&[owner.create_with(0, &[])]).await;
    for _ in 0..2 {
        assert_eq!(world.status(&owner.did).await, 0);
        world.pause();
    }
    world.proxy.take();
    (world, owner)
}

/// Deactivates the DID, and lets no time pass.
async fn deactivate_at_once(world: &World, owner: &Identity) {
    world.add(&[owner.deactivate(1, &owner.did)]).await;
    world.proxy.take_has_written();
}

#[tokio::test]
async fn a_cached_answer_lasts_as_long_as_the_revision_and_is_never_a_second_behind() {
    let (world, owner) = warm().await;
    for _ in 0..100 {
        world.clock.age_by(Duration::from_millis(100));
        assert_eq!(world.status(&owner.did).await, 0);
    }
    let seen = world.proxy.take();
    assert!(seen.iter().all(Seen::is_of_status) && seen.len() <= 13, "{} reads", seen.len());
    deactivate_at_once(&world, &owner).await;
    world.clock.age_by(Duration::from_millis(999));
    assert_eq!(world.status(&owner.did).await, 2);
}

#[tokio::test]
async fn a_status_that_is_slow_to_come_does_not_prolong_the_last_one() {
    let (world, owner) = warm().await;
    assert_eq!(world.status(&owner.did).await, 0);
    deactivate_at_once(&world, &owner).await;
    let (has_hung, hangs) = tokio::sync::oneshot::channel();
    let mut has_hung = Some(has_hung);
    world.proxy.inject(move |seen| {
        let first = has_hung.take_if(|_| seen.is_of_status())?;
        first.send(()).ok().map(|()| Fault::Hang)
    });
    world.clock.age_by(Duration::from_millis(800));
    let others = async {
        hangs.await.unwrap();
        let within_the_second = world.status(&owner.did).await;
        world.clock.age_by(Duration::from_millis(200));
        [within_the_second, world.status(&owner.did).await]
    };
    tokio::select! {
        _ = world.status(&owner.did) => panic!("its read of the status hangs"),
        statuses = others => assert_eq!(statuses, [0, 2]),
    }
}

/// DynamoDB can show a write's revision before its items.
#[tokio::test]
async fn a_read_that_missed_a_write_is_not_kept_under_that_writes_revision() {
    let owner = Identity::generate();
    let create = [owner.create_with(0, &[])];
    let (world, before) = (World::with(&create).await, World::with(&create).await);
    let ask = async || {
        let count = world.result("query", json!({"query": {}})).await["count"].take();
        json!([world.status(&owner.did).await, count])
    };
    assert_eq!(ask().await, json!([0, 1]));
    world.add(&[owner.deactivate(1, &owner.did)]).await;
    let url = before.embedded.url();
    world.proxy.inject(move |seen| (!seen.is_of_status()).then(|| Fault::AnsweredBy(url.clone())));
    for _ in 0..2 {
        assert_eq!(ask().await, json!([0, 1]), "the delay is at work");
        world.clock.age_by(Duration::from_millis(900));
    }
    world.proxy.heal();
    assert_eq!(ask().await, json!([2, 0]));
}

#[tokio::test]
async fn a_filter_sees_a_write_at_once_and_its_later_pages_share_its_matches() {
    let (world, owner) = warm().await;
    let count =
        async || world.result("query", json!({"query": {}, "skip": 1})).await["count"].take();
    assert_eq!(count().await, 1);
    assert!(data_reads(&world) > 0);
    world.pause();
    assert_eq!((count().await, data_reads(&world)), (json!(1), 0));
    deactivate_at_once(&world, &owner).await;
    assert_eq!(count().await, 0);
}

#[tokio::test]
async fn a_batch_reads_the_status_once_and_a_subject_that_fails_fails_alone() {
    let (world, owner) = warm().await;
    world.proxy.inject(|seen| {
        let is_unlucky = seen.body["ExpressionAttributeValues"][":pk"]["S"] == "unlucky";
        is_unlucky.then_some(Fault::Kill { lands: false })
    });
    let calls = [
        ("resolvedid", json!({"did": "unlucky"})),
        ("resolvedid", json!({"did": owner.did})),
        ("query", json!({"query": {}})),
        ("eth_blockNumber", json!([])),
    ];
    let batch = calls.map(|(method, params)| json!({"id": 1, "method": method, "params": params}));
    let answers = world.post("/", json!(batch)).await.json;
    let codes = answers.as_array().unwrap().iter().map(|it| it["error"]["code"].clone());
    assert_eq!(Value::from_iter(codes), json!([-32001, null, null, null]));
    assert_eq!(world.proxy.take().iter().filter(|seen| seen.is_of_status()).count(), 1);
}

/// A name's controllers are asked for in a second request to the node.
#[tokio::test]
async fn a_verdict_that_a_node_began_is_not_finished_from_a_stale_store() {
    let (mut world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    let (owner, name) = (Identity::generate(), "did:elastos:shop");
    let document = crate::support::identity::named(name, &[&owner], json!({}), &[&owner]);
    node.chain().mine_at(0, &[&owner.create_with(0, &[]), &owner.create(1, &document)]);
    world.sync(&node).await;
    world.clock.advance(200);
    node.chain().mine_at(200, &[]);
    world.configure(defaults(), Some(&node));
    let body = json!({
        "presentation": owner.present_as(name, &[]),
        "verificationRequest": {"realm": "realm", "nonce": "nonce"},
    });
    let verdict = async || {
        let reply = world.post(ROUTE, &body).await;
        (reply.status, reply.header("x-answer-source").to_owned())
    };
    assert_eq!(verdict().await, (200, "node".into()));

    world.pause();
    let mut histories = 0;
    node.misbehave(move |method| {
        histories += usize::from(method == "did_resolveDID");
        (histories > 1).then_some(Misbehaviour::Status(502))
    });
    assert_eq!(verdict().await, (503, "node".into()));
    world.pause();
    assert_eq!(verdict().await, (200, "store".into()), "the next request chooses afresh");
}

#[tokio::test]
async fn a_batchs_subjects_choose_its_source_whatever_call_comes_first() {
    let owner = Identity::generate();
    let (mut world, node) = crate::freshness::current(&owner).await;
    world.clock.advance(200);
    node.chain().mine_at(200, &[]);
    node.misbehave_on("did_", Misbehaviour::Status(403));
    world.configure(defaults(), Some(&node));
    let head = json!({"id": 1, "method": "eth_blockNumber"});
    let resolve = json!({"id": 2, "method": "resolvedid", "params": {"did": owner.did}});
    let reply = world.post("/", json!([head, resolve])).await;
    let results = json!([reply.json[0]["result"], reply.json[1]["result"]["status"]]);
    assert_eq!((results, reply.header("x-answer-source")), (json!(["0xa", 0]), "store"));
}

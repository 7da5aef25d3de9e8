//! With several nodes, one that makes up a chain cannot hide a transaction.

use std::future::pending;
use std::time::Duration;

use axum::response::IntoResponse;
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::login::{Login, ROUTE};
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::world::{World, defaults};

/// An honest chain whose block 3 revokes a credential, and a longer one that is sound without it.
pub fn honest_and_forged() -> (Chain, Chain, Login) {
    let mut honest = Chain::new(1);
    let login = Login::on(&mut honest);
    honest.put_line(3, &login.revocation());
    honest.set_head(12);
    honest.seal();
    let mut forged = honest.clone();
    forged.reorganise(3, 13);
    forged.seal();
    (honest, forged, login)
}

async fn sync(world: &World, nodes: &[&TestNode]) -> Result<Summary, IngestError> {
    Indexer { retry_time: Duration::from_secs(8), ..world.indexer_with(nodes) }.run(pending()).await
}

async fn health(world: &World) -> Value {
    let health = world.get("/health", &[]).await.json;
    json!([health["status"], health["disagreements"]])
}

#[tokio::test]
async fn nodes_that_agree_witness_the_newest_settled_block() {
    let (honest, ..) = honest_and_forged();
    let mut shallow_fork = honest.clone();
    shallow_fork.reorganise(8, 12);
    shallow_fork.seal();
    let (first, second) = (TestNode::start(honest).await, TestNode::start(shallow_fork).await);
    let world = World::unfilled().await;
    sync(&world, &[&first, &second]).await.unwrap();
    assert_eq!(health(&world).await, json!(["ok", null]));
    assert_eq!(world.get("/health", &[]).await.json["witnessedBlock"], 7);
}

#[tokio::test]
async fn an_index_that_a_witness_disputes_is_not_relied_on_until_the_liar_is_left_out() {
    let (honest, forged, login) = honest_and_forged();
    let (liar, witness) = (TestNode::start(forged).await, TestNode::start(honest).await);
    let mut world = World::unfilled().await;
    let outcome = sync(&world, &[&liar, &witness]).await;
    assert!(matches!(outcome, Err(IngestError::Disagreement { node: 2, block: 7 })), "{outcome:?}");
    assert_eq!(
        health(&world).await,
        json!(["stale", [{"node": 2, "block": 7, "outvoted": false}]])
    );

    world.configure_with(defaults(), &[&liar, &witness]);
    assert_eq!(
        world.post(ROUTE, login.body()).await.status,
        422,
        "the witness shows the revocation"
    );
    witness.misbehave_on("", Misbehaviour::Status(502));
    world.configure_with(defaults(), &[&liar, &witness]);
    assert_eq!(world.post(ROUTE, login.body()).await.status, 503);
    assert!(sync(&world, &[&liar, &witness]).await.is_err(), "silence is no agreement");

    witness.behave();
    sync(&world, &[&witness]).await.unwrap();
    world.configure(defaults(), None);
    assert_eq!(health(&world).await, json!(["ok", null]));
    assert_eq!(world.post(ROUTE, login.body()).await.status, 422);
}

#[tokio::test]
async fn a_liar_cannot_outrun_the_witness_and_the_index_recovers() {
    let mut honest = Chain::new(298);
    let login = Login::on(&mut honest);
    honest.put_line(300, &login.revocation());
    honest.set_head(310);
    honest.seal();
    let mut forged = honest.clone();
    forged.reorganise(300, 900);
    forged.seal();
    let (liar, witness) = (TestNode::start(forged).await, TestNode::start(honest.clone()).await);
    for is_evasive in [false, true] {
        let (world, honest) = (World::unfilled().await.at_any_age(), honest.clone());
        // Asked for that block alone, it gives the true one.
        liar.put_behind(move |request| {
            let [call] = request.calls else { return None };
            let block = honest.answer("eth_getBlockByNumber", &call["params"][0]).ok()?;
            let reply = format!(r#"{{"id":{},"result":{block}}}"#, call["id"]);
            (is_evasive && call["params"][0] == "0x131").then(|| reply.into_response())
        });
        world.clock.advance(if is_evasive { 0 } else { 9000 });
        let outcome = sync(&world, &[&liar, &witness]).await;
        assert!(
            matches!(outcome, Err(IngestError::Disagreement { node: 2, block: 304 | 305 })),
            "{outcome:?}"
        );
        sync(&world, &[&witness]).await.unwrap();
        assert_eq!(world.post(ROUTE, login.body()).await.status, 422);
    }
}

#[tokio::test]
async fn a_node_that_is_merely_far_behind_is_no_dissenter() {
    let mut chain = Chain::new(900);
    chain.mine_at(0, &[]);
    chain.seal();
    let (first, second) = (TestNode::start(chain.clone()).await, TestNode::start(chain).await);
    second.chain().set_head(600);
    let world = World::unfilled().await;
    sync(&world, &[&first, &second]).await.unwrap();
    assert_eq!(health(&world).await, json!(["ok", null]));
}

#[tokio::test]
async fn one_node_cannot_undo_settled_blocks_even_while_the_other_is_down() {
    let (honest, forged, login) = honest_and_forged();
    let (liar, witness) = (TestNode::start(forged).await, TestNode::start(honest).await);
    for is_down in [false, true] {
        let world = World::unfilled().await;
        sync(&world, &[&witness]).await.unwrap();
        witness.misbehave(move |_| is_down.then_some(Misbehaviour::Status(502)));
        let outcome = sync(&world, &[&liar, &witness]).await;
        assert!(matches!(outcome, Err(IngestError::Disagreement { node: 1, .. })), "{outcome:?}");
        assert_eq!(health(&world).await[1][0]["node"], 1);
        assert_eq!(world.post(ROUTE, login.body()).await.status, 422);
        assert!(!world.export().await.contains("orphaned"));
    }
}

#[tokio::test]
async fn a_follower_goes_with_the_majority_and_keeps_naming_the_liar() {
    let (honest, forged, login) = honest_and_forged();
    let (liar, mut world) = (TestNode::start(forged).await, World::unfilled().await);
    let (second, third) = (TestNode::start(honest.clone()).await, TestNode::start(honest).await);
    sync(&world, &[&liar]).await.unwrap();
    assert_eq!(world.post(ROUTE, login.body()).await.status, 200, "one node is believed");
    let nodes = [&liar, &second, &third];
    let is_outvoted = async {
        let named = json!([{"node": 1, "block": 7, "outvoted": true}]);
        world
            .health_when(|health| health["status"] == "ok" && health["disagreements"] == named)
            .await;
    };
    let indexer = Indexer { follows: true, ..world.indexer_with(&nodes) };
    tokio::time::timeout(Duration::from_secs(120), indexer.run(is_outvoted))
        .await
        .unwrap()
        .unwrap();
    world.configure_with(defaults(), &nodes);
    let reply = world.post(ROUTE, login.body()).await;
    assert_eq!((reply.status, reply.header("x-answer-source")), (422, "store"));
}

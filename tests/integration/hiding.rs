//! A node hides a transaction in blocks that a sync skips. Every header that it gives has its own
//! hash, and its head is the real one.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::{Chain, Mined};
use crate::support::login::Login;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::world::{World, nodes};

const HIDDEN: u64 = 1001;

#[derive(Debug, Clone, Copy)]
enum Trick {
    /// The busy block is shown as an empty one, with the real `stateRoot`.
    EmptyBlock,
    /// The state is shown as unchanged until the next busy block.
    UnchangedState,
}

/// A liar, an honest node, and the holder whose deactivation is hidden.
async fn liar_and_witness(trick: Trick) -> (TestNode, TestNode, String) {
    let mut honest = Chain::new(1);
    let login = Login::on(&mut honest);
    honest.put_line(HIDDEN, &login.deactivation());
    [700, 1010, 1500].into_iter().for_each(|number| honest.put(number, Mined::plain(number)));
    honest.set_head(2000);
    honest.seal();
    let mut forged = honest.clone();
    forged.set_changes_state(HIDDEN, matches!(trick, Trick::EmptyBlock));
    let (forged, liar) =
        (forged.without_transactions_in(HIDDEN), TestNode::start(honest.clone()).await);
    // It goes back to the real chain between two blocks of which the sync reads neither.
    liar.tamper(move |call, reply| {
        let number = reply["result"]["number"].as_str().map(|it| u64::from_str_radix(&it[2..], 16));
        if number.is_some_and(|number| (HIDDEN..1030).contains(&number.unwrap())) {
            let block = forged.answer("eth_getBlockByNumber", &call["params"][0]).unwrap();
            reply["result"] = serde_json::from_str(&block).unwrap();
        }
    });
    (liar, TestNode::start(honest).await, login.holder.did)
}

async fn sync(world: &World, nodes: &[&TestNode]) -> Result<Summary, IngestError> {
    Indexer { retry_time: Duration::from_secs(40), ..world.indexer_with(nodes) }
        .run(pending())
        .await
}

async fn health(world: &World) -> Value {
    world.get("/health", &[]).await.json
}

#[tokio::test]
async fn a_witness_finds_it_whether_it_was_there_was_down_or_came_later() {
    for trick in [Trick::EmptyBlock, Trick::UnchangedState] {
        for witness_was in ["there", "down", "not listed"] {
            let case = format!("{trick:?}, the witness was {witness_was}");
            let (liar, witness, did) = liar_and_witness(trick).await;
            let world = World::unfilled().await.at_any_age();
            if witness_was != "there" {
                witness.misbehave_on("", Misbehaviour::Status(401));
                let listed = if witness_was == "down" { 2 } else { 1 };
                sync(&world, &[&liar, &witness][..listed]).await.unwrap();
                assert_eq!(world.status(&did).await, 0, "one node is believed");
                assert_eq!(health(&world).await["witnessedBlock"], Value::Null, "{case}");
                witness.behave();
            }
            let (listed, honest) = match witness_was {
                "not listed" => ([&witness, &liar], 1),
                _ => ([&liar, &witness], 2),
            };
            let outcome = sync(&world, &listed).await;
            let is_named =
                matches!(outcome, Err(IngestError::Disagreement { node, .. }) if node == honest);
            assert!(is_named, "{case}: {outcome:?}");
            let disputed = health(&world).await;
            assert_eq!(disputed["disagreements"][0]["outvoted"], false, "{case}");
            assert!(disputed["witnessedBlock"].as_u64() < Some(HIDDEN), "{case}: {disputed}");

            sync(&world, &[&witness]).await.unwrap();
            assert_eq!(world.status(&did).await, 2, "{case}");
            assert_eq!(health(&world).await["disagreements"], Value::Null);
            world.assert_sound().await;
        }
    }
}

#[tokio::test]
async fn a_majority_has_the_blocks_read_again() {
    for is_alone_at_first in [false, true] {
        let (liar, second, did) = liar_and_witness(Trick::EmptyBlock).await;
        let chain = second.chain().clone();
        let (third, world) = (TestNode::start(chain).await, World::unfilled().await.at_any_age());
        if is_alone_at_first {
            sync(&world, &[&liar]).await.unwrap();
        }
        sync(&world, &[&liar, &second, &third]).await.ok();
        assert_eq!(world.status(&did).await, 2);
        let health = health(&world).await;
        assert_eq!(health["witnessedBlock"], 1995);
        assert_eq!(
            health["disagreements"],
            json!([{"node": 1, "block": HIDDEN, "outvoted": true}])
        );
    }
}

#[tokio::test]
async fn a_witness_in_step_reads_only_the_changes_and_a_late_one_spares_the_source() {
    let mut chain = Chain::new(10_000);
    (1..100).for_each(|count| chain.put(100 * count, Mined::plain(count)));
    chain.seal();
    let (source, witness) = (TestNode::start(chain.clone()).await, TestNode::start(chain).await);
    let (together, late) = (World::unfilled().await, World::unfilled().await);
    sync(&together, &[&source, &witness]).await.unwrap();
    let headers = [&source, &witness].map(TestNode::take_header_count);
    assert!(headers[0] < 1000 && (99..150).contains(&headers[1]), "{headers:?}");

    sync(&late, &[&source]).await.unwrap();
    source.take_requests();
    sync(&late, &[&source, &witness]).await.unwrap();
    let headers = [&source, &witness].map(TestNode::take_header_count);
    assert!(headers[0] < 20 && headers[1] < 1000, "{headers:?}");
    for world in [together, late] {
        assert_eq!(health(&world).await["witnessedBlock"], 9995);
    }
}

#[tokio::test]
async fn a_copy_in_a_made_up_newest_block_and_a_liars_silence_do_not_stop_the_witness() {
    let mut honest = Chain::new(1);
    let deactivation = Login::on(&mut honest).deactivation();
    honest.put_line(HIDDEN, &deactivation);
    honest.set_head(2000);
    honest.seal();
    let mut forged = honest.clone();
    forged.reorganise(1999, 2000);
    forged.put_line(1999, &deactivation);
    forged.seal();
    let (empty, liar) = (honest.without_transactions_in(HIDDEN), TestNode::start(forged).await);
    liar.tamper(move |call, reply| {
        if (HIDDEN..1030).any(|number| call["params"][0] == format!("{number:#x}")) {
            let block = empty.answer("eth_getBlockByNumber", &call["params"][0]).unwrap();
            reply["result"] = serde_json::from_str(&block).unwrap();
        }
    });
    let witness = TestNode::start(honest).await;
    for is_silent in [false, true] {
        let world = World::unfilled().await;
        sync(&world, &[&liar]).await.unwrap();
        liar.misbehave(move |_| is_silent.then_some(Misbehaviour::Status(401)));
        let outcome = sync(&world, &[&liar, &witness]).await;
        let is_named = matches!(outcome, Err(IngestError::Disagreement { node: 2, block: HIDDEN }));
        assert!(is_named, "{outcome:?}");
    }
}

#[tokio::test]
async fn one_of_several_nodes_cannot_have_a_repair_delete_it() {
    let (_, honest, did) = liar_and_witness(Trick::EmptyBlock).await;
    let (world, chain) = (World::unfilled().await.at_any_age(), honest.chain().clone());
    world.sync(&honest).await;
    let liar = TestNode::start(chain.without_transactions_in(HIDDEN)).await;
    liar.tamper(move |call, reply| {
        if call["params"][0] == "0x7d0" {
            let head = chain.answer("eth_getBlockByNumber", &call["params"][0]).unwrap();
            reply["result"] = serde_json::from_str(&head).unwrap();
        }
    });
    for (listed, findings) in [(1, 1), (2, 0)] {
        let nodes = nodes(&[&liar, &honest][..listed], CallPolicy::COMPARING).unwrap();
        let found = Comparison::make(&world.store, &nodes, None, &<_>::default()).await.unwrap();
        assert_eq!(found.findings().len(), findings, "one node alone is believed");
        assert_eq!(found.failures().iter().any(|it| it.contains(&did)), listed == 2);
    }
}

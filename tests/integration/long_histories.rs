//! A write reads only the end of a history, and leaves what a write of the whole would.

use std::future::pending;

use elastos_did_resolver::internals::*;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::chain::{Chain, Mined};
use crate::support::corpus;
use crate::support::identity::{Identity, named};
use crate::support::node::TestNode;
use crate::support::proxy::Seen;
use crate::support::world::{World, nodes, txids_of};

/// What a sync reads of the transactions and documents tables, in units and in bytes.
async fn reads_of_a_sync(world: &World, node: &TestNode) -> [usize; 2] {
    world.proxy.take();
    world.sync(node).await;
    let is_of_the_subject = |seen: &Seen| {
        !seen.is_write()
            && (seen.body["TableName"] != "did-resolver-index"
                || seen.body.to_string().contains("txid#"))
    };
    let reads = Vec::from_iter(world.proxy.take().into_iter().filter(is_of_the_subject));
    [reads.iter().map(|seen| seen.units).sum(), reads.iter().map(|seen| seen.bytes).sum()]
}

#[tokio::test]
async fn one_more_update_and_its_undoing_cost_the_same_after_any_history() {
    let mut costs = Vec::new();
    for (updates, bytes) in [(20, 0), (200, 0), (20, 120_000)] {
        let (owner, mut chain) = (Identity::generate(), Chain::new(0));
        let document = owner.document_of(bytes);
        let mut last = owner.create(0, &document);
        for count in 0..updates {
            chain.put_line(1 + count / 10, &last);
            last = owner.update(0, &last, &document);
        }
        let (world, node) = (World::unfilled().await, TestNode::start(chain).await);
        world.sync(&node).await;
        node.chain().put_line(30, &last);
        let update = reads_of_a_sync(&world, &node).await;
        node.chain().reorganise(30, 31);
        let undoing = reads_of_a_sync(&world, &node).await;
        assert!(update[1].max(undoing[1]) < 1_000_000, "{update:?} {undoing:?}");
        assert_eq!(world.export().await.matches("orphaned").count(), 1);
        world.assert_sound().await;
        costs.push([update[0], undoing[0]]);
    }
    assert_eq!(costs[0], costs[1]);
}

fn random_transaction(owner: &Identity, random: &mut Rng) -> Mined {
    let (name, badge) = ("did:elastos:corp", format!("{}#badge", owner.did));
    // So many terms that a write takes several steps.
    let types = Vec::from_iter(
        (0..random.choice([1, 1, 1, 60]).unwrap()).map(|_| random.u8(..).to_string()),
    );
    let members =
        json!({"service": owner.services(&Vec::from_iter(types.iter().map(String::as_str)))});
    let line = match random.u8(..14) {
        0 => owner.deactivate(0, &owner.did),
        1 | 2 => owner.deactivate(0, name),
        3..6 => owner.create(0, &named(name, &[owner], members, &[owner])),
        6 | 7 => owner.declare(0, &owner.issue(&badge, json!({}))),
        8 => owner.revoke(0, &badge),
        _ => owner.update(0, &json!({"txid": "00"}), &owner.document(members)),
    };
    let mined = Mined::from_line(&line);
    if random.u8(..8) == 0 { mined.garbled() } else { mined }
}

/// The audit derives each subject from all its transactions, which the writes here never read.
#[tokio::test]
async fn any_mix_of_edits_and_kills_leaves_what_the_whole_history_gives() {
    for seed in 0..6 {
        let (mut random, owner) = (Rng::with_seed(seed), Identity::generate());
        let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(1)).await);
        for round in 0..10 {
            let mut number = node.chain().head() + 1;
            if random.u8(..3) == 0 {
                node.chain()
                    .reorganise(random.u64(number.saturating_sub(4).max(1)..number), number);
            }
            for _ in 0..random.usize(1..4) {
                number += random.u64(..2);
                node.chain().put(number, random_transaction(&owner, &mut random));
            }
            world.proxy.kill_at_write(random.usize(2..7), random.bool());
            world.indexer(&node).run(pending()).await.ok();
            world.proxy.heal();
            world.clock.advance(16);
            world.sync(&node).await;
            let found = check(&world.store, false).await;
            assert_eq!(found.unwrap().found, [""; 0], "seed {seed}, round {round}");
        }
    }
}

#[tokio::test]
async fn a_transaction_in_parts_keeps_its_text_when_it_is_moved() {
    let (owner, world) = (Identity::generate(), World::unfilled().await.at_any_age());
    let create = owner.create(0, &owner.document_of(300_000));
    let update = owner.update(0, &create, &owner.document_of(400_000));
    let node = TestNode::start(Chain::new(9)).await;
    node.chain().put_line(2, &create);
    node.chain().put_line(8, &update);
    world.sync(&node).await;
    node.chain().reorganise(7, 10);
    world.sync(&node).await;
    assert_eq!(world.txids(json!({"did": owner.did, "all": true})).await, txids_of(&[&create]));
    let exported = corpus::lines(&world.export().await);
    let operations =
        |lines: &[Value]| Vec::from_iter(lines.iter().map(|it| it["operation"].clone()));
    assert!(operations(&exported[..2]) == operations(&[create, update]));
    world.assert_sound().await;
}

#[tokio::test]
async fn an_undoing_of_several_steps_is_finished_wherever_it_is_killed() {
    let (owner, names) =
        (Identity::generate(), Vec::from_iter((0..120).map(|it| format!("T{it}"))));
    let create = owner.create_with(0, &["Old"]);
    let update = owner.update_with(0, &create, &Vec::from_iter(names.iter().map(String::as_str)));
    for write in 2..7 {
        let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(9)).await);
        node.chain().put_line(2, &create);
        node.chain().put_line(8, &update);
        world.sync(&node).await;
        node.chain().reorganise(7, 10);
        world.proxy.kill_at_write(write, true);
        assert!(world.indexer(&node).run(pending()).await.is_err());
        world.proxy.heal();
        world.clock.advance(16);
        world.sync(&node).await;
        world.assert_sound().await;
    }
}

#[tokio::test]
async fn removing_the_last_canonical_transaction_leaves_an_orphan_its_head() {
    let (owner, world) = (Identity::generate(), World::unfilled().await);
    let node = TestNode::start(Chain::new(9)).await;
    node.chain().put_line(8, &owner.create_with(0, &[]));
    world.sync(&node).await;
    node.chain().reorganise(7, 10);
    world.sync(&node).await;
    world.add(&[owner.create_with(1, &[])]).await;
    let nodes = nodes(&[&node], CallPolicy::COMPARING).unwrap();
    let comparison = Comparison::make(&world.store, &nodes, None, &<_>::default()).await.unwrap();
    assert_eq!(comparison.findings().len(), 1);
    comparison.repair(&world.store).await.unwrap();
    world.assert_sound().await;
}

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::{Indexer, IngestError};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::world::{World, any_age, txids_of};

#[tokio::test]
async fn a_reorganisation_rolls_everything_back_and_keeps_the_orphans() {
    let owner = Identity::generate();
    let (create, id) = (owner.create_with(0, &["Old"]), format!("{}#badge", owner.did));
    let mut chain = Chain::new(500);
    chain.put_line(10, &create);
    chain.put_line(20, &owner.update_with(0, &create, &["New"]));
    chain.put_line(21, &owner.declare(0, &owner.issue(&id, json!({}))));
    chain.put_line(22, &owner.deactivate(0, &owner.did));
    let (world, node) = (World::empty().await.at_any_age(), TestNode::start(chain).await);
    world.sync(&node).await;
    node.chain().reorganise(15, 400);
    assert_eq!(world.sync(&node).await.orphaned, 3);
    assert_eq!(world.txids(json!({"did": owner.did, "all": true})).await, txids_of(&[&create]));
    assert_eq!(world.found(json!({"service": "Old"})).await, [owner.did.as_str()]);
    assert_eq!(world.result("did_resolveCredential", json!({"id": id})).await["status"], 3);
    assert_eq!(
        world.result("did_listCredentials", json!({"did": owner.did})).await["credentials"],
        json!([])
    );
    let ledger = world.export().await;
    assert_eq!(ledger.matches(r#""orphaned":true"#).count(), 3);
    world.assert_sound().await;
    assert_eq!(World::empty().await.import(&ledger, false).await.0.refused, 3);
}

#[tokio::test]
async fn a_node_that_lags_undoes_nothing() {
    let (owner, world, node) = (
        Identity::generate(),
        World::empty().await.at_any_age(),
        TestNode::start(Chain::new(50)).await,
    );
    node.chain().put_line(45, &owner.create_with(0, &[]));
    world.sync(&node).await;
    node.chain().set_head(40);
    let outcome =
        Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }.run(pending()).await;
    assert!(matches!(outcome, Err(IngestError::NodeBehind { head: 40, indexed: 50 })));
    assert_eq!(world.status(&owner.did).await, 0);
}

#[tokio::test]
async fn a_fork_below_a_seeded_checkpoint_is_found() {
    let (owner, source, node) = (
        Identity::generate(),
        World::empty().await.at_any_age(),
        TestNode::start(Chain::new(900)).await,
    );
    node.chain().put_line(800, &owner.create_with(0, &[]));
    node.chain().put_line(850, &owner.deactivate(0, &owner.did));
    source.sync(&node).await;
    let seeded = World::empty().await.at_any_age();
    seeded.import(source.export().await, true).await;
    node.chain().reorganise(840, 910);
    assert_eq!(seeded.sync(&node).await.blocks, 110);
    assert_eq!(seeded.status(&owner.did).await, 0);
}

/// Everything that a caller can learn of these people.
async fn answers(world: &World, people: &[Identity]) -> Vec<Value> {
    let mut calls = vec![("eth_blockNumber", json!([])), ("query", json!({"query": {}}))];
    calls.extend(["A", "B", "C"].map(|name| ("query", json!({"service": name}))));
    for did in people.iter().map(|person| &person.did) {
        calls.push(("resolvedid", json!({"did": did, "all": true})));
        calls.push(("did_listCredentials", json!({"did": did})));
        calls.push(("did_resolveCredential", json!({"id": format!("{did}#badge")})));
    }
    let mut answers = Vec::new();
    for (method, params) in calls {
        answers.push(world.result(method, params).await);
    }
    answers
}

#[tokio::test]
async fn any_mix_of_crashes_and_reorganisations_ends_as_a_clean_sync() {
    let (mut crashes, mut orphans) = (0, 0);
    for seed in 0..16 {
        let (mut random, people) = (Rng::with_seed(seed), [(); 4].map(|()| Identity::generate()));
        let (mut world, node) =
            (World::empty().await.at_any_age(), TestNode::start(Chain::new(1)).await);
        let mut mined: Vec<(u64, Value)> = Vec::new();
        for _ in 0..7 {
            let mut number = node.chain().head() + 1;
            let mut pool = Vec::new();
            if random.bool() {
                let old_head = number;
                let depth = random.choice([3, 40, 900]).unwrap();
                number = random.u64(number.saturating_sub(depth).max(1)..number);
                node.chain().reorganise(number, old_head);
                // Some of the orphaned transactions are mined again, in other blocks.
                pool.extend(
                    mined
                        .extract_if(.., |(at, _)| *at >= number)
                        .map(|(_, transaction)| transaction)
                        .filter(|_| random.bool()),
                );
            }
            for _ in 0..random.usize(1..6) {
                let (person, name) =
                    (&people[random.usize(..4)], random.choice(["A", "B", "C"]).unwrap());
                let badge = format!("{}#badge", person.did);
                pool.push(match random.u8(..12) {
                    0 => person.deactivate(0, &person.did),
                    1 => person.revoke(0, &badge),
                    2 | 3 => person.declare(0, &person.issue(&badge, json!({}))),
                    _ => person.update_with(0, &json!({"txid": "00"}), &[name]),
                });
            }
            for line in pool {
                number += random.choice([0, 1, 2, 140]).unwrap();
                node.chain().put_line(number, &line);
                mined.push((number, line));
            }
            world.proxy.kill_at_write(random.usize(2..16), random.bool());
            crashes += usize::from(world.indexer(&node).run(pending()).await.is_err());
            world.proxy.heal();
            world.clock.advance(16);
        }
        world.sync(&node).await;
        world.configure(any_age(), None);
        let clean = World::empty().await.at_any_age();
        clean.sync(&node).await;
        assert_eq!(answers(&world, &people).await, answers(&clean, &people).await, "seed {seed}");
        world.assert_sound().await;
        orphans += world.export().await.matches("\"orphaned\"").count();
    }
    assert!(crashes > 30 && orphans > 30, "{crashes} crashes and {orphans} orphans prove little");
}

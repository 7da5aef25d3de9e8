//! A sync reads only the blocks that it needs to find every change of `stateRoot`.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use fastrand::Rng;
use serde_json::json;

use crate::support::chain::{Chain, Mined};
use crate::support::corpus;
use crate::support::gateway::Rejection;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::process::in_folder;
use crate::support::world::{World, nodes, to_ledger};

async fn sync_every_block(world: &World, node: &TestNode) -> Summary {
    let rules = ReadRules { every_block: true, ..ReadRules::default() };
    Indexer { rules, ..world.indexer(node) }.run(pending()).await.unwrap()
}

/// Adds that many blocks. One in a hundred is busy, and one in ten of those has a new DID.
fn grow(chain: &mut Chain, blocks: u64, random: &mut Rng) {
    let head = chain.head() + blocks;
    for number in chain.head() + 1..=head {
        match random.u16(..1000) {
            0 => chain.put_line(number, &Identity::generate().create_with(0, &[])),
            1..10 => chain.put(number, Mined::plain(number)),
            _ => {}
        }
    }
    chain.set_head(head);
    chain.seal();
}

#[tokio::test]
async fn a_first_sync_a_catch_up_and_a_check_each_read_under_a_tenth_of_the_headers() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    let mut random = Rng::with_seed(1);
    for blocks in [30_000, 5000] {
        grow(&mut node.chain(), blocks, &mut random);
        assert!(world.sync(&node).await.transactions > 0);
        let headers = node.take_header_count() as u64;
        assert!(headers <= blocks / 10, "{headers} of {blocks}");
    }

    // Nothing in the store leads to a DID that it lacks altogether.
    let (whole, restored) = (world.export().await, World::unfilled().await);
    let mut lines = corpus::lines(&whole);
    lines[7] = lines[8].clone();
    restored.import(to_ledger(&lines), true).await;
    let nodes = nodes(&[&node], CallPolicy::COMPARING).unwrap();
    let rules = ReadRules::default();
    let comparison = Comparison::make(&restored.store, &nodes, None, &rules).await.unwrap();
    assert!(node.take_header_count() <= 3500);
    assert_eq!(comparison.findings().len(), 1);
    comparison.repair(&restored.store).await.unwrap();
    assert_eq!(restored.export().await, whole);
}

#[tokio::test]
async fn where_every_block_changes_the_state_each_is_read_once() {
    let mut chain = Chain::new(2500);
    (1..=2500).for_each(|number| chain.set_changes_state(number, true));
    chain.seal();
    let (world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.sync(&node).await;
    let headers = node.take_header_count();
    assert!((2501..=2501 * 105 / 100).contains(&headers), "{headers}");
}

/// Bursts of ID transactions and of others, and now and then a busy first and last block.
fn random_chain(random: &mut Rng) -> Chain {
    let (head, people) = (random.u64(20..3000), [(); 3].map(|()| Identity::generate()));
    let mut busy = Vec::from_iter([1, head].into_iter().filter(|_| random.bool()));
    for _ in 0..random.usize(1..6) {
        let first = random.u64(1..=head);
        busy.extend((0..random.usize(1..8)).map(|_| head.min(first + random.u64(..6))));
    }
    let mut chain = Chain::new(head);
    for (count, number) in (0..).zip(busy) {
        let person = &people[random.usize(..3)];
        match random.u8(..10) {
            0 => chain.put_line(number, &person.deactivate(0, &person.did)),
            1 => chain.put_line(number, &person.revoke(0, &format!("{}#a", person.did))),
            2 => chain.set_changes_state(number, true),
            3 | 4 => chain.put(number, Mined::plain(count)),
            _ => chain.put_line(number, &person.update_with(0, &json!({"txid": "00"}), &["A"])),
        }
    }
    chain.seal();
    chain
}

#[tokio::test]
async fn the_store_is_that_of_a_sync_that_reads_every_block() {
    let (mut kills, mut transactions) = (0, 0);
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let chain = random_chain(&mut random);
        let (head, node) = (chain.head(), TestNode::start(chain).await);
        let (thorough, world) = (World::unfilled().await, World::unfilled().await);
        transactions += sync_every_block(&thorough, &node).await.transactions;
        assert!(node.take_header_count() as u64 > head);

        let (cap, mut gateway) = (random.choice([1, 7, 10, 250]).unwrap(), random.fork());
        let mut throttles = random.usize(..2);
        node.put_behind(move |request| {
            if throttles > 0 && gateway.u8(..8) == 0 {
                throttles -= 1;
                return Some(Rejection::Status(429).of(request));
            }
            (request.calls.len() > cap).then(|| Rejection::Status(413).of(request))
        });
        let mut heads = [(); 3].map(|()| random.u64(1..=head));
        heads.sort_unstable();
        for head in heads {
            node.chain().set_head(head);
            world.proxy.kill_at_write(random.usize(2..10), random.bool());
            kills += usize::from(world.indexer(&node).run(pending()).await.is_err());
            world.proxy.heal();
            world.clock.advance(16);
        }
        node.chain().set_head(head);
        world.sync(&node).await;
        assert_eq!(world.export().await, thorough.export().await, "seed {seed}");
        world.assert_sound().await;
    }
    assert!(kills > 12 && transactions > 50, "{kills} kills and {transactions} transactions");
}

#[tokio::test]
async fn a_transaction_that_keeps_the_state_stops_the_sync_and_the_flag_reads_all_again() {
    let (mut chain, [first, skipped, seen]) =
        (Chain::new(0), [(); 3].map(|()| Identity::generate()));
    for (number, owner) in [(5, &first), (300, &skipped), (1000, &seen)] {
        chain.put_line(number, &owner.create_with(0, &[]));
        chain.set_changes_state(number, number == 5);
    }
    chain.seal();
    let (node, folder) = (TestNode::start(chain).await, tempfile::tempdir().unwrap());
    let stopped = in_folder(&folder, &["sync", "--node", &node.url()], "").await;
    let is_named = ["block 1000", "--every-block"].iter().all(|it| stopped.stderr.contains(it));
    assert!(stopped.status == 1 && is_named, "{}", stopped.stderr);
    for expected in [": 3 transactions", ": 0 transactions"] {
        let again = in_folder(&folder, &["sync", "--node", &node.url(), "--every-block"], "").await;
        assert!(again.stdout.contains(expected), "{}{}", again.stdout, again.stderr);
    }
    let resolved = in_folder(&folder, &["resolve", &skipped.did, "--max-age", "none"], "").await;
    assert_eq!(resolved.json()["status"], 0);

    node.chain().set_head(3000);
    node.chain().seal();
    let later = in_folder(&folder, &["sync", "--node", &node.url()], "").await;
    assert!(later.status == 1 && later.stderr.contains("--every-block"), "{}", later.stderr);
}

#[tokio::test]
async fn a_mock_whose_state_root_shows_nothing_loses_no_transaction() {
    let word = |digit: &str| json!(format!("0x{}", digit.repeat(64)));
    for (root, is_followed) in [(json!(null), true), (word("0"), true), (word("a"), false)] {
        let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(900)).await);
        node.chain().put_line(301, &Identity::generate().create_with(0, &[]));
        node.tamper(move |_, reply| {
            reply.pointer_mut("/result/stateRoot").into_iter().for_each(|it| *it = root.clone());
        });
        let indexer = Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) };
        match indexer.run(pending()).await {
            Ok(summary) => assert!(is_followed && summary.transactions == 1),
            Err(error) => assert!(!is_followed && error.to_string().contains("--every-block")),
        }
    }
}

#[tokio::test]
async fn reading_all_again_from_a_node_that_lags_undoes_nothing() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(900)).await);
    for number in [5, 800] {
        node.chain().put_line(number, &Identity::generate().create_with(0, &[]));
    }
    world.sync(&node).await;
    node.chain().set_head(500);
    assert_eq!(sync_every_block(&world, &node).await.orphaned, 0);
}

//! `GET /v1/changes`

use std::future::pending;
use std::time::{Duration, Instant};

use aws_sdk_dynamodb::types::AttributeValue::S;
use elastos_did_resolver::internals::*;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::compatibility::{FORMAT_4, opened};
use crate::sandbox;
use crate::support::chain::{Chain, Mined};
use crate::support::corpus;
use crate::support::identity::{Identity, named};
use crate::support::node::TestNode;
use crate::support::world::{World, nodes, strings, to_ledger};

/// A caller who does what the manual says.
#[derive(Default)]
struct Mirror {
    lines: Vec<Value>,
    next: String,
    /// The `fromBlock` of each 409.
    rewinds: Vec<u64>,
}

impl Mirror {
    /// Returns whether there may be more.
    async fn poll(&mut self, world: &World, limit: usize) -> bool {
        let reply = world.get(&format!("/v1/changes?after={}&limit={limit}", self.next), &[]).await;
        self.next = reply.json["next"].as_str().unwrap_or_else(|| panic!("{}", reply.json)).into();
        if reply.status == 409 {
            let from = number(&reply.json["fromBlock"]);
            self.lines.retain(|line| number(&line["blockNumber"]) < from);
            self.rewinds.push(from);
            return true;
        }
        let lines = reply.json["transactions"].as_array().unwrap();
        assert!(lines.len() <= limit && reply.bytes.len() <= 4 << 20);
        self.lines.extend(lines.clone());
        !lines.is_empty()
    }

    /// Also requires that it then has what an export has, in the blocks before `end`.
    async fn catch_up(&mut self, world: &World, limit: usize, end: u64) {
        while self.poll(world, limit).await {}
        let mut expected = corpus::lines(&world.export().await);
        expected[0].as_object_mut().unwrap().shift_remove("startOfExport");
        expected.retain(|it| it["blockNumber"].is_string() && it["orphaned"].is_null());
        expected.retain(|it| number(&it["blockNumber"]) < end);
        expected.sort_by_key(|it| (number(&it["blockNumber"]), number(&it["transactionIndex"])));
        assert_eq!(strings(&json!(self.lines), "txid"), strings(&json!(expected), "txid"));
        assert!(self.lines == expected);
    }
}

fn number(quantity: &Value) -> u64 {
    quantity.as_str().map_or(0, |hex| u64::from_str_radix(&hex[2..], 16).unwrap())
}

fn placed(block: u64, index: u64, mut line: Value) -> Value {
    line["blockNumber"] = json!(format!("{block:#x}"));
    line["transactionIndex"] = json!(format!("{index:#x}"));
    line
}

fn someone(second: i64) -> Value {
    Identity::generate().create_with(second, &[])
}

/// The tests' clock stands still, so a write would never seem to have settled.
fn settled(mut world: World) -> World {
    world.store.settling_time = Duration::ZERO;
    world.at_any_age()
}

async fn empty() -> World {
    settled(World::empty().await)
}

#[tokio::test]
async fn what_a_mirror_reads_is_a_ledger_that_gives_the_same_answers() {
    let (world, mut mirror) = (settled(World::with_corpus().await), Mirror::default());
    while mirror.poll(&world, 7).await {}
    assert_eq!(
        strings(&json!(mirror.lines), "txid"),
        strings(&json!(corpus::lines(corpus::LEDGER)), "txid")
    );
    let saved_page = world.get("/v1/changes", &[]).await.bytes;
    mirror.lines[0]["transactions"] = json!([]);
    for ledger in [to_ledger(&mirror.lines).into_bytes(), saved_page] {
        let copy = World::empty().await;
        assert_eq!(copy.import(ledger, false).await.0.stored, 63);
        assert_eq!(copy.export().await, world.export().await);
    }
}

#[tokio::test]
async fn a_sync_is_followed_through_its_settled_blocks() {
    let (world, node) = (empty().await, TestNode::start(Chain::new(10)).await);
    let (owner, mut mirror) = (Identity::generate(), Mirror::default());
    let create = owner.create_with(0, &[]);
    for line in [&create, &someone(0), &owner.deactivate(0, &owner.did)] {
        node.chain().put_line(6, line);
    }
    node.chain().put_line(7, &owner.update_with(0, &create, &["Void"]));
    node.chain().put(7, Mined::from_line(&someone(0)).garbled());
    for (head, count) in [(10, 0), (11, 3), (12, 5)] {
        node.chain().set_head(head);
        world.sync(&node).await;
        mirror.catch_up(&world, 2, head - 4).await;
        assert_eq!(mirror.lines.len(), count);
    }
    assert!(mirror.lines[4]["undecodable"].is_string() && mirror.rewinds.is_empty());
}

#[tokio::test]
async fn only_a_reorganisation_of_what_was_given_sends_a_caller_back() {
    let (world, node) = (empty().await, TestNode::start(Chain::new(40)).await);
    let ([first, moved, last], mut mirror) = ([0; 3].map(someone), Mirror::default());
    for (block, line) in [(10, &first), (20, &moved), (38, &last)] {
        node.chain().put_line(block, line);
    }
    for (fork, line, rewinds) in
        [(41, None, &[][..]), (37, Some(&last), &[]), (15, Some(&moved), &[15])]
    {
        node.chain().reorganise(fork, 41);
        line.into_iter().for_each(|line| node.chain().put_line(fork, line));
        world.sync(&node).await;
        mirror.catch_up(&world, 10, 37).await;
        assert_eq!(mirror.rewinds, rewinds);
    }
}

#[tokio::test]
async fn only_an_import_that_changes_what_was_given_sends_a_caller_back() {
    let (world, mut mirror) = (empty().await, Mirror::default());
    let (unnumbered, mut unindexed) = (someone(0), placed(20, 0, someone(0)));
    let indexed = placed(20, 7, unindexed.clone());
    unindexed.as_object_mut().unwrap().shift_remove("transactionIndex");
    let mut orphan = placed(1, 0, someone(0));
    (orphan["orphaned"], orphan["blockHash"]) = (json!(true), json!(format!("{:#066x}", 1)));
    let known = vec![placed(10, 0, someone(0)), unindexed, placed(30, 0, someone(0))];
    for (lines, rewinds) in [
        (known.clone(), &[][..]),
        (known, &[]),
        (vec![unnumbered.clone()], &[]),
        (vec![placed(31, 0, someone(0))], &[]),
        (vec![placed(31, 1, someone(0))], &[31]),
        (vec![placed(15, 0, someone(0)), placed(25, 0, someone(0))], &[15]),
        (vec![placed(5, 0, unnumbered)], &[5]),
        (vec![indexed], &[20]),
        (vec![orphan], &[]),
    ] {
        world.import(to_ledger(&lines), true).await;
        mirror.catch_up(&world, 10, u64::MAX).await;
        assert_eq!(std::mem::take(&mut mirror.rewinds), rewinds);
    }
}

#[tokio::test]
async fn a_name_that_is_created_again_sends_nobody_back() {
    let (world, mut mirror, owner) = (empty().await, Mirror::default(), Identity::generate());
    let create =
        |second| owner.create(second, &named("did:elastos:a", &[&owner], json!({}), &[&owner]));
    let lines = [create(1), owner.deactivate(2, "did:elastos:a"), create(3)];
    for (block, line) in (1..).zip(&lines) {
        world.import(placed(block, 0, line.clone()).to_string(), true).await;
        mirror.catch_up(&world, 10, u64::MAX).await;
    }
    assert_eq!((mirror.lines.len(), mirror.rewinds.len()), (3, 0));

    let mut with_hash = placed(2, 0, lines[1].clone());
    with_hash["blockHash"] = json!(format!("{:#066x}", 2));
    world.import(with_hash.to_string(), true).await;
    mirror.catch_up(&world, 10, u64::MAX).await;
    assert_eq!(mirror.rewinds, [2]);
}

#[tokio::test]
async fn a_repair_sends_a_caller_back_to_what_it_mends() {
    let (clean, node) = (empty().await, TestNode::start(corpus::chain()).await);
    clean.sync(&node).await;
    let mut lines = corpus::lines(&clean.export().await);
    let blocks = [5, 20, 30].map(|at| number(&lines[at]["blockNumber"]));
    lines[20]["operation"]["proof"]["signature"] = json!("altered");
    lines[30] = someone(0);
    let (world, mut mirror) = (settled(World::unfilled().await), Mirror::default());
    world.import(to_ledger(&lines), true).await;

    let lost = world.database().query().table_name("did-resolver-index");
    let lost = lost.key_condition_expression("pk = :pk AND begins_with(sk, :block)");
    let lost = lost.expression_attribute_values(":pk", S("blocks".into()));
    let lost = lost.expression_attribute_values(":block", S(format!("{:016x}", blocks[0])));
    world.lose_index_item(lost.send().await.unwrap().items.unwrap().remove(0)).await;
    while mirror.poll(&world, 1000).await {}
    assert_eq!(mirror.lines.len(), 61);

    check(&world.store, true).await.unwrap();
    mirror.catch_up(&world, 1000, u64::MAX).await;
    let nodes = nodes(&[&node], CallPolicy::SERVING).unwrap();
    let comparison = Comparison::make(&world.store, &nodes, None, &<_>::default()).await.unwrap();
    comparison.repair(&world.store).await.unwrap();
    mirror.catch_up(&world, 1000, u64::MAX).await;
    assert_eq!(mirror.lines.len(), 63);
    assert!(
        matches!(mirror.rewinds[..], [index, chain] if index <= blocks[0] && chain == blocks[1])
    );
}

/// The caller polls at random moments, also while the writers run, and after they were killed.
#[tokio::test]
async fn a_caller_is_never_short_whatever_writes_meanwhile() {
    for seed in 0..3 {
        let (mut random, mut head) = (Rng::with_seed(seed), 20);
        let (world, node) = (empty().await, TestNode::start(Chain::new(head)).await);
        world.sync(&node).await;
        let mut mirror = Mirror::default();
        for round in 0..12 {
            if random.u8(..3) == 0 {
                node.chain().reorganise(head - random.u64(..15), head + 1);
            }
            for _ in 0..random.u8(..6) {
                head += random.u64(..3);
                node.chain().put_line(head + 2, &someone(0));
            }
            head += 3;
            node.chain().set_head(head);
            let late = (0..random.u64(..4))
                .map(|at| placed(random.u64(1..head), 100 * round + at + 50, someone(0)));
            let late = to_ledger(&Vec::from_iter(late));
            if random.u8(..3) == 0 {
                world.proxy.kill_at_write(random.usize(..6), random.bool());
                _ = world.try_import(&late, false).await;
                world.proxy.heal();
                mirror.poll(&world, 3).await;
            }
            let polls = async {
                for _ in 0..random.u8(..12) {
                    mirror.poll(&world, random.usize(1..5)).await;
                }
            };
            let indexer = world.indexer(&node);
            let (synced, ..) =
                tokio::join!(indexer.run(pending()), world.import(&late, false), polls);
            synced.unwrap();
            if round % 4 == 3 {
                mirror.catch_up(&world, 5, head - 4).await;
            }
        }
        assert!(mirror.lines.len() > 20 && mirror.rewinds.len() > 1, "seed {seed}");
    }
}

#[tokio::test]
async fn a_block_that_is_larger_than_a_page_comes_in_order() {
    let (world, owner) = (empty().await, Identity::generate());
    let revocation =
        |index| placed(9, index, owner.revoke(0, &format!("{}#{}", owner.did, index % 100)));
    let large = (0..7).map(|index| placed(10, index, owner.create(1, &owner.document_of(500_000))));
    world.import(to_ledger(&Vec::from_iter((0..230).map(revocation).chain(large))), true).await;
    for limit in [1000, 70] {
        let mut mirror = Mirror::default();
        world.proxy.take();
        while mirror.poll(&world, limit).await {}
        let transactions = world.proxy.take().into_iter().filter(|it| it.action == "BatchGetItem");
        assert!(
            transactions.map(|seen| seen.units).sum::<usize>() < 250,
            "each is read about once"
        );
        mirror.catch_up(&world, limit, u64::MAX).await;
    }
}

#[tokio::test]
async fn a_page_reads_each_transaction_once_and_an_idle_poll_only_the_status() {
    let (world, node) = (empty().await, TestNode::start(Chain::new(304)).await);
    (1..=300).for_each(|block| node.chain().put_line(block, &someone(0)));
    world.sync(&node).await;
    let mut mirror = Mirror::default();
    let mut cost = async |limit| {
        world.proxy.take();
        let before = mirror.lines.len();
        mirror.poll(&world, limit).await;
        let reads = world.proxy.take();
        (
            mirror.lines.len() - before,
            reads.len(),
            reads.iter().map(|seen| seen.units).sum::<usize>(),
        )
    };
    assert!(matches!(cost(1).await, (1, 3, ..=5)));
    assert!(matches!(cost(1000).await, (298, 6, ..=320)));
    assert_eq!(cost(1000).await, (0, 1, 1));
    node.chain().set_head(305);
    world.sync(&node).await;
    assert!(matches!(cost(1000).await, (1, 3, ..=3)));
    node.chain().set_head(400);
    world.sync(&node).await;
    assert_eq!(cost(1000).await, (0, 1, 1));
}

#[tokio::test]
async fn a_cursor_of_another_store_or_of_a_reset_sandbox_goes_back_to_the_start() {
    let mut mirror = Mirror::default();
    for _ in 0..2 {
        let world = settled(World::with(&[placed(5, 0, someone(0))]).await);
        mirror.catch_up(&world, 10, u64::MAX).await;
    }
    let (world, _) = sandbox::open(false, corpus::NEW_YEAR).await;
    for _ in 0..2 {
        world.post("/reset", "").await;
        world.post("/sandbox/identities", "{}").await;
        mirror.catch_up(&world, 10, u64::MAX).await;
    }
    assert_eq!(json!([mirror.rewinds, mirror.lines[0]["sandbox"]]), json!([[0, 0, 1], true]));
}

#[tokio::test]
async fn a_restored_copy_that_has_made_other_writes_sends_a_caller_back_to_the_start() {
    for writes in 0..3 {
        let ((original, _folder), (copy, _other)) =
            (opened(FORMAT_4).await, opened(FORMAT_4).await);
        let (original, copy, mut mirror) = (settled(original), settled(copy), Mirror::default());
        original.add(&[placed(100_000, 0, someone(0))]).await;
        mirror.catch_up(&original, 1000, u64::MAX).await;
        for block in 200_000..200_000 + writes {
            copy.add(&[placed(block, 0, someone(0))]).await;
        }
        mirror.catch_up(&copy, 1000, u64::MAX).await;
        assert_eq!(mirror.rewinds, [0]);
    }
}

#[tokio::test]
async fn a_write_is_given_time_to_show_in_full_before_a_cursor_covers_it() {
    let mut world = World::with(&[placed(5, 0, someone(0))]).await;
    world.store.settling_time = Duration::from_millis(300);
    let (world, began) = (world.at_any_age(), Instant::now());
    Mirror::default().poll(&world, 1).await;
    assert!(began.elapsed() >= world.store.settling_time);
}

#[tokio::test]
async fn bad_requests_and_unfilled_stores_are_refused() {
    let world = settled(World::with_corpus().await);
    let [next, other] =
        [world.get("/v1/changes", &[]).await, world.get("/v1/transactions", &[]).await]
            .map(|reply| reply.json["next"].as_str().unwrap().to_owned());
    for (query, paths) in [
        (format!("after={other}"), "after"),
        (format!("after={}", &next[..next.len() - 4]), "after"),
        (format!("cursor={next}&after=0x10&limit=many"), "cursor after limit"),
    ] {
        let reply = world.get(&format!("/v1/changes?{query}"), &[]).await;
        assert_eq!(strings(&reply.json["error"]["details"], "path").join(" "), paths);
    }
    assert_eq!(World::unfilled().await.get("/v1/changes", &[]).await.status, 503);
}

//! The indexer function's memory and reads on what a stranger can publish, or a broken node send.

use std::path::Path;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::indexer::SCHEDULE;
use crate::lambda::start_function;
use crate::support::chain::{Chain, Mined};
use crate::support::gateway::endless_reply;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::process::{did_resolver, peak_resident_bytes, run};
use crate::support::world::{NOW, World};
use crate::{report_size, report_within};

const MEGABYTES: f64 = 100.0;

pub async fn measure() {
    for (count, bytes, per_block) in
        [(120, 500_000, 1), (120, 500_000, 120), (450, 120_000, 1), (300, 330_000, 1)]
    {
        let mut chain = Chain::new(0);
        for (at, owner) in (0..count).map(|at| (at, Identity::generate())) {
            chain.put_line(1 + at / per_block, &owner.create(0, &owner.document_of(bytes)));
        }
        let work = format!("{count} transactions of {} KB, {per_block} in a block", bytes / 1000);
        index(&work, &World::unfilled().await, &sealed(chain).await).await;
    }
    many_types().await;
    full_blocks().await;
    event_logs().await;
    let node = sealed(history(1, 0).0).await;
    node.put_behind(|request| request.has("eth_getTransactionReceipt").then(endless_reply));
    report_size(
        "An answer that does not end",
        run_function(&World::unfilled().await, &node, "3").await.1,
        MEGABYTES,
    );
    for (updates, bytes) in [(50, 0), (500, 0), (5000, 0), (300, 120_000)] {
        long_history(updates, bytes).await;
    }
}

async fn sealed(mut chain: Chain) -> TestNode {
    chain.seal();
    TestNode::start(chain).await
}

/// The function's result, and its peak memory.
async fn run_function(world: &World, node: &TestNode, seconds: &str) -> (Value, f64) {
    let program = Path::new(env!("CARGO_BIN_EXE_did-resolver-indexer"));
    let settings = [
        ("DID_RESOLVER_NODE_URL", &*node.url()),
        ("DID_RESOLVER_NOW", NOW),
        ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128"),
        ("DID_RESOLVER_INDEXER_MODE", "EachMinute"),
        ("DID_RESOLVER_RUN_SECONDS", seconds),
    ];
    let function = start_function(program, world.proxy.url(), &settings).await;
    (function.invoke(SCHEDULE.into()).await, peak_resident_bytes(function.function()))
}

/// Returns the units and the bytes that the function read.
async fn index(work: &str, world: &World, node: &TestNode) -> [usize; 2] {
    world.proxy.take();
    let (result, peak) = run_function(world, node, "280").await;
    assert_eq!(result["lag"], 0, "{result}");
    report_size(work, peak, MEGABYTES);
    let reads = Vec::from_iter(world.proxy.take().into_iter().filter(|seen| !seen.is_write()));
    [reads.iter().map(|seen| seen.units).sum(), reads.iter().map(|seen| seen.bytes).sum()]
}

/// A chain with that many transactions of one DID, and the DID's next update.
fn history(updates: u64, bytes: usize) -> (Chain, Value) {
    let (owner, mut chain) = (Identity::generate(), Chain::new(0));
    let document = owner.document_of(bytes);
    let mut next = owner.create(0, &document);
    for number in 1..=updates {
        chain.put_line(number, &next);
        next = owner.update(0, &next, &document);
    }
    (chain, next)
}

async fn long_history(updates: u64, bytes: usize) {
    let ((chain, next), world) = (history(updates, bytes), World::unfilled().await);
    let (node, history) =
        (sealed(chain).await, format!("{updates} of {} KB", (bytes / 1000).max(1)));
    index(&format!("A history of {history}"), &world, &node).await;
    node.chain().put_line(updates + 1, &next);
    node.chain().seal();
    let [units, read] = index("One more update", &world, &node).await;
    report_within(&format!("That reads {units} units, and"), "MB", read as f64 / 1e6, 2.0);
    node.chain().reorganise(updates - 3, updates + 2);
    node.chain().seal();
    index("Undoing its last five", &world, &node).await;

    let heads = world.database().scan().table_name("did-resolver-documents").send().await.unwrap();
    let key = heads.items()[0]["pk"].clone();
    let damage = world.database().delete_item().table_name("did-resolver-documents").key("pk", key);
    damage.send().await.unwrap();
    let repair = did_resolver(&["check", "--repair", "--table-prefix", "did-resolver"]);
    let mut timed = std::process::Command::new("/usr/bin/time");
    timed.args(["-f", "%M"]).arg(repair.get_program()).args(repair.get_args());
    timed
        .env("AWS_ENDPOINT_URL_DYNAMODB", world.proxy.url())
        .env("AWS_EC2_METADATA_DISABLED", "true");
    timed.envs(["AWS_REGION", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"].map(|it| (it, "test")));
    timed.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let repaired = run(timed, "").await;
    assert!(repaired.stdout.contains("0 left after the repair"), "{}", repaired.stderr);
    let kibibytes: f64 = repaired.stderr.lines().last().unwrap().parse().unwrap();
    report_size("`check --repair` of it", kibibytes * 1024.0, MEGABYTES);
}

/// As many as fit in a transaction, and then as many others.
async fn many_types() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    for owner in [(); 4].map(|()| Identity::generate()) {
        let document = |first: u32| {
            let types = Vec::from_iter((first..first + 15_000).map(|number| format!("{number:x}")));
            owner.document(json!({"verifiableCredential": [{"id": "#a", "type": types}]}))
        };
        let create = owner.create(0, &document(0));
        node.chain().put_line(1, &create);
        node.chain().put_line(2, &owner.update(0, &create, &document(15_000)));
    }
    node.chain().seal();
    node.chain().set_head(1);
    world.sync(&node).await;
    node.chain().set_head(2);
    index("Four updates that each replace 15,000 types", &world, &node).await;
}

/// What 100 million gas buy.
async fn event_logs() {
    for (count, bytes) in [(260_000, 0), (12, 1_000_000), (2, 4_000_000)] {
        let mut chain = Chain::new(0);
        chain.put(1, Mined::plain(1));
        chain.seal_with(|receipt| {
            let (word, data) = (format!("0x{:064}", 1), format!("0x{}", "0a".repeat(bytes)));
            let log = json!({
                "address": word[..42], "topics": [], "data": data, "blockNumber": "0x1c9c380",
                "transactionHash": word, "transactionIndex": "0x0", "blockHash": word,
                "logIndex": "0x10000", "removed": false,
            });
            receipt["logs"] = vec![log; count].into();
        });
        let work = format!("A receipt with {count} event logs of {} KB", bytes / 1000);
        index(&work, &World::unfilled().await, &sealed(chain).await).await;
    }
}

async fn full_blocks() {
    let mut chain = Chain::new(0);
    (0..200 * 4700).for_each(|count| chain.put(1 + count / 4700, Mined::plain(count)));
    index("200 blocks of 4,700 payments", &World::unfilled().await, &sealed(chain).await).await;
}

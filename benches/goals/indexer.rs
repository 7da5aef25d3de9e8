//! What the indexer function uses, which is most of a quiet stack's bill.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::time::Duration;

use elastos_did_resolver::internals::{RetryPolicy, Store, config_for_endpoint};

use crate::lambda::start_function;
use crate::ledger::Fixture;
use crate::support::chain::Chain;
use crate::support::emulator::Emulator;
use crate::support::node::TestNode;
use crate::support::process::peak_resident_bytes;
use crate::support::proxy::{Proxy, Seen};
use crate::support::world::NOW;
use crate::{millis, timed};

pub const SCHEDULE: &str = include_str!("../../events/schedule.json");
const BLOCK_INTERVAL: Duration = Duration::from_secs(5);
const BLOCKS_A_MINUTE: usize = 12;

/// The fixture's store must still be empty.
pub async fn measure(fixture: &Fixture) {
    let mut chain = Chain::new(0);
    for line in BufReader::new(std::fs::File::open(fixture.ledger()).unwrap()).lines() {
        chain.mine_at(0, &[&serde_json::from_str(&line.unwrap()).unwrap()]);
    }
    let (head, node, served) = (chain.head(), TestNode::start(chain).await, fixture.serve("0"));
    let start = async |database: &str, mode| {
        let program = Path::new(env!("CARGO_BIN_EXE_did-resolver-indexer"));
        let settings = [
            ("DID_RESOLVER_NODE_URL", &*node.url()),
            ("DID_RESOLVER_NOW", NOW),
            ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128"),
            ("DID_RESOLVER_INDEXER_MODE", mode),
        ];
        start_function(program, database, &settings).await
    };

    let function = start(&served.database_url, "Continuous").await;
    while function.invoke(SCHEDULE.into()).await["indexedBlock"] != head {}
    let store =
        Store::new(config_for_endpoint(&served.database_url), <_>::default(), RetryPolicy::WRITING);
    // The value index may still have a long log.
    while !store.change_notes(100).await.unwrap().1 {
        function.invoke(SCHEDULE.into()).await;
    }
    let peak = peak_resident_bytes(function.function()) / 1e6;
    println!("\nThe indexer's peak memory in a first sync of {head} transactions: {peak:.0} MB\n");

    println!(
        "| A run over empty blocks | Time | Processor time | Memory | Writes | Read units | Requests to the node |"
    );
    println!("|---|---|---|---|---|---|---|");
    let proxy = Proxy::start(served.database_url.clone()).await;
    let mine = || node.chain().mine_at(0, &[]);
    let mining = async {
        loop {
            tokio::time::sleep(BLOCK_INTERVAL).await;
            mine();
        }
    };
    let function = start(proxy.url(), "Continuous").await;
    tokio::select! { () = report_run("Continuous", &function, &proxy, &node) => {}, () = mining => {} }
    (0..BLOCKS_A_MINUTE).for_each(|_| mine());
    report_run("EachMinute", &start(proxy.url(), "EachMinute").await, &proxy, &node).await;
}

async fn report_run(mode: &str, function: &Emulator, proxy: &Proxy, node: &TestNode) {
    proxy.take();
    node.take_requests();
    let time = millis(timed(function.invoke(SCHEDULE.into())).await);
    let process = function.function();
    let (writes, reads): (Vec<_>, Vec<_>) = proxy.take().into_iter().partition(Seen::is_write);
    println!(
        "| `{mode}` | {time:.0} ms | {:.0} ms | {:.0} MB | {} | {} | {} |",
        millis(processor_time(process)),
        peak_resident_bytes(process) / 1e6,
        writes.len(),
        reads.iter().map(|seen| seen.units).sum::<usize>(),
        node.take_requests().len(),
    );
}

/// Of the process's main thread, which is the one that a function works on.
fn processor_time(process: u32) -> Duration {
    let statistics = std::fs::read_to_string(format!("/proc/{process}/schedstat")).unwrap();
    Duration::from_nanos(statistics.split(' ').next().unwrap().parse().unwrap())
}

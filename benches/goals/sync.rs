//! A first sync of a checked chain with headers of mainnet's size, beside the release that read
//! every block.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::lambda::start_function;
use crate::support::chain::{Chain, Mined};
use crate::support::gateway::{Rejection, rate_limit};
use crate::support::identity::Identity;
use crate::support::login::{Login, ROUTE};
use crate::support::node::TestNode;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::server::client;
use crate::support::world::{NOW, World};
use crate::{Goal, report};

const ALLOWED_REQUESTS: usize = 10;

pub fn baseline(program: &str) -> PathBuf {
    Path::new(&std::env::var_os("BASELINE_PROGRAMS").expect("benches/run sets this")).join(program)
}

/// One block in `one_in` is busy, at random. One busy block in ten has a new DID.
fn chain(blocks: u64, one_in: u32) -> (Chain, Login) {
    let (mut chain, mut random) =
        (Chain::new(blocks - 2).with_mainnet_headers(), Rng::with_seed(1));
    for number in 1..=chain.head() {
        match (random.u32(..one_in), random.u8(..10)) {
            (0, 0) => chain.put_line(number, &Identity::generate().create_with(0, &[])),
            (0, _) => chain.put(number, Mined::plain(number)),
            _ => {}
        }
    }
    let login = Login::on(&mut chain);
    chain.seal();
    (chain, login)
}

fn put_behind_a_gateway(node: &TestNode, most_calls: usize) {
    let mut limit = rate_limit(ALLOWED_REQUESTS, Rejection::Status(429));
    node.put_behind(move |request| {
        let too_large = request.calls.len() > most_calls;
        limit(request).or_else(|| too_large.then(|| Rejection::Status(413).of(request)))
    });
}

pub async fn measure() {
    for (work, blocks, one_in, most_calls, [headers, time]) in [
        ("1 block in 100 busy, no gateway", 200_000, 100, None, [Goal::AtMost(0.1), Goal::None]),
        ("1 in 100, batches of 250", 200_000, 100, Some(250), [Goal::AtMost(0.1); 2]),
        ("1 in 100, batches of 10", 30_000, 100, Some(10), [Goal::AtMost(0.1); 2]),
        ("Every block busy, no gateway", 20_000, 1, None, [Goal::AtMost(1.05), Goal::None]),
    ] {
        let node = TestNode::start(chain(blocks, one_in).0).await;
        most_calls.into_iter().for_each(|most| put_behind_a_gateway(&node, most));
        let ours = sync(Path::new(env!("CARGO_BIN_EXE_did-resolver")), &node, blocks).await;
        let theirs = sync(&baseline("did-resolver"), &node, blocks).await;
        report(&format!("{work}: headers read"), "", ours.0, theirs.0, headers);
        report(&format!("{work}: time"), "s", ours.1, theirs.1, time);
    }
    let (chain, login) = chain(1_000_000, 100);
    let node = TestNode::start(chain).await;
    put_behind_a_gateway(&node, 250);
    let folder = tempfile::tempdir().unwrap();
    let mut command = did_resolver(&["serve", "--node", &node.url(), "--log", "error"]);
    command.current_dir(&folder);
    beside_logins("`serve --node`", &Serving::start(command), &login).await;
    in_the_indexer_function(&node, &login).await;
}

/// The headers that the program reads, and its seconds.
async fn sync(program: &Path, node: &TestNode, blocks: u64) -> (f64, f64) {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), Command::new(program));
    command.args(["sync", "--node", &node.url()]).current_dir(&folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let began = Instant::now();
    let finished = run(command, "").await;
    assert!(finished.stdout.starts_with(&format!("{blocks} blocks")), "{}", finished.stderr);
    (node.take_header_count() as f64, began.elapsed().as_secs_f64())
}

/// A second process answers the logins, as in AWS.
async fn in_the_indexer_function(node: &TestNode, login: &Login) {
    let (mut world, url) = (World::unfilled().await, node.url());
    world.configure(<_>::default(), Some(node));
    let settings = [("DID_RESOLVER_NODE_URL", &*url), ("DID_RESOLVER_NOW", NOW)];
    let program = Path::new(env!("CARGO_BIN_EXE_did-resolver-indexer"));
    let function = start_function(program, &world.embedded.url(), &settings).await;
    let runs = async {
        loop {
            function.invoke(crate::indexer::SCHEDULE.into()).await;
        }
    };
    tokio::select! { () = beside_logins("The indexer function", &world, login) => {}, () = runs => {} }
}

trait Resolver {
    /// The status of a login, and `/health`.
    async fn ask(&self, login: &Login) -> (u16, Value);
}

impl Resolver for Serving {
    async fn ask(&self, login: &Login) -> (u16, Value) {
        let health = client().get(format!("http://{}/health", self.address)).send().await.unwrap();
        let health = serde_json::from_slice(&health.bytes().await.unwrap()).unwrap();
        (self.post(ROUTE, login.body()).await.0, health)
    }
}

impl Resolver for World {
    async fn ask(&self, login: &Login) -> (u16, Value) {
        self.pause();
        let health = self.get("/health", &[]).await.json;
        (self.post(ROUTE, login.body()).await.status, health)
    }
}

/// Logs in once a second until the sync is done.
async fn beside_logins(program: &str, resolver: &impl Resolver, login: &Login) {
    let (began, mut passed, mut tried) = (Instant::now(), 0, 0_u32);
    let health = loop {
        let (status, health) = resolver.ask(login).await;
        (passed, tried) = (passed + u32::from(status == 200), tried + 1);
        if health["status"] == "ok" {
            break health;
        }
        tokio::time::sleep_until((began + Duration::from_secs(tried.into())).into()).await;
    };
    let checks =
        json!([health["indexedBlock"], health["blocksChecked"], health["uncheckedBlocks"]]);
    assert_eq!(checks, json!([999_999, true, 0]));
    let seconds = began.elapsed().as_secs_f64();
    println!("| {program}: a million blocks, batches of 250 | {seconds:.0} s | | | |");
    report("Logins that pass meanwhile", "logins", passed.into(), tried.into(), Goal::AtLeast(1.0));
}

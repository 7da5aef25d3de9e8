//! A checked sync: against the last release that did not check, and behind a rate limit.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::chain::Chain;
use crate::support::gateway::{Rejection, rate_limit};
use crate::support::login::{Login, ROUTE};
use crate::support::node::TestNode;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::server::client;
use crate::{Goal, medians, report};

const BLOCKS: u64 = 200_000;
const ROUNDS: usize = 9;
const ALLOWED_REQUESTS: usize = 10;
const LOGINS: u32 = 60;

pub async fn measure() {
    let mut chain = Chain::new(BLOCKS - 2);
    let login = Login::on(&mut chain);
    chain.seal();
    let node = TestNode::start(chain).await;
    let unchecked = std::env::var_os("UNCHECKED_RESOLVER").expect("benches/run sets this");
    let programs = [Path::new(env!("CARGO_BIN_EXE_did-resolver")), Path::new(&unchecked)];
    let [checked, unchecked] = medians(ROUNDS, async |_| {
        [blocks_a_second(programs[0], &node).await, blocks_a_second(programs[1], &node).await]
    })
    .await;
    report("Checked sync of empty blocks", "blocks/s", checked, unchecked, Goal::AtLeast(0.8));
    behind_a_rate_limit(&node, &login).await;
}

async fn blocks_a_second(program: &Path, node: &TestNode) -> f64 {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), Command::new(program));
    command.args(["sync", "--node", &node.url()]).current_dir(&folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let began = Instant::now();
    let finished = run(command, "").await;
    assert!(finished.stdout.starts_with(&format!("{BLOCKS} blocks")), "{}", finished.stderr);
    node.take_requests();
    BLOCKS as f64 / began.elapsed().as_secs_f64()
}

async fn behind_a_rate_limit(node: &TestNode, login: &Login) {
    node.put_behind(rate_limit(ALLOWED_REQUESTS, Rejection::Status(429)));
    let folder = tempfile::tempdir().unwrap();
    let mut command = did_resolver(&["serve", "--node", &node.url(), "--log", "error"]);
    command.current_dir(&folder);
    let (serving, client, began) = (Serving::start(command), client(), Instant::now());
    let url = |path| format!("http://{}{path}", serving.address);
    let mut passed = 0;
    for second in 1..=LOGINS {
        let reply = client.post(url(ROUTE)).body(login.body().to_string()).send().await.unwrap();
        passed += u32::from(reply.status() == 200);
        tokio::time::sleep_until((began + Duration::from_secs(second.into())).into()).await;
    }
    let health = client.get(url("/health")).send().await.unwrap().bytes().await.unwrap();
    let indexed = serde_json::from_slice::<Value>(&health).unwrap()["indexedBlock"].as_f64();
    let (rate, limit) =
        (indexed.unwrap() / began.elapsed().as_secs_f64(), 250.0 * ALLOWED_REQUESTS as f64);
    report("First sync at ten requests a second", "blocks/s", rate, limit, Goal::AtLeast(0.4));
    report(
        "Logins that pass meanwhile",
        "logins",
        passed.into(),
        LOGINS.into(),
        Goal::AtLeast(1.0),
    );
}

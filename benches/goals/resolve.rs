//! Resolves of random DIDs under load, with the cache and without.

use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::AttributeValue::S;
use axum::Router;
use bytes::Bytes;
use tokio::task::JoinSet;

use crate::ledger::Fixture;
use crate::support::server::Server;
use crate::{Goal, medians, report};

const CONNECTIONS: usize = 16;
/// Many short rounds, so that a busy moment on a shared machine spoils few.
const ROUNDS: usize = 9;
const SECONDS: u64 = 2;
/// About the size of a resolve's response.
const RESPONSE: Bytes = Bytes::from_static(&[b' '; 2000]);

const SCRIPT: &str = r#"
local requests = {}
function init(arguments)
  for did in io.lines(arguments[1]) do
    local body = '{"jsonrpc":"2.0","id":1,"method":"resolvedid","params":{"did":"' .. did .. '"}}'
    requests[#requests + 1] = wrk.format("POST", "/", {["Content-Type"] = "application/json"}, body)
  end
end
function request() return requests[math.random(#requests)] end
function done(run) print(run.requests * 1e6 / run.duration .. " " .. run.bytes / run.requests) end
"#;

pub async fn measure(fixture: &Fixture) {
    std::fs::write(fixture.folder.path().join("load.lua"), SCRIPT).unwrap();
    std::fs::write(fixture.folder.path().join("dids"), fixture.dids.join("\n")).unwrap();
    let constant = Server::start(Router::new().fallback(async |_: Bytes| RESPONSE)).await;

    let served = fixture.serve("64");
    for _ in 0..5 {
        wrk(fixture, &served.url).await;
    }
    let [warm, bare] = medians(ROUNDS, async |_| {
        [wrk(fixture, &served.url).await, wrk(fixture, &constant.url).await]
    })
    .await;
    report("Resolve, warm", "/s", warm, bare, Goal::AtLeast(0.7));
    drop(served);

    let (served, dids) = (fixture.serve("0"), Arc::<[String]>::from(fixture.dids.clone()));
    let [cold, bare] = medians(ROUNDS, async |_| {
        [wrk(fixture, &served.url).await, bare_queries(&served.database, &dids).await]
    })
    .await;
    report("Resolve, cache off", "/s", cold, bare, Goal::AtLeast(0.8));
}

async fn wrk(fixture: &Fixture, url: &str) -> f64 {
    let mut command = Command::new("wrk");
    command.args([
        "-t1",
        &format!("-c{CONNECTIONS}"),
        &format!("-d{SECONDS}s"),
        "-s",
        "load.lua",
        url,
        "--",
        "dids",
    ]);
    command.current_dir(&fixture.folder);
    let output = tokio::task::spawn_blocking(move || command.output()).await.unwrap().unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    let (rate, size) = output.lines().last().unwrap().split_once(' ').unwrap();
    // Errors come with HTTP 200 too, and are far shorter than a transaction.
    assert!(size.parse::<f64>().unwrap() > 1500.0 && !output.contains("errors"), "{output}");
    rate.parse().unwrap()
}

async fn bare_queries(client: &Client, dids: &Arc<[String]>) -> f64 {
    let end = Instant::now() + Duration::from_secs(SECONDS);
    let ask = |(client, dids): (Client, Arc<[String]>)| async move {
        let mut count = 0;
        while Instant::now() < end {
            bare_query(&client, &dids).await;
            count += 1;
        }
        count
    };
    let loops: JoinSet<_> = (0..CONNECTIONS).map(|_| ask((client.clone(), dids.clone()))).collect();
    f64::from(loops.join_all().await.iter().sum::<i32>()) / SECONDS as f64
}

/// The newest transaction of a random DID.
async fn bare_query(client: &Client, dids: &[String]) {
    let key = dids[fastrand::usize(..dids.len())].trim_start_matches("did:elastos:");
    let query =
        client.query().table_name("did-resolver-transactions").key_condition_expression("pk = :pk");
    let query = query.expression_attribute_values(":pk", S(key.into())).consistent_read(true);
    let reply = query.scan_index_forward(false).limit(1).send().await.unwrap();
    assert!(reply.items()[0]["body"].is_s());
}

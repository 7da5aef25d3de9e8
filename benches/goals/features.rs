//! Each feature through each interface, at the usual size and at ten times that.

use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::lambda::{EVENT, start_function};
use crate::ledger::{Fixture, endpoint_of};
use crate::support::identity::Identity;
use crate::support::process::{did_resolver, run};
use crate::support::server::client;
use crate::support::world::to_ledger;
use crate::{medians, millis, timed};

const ROUNDS: usize = 9;

struct Request {
    path: String,
    /// Null for a GET.
    body: Value,
    /// Empty if no command does this.
    command: Vec<String>,
}

/// Each round asks about something else, so that no cache has its answer.
fn requests(fixture: &Fixture, round: usize) -> Vec<(&'static str, Request)> {
    let (number, size) = (1 + 97 * round, fixture.dids.len());
    let did = &fixture.dids[number];
    let request = |path: &str, body, command: &[&str]| Request {
        path: path.into(),
        body,
        command: command.iter().map(|word| word.to_string()).collect(),
    };
    let call = |method, params| json!({"id": 1, "method": method, "params": params});
    let resolve = |did: &String| call("resolvedid", json!({"did": did}));
    let by_type = |skip: usize, limit: usize| {
        let body = call("query", json!({"service": "HiveVault", "skip": skip, "limit": limit}));
        let (skip, limit) = (skip.to_string(), limit.to_string());
        request("/", body, &["query", "--service", "HiveVault", "--skip", &skip, "--limit", &limit])
    };
    let by_filter = |filter: Value| {
        let body = call("query", json!({"query": filter, "limit": 10}));
        request("/", body, &["query", &filter.to_string(), "--limit", "10"])
    };
    let pattern =
        json!({"$regex": format!("an.*{}", (b'a' + round as u8) as char), "$options": "i"});
    let holder = Identity::generate();
    let token = holder.token(json!({}), json!({"exp": 4_000_000_000_u64}));
    let login = json!({"token": token, "holderDocument": holder.document(json!({}))});
    vec![
        ("A resolve", request("/", resolve(did), &["resolve", did])),
        (
            "100 resolves",
            request("/", fixture.dids[number + 1..][..100].iter().map(resolve).collect(), &[]),
        ),
        (
            "A W3C document, or `show`",
            request(&format!("/1.0/identifiers/{did}"), Value::Null, &["show", did]),
        ),
        ("A token", request("/v1/tokens/verify", login.clone(), &["verify", &login.to_string()])),
        ("A new login", request("/v1/logins", json!({"realm": "https://shop.example"}), &[])),
        ("Recent transactions", request("/v1/transactions", Value::Null, &[])),
        ("1,000 transactions of the feed", request("/v1/changes", Value::Null, &[])),
        ("1,000 declared credentials", request("/v1/credentials?issuer=school", Value::Null, &[])),
        ("1,000 documents by type", by_type(0, 1000)),
        ("Ten by type, after skipping half the DIDs", by_type(size / 2, 10)),
        (
            "A filter on one value",
            by_filter(json!({"service.serviceEndpoint": endpoint_of(number)})),
        ),
        ("A filter with a pattern", by_filter(json!({"credential.subject.name": pattern}))),
        ("`/health`, or `status`", request("/health", Value::Null, &["status"])),
    ]
}

/// For each feature, its time through `serve`, the function and the command line.
async fn times(fixture: &Fixture) -> Vec<(&'static str, [f64; 3])> {
    declare_credentials(fixture).await;
    let served = fixture.serve_with(&["--logins"]);
    let settings = [("DID_RESOLVER_LOGINS", "true"), ("DID_RESOLVER_PUBLIC_URL", &served.url)];
    let program = Path::new(env!("CARGO_BIN_EXE_did-resolver-api"));
    let function = start_function(program, &served.database_url, &settings).await;
    let (client, mut rows) = (client(), Vec::new());
    for feature in 0..requests(fixture, 0).len() {
        let times = medians(ROUNDS, async |round| {
            let Request { path, body, command } = requests(fixture, round).swap_remove(feature).1;
            let (method, body) =
                if body.is_null() { ("GET", String::new()) } else { ("POST", body.to_string()) };
            let is_good = |text: &str| assert!(!text.contains(r#""error":"#), "{text}");
            let sending =
                client.request(method.parse().unwrap(), format!("{}{}", served.url, &path[1..]));
            let by_server = timed(async {
                is_good(&sending.body(body.clone()).send().await.unwrap().text().await.unwrap());
            });
            let by_server = millis(by_server.await);
            let mut event: Value = serde_json::from_str(EVENT).unwrap();
            let (path, query) = path.split_once('?').unwrap_or((&path, ""));
            (event["rawPath"], event["rawQueryString"]) = (json!(path), json!(query));
            event["body"] = json!(body);
            event["requestContext"]["http"]["method"] = json!(method);
            let invoking = async {
                is_good(function.invoke(event.to_string()).await["body"].as_str().unwrap())
            };
            [by_server, millis(timed(invoking).await), time_command(fixture, &command).await]
        });
        rows.push((requests(fixture, 0)[feature].0, times.await));
    }
    let whole_feed = millis(timed(read_feed(&served.url)).await);
    rows.push(("The whole feed", [whole_feed, f64::NAN, f64::NAN]));
    for (name, word) in [("`export`", "export"), ("`check`", "check")] {
        rows.push((name, [f64::NAN, f64::NAN, time_command(fixture, &[word.into()]).await]));
    }
    rows
}

async fn declare_credentials(fixture: &Fixture) {
    let declare = |number| {
        let owner = Identity::generate();
        let id = format!("{}#diploma", owner.did);
        owner.declare(number, &owner.issue_as("did:elastos:school", &id, "Diploma", json!({})))
    };
    let mut import = did_resolver(&["import", "--trust", "-"]);
    import.current_dir(&fixture.folder);
    assert_eq!(run(import, &to_ledger(&Vec::from_iter((0..2000).map(declare)))).await.status, 0);
}

async fn read_feed(url: &str) {
    #[derive(Deserialize)]
    struct Page {
        transactions: Vec<IgnoredAny>,
        next: String,
    }
    let (client, mut after, mut lines) = (client(), String::new(), 0);
    for requests in 1.. {
        let response = client.get(format!("{url}v1/changes?after={after}")).send().await.unwrap();
        let page: Page = serde_json::from_slice(&response.bytes().await.unwrap()).unwrap();
        if page.transactions.is_empty() {
            return eprintln!("the feed gave {lines} transactions in {requests} requests");
        }
        (after, lines) = (page.next, lines + page.transactions.len());
    }
}

async fn time_command(fixture: &Fixture, words: &[String]) -> f64 {
    if words.is_empty() {
        return f64::NAN;
    }
    let mut command = did_resolver(&[]);
    command.args(words).current_dir(&fixture.folder);
    let running = async {
        let finished = run(command, "").await;
        assert_eq!(finished.status, 0, "{words:?}: {}", finished.stderr);
    };
    millis(timed(running).await)
}

pub async fn measure(small: &Fixture, large: &Fixture) {
    println!(
        "\n| Milliseconds at 10,000 and at 100,000 DIDs | `serve` | The function | A command |"
    );
    println!("|---|---|---|---|");
    for ((name, small), (_, large)) in times(small).await.into_iter().zip(times(large).await) {
        let show = |time: f64| format!("{time:.*}", usize::from(time < 10.0));
        let cell = |at: usize| match small[at].is_nan() {
            true => String::new(),
            false => format!("{} and {}", show(small[at]), show(large[at])),
        };
        println!("| {name} | {} | {} | {} |", cell(0), cell(1), cell(2));
    }
    println!();
}

//! A node behind what public endpoints are reported to do.

use std::future::pending;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use elastos_did_resolver::internals::*;
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::gateway::{Rejection, Request, rate_limit};
use crate::support::identity::{Identity, named};
use crate::support::login::{Login, ROUTE};
use crate::support::node::{Misbehaviour, SECRET, TestNode};
use crate::support::process::{Serving, did_resolver, run};
use crate::support::server::client;
use crate::support::world::{World, defaults, nodes};

/// A running chain of about that many blocks, and a world that has not synced it.
async fn unsynced(blocks: u64) -> (World, TestNode, Login) {
    let mut chain = Chain::new(blocks);
    let login = Login::on(&mut chain);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.configure(defaults(), Some(&node));
    (world, node, login)
}

/// The sizes of the requests for nothing but numbered blocks.
fn block_batches(node: &TestNode) -> Vec<usize> {
    let is_for_blocks = |methods: &&Vec<String>| methods.iter().all(|it| it.ends_with("ByNumber"));
    node.take_requests().iter().filter(is_for_blocks).map(Vec::len).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn logins_pass_beside_a_backfill_under_a_rate_limit_and_batches_stay_whole() {
    let try_gateway = async |rejection: Rejection| {
        let (world, node, login) = unsynced(30_000_000).await;
        node.put_behind(rate_limit(10, rejection));
        let logins = async {
            for _ in 0..6 {
                let reply = world.post(ROUTE, login.body()).await;
                assert_eq!((reply.status, reply.header("x-answer-source")), (200, "node"));
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        };
        // The indexer shares nothing with the API, as in AWS.
        let summary = Indexer { follows: true, ..world.indexer(&node) }.run(logins).await.unwrap();
        (summary.blocks, block_batches(&node))
    };
    let rejections = [Rejection::Status(429), Rejection::Error(200, -32005, "rate limit exceeded")];
    for (blocks, batches) in join_all(rejections.map(try_gateway)).await {
        assert!(blocks > 0 && batches.iter().all(|size| *size == 250), "{batches:?}");
    }
}

#[tokio::test]
async fn a_login_costs_one_request_and_a_names_two() {
    let (world, node, login) = unsynced(1).await;
    let (controller, name) = (Identity::generate(), "did:elastos:somecorp");
    let document = named(name, &[&controller], json!({}), &[&controller]);
    node.chain().mine_at(-5, &[&controller.create_with(0, &[]), &controller.create(0, &document)]);
    let mut as_name = login.body();
    as_name["presentation"] =
        controller.present_as(name, &[&login.issuer.issue(&format!("{name}#badge"), json!({}))]);
    // The first also finds out where the node stands.
    for (body, requests) in [(login.body(), 2), (login.body(), 1), (as_name, 2)] {
        assert_eq!(world.post(ROUTE, body).await.status, 200);
        assert_eq!(node.take_requests().len(), requests);
    }
}

#[tokio::test]
async fn a_method_that_is_optional_may_be_refused_in_any_way() {
    use Rejection::*;
    let try_gateway = async |(method, rejection): (&'static str, Option<Rejection>)| {
        let (world, node, login) = unsynced(20_000).await;
        match rejection {
            Some(rejection) => node.put_behind(move |it| it.has(method).then(|| rejection.of(it))),
            None => node.tamper(move |call, reply| {
                if call["method"] == method {
                    *reply = json!({"id": call["id"], "error": {"code": -32001, "message": "no"}});
                }
            }),
        }
        let case = format!("{method} {rejection:?}");
        assert_eq!(world.post(ROUTE, login.body()).await.status, 200, "{case}");
        node.take_requests();
        let summary =
            Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) }.run(pending()).await;
        assert_eq!(summary.unwrap().transactions, 2, "{case}");
        assert!(block_batches(&node).contains(&250), "{case}");
        assert_eq!(world.get("/health", &[]).await.json["chainId"], 22);
        let nodes = nodes(&[&node], CallPolicy::COMPARING).unwrap();
        assert_eq!(
            Comparison::make(&world.store, &nodes, None, &<_>::default()).await.unwrap().compared,
            2
        );
    };
    let refusals = [
        None,
        Some(Status(403)),
        Some(Status(400)),
        Some(Status(405)),
        Some(Error(200, -32001, "not allowed")),
        Some(Error(400, -32601, "no such method")),
        Some(Errors(-32004, "not supported")),
    ];
    let methods = ["eth_syncing", "eth_chainId", "eth_getBlockByHash"];
    let cases = methods.into_iter().flat_map(|method| refusals.map(|refusal| (method, refusal)));
    for case in cases.chain([("eth_syncing", Some(Status(500)))]) {
        try_gateway(case).await;
    }
}

#[tokio::test]
async fn a_refused_method_is_not_sent_with_each_login() {
    let (world, node, login) = unsynced(1).await;
    let refusals = Arc::new(Mutex::new(0));
    let counter = refusals.clone();
    node.put_behind(move |request| {
        *counter.lock().unwrap() += usize::from(request.has("eth_syncing"));
        request.has("eth_syncing").then(|| Rejection::Status(403).of(request))
    });
    assert_eq!(world.post(ROUTE, login.body()).await.status, 200);
    *refusals.lock().unwrap() = 0;
    node.take_requests();
    assert_eq!(world.post(ROUTE, login.body()).await.status, 200);
    assert_eq!((node.take_requests().len(), *refusals.lock().unwrap()), (1, 0));
}

#[tokio::test]
async fn a_node_that_refuses_a_method_which_the_sync_needs_gives_way_to_another() {
    for rejection in [Rejection::Status(403), Rejection::Errors(-32601, "no such method")] {
        let (world, refusing, _) = unsynced(1).await;
        let chain = refusing.chain().clone();
        let other = TestNode::start(chain).await;
        refusing
            .put_behind(move |it| it.has("eth_getTransactionReceipt").then(|| rejection.of(it)));
        let summary = world.indexer_with(&[&refusing, &other]).run(pending()).await;
        assert_eq!(summary.unwrap().transactions, 2);
    }
}

#[tokio::test]
async fn a_cap_on_batches_is_found_and_filled_however_it_is_told() {
    use Rejection::*;
    for (cap, rejection) in [
        (10, Error(200, -32005, "limit exceeded")),
        (10, Errors(-32005, "limit exceeded")),
        (10, Error(429, -32005, "the batch is too large")),
        (10, Errors(-32000, "no")),
        (10, Status(413)),
        (25, Status(403)),
        (25, Status(502)),
        (5, Status(400)),
        (1, Error(200, -32600, "invalid request")),
        (1, Status(500)),
    ] {
        let (world, node, login) = unsynced(200_000 + 20_000 * cap as u64).await;
        node.put_behind(move |request| (request.calls.len() > cap).then(|| rejection.of(request)));
        assert_eq!(world.post(ROUTE, login.body()).await.status, 200, "{rejection:?}");
        assert_eq!(world.sync(&node).await.transactions, 2);
        let batches = block_batches(&node);
        let full = batches.iter().filter(|size| **size == cap).count();
        assert!(full * 10 >= batches.len() * 7, "{rejection:?}: {batches:?}");
    }
}

#[tokio::test]
async fn a_retry_after_is_waited_for_as_seconds_or_as_a_date() {
    let try_gateway = async |(status, retry_after): (u16, &'static str)| {
        let (world, node, _) = unsynced(1).await;
        let arrivals = Arc::new(Mutex::new(Vec::new()));
        let log = arrivals.clone();
        node.put_behind(move |_| {
            log.lock().unwrap().push(Instant::now());
            let headers = [("retry-after", retry_after), ("date", "Tue, 22 Dec 2026 00:00:00 GMT")];
            let refusal = (StatusCode::from_u16(status).unwrap(), headers).into_response();
            (log.lock().unwrap().len() == 1).then_some(refusal)
        });
        assert_eq!(world.sync(&node).await.transactions, 2);
        let arrivals = arrivals.lock().unwrap();
        assert!(arrivals[1] - arrivals[0] >= Duration::from_secs(2), "{retry_after}");
    };
    let date = "Tue, 22 Dec 2026 00:00:02 GMT";
    join_all([(429, "2"), (429, date), (503, date)].map(try_gateway)).await;
}

#[tokio::test]
async fn a_long_pause_refuses_logins_at_once_and_gives_no_stale_answer() {
    let (world, node, login) = unsynced(1).await;
    world.sync(&node).await;
    world.clock.advance(300);
    node.chain().mine_at(300, &[&login.revocation()]);
    assert_eq!(world.post(ROUTE, login.body()).await.status, 422);
    let arrivals = Arc::new(Mutex::new(0));
    let counter = arrivals.clone();
    node.put_behind(move |_| {
        *counter.lock().unwrap() += 1;
        Some((StatusCode::TOO_MANY_REQUESTS, [("retry-after", "200")]).into_response())
    });
    for _ in 0..3 {
        assert_eq!(world.post(ROUTE, login.body()).await.status, 503);
    }
    assert_eq!(*arrivals.lock().unwrap(), 1);
}

fn redirect(status: u16, location: &str) -> Response {
    (StatusCode::from_u16(status).unwrap(), [("location", location)]).into_response()
}

#[tokio::test]
async fn a_move_on_the_same_host_is_followed_and_a_permanent_one_once() {
    for status in [301, 302, 307, 308] {
        let (world, node, login) = unsynced(1).await;
        let redirects = Arc::new(Mutex::new(0));
        let counter = redirects.clone();
        node.put_behind(move |Request { path, .. }| {
            let has_moved = !path.starts_with("/v2");
            *counter.lock().unwrap() += usize::from(has_moved);
            has_moved.then(|| redirect(status, &format!("/v2{path}")))
        });
        assert_eq!(world.post(ROUTE, login.body()).await.status, 200);
        assert_eq!(*redirects.lock().unwrap(), if status == 301 || status == 308 { 1 } else { 2 });
        assert_eq!(world.sync(&node).await.transactions, 2);
    }
}

#[tokio::test]
async fn a_move_that_would_take_the_key_to_another_host_is_named() {
    for status in [301, 307] {
        let ((world, node, login), other) =
            (unsynced(1).await, TestNode::start(Chain::new(1)).await);
        let target = other.url();
        node.put_behind(move |_| Some(redirect(status, &target)));
        let error = world.indexer(&node).run(pending()).await.unwrap_err().to_string();
        let is_named = error.contains("redirects to another host");
        assert!(is_named && !error.contains(SECRET), "{error}");
        assert_eq!(world.post(ROUTE, login.body()).await.status, 503);
        assert!(other.take_requests().is_empty());
    }
}

#[tokio::test]
async fn plain_http_needs_no_root_certificates() {
    let (node, folder) = (TestNode::start(Chain::new(1)).await, tempfile::tempdir().unwrap());
    let mut command = did_resolver(&["sync", "--node", &node.url()]);
    command.current_dir(&folder).env("SSL_CERT_DIR", folder.path());
    command.env("SSL_CERT_FILE", folder.path().join("none.pem"));
    let finished = run(command, "").await;
    assert_eq!(finished.status, 0, "{}", finished.stderr);
}

#[tokio::test]
async fn a_stuck_sync_says_why_until_it_moves_again() {
    let (world, node) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    node.misbehave_on("eth_getTransactionReceipt", Misbehaviour::ErrorObject);
    let script = async {
        let stuck =
            world.health_when(|health| health["stuck"].is_object()).await["stuck"].to_string();
        let says_why = stuck.contains("block 486") && !stuck.contains("over its quota");
        assert!(says_why && !stuck.contains(SECRET), "{stuck}");
        node.behave();
        assert_eq!(world.health_when(|health| health["lag"] == 0).await["stuck"], Value::Null);
    };
    let indexer = Indexer { follows: true, stuck_after: Duration::ZERO, ..world.indexer(&node) };
    tokio::time::timeout(Duration::from_secs(120), indexer.run(script)).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_run_that_reaches_no_node_says_why_too() {
    let (world, node, _) = unsynced(1).await;
    world.sync(&node).await;
    node.misbehave_on("", Misbehaviour::Status(401));
    let says_why = async {
        world.health_when(|health| health["stuck"].to_string().contains("check the key")).await;
    };
    let indexer = Indexer { follows: true, stuck_after: Duration::ZERO, ..world.indexer(&node) };
    tokio::time::timeout(Duration::from_secs(120), indexer.run(says_why)).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_node_that_was_never_reached_shows_as_stuck_until_it_is() {
    let (world, node, _) = unsynced(1).await;
    node.misbehave_on("", Misbehaviour::Status(404));
    let script = async {
        let health = world.health_when(|health| health["stuck"].is_object()).await;
        let cause = health["stuck"]["cause"].as_str().unwrap();
        assert!(cause.contains("check the path") && health["chainId"].is_null(), "{health}");
        node.behave();
        assert_eq!(world.health_when(|health| health["lag"] == 0).await["stuck"], Value::Null);
    };
    let indexer = Indexer { follows: true, ..world.indexer(&node) };
    tokio::time::timeout(Duration::from_secs(120), indexer.run(script)).await.unwrap().unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn the_log_says_once_what_a_node_without_the_did_methods_needs() {
    let (_, node, login) = unsynced(1).await;
    node.tamper(|call, reply| {
        if call["method"] != "eth_getBlockByNumber" && call["method"] != "eth_chainId" {
            let code = if call["method"] == "eth_getTransactionReceipt" { -32000 } else { -32601 };
            *reply = json!({"id": call["id"], "error": {"code": code, "message": "no"}});
        }
    });
    let (folder, mut command) =
        (tempfile::tempdir().unwrap(), did_resolver(&["serve", "--node", &node.url()]));
    command.current_dir(&folder);
    let serving = Serving::start(command);
    for _ in 0..3 {
        assert_eq!(serving.post(ROUTE, login.body()).await.0, 503);
    }
    let log = serving.into_log();
    assert_eq!(log.matches("add `did` to its --rpcapi").count(), 1, "{log}");
}

#[tokio::test]
async fn a_gateway_that_has_lost_its_node_leaves_the_stale_store_to_answer() {
    let (world, node, login) = unsynced(1).await;
    world.sync(&node).await;
    world.clock.advance(300);
    node.chain().mine_at(300, &[]);
    assert_eq!(world.sourced("nobody").await, "3 node");
    node.put_behind(|request| Some(Rejection::Errors(-32603, "no backend").of(request)));
    assert_eq!(world.sourced(&login.holder.did).await, "0 store stale");
}

/// All of it at once: ten requests a second, ten calls in each, and no `eth_syncing`.
pub fn put_behind_a_public_gateway(node: &TestNode) {
    let mut limit = rate_limit(10, Rejection::Status(429));
    node.put_behind(move |request| {
        let too_large =
            (request.calls.len() > 10).then_some(Rejection::Error(200, -32005, "limit"));
        let refused = request.has("eth_syncing").then_some(Rejection::Status(403));
        limit(request).or_else(|| too_large.or(refused).map(|rejection| rejection.of(request)))
    });
}

/// The recorded chain, with one more block that lets someone log in at [`corpus::RECORDED_AT`].
pub fn recorded_chain_with_a_login() -> (Chain, Login) {
    let mut chain = corpus::recorded_chain();
    let login = Login::on(&mut chain);
    let now: Time = corpus::RECORDED_AT.parse().unwrap();
    chain.set_time(chain.head(), now.seconds());
    chain.seal();
    (chain, login)
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_answers_logins_from_the_start_and_finishes_a_checked_sync() {
    let ((chain, login), folder) = (recorded_chain_with_a_login(), tempfile::tempdir().unwrap());
    let node = TestNode::start(chain).await;
    put_behind_a_public_gateway(&node);
    let mut command = did_resolver(&["serve", "--node", &node.url(), "--log", "error"]);
    command.current_dir(&folder).env("DID_RESOLVER_NOW", corpus::RECORDED_AT);
    let (serving, client) = (Serving::start(command), client());
    let url = |path| format!("http://{}{path}", serving.address);
    let mut sources = Vec::new();
    while sources.last().is_none_or(|source| source == "node") {
        let reply = client.post(url(ROUTE)).body(login.body().to_string()).send().await.unwrap();
        assert!(reply.status() == 200 && sources.len() < 120, "{sources:?} {reply:?}");
        sources.push(reply.headers()["x-answer-source"].clone());
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let health = client.get(url("/health")).send().await.unwrap().bytes().await.unwrap();
    let health: Value = serde_json::from_slice(&health).unwrap();
    assert_eq!(sources[0], "node");
    assert_eq!(
        json!([
            health["status"],
            health["indexedBlock"],
            health["blocksChecked"],
            health["uncheckedBlocks"]
        ]),
        json!(["ok", 368, true, 0])
    );
}

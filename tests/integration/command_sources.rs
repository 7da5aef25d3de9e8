//! `--demo`, `--url` and `--node`: the commands give the same answers wherever they ask.

use axum::Router;
use serde_json::{Value, json};

use crate::support::corpus::{self, LEDGER, did};
use crate::support::identity::Identity;
use crate::support::node::{SECRET, TestNode};
use crate::support::process::{Serving, did_resolver, in_folder};
use crate::support::server::{Server, free_address};
use crate::support::world::World;

const LOGIN: &str = include_str!("../../demo/login.json");

#[tokio::test]
async fn a_store_the_demo_and_a_server_print_the_same() {
    let (folder, server) =
        (tempfile::tempdir().unwrap(), Serving::start(did_resolver(&["serve", "--demo"])));
    let ledger = [LEDGER, include_str!("../../demo/wallet.jsonl")].concat();
    in_folder(&folder, &["import", "--data", "store", "-"], &ledger).await;
    let (url, plain) = (format!("http://{}", server.address), did("plain"));
    for (question, input, status, expected) in [
        (&["resolve", "democorp", "--all"][..], "", 0, r#""status":0"#),
        (&["resolve", "nobody"], "", 0, r#"{"did":"did:elastos:nobody","status":3}"#),
        (&["show", &plain], "", 0, "block      40006"),
        (&["show", "nobody"], "", 1, "does not exist"),
        (&["query", "--service", "HiveVault", "--limit", "1"], "", 0, r#""count":14"#),
        (&["verify", "-"], LOGIN, 0, "verified       true"),
        (&["verify", "-", "--realm", "a", "--nonce", "b"], LOGIN, 1, "REALM_MISMATCH"),
    ] {
        let ask = async |source: &[&str]| {
            let finished = in_folder(&folder, &[question, source].concat(), input).await;
            (finished.status, finished.stdout, finished.stderr)
        };
        let stored = ask(&["--data", "store"]).await;
        assert!(stored.0 == status && stored.1.contains(expected), "{stored:?}");
        for source in [&["--demo"][..], &["--url", &url], &["--url", &format!("{url}/eid")]] {
            assert_eq!(ask(source).await, stored, "{question:?} {source:?}");
        }
    }
    for source in [&["--demo"][..], &["--url", &url]] {
        let status = in_folder(&folder, &[&["status", "--json"], source].concat(), "").await.json();
        assert_eq!([&status["status"], &status["version"]], ["ok", "0.9.0"]);
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1, "only the import made a store");
}

#[tokio::test]
async fn a_node_answers_with_no_store_unless_it_is_behind() {
    let (folder, node) = (tempfile::tempdir().unwrap(), TestNode::start(corpus::chain()).await);
    let (holder, url) = (Identity::generate(), node.url());
    let ask = async |arguments: &[&str], input: &str| {
        let finished = in_folder(&folder, &[arguments, &["--node", &url]].concat(), input).await;
        assert!(!finished.stderr.contains(SECRET));
        finished
    };
    let old = ask(&["resolve", "democorp", "--allow-stale"], "").await;
    assert!(
        old.status == 1 && old.stderr.contains("newest block is of 2026-12-21"),
        "{}",
        old.stderr
    );

    node.chain().mine_at(0, &[&holder.create_with(0, &[])]);
    assert_eq!(ask(&["resolve", "democorp"], "").await.json()["status"], 0);
    assert_eq!(ask(&["resolve", "nobody"], "").await.json()["status"], 3);
    let shown = ask(&["show", &did("plain"), "--json"], "").await.json();
    assert_eq!(shown["credentials"][0]["status"], "revoked");
    assert_eq!(shown["history"][0]["block"], Value::Null);
    let token = holder.token(json!({}), json!({}));
    assert_eq!(ask(&["verify", "-"], &token).await.status, 0);
    node.chain().mine_at(0, &[&holder.deactivate(1, &holder.did)]);
    assert!(ask(&["verify", "-"], &token).await.stdout.contains("HOLDER_DEACTIVATED"));
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[tokio::test]
async fn a_history_too_long_for_one_response_comes_whole_from_under_a_path() {
    let (folder, owner) = (tempfile::tempdir().unwrap(), Identity::generate());
    let large = "x".repeat(500_000);
    let mut lines = vec![owner.create_with(0, &[])];
    for second in 1..9 {
        lines.push(owner.update_with(second, lines.last().unwrap(), &[&large]));
    }
    let world = World::with(&lines).await;
    assert_eq!(
        world.error("resolvedid", json!({"did": owner.did, "all": true})).await["code"],
        -32005
    );
    let server = Server::start(Router::new().nest_service("/stage", world.router.clone())).await;
    let url = format!("{}/stage/", server.url);
    let found =
        in_folder(&folder, &["resolve", &owner.did, "--all", "--url", &url], "").await.json();
    assert_eq!((found["transaction"].as_array().unwrap().len(), found.get("next")), (9, None));
}

#[tokio::test]
async fn what_is_no_answer_is_never_a_yes_or_a_does_not_exist() {
    let (folder, unfilled) = (tempfile::tempdir().unwrap(), World::unfilled().await);
    let stranger =
        Server::start(Router::new().fallback(async || r#"{"status":"ok","result":{}}"#)).await;
    let waiting = Server::start(unfilled.router.clone()).await;
    for (url, advice) in [
        (stranger.url.clone(), "not a resolver's answer"),
        (format!("{}/elsewhere?key={SECRET}", waiting.url), "HTTP 404"),
        (format!("http://{}/{SECRET}", free_address()), "cannot reach the server"),
        (waiting.url.clone(), "nothing has filled the store"),
    ] {
        for (question, input) in
            [(["resolve", "a"], ""), (["show", "a"], ""), (["verify", "-"], LOGIN)]
        {
            let finished =
                in_folder(&folder, &[&question[..], &["--url", &url]].concat(), input).await;
            assert_eq!((finished.status, &*finished.stdout), (1, ""), "{question:?} {url}");
            assert!(finished.stderr.contains(advice), "{}", finished.stderr);
            assert!(!finished.stderr.contains(SECRET));
        }
    }
    let page = r#"{"jsonrpc":"2.0","id":1,"result":{"did":"a","status":0,"next":"again"}}"#;
    let endless = Server::start(Router::new().fallback(async move || page)).await;
    assert_eq!(in_folder(&folder, &["resolve", "a", "--url", &endless.url], "").await.status, 1);
    assert_eq!(in_folder(&folder, &["status", "--url", &stranger.url], "").await.status, 1);
}

#[tokio::test]
async fn a_flag_that_the_source_cannot_obey_is_refused_by_name() {
    let (folder, url) = (tempfile::tempdir().unwrap(), format!("http://{}", free_address()));
    for (flags, name) in [
        (&["--url", &url, "--now", "2040-01-01T00:00:00Z"][..], "--now"),
        (&["--url", &url, "--max-age", "5"], "--max-age"),
        (&["--url", &url, "--data", "a"], "--data"),
        (&["--url", &url, "--demo"], "--demo"),
        (&["--url", "localhost:8080"], "http://"),
        (&["--demo", "--data", "a"], "--data"),
        (&["--demo", "--node", &url], "--node"),
        (&["--node", &url, "--block", "1"], "--block"),
    ] {
        let finished = in_folder(&folder, &[&["resolve", "a"], flags].concat(), "").await;
        assert!(finished.status == 2 && finished.stderr.contains(name), "{}", finished.stderr);
    }
}

#[tokio::test]
async fn the_demo_leaves_the_node_of_the_environment_alone_and_says_so() {
    let node = TestNode::start(corpus::chain()).await;
    let mut command = did_resolver(&["serve", "--demo"]);
    command.env("DID_RESOLVER_NODE_URL", node.url());
    let server = Serving::start(command);
    let call = json!({"method": "query", "params": {"service": "HiveVault"}});
    assert_eq!(server.post("/", call).await.1["result"]["count"], 14);
    assert!(server.into_log().contains("--demo ignores DID_RESOLVER_NODE_URL"));
    assert!(node.take_requests().is_empty());
}

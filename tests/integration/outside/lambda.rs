use std::fs::Permissions;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;

use axum::http::Request;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::path_from;
use crate::gateways::{put_behind_a_public_gateway, recorded_chain_with_a_login};
use crate::limits::{LAMBDA_BYTES, excesses, world_of_giants};
use crate::support::corpus;
use crate::support::emulator::Emulator;
use crate::support::login::ROUTE;
use crate::support::node::TestNode;
use crate::support::proxy::Seen;
use crate::support::world::{NOW, World};

pub(super) const SCHEDULE: &str = include_str!("../../../events/schedule.json");

pub(super) async fn start(function: &str, world: &World, more: &[(&str, &str)]) -> Emulator {
    let built = path_from("SAM_BUILD").join(function).join("bootstrap");
    let usual = [("AWS_ENDPOINT_URL_DYNAMODB", world.proxy.url()), ("DID_RESOLVER_NOW", NOW)];
    Emulator::start(&path_from("LAMBDA_EMULATOR"), &built, &[&usual, more].concat()).await
}

/// Of an event or of a function's response.
fn body_of(message: &Value) -> Vec<u8> {
    let body = message["body"].as_str().unwrap_or_default();
    let mut bytes = if message["isBase64Encoded"] == true {
        BASE64_STANDARD.decode(body).unwrap()
    } else {
        body.into()
    };
    if message["headers"]["content-encoding"] == "gzip" {
        let zipped = std::mem::take(&mut bytes);
        flate2::read::GzDecoder::new(&zipped[..]).read_to_end(&mut bytes).unwrap();
    }
    bytes
}

/// The function's own lines, without the emulator's.
pub(super) fn log_lines(function: &Emulator) -> Vec<Value> {
    function.log().lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

/// The requests seen are all allowed by the role's list of actions.
pub(super) fn assert_allowed(requests: impl IntoIterator<Item = Seen>, role: &str) {
    let roles = include_str!("../../../infra/roles.yaml");
    let policy = roles.split_once(role).unwrap().1.split_once("Resource:").unwrap().0;
    for seen in requests {
        let parts = seen.body["TransactItems"].as_array().into_iter().flatten();
        let actions =
            parts.map(|part| format!("{}Item", part.as_object().unwrap().keys().next().unwrap()));
        for action in
            actions.chain((seen.action != "TransactWriteItems").then(|| seen.action.clone()))
        {
            assert!(policy.contains(&format!("dynamodb:{action}\n")), "{role} lacks {action}");
        }
    }
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn the_api_function_answers_every_event_as_the_local_server_does() {
    let world = World::with_corpus().await;
    world.import(include_str!("../../../demo/wallet.jsonl"), false).await;
    world.proxy.take();
    let (function, mut events) = (start("ApiFunction", &world, &[]).await, 0);
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/events")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        if text == SCHEDULE {
            continue;
        }
        let event: Value = serde_json::from_str(&text).unwrap();
        let field = |pointer| event.pointer(pointer).and_then(Value::as_str).unwrap_or_default();
        let uri = format!("{}?{}", field("/rawPath").replace('#', "%23"), field("/rawQueryString"));
        let request = Request::builder().method(field("/requestContext/http/method")).uri(&uri);
        let local = world
            .send(
                request
                    .header("accept", field("/headers/accept"))
                    .body(body_of(&event).into())
                    .unwrap(),
            )
            .await;
        assert!(local.status == 200 && local.json.get("error").is_none(), "{uri}: {}", local.json);

        let response = function.invoke(text.clone()).await;
        assert!(
            response["statusCode"] == 200 && body_of(&response) == local.bytes,
            "{uri}: {response}"
        );
        assert_eq!(
            response["isBase64Encoded"],
            field("/headers/accept-encoding") == "gzip",
            "{uri}"
        );
        let vary = Vec::from_iter(
            local.headers.get_all("vary").iter().map(|value| value.to_str().unwrap()),
        );
        assert!(
            vary.iter().all(|value| response["headers"]["vary"].as_str().unwrap().contains(value)),
            "{uri}"
        );
        events += 1;
    }
    assert!(events >= 16);
    let lines = log_lines(&function);
    assert_eq!(lines.len(), events);
    assert!(lines.iter().all(|line| line["Calls"] == 1 && line.get("cause").is_none()));
    assert_allowed(world.proxy.take(), "ApiRole:");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn both_functions_share_a_public_gateway_from_the_first_login_to_a_checked_index() {
    let ((chain, login), world) = (recorded_chain_with_a_login(), World::unfilled().await);
    let node = TestNode::start(chain).await;
    put_behind_a_public_gateway(&node);
    let url = node.url();
    let settings = [
        ("DID_RESOLVER_NODE_URL", &*url),
        ("DID_RESOLVER_NOW", corpus::RECORDED_AT),
        ("DID_RESOLVER_RUN_SECONDS", "10"),
    ];
    let api = start("ApiFunction", &world, &settings).await;
    let indexer = start("IndexerFunction", &world, &settings).await;
    let mut event: Value =
        serde_json::from_str(include_str!("../../../events/query.json")).unwrap();
    (event["rawPath"], event["body"]) = (json!(ROUTE), json!(login.body().to_string()));
    event["requestContext"]["http"]["path"] = json!(ROUTE);
    let logins = async {
        for _ in 0..120 {
            let response = api.invoke(event.to_string()).await;
            assert_eq!(response["statusCode"], 200, "{response}");
            if response["headers"]["x-answer-source"] == "store" {
                return;
            }
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        }
        panic!("the sync did not finish: {}", indexer.log());
    };
    let runs = async {
        loop {
            indexer.invoke(SCHEDULE.into()).await;
        }
    };
    tokio::select! { () = logins => {}, () = runs => {} }
    let health = world.get("/health", &[]).await.json;
    assert_eq!(json!([health["indexedBlock"], health["blocksChecked"]]), json!([368, true]));
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn the_api_function_asks_its_nodes_and_honours_the_greatest_age() {
    let (world, frozen) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    let running = TestNode::start(corpus::chain()).await;
    running.chain().mine_at(0, &[]);
    let (event, urls) =
        (include_str!("../../../events/resolvedid.json"), [frozen.url(), running.url()]);
    let function =
        start("ApiFunction", &world, &[("DID_RESOLVER_NODE_URL", &urls.join(","))]).await;
    assert_eq!(function.invoke(event.into()).await["headers"]["x-answer-source"], "node");
    world.sync(&frozen).await;
    // The template gives an empty value by default.
    for (age, expected) in [("", "limit of 600 seconds"), ("900", "limit of 900"), ("none", "txid")]
    {
        let settings = [("DID_RESOLVER_NODE_URL", &*urls[0]), ("DID_RESOLVER_MAX_AGE", age)];
        let response = start("ApiFunction", &world, &settings).await.invoke(event.into()).await;
        assert!(response["body"].as_str().unwrap().contains(expected), "{response}");
    }
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn each_limit_holds_with_a_quarter_of_the_least_memory() {
    let (world, folder) = (world_of_giants().await, tempfile::tempdir().unwrap());
    let (built, capped) =
        (path_from("SAM_BUILD").join("ApiFunction/bootstrap"), folder.path().join("capped"));
    std::fs::write(&capped, format!("#!/bin/sh\nulimit -v 131072 && exec '{}'", built.display()))
        .unwrap();
    std::fs::set_permissions(&capped, Permissions::from_mode(0o755)).unwrap();
    let environment = [("AWS_ENDPOINT_URL_DYNAMODB", &*world.embedded.url())];
    let function = Emulator::start(&path_from("LAMBDA_EMULATOR"), &capped, &environment).await;

    let batch = |method, params| {
        json!(vec![json!({"id": 1, "method": method, "params": params}); 100]).to_string()
    };
    let greedy =
        [batch("resolvedid", json!({"did": "a"})), batch("query", json!({"service": "Big"}))];
    for body in excesses().map(|(body, _)| body).into_iter().chain(greedy) {
        let mut event: Value =
            serde_json::from_str(include_str!("../../../events/query.json")).unwrap();
        event["body"] = json!(body);
        let response = function.invoke(event.to_string()).await;
        assert!(
            response["body"].as_str().unwrap().contains("-32005")
                && response.to_string().len() < LAMBDA_BYTES
        );
    }
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn behind_the_cdn_only_requests_with_its_secret_are_served() {
    let world = World::with_corpus().await;
    let function = start("ApiFunction", &world, &[("DID_RESOLVER_ORIGIN_SECRET", "sesame")]).await;
    let mut event: Value =
        serde_json::from_str(include_str!("../../../events/resolvedid.json")).unwrap();
    let refusal = function.invoke(event.to_string()).await;
    assert!(refusal["body"].as_str().unwrap().contains("FORBIDDEN"), "{refusal}");
    for (secret, status) in [("", 403), ("sesam", 403), ("sesame!", 403), ("sesame", 200)] {
        world.proxy.take();
        event["headers"]["x-origin-secret"] = json!(secret);
        assert_eq!(function.invoke(event.to_string()).await["statusCode"], status, "{secret}");
        assert_eq!(world.proxy.take().is_empty(), status == 403);
    }
    assert!(!function.log().contains("sesam"));
}

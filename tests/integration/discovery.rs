use serde_json::{Value, json};

use crate::support::corpus::{self, did};
use crate::support::node::TestNode;
use crate::support::world::{World, strings};

fn assert_valid(document: &Value, pointer: &str, instance: &Value) {
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.add_resource("urn:openrpc", document.clone()).unwrap();
    let schema = compiler.compile(&format!("urn:openrpc#{pointer}"), &mut schemas).unwrap();
    schemas.validate(instance, schema).unwrap_or_else(|error| panic!("{pointer}: {error:#}"));
}

#[tokio::test]
async fn real_responses_fit_the_openrpc_document() {
    let world = World::unfilled().await.at_any_age();
    world.sync(&TestNode::start(corpus::chain()).await).await;
    let document = world.result("rpc.discover", json!([])).await;
    assert_eq!(document["info"]["version"], env!("CARGO_PKG_VERSION"));
    let mut calls = vec![
        json!({"method": "resolvedid", "params": {"did": did("busy"), "all": true, "limit": 1}}),
        json!({"method": "resolvedid", "params": {"did": did("expired")}}),
        json!({"method": "query", "params": {"service": "HiveVault", "limit": 2}}),
        json!({"method": "eth_blockNumber"}),
        json!({"method": "eth_chainId"}),
        json!({"method": "net_version"}),
        json!({"method": "eth_syncing"}),
    ];
    calls.extend(
        corpus::lines(corpus::REFERENCE).into_iter().map(|mut case| case["request"].take()),
    );
    for (at, name) in strings(&document["methods"], "name").iter().enumerate() {
        let calls: Vec<_> = calls.iter().filter(|call| call["method"] == **name).collect();
        assert!(!calls.is_empty(), "{name} is not tried");
        for call in calls {
            let result = world.result(name, call["params"].clone()).await;
            assert_valid(&document, &format!("/methods/{at}/result/schema"), &result);
        }
        for example in document["methods"][at]["examples"].as_array().into_iter().flatten() {
            let params = example["params"]
                .as_array()
                .unwrap()
                .iter()
                .map(|param| (param["name"].as_str().unwrap(), param["value"].clone()));
            assert_eq!(world.result(name, params.collect()).await, example["result"]["value"]);
        }
    }
    assert_valid(
        &document,
        "/components/schemas/ErrorData",
        &world.error("query", json!({})).await["data"],
    );
}

#[tokio::test]
async fn the_explorer_allows_nothing_but_its_own_parts() {
    let reply = World::empty().await.get("/?did=a", &[]).await;
    let policy = reply.headers["content-security-policy"].to_str().unwrap();
    assert!(
        policy.starts_with("default-src 'none'; script-src 'sha256-") && !policy.contains("unsafe")
    );
    assert!(reply.bytes.starts_with(b"<!doctype html>"));
}

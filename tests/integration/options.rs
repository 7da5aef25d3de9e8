//! A parameter that is meant to change the answer works, or is refused by name.

use serde_json::json;

use crate::sandbox;
use crate::support::corpus;
use crate::support::world::{World, strings};

#[tokio::test]
async fn json_rpc_refuses_options_that_it_does_not_have() {
    let world = World::with_corpus().await;
    for (method, mut params, options) in [
        (
            "query",
            json!({"service": "HiveVault"}),
            &[
                "sort",
                "collation",
                "projection",
                "orderBy",
                "page",
                "$sort",
                "includeDeactivated",
                "blockNumber",
                "controller",
            ][..],
        ),
        (
            "resolvedid",
            json!({"did": "democorp", "all": true}),
            &["skip", "since", "fields", "order", "time"],
        ),
    ] {
        let plain = world.result(method, params.clone()).await;
        for option in options {
            let mut params = params.clone();
            params[option] = json!({"id": -1});
            let details = &world.error(method, params).await["data"]["details"];
            assert_eq!(strings(details, "path"), [format!("params.{option}")]);
        }
        (params["sort"], params["collation"], params["comment"]) =
            (json!({}), json!(null), json!("mine"));
        assert_eq!(world.result(method, params).await, plain);
    }
    let neutral = r#"{"id":1,"method":"resolvedid","params":{"did":"a","sort":{ },"skip":0}}"#;
    assert_eq!(world.post("/", neutral).await.json["result"]["status"], 3);
    assert_eq!(
        world.result("did_resolveCredential", json!({"id": "a#b", "all": false})).await["status"],
        3
    );
    for (method, params) in [
        ("did_listCredentials", json!([{"did": "a", "type": "EmailCredential"}])),
        ("did_resolveCredential", json!([{"id": "a#b", "asOf": "0x1"}])),
    ] {
        assert_eq!(world.error(method, params).await["code"], -32602);
    }
}

#[tokio::test]
async fn routes_refuse_them_too_and_ignore_what_only_defeats_a_cache() {
    let (world, _) = sandbox::open(false, corpus::NEW_YEAR).await;
    world.post("/sandbox/identities", "{}").await;
    let recent = world.get("/v1/transactions", &[]).await.json;
    let transaction =
        format!("/v1/transactions/{}", recent["transactions"][0]["txid"].as_str().unwrap());
    for (path, options) in [
        (
            "/v1/transactions",
            &["since", "after", "before", "limit", "fromBlock", "did", "id", "kind", "next"][..],
        ),
        ("/v1/blocks/1", &["since", "per_page", "sort"]),
        (&transaction, &["fields", "did"]),
        ("/sandbox/identities", &["limit"]),
    ] {
        for option in options {
            let reply = world.get(&format!("{path}?{option}=1"), &[]).await;
            assert_eq!(strings(&reply.json["error"]["details"], "path"), [*option], "{path}");
        }
        assert_eq!(world.get(&format!("{path}?_=1&projectId=2&since="), &[]).await.status, 200);
    }
    assert_eq!(world.get("/1.0/identifiers/did:elastos:a?asOf=1", &[]).await.status, 400);
    assert_eq!(world.post("/reset?vctxonly", "").await.status, 400);
    assert_eq!(world.get("/v1/transactions", &[]).await.json, recent);
}

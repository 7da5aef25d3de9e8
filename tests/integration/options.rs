//! A parameter works, or is refused by name.

use axum::http::Request;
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
                "comment",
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
            (json!({}), json!(null), json!([]));
        assert_eq!(world.result(method, params).await, plain);
    }
    let empty = r#"{"id":1,"method":"resolvedid","params":{"did":"a","sort":{ }}}"#;
    assert_eq!(world.post("/", empty).await.json["result"]["status"], 3);
    for (method, params, name) in [
        ("did_listCredentials", json!([{"did": "a", "type": "EmailCredential"}]), "params.type"),
        ("did_resolveCredential", json!([{"id": "a#b", "all": false}]), "params.all"),
        ("did_resolveCredential", json!([{"id": "a#b", "Issuer": "c"}]), "params.Issuer"),
        ("resolvedid", json!({"did": "a", "All": true}), "params.All"),
        ("did_resolveDID", json!([{"did": "a"}, "latest", true]), "params[2]"),
        ("eth_blockNumber", json!({"block": "0x1"}), "params.block"),
    ] {
        let error = world.error(method, params).await;
        assert!(error["code"] == -32602 && error.to_string().contains(name), "{error}");
    }
    let beside = json!({"id": 1, "method": "resolvedid", "params": {"did": "a"}, "all": true});
    assert_eq!(world.post("/", beside).await.json["error"]["data"]["details"][0]["path"], "all");
    assert_eq!(world.post("/?all=true", empty).await.json["error"]["code"], -32602);
}

#[tokio::test]
async fn every_route_refuses_a_query_parameter_that_it_does_not_have() {
    let (world, _) = sandbox::open(false, corpus::NEW_YEAR).await;
    let did = world.post("/sandbox/identities", "{}").await.json["did"].take();
    let recent = world.get("/v1/transactions", &[]).await.json;
    let description = world.get("/openapi.json", &[]).await.json;
    let mut count = 0;
    for (template, operations) in description["paths"].as_object().unwrap() {
        let is_ours =
            ["/v1/", "/sandbox/", "/reset", "/idtx"].iter().any(|it| template.starts_with(it));
        // A wallet writes its reply, and can send it only once.
        if !is_ours || template == "/v1/logins/{id}/reply" {
            continue;
        }
        let path = template
            .replace("{did}", did.as_str().unwrap())
            .replace("{txid}", recent["transactions"][0]["txid"].as_str().unwrap())
            .replace("{block}", "1")
            .replace("{id}", "a");
        let required = if path == "/v1/credentials" { "type=T&" } else { "" };
        for method in operations.as_object().unwrap().keys() {
            for query in ["audience=shop", "since=", "_"] {
                let request = Request::builder().method(&*method.to_uppercase());
                let request =
                    request.uri(format!("{path}?{required}{query}")).body("{}".into()).unwrap();
                let details = &world.send(request).await.json["error"]["details"];
                let name = query.split('=').next().unwrap();
                assert_eq!(strings(details, "path"), [name], "{method} {path}");
            }
            count += 1;
        }
    }
    assert_eq!(count, 20);
    assert_eq!(world.get("/v1/transactions", &[]).await.json, recent);
}

#[tokio::test]
async fn a_mistyped_reset_clears_nothing() {
    let (world, _) = sandbox::open(false, corpus::NEW_YEAR).await;
    let did = world.post("/sandbox/identities", "{}").await.json["did"].take();
    let deactivate = format!("/sandbox/identities/{}/deactivate", did.as_str().unwrap());
    for (path, body) in [
        ("/reset?vctxs", ""),
        ("/reset?VCTXSONLY", ""),
        ("/reset?vctxsonly=flase", ""),
        ("/reset?vctxsonly&idtxsonly", ""),
        ("/reset?vctxsonly=0&vctxsonly=1", ""),
        ("/reset", r#"{"vctxsonly":true}"#),
        ("/reset", "vctxsonly"),
        (&deactivate, r#"{"dryRun":true}"#),
    ] {
        assert_eq!(world.post(path, body).await.status, 400, "{path} {body}");
    }
    assert_eq!(world.status(did.as_str().unwrap()).await, 0);
}

#[tokio::test]
async fn the_sandbox_lists_its_identities_under_no_foreign_domain() {
    let (world, _) = sandbox::open(false, corpus::NEW_YEAR).await;
    for (host, status) in [
        ("rebound.example:8080", 403),
        ("localhost.example", 403),
        ("localhost:8080", 200),
        ("[::1]:8080", 200),
        ("resolver:8080", 200),
        ("app.test", 200),
    ] {
        let reply = world.get("/sandbox/identities", &[("host", host)]).await;
        assert_eq!(reply.status, status, "{host}");
    }
}

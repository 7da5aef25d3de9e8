//! `GET /openapi.json`. Every other test's exchanges are held to it too, by `World`.

use std::collections::BTreeSet;

use axum::http::Method;
use serde_json::{Value, json};

use crate::sandbox;
use crate::support::corpus;
use crate::support::openapi::{DESCRIPTION, check_reply, check_request, template_of};
use crate::support::world::World;

#[tokio::test]
async fn every_described_operation_exists_and_succeeds() {
    let ((world, _), mut tried) = (sandbox::open(false, corpus::NEW_YEAR).await, BTreeSet::new());
    let mut ask = async |path: &str, body: Option<Value>| {
        let (method, reply) = match body {
            Some(body) => (Method::POST, world.post(path, body).await),
            None => (Method::GET, world.get(path, &[]).await),
        };
        assert!(reply.status < 300, "{path}: {}", reply.json);
        tried.insert(format!(
            "{} {}",
            method.as_str().to_lowercase(),
            template_of(&method, path.split('?').next().unwrap()).unwrap()
        ));
        reply.json
    };
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let served = ask("/openapi.json", None).await;
    assert!(served == *DESCRIPTION && served["info"]["version"] == env!("CARGO_PKG_VERSION"));

    let claims = json!({"credentials": [{"type": "NameCredential", "claims": {"name": "Ada"}}]});
    let person = ask("/sandbox/identities", Some(claims)).await;
    let (did, credential) = (text(&person["did"]), &person["credentials"][0]);
    let wallet = |action: &str| format!("/sandbox/identities/{did}/{action}");
    let login = ask("/v1/logins", Some(json!({"realm": "r"}))).await;
    let challenge = json!({"realm": "r", "nonce": login["request"]["nonce"]});
    let signed = ask(&wallet("reply"), Some(challenge.clone())).await;
    let published = ask("/idtx", Some(corpus::lines(corpus::LEDGER)[0]["operation"].take())).await;
    let transaction = format!("/v1/transactions/{}", text(&published["txid"]));
    let resolution = format!("/1.0/identifiers/{did}");
    for path in [
        "/",
        "/health",
        "/ready",
        "/sandbox/identities",
        "/v1/transactions",
        "/v1/blocks/1",
        "/v1/changes",
        "/v1/credentials?type=NameCredential",
        &transaction,
        &resolution,
    ] {
        ask(path, None).await;
    }
    let of_login = |action: &str| format!("/v1/logins/{}/{action}", text(&login["id"]));
    for (path, body) in [
        (
            "/v1/tokens/verify".into(),
            json!({"token": signed["token"], "verificationRequest": challenge}),
        ),
        (
            "/v1/presentations/verify".into(),
            json!({"presentation": signed["presentation"], "verificationRequest": challenge}),
        ),
        ("/v1/credentials/verify".into(), json!({"credential": credential})),
        ("/v1/verdicts/recheck".into(), json!({"account": did, "key": format!("{did}#primary")})),
        (wallet("credentials"), json!({"type": "T", "claims": {}})),
        (of_login("reply"), json!({"jwt": signed["token"]})),
        (of_login("verdict"), json!({"secret": login["secret"]})),
        (wallet("revoke"), json!({"id": credential["id"]})),
        (wallet("deactivate"), json!({})),
        ("/sandbox/clock".into(), json!({"advance": 1})),
        ("/reset".into(), json!({})),
    ] {
        ask(&path, Some(body)).await;
    }

    let paths = DESCRIPTION["paths"].as_object().unwrap().iter();
    let described = paths.flat_map(|(path, item)| {
        ["get", "post"]
            .into_iter()
            .filter(|it| item.get(it).is_some())
            .map(move |it| format!("{it} {path}"))
    });
    assert_eq!(tried, described.collect());
}

#[tokio::test]
async fn an_exchange_that_departs_from_the_description_is_caught() {
    let world = World::with_corpus().await;
    let health = async || world.get("/health", &[]).await;
    let (mut extra, mut untrue, mut other_status, mut no_header) =
        (health().await, health().await, health().await, health().await);
    extra.json["undescribed"] = json!(1);
    // Only a `then`, which client generators skip, forbids this.
    untrue.json["sandbox"] = json!(false);
    other_status.status = 418;
    no_header.headers.remove("x-trace-id");
    for (path, reply) in [
        ("/health", extra),
        ("/health", untrue),
        ("/health", other_status),
        ("/health", no_header),
        ("/new", health().await),
    ] {
        assert!(check_reply(&Method::GET, path, &reply).is_err(), "{path} {}", reply.json);
    }
    assert!(check_request("/v1/tokens/verify", &json!({"tokens": "a"})).is_err());
}

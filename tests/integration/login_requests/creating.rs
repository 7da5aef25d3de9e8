//! `POST /v1/logins`

use axum::http::Request;
use serde_json::json;

use super::{REALM, Started, start, world_with_people};
use crate::presentations::causes;
use crate::support::world::{PUBLIC_URL, World};

#[tokio::test]
async fn the_link_has_the_request_and_a_callback_that_no_header_can_move() {
    let (world, [issuer, _]) = world_with_people().await;
    let body = json!({"realm": REALM, "appName": "Shop", "requestedClaims": {"credentials": [
        {"type": "EmailCredential", "issuers": [issuer.did]},
        {"fragment": "name", "issuers": "any", "optional": true},
    ]}});
    let request = Request::post("/v1/logins").header("host", "evil.test");
    let request =
        request.header("x-forwarded-host", "evil.test").header("forwarded", "host=evil.test");
    let reply = world.send(request.body(body.to_string().into()).unwrap()).await;
    assert_eq!((reply.status, reply.header("cache-control")), (201, "no-store"));
    let login = Started(reply.json);
    let compared =
        String::from_iter((0..12).map(|at| format!("@.type[{at}]=='EmailCredential'||")));
    let by_type =
        json!({"query": format!("$[?({compared}@.type.length>12)]"), "issuers": [issuer.did]});
    let by_fragment = json!({"query": "$[?(@.id=='#name'||@.id==@.credentialSubject.id+'#name')]"});
    let request = json!({"_version": 2, "nonce": login.0["request"]["nonce"], "realm": REALM, "claims": [
        {"reason": "EmailCredential", "min": 1, "max": 1, "claims": [by_type]},
        {"reason": "name", "min": 0, "max": 1, "claims": [by_fragment]},
    ], "didMustBePublished": true});
    let callback = format!("{PUBLIC_URL}{}", login.path("reply"));
    assert_eq!(
        login.link(),
        json!({"callbackurl": callback, "exp": 1_797_897_900, "appPackageId": "Shop", "request": request})
    );
    assert_eq!((&login.0["request"], login.text("expiresAt")), (&request, "2026-12-22T00:05:00Z"));
    assert!(!login.link().to_string().contains(login.text("secret")));
    assert!(world.proxy.take().is_empty(), "starting a login reached DynamoDB");
}

#[tokio::test]
async fn equal_requests_get_different_secrets_and_nonces_of_one_length() {
    let (world, _) = world_with_people().await;
    let logins = [start(&world).await, start(&world).await];
    for member in ["/secret", "/request/nonce"] {
        let [a, b] =
            logins.each_ref().map(|login| login.0.pointer(member).unwrap().as_str().unwrap());
        assert!(a != b && a.len() == 43 && b.len() == 43, "{a} {b}");
    }
}

#[tokio::test]
async fn statements_and_issuers_are_one_choice_in_the_wallet() {
    let (world, [issuer, other]) = world_with_people().await;
    let statements = json!([
        {"type": "AttributeInRange", "attributeTag": "dob", "lower": "19000101", "upper": "20080101"},
        {"type": "AttributeInSet", "attributeTag": "country", "set": ["DE"]},
    ]);
    let by_claims = "$[?(@.credentialSubject['country']!=null||@.credentialSubject['dob']!=null)]";
    let required_from = |did: &str| json!([{"type": "T", "issuers": [did]}]);
    for (statements, credentials, min, max, query) in [
        (&json!([]), json!([]), 1, 1, "$[?(@.id)]"),
        (&statements, json!([]), 1, 2, by_claims),
        (&statements, required_from(&other.did), 1, 2, by_claims),
        (&statements, json!([{"type": "T", "issuers": "any"}]), 1, 2, by_claims),
        (&statements, required_from(&issuer.did), 0, 2, by_claims),
    ] {
        let requested =
            json!({"issuers": [issuer.did], "statements": statements, "credentials": credentials});
        let login =
            Started::on(&world, json!({"realm": REALM, "requestedClaims": requested})).await;
        let choice = login.0["request"]["claims"].as_array().unwrap().last().unwrap();
        let claims = json!([{"query": query, "issuers": [issuer.did]}]);
        assert_eq!(
            json!([choice["min"], choice["max"], choice["claims"]]),
            json!([min, max, claims])
        );
    }
}

#[tokio::test]
async fn a_bad_or_large_request_is_refused_by_name() {
    let (world, _) = world_with_people().await;
    for (body, cause) in [
        (json!({}), "REQUIRED realm"),
        (json!({"realm": ""}), "INVALID_VALUE realm"),
        (json!({"realm": REALM, "nonce": "mine"}), "UNKNOWN_MEMBER nonce"),
        (json!({"realm": REALM, "appName": 7}), "INVALID_TYPE appName"),
        (json!({"realm": REALM, "redirectUrl": "/return"}), "INVALID_VALUE redirectUrl"),
        (json!({"realm": REALM, "redirectUrl": "javascript:f()"}), "INVALID_VALUE redirectUrl"),
        (json!({"realm": REALM, "redirectUrl": "https://a.test/é b"}), "INVALID_VALUE redirectUrl"),
        (json!({"realm": REALM, "expiresIn": 0}), "INVALID_VALUE expiresIn"),
        (json!({"realm": REALM, "expiresIn": 3601}), "INVALID_VALUE expiresIn"),
        (
            json!({"realm": REALM, "requestedClaims": {"issuers": []}}),
            "INVALID_VALUE requestedClaims.issuers",
        ),
    ] {
        let reply = world.post("/v1/logins", body).await;
        assert_eq!((reply.status, causes(&reply)), (400, vec![cause.into()]));
    }
    let longest = Started::on(&world, json!({"realm": REALM, "expiresIn": 3600})).await;
    assert_eq!(longest.verdict(&world).await.status, 202);
    for (length, limit) in [(2200, "limit of 2953"), (16_400, "limit of 16384")] {
        let reply = world.post("/v1/logins", json!({"realm": "a".repeat(length)})).await;
        let message = reply.json["error"]["message"].as_str().unwrap();
        assert!(reply.status == 413 && message.contains(limit), "{message}");
    }
    let grows = format!("\u{feff}{}", json!({"realm": "邮".repeat(6000)}));
    let utf16 = Vec::from_iter(grows.encode_utf16().flat_map(u16::to_le_bytes));
    let reply = world.send(Request::post("/v1/logins").body(utf16.into()).unwrap()).await;
    assert!(reply.json.to_string().contains("limit of 16384"), "{}", reply.json);
}

#[tokio::test]
async fn a_link_that_would_not_fit_compares_fewer_types() {
    let (world, _) = world_with_people().await;
    let of_type = |number| json!({"type": format!("Diploma{number}Credential"), "issuers": "any"});
    let requested = json!({"credentials": Vec::from_iter((0..10).map(of_type))});
    let login = Started::on(&world, json!({"realm": REALM, "requestedClaims": requested})).await;
    let query = login.0["request"]["claims"][9]["claims"][0]["query"].as_str().unwrap();
    let compared = query.matches("Diploma9").count();
    assert!(compared < 12 && query.ends_with(&format!("||@.type.length>{compared})]")), "{query}");
    assert_eq!(login.link()["request"], login.0["request"]);
}

#[tokio::test]
async fn the_routes_exist_only_when_logins_are_on() {
    assert_eq!(World::empty().await.post("/v1/logins", json!({"realm": REALM})).await.status, 404);
}

use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::identity::{EXPIRES, Identity};
use crate::support::world::World;

fn range(tag: &str, lower: impl Into<Value>, upper: impl Into<Value>) -> Value {
    json!({"type": "AttributeInRange", "attributeTag": tag, "lower": lower.into(), "upper": upper.into()})
}

fn among(tag: &str, set: &[&str]) -> Value {
    json!({"type": "AttributeInSet", "attributeTag": tag, "set": set})
}

fn outside(tag: &str, set: &[&str]) -> Value {
    json!({"type": "AttributeNotInSet", "attributeTag": tag, "set": set})
}

#[tokio::test]
async fn a_statement_is_met_only_by_a_fitting_claim_from_a_named_issuer() {
    let [holder, issuer] = [(); 2].map(|()| Identity::generate());
    let world = World::with(&[holder.create_with(0, &[]), issuer.create_with(0, &[])]).await;
    let claims = json!({
        "dob": "19900315", "score": 9, "countryOfResidence": "DE", "nationality": "usa",
        "roles": ["admin"], "city": "Köln", "nothing": null,
    });
    let issued = issuer.issue(&format!("{}#a", holder.did), claims);
    let proclaimed = holder.issue(&format!("{}#b", holder.did), json!({"rank": 1}));
    let mut body = request(&holder.present_as(&holder.did, &[&issued, &proclaimed]));
    // The signature holds for any spelling with the same normal form.
    body["presentation"]["verifiableCredential"][0]["credentialSubject"]["city"] =
        json!("Ko\u{308}ln");
    for (statement, is_met) in [
        (range("dob", "19900315", 19_900_315), true),
        (range("dob", "19000101", "19900314"), false),
        (range("score", "8.5", "10"), true),
        (range("score", 10, 90), false),
        (range("rank", 0, 5), false),
        (among("countryOfResidence", &["DE", "FR"]), true),
        (among("countryOfResidence", &["FR"]), false),
        (outside("countryOfResidence", &["US"]), true),
        (outside("countryOfResidence", &["DE"]), false),
        (outside("nationality", &["US"]), false),
        (outside("roles", &["admin"]), false),
        (outside("city", &["Köln"]), false),
        (outside("score", &["9.0"]), false),
        (outside("nothing", &["x"]), false),
        (outside("absent", &["x"]), false),
    ] {
        body["requestedClaims"] = json!({"issuers": [issuer.did], "statements": [statement]});
        let reply = verify(&world, &body).await;
        let unmet = (!is_met).then_some("STATEMENT_NOT_MET requestedClaims.statements[0]");
        assert_eq!(causes(&reply), Vec::from_iter(unmet), "{statement}");
        if is_met {
            let signer =
                json!({"account": issuer.did, "key": issuer.key_id(), "publicKey": issuer.base58});
            let described = |credential: &Value| {
                let mut claims = credential["credentialSubject"].clone();
                claims.as_object_mut().unwrap().remove("id");
                json!({"id": credential["id"], "type": credential["type"], "issuer": credential["issuer"], "expirationDate": EXPIRES, "claims": claims, "signer": signer})
            };
            let met = json!({"type": statement["type"], "attributeTag": statement["attributeTag"], "credential": issued["id"]});
            let credentials = [described(&issued)];
            assert_eq!(
                reply.json,
                json!({"verified": true, "holder": holder.did, "account": holder.did, "key": holder.key_id(), "publicKey": holder.base58, "holderExpires": EXPIRES, "credentials": credentials, "unrequested": [proclaimed["id"]], "statements": [met], "requirements": []})
            );
        }
    }
}

#[tokio::test]
async fn all_eight_codes_are_listed_in_the_requests_order() {
    let (holder, world) = (Identity::generate(), World::empty().await);
    let cases = [
        (
            range("email", 1, 2),
            "ATTRIBUTE_IN_RANGE_STATEMENT_INVALID_ATTRIBUTE_TAG",
            "attributeTag",
        ),
        (range("score", "10", "9"), "ATTRIBUTE_IN_RANGE_STATEMENT_RANGE_INVALID", "lower"),
        (range("score", 1, "many"), "ATTRIBUTE_IN_RANGE_STATEMENT_RANGE_NOT_NUMERIC", "upper"),
        (
            range("dob", "20010229", "20080101"),
            "ATTRIBUTE_IN_RANGE_STATEMENT_DOB_RANGE_NOT_VALID",
            "lower",
        ),
        (
            among("countryOfResidence", &["DE", "XX"]),
            "ATTRIBUTE_IN_SET_STATEMENT_COUNTRY_CODE_NOT_VALID",
            "set",
        ),
        (
            among("dob", &["19900101"]),
            "ATTRIBUTE_IN_SET_STATEMENT_ATTRIBUTE_TAG_NOT_VALID",
            "attributeTag",
        ),
        (
            outside("nationality", &["us"]),
            "ATTRIBUTE_NOT_IN_SET_STATEMENT_COUNTRY_CODE_NOT_VALID",
            "set",
        ),
        (
            outside("dob", &["19900101"]),
            "ATTRIBUTE_NOT_IN_SET_STATEMENT_ATTRIBUTE_TAG_NOT_VALID",
            "attributeTag",
        ),
        (json!({"type": "Reveal", "attributeTag": "a"}), "UNKNOWN_VARIANT", "type"),
    ];
    let mut body = request(&holder.present_as(&holder.did, &[]));
    body["requestedClaims"] = json!({"statements": cases.each_ref().map(|case| &case.0)});
    let reply = verify(&world, &body).await;
    let expected = cases
        .iter()
        .enumerate()
        .map(|(at, (_, code, member))| format!("{code} requestedClaims.statements[{at}].{member}"));
    assert_eq!(
        causes(&reply),
        Vec::from_iter(expected.chain(["REQUIRED requestedClaims.issuers".into()]))
    );
    assert_eq!((reply.status, &reply.json["error"]["type"]), (400, &json!("VALIDATION_ERROR")));
}

#[tokio::test]
async fn a_malformed_request_gets_the_same_envelope() {
    let (holder, world) = (Identity::generate(), World::empty().await);
    let good = request(&holder.present_as(&holder.did, &[])).to_string();
    for (body, expected) in [
        ("{".into(), "MALFORMED_JSON body"),
        ("[]".into(), "INVALID_TYPE body"),
        ("{}".into(), "REQUIRED presentation, REQUIRED verificationRequest"),
        (good.replacen('{', r#"{"requestedClaim":{"a":1},"#, 1), "UNKNOWN_MEMBER requestedClaim"),
        (good.replace(r#""created""#, r#""made""#), "MALFORMED_PRESENTATION presentation.created"),
        (
            good.replace(r#""holder""#, r#""holder":"a","holder""#),
            "MALFORMED_PRESENTATION presentation",
        ),
        (
            good.replace(r#"{"realm""#, r#"{"transactionRef":"ab","realm""#),
            "REQUIRED verificationRequest.blockHash",
        ),
    ] {
        let reply = world.post("/v1/presentations/verify", body).await;
        assert_eq!((reply.status, causes(&reply).join(", ")), (400, expected.into()));
    }
}

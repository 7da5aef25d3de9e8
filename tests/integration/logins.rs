//! Tokens, supplied documents, and credentials on their own.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::presentations::{causes, request};
use crate::support::corpus;
use crate::support::identity::{EPOCH, Identity, named, time};
use crate::support::world::{NOW, Reply, World};

async fn verify_token(world: &World, body: Value) -> Reply {
    world.post("/v1/tokens/verify", body).await
}

fn now() -> i64 {
    NOW.parse::<jiff::Timestamp>().unwrap().as_second()
}

#[tokio::test]
async fn the_corpus_gets_its_verdicts() {
    let (mut world, cases) = (World::empty().await, corpus::lines(corpus::LOGINS));
    world.set_time(corpus::NEW_YEAR);
    assert_eq!((world.import(corpus::LOGINS_LEDGER, false).await.0.refused, cases.len()), (0, 52));
    for case in cases {
        let reply = world.post(case["route"].as_str().unwrap(), &case["body"]).await;
        let has_code = case["code"].as_str().is_none_or(|code| {
            causes(&reply).iter().any(|cause| cause.starts_with(&format!("{code} ")))
        });
        assert!(reply.status == case["status"] && has_code, "{}: {}", case["name"], reply.json);
    }
}

#[tokio::test]
async fn a_yes_gives_the_holder_the_claims_as_signed_and_the_presentation() {
    let holder = Identity::generate();
    let world = World::with(&[holder.create_with(0, &[])]).await;
    let credential = holder.issue(&format!("{}#a", holder.did), json!({}));
    let mut presentation = holder.present_as(&holder.did, &[&credential]);
    presentation["verifiableCredential"][0] = json!(credential.to_string());
    let mut body = request(&presentation);
    let mut expected = world.post("/v1/presentations/verify", &body).await.json;
    let claims = json!({"iss": holder.did, "exp": 4_000_000_000_u64, "ratio": 1.0, "presentation": body.as_object_mut().unwrap().remove("presentation")});
    body["token"] = json!(format!(" bearer\t{}\r\n", holder.token(json!({}), claims.clone())));
    expected["claims"] = claims;
    assert_eq!(
        (&expected["verified"], verify_token(&world, body).await.json),
        (&json!(true), expected.clone())
    );
}

#[tokio::test]
async fn each_fault_of_a_token_has_its_code_and_path() {
    let ([holder, other], name) = ([(); 2].map(|()| Identity::generate()), "did:elastos:shop");
    let shop = holder.create(1, &named(name, &[&holder], json!({}), &[&holder]));
    let world = World::with(&[holder.create_with(0, &[]), other.create_with(0, &[]), shop]).await;
    for (header, claims, expected) in [
        (json!({}), json!({"exp": now() - 60, "nbf": now() + 60}), ""),
        (json!({}), json!({"exp": now() as f64 + 0.5, "aud": null}), ""),
        (json!({}), json!({"exp": (now() - 60) * 1000, "nbf": (now() + 60) * 1000 + 999}), ""),
        (json!({}), json!({"exp": 99_999_999_999_i64, "aud": []}), ""),
        (json!({}), json!({"exp": 1e11}), "TOKEN_EXPIRED token.exp"),
        (json!({}), json!({"nbf": (now() + 61) * 1000}), "TOKEN_NOT_YET_VALID token.nbf"),
        (json!({}), json!({"nbf": null}), "MALFORMED_TOKEN token.nbf"),
        (json!({}), json!({"ISS": other.did}), "MALFORMED_TOKEN token.ISS"),
        (json!({}), json!({"Presentation": {}}), "MALFORMED_TOKEN token.Presentation"),
        (json!({"kid": "primary"}), json!({"iat": 1e15}), ""),
        (json!({}), json!({"exp": now() - 61}), "TOKEN_EXPIRED token.exp"),
        (json!({}), json!({"exp": -1e300}), "TOKEN_EXPIRED token.exp"),
        (json!({}), json!({"nbf": now() + 61}), "TOKEN_NOT_YET_VALID token.nbf"),
        (json!({}), json!({"aud": ["a"]}), "AUDIENCE_MISMATCH token.aud"),
        (
            json!({"alg": "es256"}),
            json!({"exp": 1}),
            "TOKEN_ALGORITHM_NOT_ALLOWED token.header.alg, TOKEN_EXPIRED token.exp",
        ),
        (json!({"kid": holder.did}), json!({}), "TOKEN_KEY_NOT_AUTHORIZED token.header.kid"),
        (
            json!({"kid": "#primary"}),
            json!({"iss": name}),
            "TOKEN_KEY_NOT_AUTHORIZED token.header.kid",
        ),
        (
            json!({"kid": holder.key_id()}),
            json!({"iss": other.did}),
            "TOKEN_KEY_NOT_AUTHORIZED token.header.kid",
        ),
        (json!({}), json!({"iss": other.did}), "TOKEN_SIGNATURE_INVALID token"),
        (json!({}), json!({"iss": "did:elastos:nobody"}), "HOLDER_NOT_FOUND token.iss"),
        (json!({}), json!({"iss": "shop"}), "MALFORMED_TOKEN token.iss"),
        (json!({}), json!({"iss": null}), "MALFORMED_TOKEN token.iss"),
        (json!({}), json!({"exp": "1"}), "MALFORMED_TOKEN token.exp"),
        (json!({}), json!({"aud": [1]}), "MALFORMED_TOKEN token.aud"),
        (json!({"crit": ["b64"]}), json!({}), "MALFORMED_TOKEN token.header.crit"),
        (
            json!({}),
            json!({"presentation": "{"}),
            "MALFORMED_PRESENTATION token.presentation, REQUIRED verificationRequest",
        ),
    ] {
        let reply =
            verify_token(&world, json!({"token": holder.token(header.clone(), claims.clone())}))
                .await;
        assert_eq!(
            (causes(&reply).join(", "), reply.status == 200),
            (expected.into(), expected.is_empty()),
            "{header} {claims}"
        );
    }
    let token = holder.token(json!({}), json!({}));
    for (body, expected) in [
        (
            json!({"token": token, "requestedClaims": {}}),
            "TOKEN_HAS_NO_PRESENTATION token.presentation",
        ),
        (
            json!({"token": holder.token(json!({}), json!({"aud": []})), "audience": "a"}),
            "AUDIENCE_MISMATCH token.aud",
        ),
        (json!({"token": token, "audiences": "a"}), "UNKNOWN_MEMBER audiences"),
        (json!({"token": format!("{token}.")}), "MALFORMED_TOKEN token"),
    ] {
        assert_eq!(causes(&verify_token(&world, body).await), [expected]);
    }
    world.add(&[holder.deactivate(2, &holder.did)]).await;
    let for_the_name = json!({"token": holder.token(json!({}), json!({"iss": name}))});
    assert_eq!(causes(&verify_token(&world, for_the_name).await), ["HOLDER_DEACTIVATED token.iss"]);
}

#[tokio::test]
async fn a_supplied_document_speaks_only_for_an_unpublished_holder() {
    let [app, known, laptop] = [(); 3].map(|()| Identity::generate());
    let world = World::with(&[known.create_with(0, &[])]).await;
    let login = async |signer: &Identity, claims: Value, document: Value| {
        let body = json!({"token": signer.token(json!({}), claims), "holderDocument": document});
        let reply = verify_token(&world, body).await;
        (causes(&reply).join(", "), reply.json["holderDocumentUsed"] == true)
    };
    let document = app.document(json!({}));
    assert_eq!(login(&app, json!({}), document.clone()).await, (String::new(), true));
    assert_eq!(login(&app, json!({}), json!(document.to_string())).await, (String::new(), true));
    assert_eq!(login(&known, json!({}), known.document(json!({}))).await, (String::new(), false));
    assert_eq!(
        login(&app, json!({}), app.document(json!({"expires": time(1)}))).await.0,
        "HOLDER_EXPIRED token.iss"
    );
    for bad in [
        laptop.document(json!({})),
        json!({}),
        json!("{"),
        app.document(json!({"controller": laptop.did})),
    ] {
        assert!(
            login(&app, json!({}), bad)
                .await
                .0
                .starts_with("HOLDER_DOCUMENT_INVALID holderDocument")
        );
    }

    let key_id = format!("{}#laptop", known.did);
    let key = json!({"id": key_id, "type": "ECDSAsecp256r1", "controller": known.did, "publicKeyBase58": laptop.base58});
    let older = known.document(json!({"publicKey": [key, known.key(&known.key_id())], "authentication": [key_id, known.key_id()]}));
    let body = json!({"token": laptop.token(json!({"kid": key_id}), json!({"iss": known.did})), "holderDocument": older});
    assert_eq!(
        causes(&verify_token(&world, body.clone()).await),
        ["TOKEN_KEY_NOT_AUTHORIZED token.header.kid"]
    );
    assert_eq!(verify_token(&World::empty().await, body).await.status, 200);

    let [own, foreign] = [(&app, "a"), (&laptop, "b")]
        .map(|(issuer, name)| issuer.issue(&format!("{}#{name}", app.did), json!({})));
    let mut body = request(&app.present_as(&app.did, &[&own, &foreign]));
    body["holderDocument"] = document;
    assert_eq!(
        causes(&world.post("/v1/presentations/verify", body).await),
        ["ISSUER_NOT_FOUND presentation.verifiableCredential[1].issuer"]
    );
}

#[tokio::test]
async fn a_credential_alone_is_judged_by_its_issuer_and_its_dates() {
    let [subject, issuer] = [(); 2].map(|()| Identity::generate());
    let mut world = World::with(&[issuer.create_with(-100, &[])]).await;
    let body = json!({"credential": issuer.issue(&format!("{}#a", subject.did), json!({}))});
    for (second, expected) in
        [(-61, "CREDENTIAL_NOT_YET_VALID credential.issuanceDate"), (-60, ""), (now() - EPOCH, "")]
    {
        world.set_time(&time(second));
        let reply = world.post("/v1/credentials/verify", &body).await;
        assert_eq!(
            (causes(&reply).concat(), reply.json["subject"] == subject.did),
            (expected.into(), expected.is_empty())
        );
    }
    let reply = world.post("/v1/credentials/verify", json!({"credential": {"id": "a#b"}})).await;
    assert_eq!(
        (reply.status, causes(&reply)),
        (400, vec!["MALFORMED_CREDENTIAL credential.credentialSubject".into()])
    );
}

#[test]
fn no_change_to_a_valid_token_verifies() {
    let (runtime, holder) = (tokio::runtime::Runtime::new().unwrap(), Identity::generate());
    let mut world = runtime.block_on(World::with(&[holder.create_with(0, &[])]));
    world.configure(Default::default(), None);
    let token = holder.token(json!({"kid": "#primary"}), json!({"sub": "someone", "exp": now()}));
    let status =
        |token: &str| runtime.block_on(verify_token(&world, json!({"token": token}))).status;
    assert_eq!(status(&token), 200);
    let changed =
        |at: usize, length: usize, text: &str| [&token[..at], text, &token[at + length..]].concat();
    // The last character has spare bits, which a lax decoder would let pass.
    let last = ('!'..='~').map(|character| changed(token.len() - 1, 1, &character.to_string()));
    let each = (0..token.len())
        .map(|at| changed(at, 1, if token.as_bytes()[at] == b'A' { "B" } else { "A" }));
    for variant in last.chain(each).filter(|variant| *variant != token) {
        assert!([400, 422].contains(&status(&variant)), "{variant}");
    }
    proptest!(|(at in 0..token.len(), length in 0..=1_usize, text in "[ -~]?|\\PC")| {
        let variant = changed(at, length, &text);
        prop_assert_eq!(status(&variant) == 200, variant.trim() == token);
    });
}

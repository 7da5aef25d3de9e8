//! Verdicts on what an honest node accepts, from the index and while the node answers.

use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::corpus;
use crate::support::identity::{Identity, named, time};
use crate::support::sources::Sources;
use crate::support::world::World;

const NAME: &str = "did:elastos:shop";

#[tokio::test]
async fn the_corpus_gets_its_verdicts_from_both_sources() {
    assert_verdicts(corpus::VERDICTS_LEDGER, corpus::VERDICTS, 31).await;
}

#[tokio::test]
async fn a_request_with_no_option_gets_the_safe_verdict_from_both_sources() {
    assert_verdicts(corpus::DEFAULTS_LEDGER, corpus::DEFAULTS, 21).await;
}

async fn assert_verdicts(ledger: &str, cases: &str, count: usize) {
    let (sources, cases) = (Sources::of(&corpus::lines(ledger)).await, corpus::lines(cases));
    assert_eq!(cases.len(), count);
    for case in cases {
        let replies = sources.ask(case["route"].as_str().unwrap(), case.get("body")).await;
        assert_ne!(replies[1].status, 503, "{}", case["name"]);
        for reply in replies {
            let has_status = |allowed: &Vec<Value>| allowed.contains(&reply.status.into());
            let has_code =
                |code| causes(&reply).iter().any(|cause| cause.split(' ').next() == Some(code));
            let mut members = case["answer"].as_object().into_iter().flatten();
            let lacks = |text| reply.status == 200 && !reply.json.to_string().contains(text);
            assert!(
                case["statuses"].as_array().is_none_or(has_status)
                    && (reply.status == 503 || case["code"].as_str().is_none_or(has_code))
                    && members.all(|(name, value)| reply.json[name] == *value)
                    && case["neverContains"].as_str().is_none_or(lacks),
                "{}: {}",
                case["name"],
                reply.json
            );
        }
    }
    sources.indexed.assert_sound().await;
}

#[tokio::test]
async fn the_key_is_the_tokens_and_is_spelled_as_its_document_spells_it() {
    let [owner, laptop] = [(); 2].map(|()| Identity::generate());
    let document =
        named(NAME, &[&owner], owner.with_devices(NAME, &[("laptop", &laptop)]), &[&owner]);
    let world = World::with(&[owner.create_with(0, &[]), owner.create(1, &document)]).await;
    let mut body = request(&owner.present_as("did:elastos:SHOP", &[]));
    let described = |answer: Value| ["holder", "account", "key"].map(|name| answer[name].clone());
    assert_eq!(
        described(verify(&world, &body).await.json),
        ["did:elastos:SHOP", NAME, &owner.key_id()]
    );

    let presentation = body.as_object_mut().unwrap().remove("presentation");
    let claims = json!({"iss": "did:elastos:Shop", "presentation": presentation});
    body["token"] = json!(laptop.token(json!({"kid": "laptop"}), claims));
    let answer = world.post("/v1/tokens/verify", body).await.json;
    assert_eq!(described(answer), ["did:elastos:Shop", NAME, "did:elastos:shop#laptop"]);
}

#[tokio::test]
async fn issuers_without_statements_need_a_credential_from_one_of_them() {
    let [holder, issuer] = [(); 2].map(|()| Identity::generate());
    let world = World::with(&[holder.create_with(0, &[]), issuer.create_with(0, &[])]).await;
    let credential = issuer.issue(&format!("{}#a", holder.did), json!({}));
    for (claims, expected) in [
        (json!({"issuers": [NAME, issuer.did], "statements": []}), ""),
        (
            json!({"issuers": [NAME], "statements": []}),
            "REQUIREMENT_NOT_MET requestedClaims.issuers",
        ),
        (json!({"issuers": []}), "INVALID_VALUE requestedClaims.issuers"),
        (json!({"statements": []}), ""),
    ] {
        let mut body = request(&holder.present_as(&holder.did, &[&credential]));
        body["requestedClaims"] = claims;
        assert_eq!(causes(&verify(&world, &body).await).concat(), expected);
    }
}

#[tokio::test]
async fn a_credential_with_no_expiry_ends_with_its_subjects_last_document() {
    let [issuer, live, ended, expired, unpublished] = [(); 5].map(|()| Identity::generate());
    let short = json!({"expires": time(100)});
    let sources = Sources::of(&[
        issuer.create_with(0, &[]),
        live.create_with(1, &[]),
        ended.create(2, &ended.document(short.clone())),
        ended.deactivate(3, &ended.did),
        expired.create(4, &expired.document(short)),
    ])
    .await;
    for (subject, expected) in [
        (live, "yes"),
        (unpublished, "yes"),
        (ended, "CREDENTIAL_EXPIRED"),
        (expired, "CREDENTIAL_EXPIRED"),
    ] {
        let dated = issuer.issue(&format!("{}#a", subject.did), json!({}));
        assert_eq!(
            sources.verdicts("credential", issuer.reissue_without("expirationDate", &dated)).await,
            [expected; 2]
        );
        assert_eq!(sources.verdicts("credential", dated).await, ["yes"; 2]);
    }
}

#[tokio::test]
async fn only_a_credential_dated_after_a_names_new_create_is_its_new_owners() {
    let [issuer, first, second] = [(); 3].map(|()| Identity::generate());
    let lapsing = named(NAME, &[&first], json!({"expires": time(-100)}), &[&first]);
    let mut ledger = Vec::from([&issuer, &first, &second].map(|it| it.create_with(-300, &[])));
    ledger.push(first.create(-200, &lapsing));
    let credential = issuer.issue(&format!("{NAME}#a"), json!({}));
    for (second_create, expected) in [(0, "yes"), (1, "CREDENTIAL_HOLDER_MISMATCH")] {
        let create = second.create(second_create, &named(NAME, &[&second], json!({}), &[&second]));
        let sources = Sources::of(&[&ledger[..], &[create]].concat()).await;
        assert_eq!(sources.verdicts("credential", credential.clone()).await, [expected; 2]);
        let undated = issuer.reissue_without("issuanceDate", &credential);
        assert_eq!(
            sources.verdicts("credential", undated).await,
            ["CREDENTIAL_HOLDER_MISMATCH"; 2]
        );
    }
}

#[tokio::test]
async fn no_controller_signs_for_an_address() {
    let [owner, other] = [(); 2].map(|()| Identity::generate());
    let document = owner.document(json!({"controller": other.did}));
    let sources = Sources::of(&[other.create_with(0, &[]), owner.create(1, &document)]).await;
    for (signer, expected) in [(&owner, "yes"), (&other, "TOKEN_KEY_NOT_AUTHORIZED")] {
        let token = signer.token(json!({"kid": signer.key_id()}), json!({"iss": owner.did}));
        assert_eq!(sources.verdicts("token", token).await, [expected; 2]);
    }
}

#[tokio::test]
async fn a_past_version_of_a_deactivated_did_says_so() {
    let owner = Identity::generate();
    let creates =
        [owner.create_with(0, &[]), owner.create(1, &named(NAME, &[&owner], json!({}), &[&owner]))];
    let ends = [owner.deactivate(5, NAME), owner.deactivate(6, &owner.did)];
    let sources = Sources::of(&[creates.clone(), ends].concat()).await;
    for (did, create) in [&owner.did, NAME].into_iter().zip(creates) {
        for option in [
            format!("versionId={}", create["txid"].as_str().unwrap()),
            format!("versionTime={}", time(2)),
        ] {
            for reply in sources.ask(&format!("/1.0/identifiers/{did}?{option}"), None).await {
                let (document, metadata) =
                    (&reply.json["didDocument"], &reply.json["didDocumentMetadata"]);
                assert_eq!(
                    json!([reply.status, document["authentication"], metadata["deactivated"]]),
                    json!([200, [owner.key_id()], true])
                );
            }
        }
    }
}

#[tokio::test]
async fn the_newest_version_offers_the_same_keys_however_it_is_asked_for() {
    let [owner, laptop] = [(); 2].map(|()| Identity::generate());
    let members = owner.with_devices(NAME, &[("laptop", &laptop)]);
    let create = owner.create(1, &named(NAME, &[&owner], members, &[&owner]));
    let by_id = format!("?versionId={}", create["txid"].as_str().unwrap());
    let world =
        World::with(&[owner.create_with(0, &[]), create, owner.deactivate(2, &owner.did)]).await;
    for option in ["", &by_id] {
        let reply = world.get(&format!("/1.0/identifiers/{NAME}{option}"), &[]).await;
        assert_eq!(
            (reply.status, &reply.json["didDocument"]["verificationMethod"]),
            (200, &Value::Null)
        );
    }
}

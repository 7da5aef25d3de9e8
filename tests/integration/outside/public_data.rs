//! Test data of the Elastos projects, which is theirs and is not copied here.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use super::path_from;
use crate::presentations::{request, verify};
use crate::support::corpus::lines;
use crate::support::identity::Identity;
use crate::support::world::{World, defaults, to_ledger};

fn read(name: &str) -> String {
    std::fs::read_to_string(path_from("PUBLIC_DATA").join(name)).unwrap()
}

fn normal_forms(version: &str) -> BTreeMap<String, String> {
    let files =
        std::fs::read_dir(path_from("PUBLIC_DATA").join("normal-forms").join(version)).unwrap();
    let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    names.map(|name| (name.clone(), read(&format!("normal-forms/{version}/{name}")))).collect()
}

#[test]
#[ignore = "needs the public data"]
fn every_compact_and_plain_form_normalizes_to_its_twin() {
    let mut compared = 0;
    for files in ["v1", "v2"].map(normal_forms) {
        for (name, text) in files.iter().filter(|(name, _)| !name.contains(".tt.")) {
            let stem = name.replace(".compact", "").replace(".normalized", "").replace(".json", "");
            let json = Json::parse(text).unwrap();
            let twin = files[&format!("{stem}.normalized.json")].trim();
            let unsigned = format!("{}}}", twin.rsplit_once(r#","proof":"#).unwrap().0);
            let (ours, theirs) = match stem.split('.').nth(1).unwrap() {
                "vc" => {
                    let credential = Credential::read(&json, None).unwrap();
                    (credential.normal_form().to_normal_text(), twin.into())
                }
                "vp" => {
                    let proof = &serde_json::from_str::<Value>(twin).unwrap()["proof"];
                    let [realm, nonce] =
                        ["realm", "nonce"].map(|name| proof[name].as_str().unwrap());
                    let presentation = Presentation::read(&json).unwrap();
                    (presentation.signed_texts().next().unwrap(), unsigned + realm + nonce)
                }
                _ => (Document::read(json).unwrap().signed_texts().remove(0), unsigned),
            };
            assert_eq!(ours, theirs, "{name}");
            compared += 1;
        }
    }
    assert!(compared > 80, "{compared}");
}

#[test]
#[ignore = "needs the public data"]
fn operations_whose_key_is_in_their_payload_verify_as_openssl_says() {
    let cases = lines(&read("operations.jsonl"));
    let cases: Vec<_> = cases
        .iter()
        .filter(|case| case["signature"] == "valid" || case["signature"] == "invalid")
        .collect();
    assert_eq!(cases.len(), 50);
    for case in cases {
        let operation: Operation = serde_json::from_value(case["operation"].clone()).unwrap();
        let Ok(Content::Document(published)) = Content::decode(&operation) else {
            panic!("{}", case["source"])
        };
        let (document, proof) = (published.document().unwrap(), &operation.proof);
        let id = DidUrl::relative_to(&document.id, &proof.verification_method).ok();
        let key = id.and_then(|id| document.key(&id));
        let verifies =
            key.is_some_and(|key| key.verifies(&operation.signed_text(), &proof.signature));
        assert_eq!(verifies, case["signature"] == "valid", "{}", case["source"]);
    }
}

#[test]
#[ignore = "needs the public data"]
fn a_mainnet_did_log_decodes_to_its_operation() {
    let mut case: Value = serde_json::from_str(&read("mainnet-didlog.json")).unwrap();
    let log: DidLog = serde_json::from_value(case["didLog"].take()).unwrap();
    assert_eq!(json!(log.decode().unwrap()), case["operation"]);
}

#[tokio::test]
#[ignore = "needs the public data"]
async fn responses_captured_from_a_node_import_and_resolve() {
    let (world, captured) = (World::empty().await, read("captured-responses.jsonl"));
    assert_eq!(
        world.import(&captured, false).await.0,
        ImportCounts { stored: 2, present: 0, refused: 0 }
    );
    for response in lines(&captured) {
        assert_eq!(
            world.result("did_resolveDID", json!([{"did": response["result"]["did"]}])).await,
            response["result"]
        );
    }
}

#[tokio::test]
#[ignore = "needs the public data"]
async fn the_java_sdks_presentations_verify_while_they_were_valid() {
    for (version, count) in [("v1", 4), ("v2", 12)] {
        let (files, carrier, mut world) =
            (normal_forms(version), Identity::generate(), World::empty().await);
        let documents = files.iter().filter(|(name, _)| name.ends_with(".id.json"));
        let lines = documents.map(|(_, text)| {
            carrier.transaction(0, "create", "", &BASE64_URL_SAFE_NO_PAD.encode(text))
        });
        assert_eq!(world.import(to_ledger(&Vec::from_iter(lines)), true).await.1, [""; 0]);
        let presentations: Vec<_> =
            files.iter().filter(|(name, _)| name.contains(".vp.")).collect();
        assert_eq!(presentations.len(), count);
        for (date, status) in [("2022-06-01T00:00:00Z", 200), ("2027-01-01T00:00:00Z", 422)] {
            world.clock = Clock::fixed(date.parse().unwrap());
            world.configure(defaults(), None);
            for (name, text) in &presentations {
                let reply = verify(&world, &request(&serde_json::from_str(text).unwrap())).await;
                assert_eq!(reply.status, status, "{name} on {date}: {}", reply.json);
            }
        }
    }
}

#[tokio::test]
#[ignore = "needs the public data"]
async fn real_documents_prove_themselves() {
    let mut proven = 0;
    for case in lines(&read("operations.jsonl")) {
        let operation: Operation = serde_json::from_value(case["operation"].clone()).unwrap();
        let Ok(Content::Document(published)) = Content::decode(&operation) else { continue };
        let world = World::empty().await;
        let line =
            json!({"txid": "00", "timestamp": "2020-01-01T00:00:00Z", "operation": operation});
        world.import(line.to_string(), true).await;
        let reply = world.get(&format!("/1.0/identifiers/{}", published.did), &[]).await;
        assert!(
            reply.status == 200 || reply.json.to_string().contains("authenticates nobody"),
            "{}",
            case["source"]
        );
        proven += usize::from(reply.status == 200);
    }
    // The other 22 have no proof, a false one, a key of the earlier chain, or controllers that are not here.
    assert_eq!(proven, 32);
}

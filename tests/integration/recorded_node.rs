//! A real EID node's chain and its answers.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::support::corpus;
use crate::support::node::TestNode;
use crate::support::server::client;
use crate::support::world::{World, defaults};

/// A revocation by neither the owner, the declared issuer, nor the issuer that is asked about.
fn is_a_strangers(transaction: &Value, request: &Value, declared_issuer: Option<&str>) -> bool {
    let operation = &transaction["operation"];
    let signer = operation["proof"]["verificationMethod"].as_str().unwrap().split('#').next();
    let owner = request["id"].as_str().unwrap().split('#').next();
    operation["header"]["operation"] == "revoke"
        && ![owner, declared_issuer, request["issuer"].as_str()].contains(&signer)
}

/// The node's result, after the exceptions that `docs/reference/trust.md` lists.
fn with_our_exceptions(case: &Value, cases: &[Value]) -> Value {
    let (asked, mut result) = (&case["request"]["params"][0], case["response"]["result"].clone());
    let in_full = |id: &Value| {
        format!("did:elastos:{}", id.as_str().unwrap().trim_start_matches("did:elastos:"))
    };
    let is_kind =
        |transaction: &&Value, kind: &str| transaction["operation"]["header"]["operation"] == kind;
    match case["request"]["method"].as_str().unwrap() {
        "did_resolveDID" => {
            let mut transactions = result["transaction"].as_array().into_iter().flatten();
            let newest = transactions.find(|each| !is_kind(each, "deactivate")).map(payload);
            result["did"] = json!(
                newest
                    .and_then(|document| document["id"].as_str().map(str::to_owned))
                    .unwrap_or(in_full(&asked["did"]))
            );
        }
        "did_resolveCredential" => {
            let listed = result["transaction"].as_array().cloned().unwrap_or_default();
            let declaration = listed.iter().find(|each| is_kind(each, "declare"));
            let credential = declaration.map(payload).unwrap_or_default();
            let counts = |each: &&Value| {
                is_kind(each, "revoke")
                    && !is_a_strangers(each, asked, credential["issuer"].as_str())
            };
            let revocation = listed.iter().find(counts);
            let status = if revocation.is_some() {
                2
            } else if declaration.is_some() {
                0
            } else {
                3
            };
            result = json!({"id": asked["id"], "status": status});
            if status != 3 {
                result["transaction"] =
                    revocation.into_iter().chain(declaration).cloned().collect();
            }
        }
        "did_listCredentials" => {
            let is_whole_list = |other: &&Value| {
                other["request"]["params"][0] == json!({"did": asked["did"]})
                    && other["request"]["method"] == "did_listCredentials"
            };
            let whole =
                &cases.iter().find(is_whole_list).unwrap()["response"]["result"]["credentials"];
            let mut ids = whole.as_array().cloned().unwrap_or_default();
            ids.dedup();
            let page = ids
                .into_iter()
                .skip(asked["skip"].as_u64().unwrap_or(0) as usize)
                .take(asked["limit"].as_u64().unwrap_or(128) as usize);
            result = json!({"did": asked["did"], "credentials": Vec::from_iter(page)});
        }
        _ => {}
    }
    result
}

/// Null unless it is plain JSON.
fn payload(transaction: &Value) -> Value {
    let bytes =
        BASE64_URL_SAFE_NO_PAD.decode(transaction["operation"]["payload"].as_str().unwrap());
    serde_json::from_slice(&bytes.unwrap_or_default()).unwrap_or_default()
}

pub async fn assert_answers_as_the_node(world: &World) {
    let (cases, mut identical) = (corpus::recorded_answers(), 0);
    for case in &cases {
        let ours = world.post("/eid", &case["request"]).await.json;
        let is_still_syncing =
            case["request"]["method"] == "eth_syncing" && world.readiness().await == "syncing 503";
        assert!(
            ours["result"] == with_our_exceptions(case, &cases) || is_still_syncing,
            "{} gave {ours:.300}",
            case["request"]
        );
        identical += usize::from(ours == case["response"]);
    }
    assert!(identical >= 248, "only {identical} need no exception");
}

#[tokio::test]
async fn every_answer_is_the_nodes_or_a_stated_exception_from_either_source() {
    let (mut world, node) =
        (World::unfilled().await, TestNode::start(corpus::recorded_chain()).await);
    world.set_time(corpus::RECORDED_AT);
    world.configure(defaults(), Some(&node));
    assert_answers_as_the_node(&world).await;
    assert_eq!(world.sync(&node).await.undecodable, 0);
    world.configure(defaults(), None);
    assert_answers_as_the_node(&world).await;
    world.assert_sound().await;
    let mut unproven = Vec::new();
    for case in
        corpus::recorded_answers().iter().filter(|case| case["request"]["params"][0]["all"] == true)
    {
        let path =
            format!("/1.0/identifiers/{}", case["request"]["params"][0]["did"].as_str().unwrap());
        unproven.extend((world.get(&path, &[]).await.status == 500).then(|| case["why"].clone()));
    }
    assert_eq!(unproven, ["a member written twice", "member names in another case"]);
    let everything = world.result("query", json!({"query": {"note": {"$ne": 1}}})).await;
    assert_eq!(everything["count"], everything["document"].as_array().unwrap().len());
    assert_eq!(
        world.result("query", json!({"query": {"id": "did:elastos:kapparetired"}})).await["count"],
        0
    );
}

#[tokio::test]
async fn the_test_node_answers_as_the_real_one_did() {
    let (node, cases) =
        (TestNode::start(corpus::recorded_chain()).await, corpus::recorded_answers());
    assert_eq!(cases.len(), 303);
    let client = client();
    for case in cases {
        let reply = client.post(node.url()).body(case["request"].to_string()).send().await.unwrap();
        let response: Value = serde_json::from_slice(&reply.bytes().await.unwrap()).unwrap();
        assert!(response == case["response"], "{} gave {response}", case["request"]);
    }
}

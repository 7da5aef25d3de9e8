//! `GET /v1/credentials`

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::world::{World, strings, to_ledger};

/// Every page of the list, whose count must be exact on each.
async fn listed(world: &World, query: &str) -> Vec<Value> {
    let (mut all, mut counts, mut cursor) = (Vec::new(), Vec::new(), String::new());
    loop {
        let reply = world.get(&format!("/v1/credentials?{query}&cursor={cursor}"), &[]).await;
        assert_eq!(reply.status, 200, "{}", reply.json);
        all.extend(reply.json["credentials"].as_array().unwrap().clone());
        counts.push(reply.json["count"].clone());
        let Some(next) = reply.json["next"].as_str() else { break };
        cursor = next.into();
    }
    assert!(counts.iter().all(|count| *count == all.len()), "{query}: {counts:?}");
    all
}

fn the_demos() -> Vec<Value> {
    let operations = corpus::lines(corpus::LEDGER).into_iter().map(|mut it| it["operation"].take());
    let declarations = operations.filter(|it| it["header"]["operation"] == "declare");
    let payloads = declarations.map(|it| BASE64.decode(it["payload"].as_str().unwrap()).unwrap());
    let mut all = Vec::from_iter(payloads.map(|it| serde_json::from_slice::<Value>(&it).unwrap()));
    all.sort_by_key(|credential| credential["id"].to_string());
    all
}

/// Of some of the demo's.
pub fn issuer() -> String {
    the_demos()[0]["issuer"].as_str().unwrap().into()
}

pub async fn assert_lists_the_demos(world: &World) {
    let all = the_demos();
    assert_eq!(all.len(), 3);
    for credential in &all {
        let those = |is_alike: &dyn Fn(&&Value) -> bool| {
            Vec::from_iter(all.iter().filter(is_alike).cloned())
        };
        let by_issuer =
            listed(world, &format!("issuer={}", credential["issuer"].as_str().unwrap())).await;
        assert_eq!(by_issuer, those(&|it| it["issuer"] == credential["issuer"]));
        for kind in credential["type"].as_array().unwrap() {
            let by_type = listed(world, &format!("limit=1&type={}", kind.as_str().unwrap())).await;
            assert_eq!(by_type, those(&|it| it["type"].as_array().unwrap().contains(kind)));
        }
    }
}

#[tokio::test]
async fn the_demos_credentials_are_listed_and_those_in_documents_are_not() {
    let world = World::with_corpus().await;
    assert_lists_the_demos(&world).await;
    assert!(!world.found(json!({"credential": "EmailCredential"})).await.is_empty());
    assert!(listed(&world, "type=EmailCredential").await.is_empty());
}

#[tokio::test]
async fn a_credential_is_given_as_it_was_published_under_every_spelling_of_its_issuer() {
    let owner = Identity::generate();
    let text = |members: &str| {
        format!(r#"{{ {members}, "credentialSubject": {{"id": "{}", "n": 1.0}} }}"#, owner.did)
    };
    let compact = text(r##""id": "#own", "type": "A b&é""##);
    let named = text(r##""id": "#named", "type": ["A b&é", 7], "issuer": "did:elastos:BigCorp""##);
    let lines =
        [&compact, &named].map(|it| owner.transaction(0, "declare", "", &BASE64.encode(it)));
    let world = World::empty().await;
    world.import(to_ledger(&lines), true).await;
    for (query, expected) in [
        (format!("issuer={}", owner.did), format!(r#"{{"count":1,"credentials":[{compact}]}}"#)),
        ("issuer=bigcorp".into(), format!(r#"{{"count":1,"credentials":[{named}]}}"#)),
        (
            "issuer=did%3Aelastos%3ABIGCORP".into(),
            format!(r#"{{"count":1,"credentials":[{named}]}}"#),
        ),
        ("type=A+b%26%C3%A9".into(), format!(r#"{{"count":2,"credentials":[{named},{compact}]}}"#)),
    ] {
        let reply = world.get(&format!("/v1/credentials?{query}"), &[]).await;
        assert_eq!(String::from_utf8(reply.bytes).unwrap(), expected);
    }
}

#[tokio::test]
async fn long_ids_long_types_and_large_credentials_are_paged() {
    let (owner, kind) = (Identity::generate(), "T".repeat(3000));
    let declare = |number: i64| {
        let id = format!("{}#{}{number}", owner.did, "x".repeat(990));
        owner.declare(
            number,
            &owner.issue_as("did:elastos:corp", &id, &kind, json!({"photo": "p".repeat(550_000)})),
        )
    };
    let world = World::empty().await;
    world.import(to_ledger(&Vec::from_iter((0..9).map(declare))), true).await;
    let first = world.get(&format!("/v1/credentials?type={kind}"), &[]).await;
    assert!(first.json["next"].is_string() && first.bytes.len() <= 4 << 20);
    let mut ids = strings(&json!(listed(&world, "issuer=corp").await), "id");
    ids.sort();
    ids.dedup();
    assert_eq!(ids.len(), 9);
    world.assert_sound().await;
}

#[tokio::test]
async fn a_declaration_that_does_not_count_is_not_listed() {
    let (owner, stranger) = (Identity::generate(), Identity::generate());
    let credential =
        |kind| owner.issue_as(&owner.did, &format!("{}#a", owner.did), kind, json!({}));
    let mut for_another = credential("Squatted");
    for_another["credentialSubject"]["id"] = json!(stranger.did);
    let real = credential("Real");
    let lines = [
        owner.declare(0, &real),
        stranger.declare(1, &for_another),
        owner.under_specification("other", owner.declare(2, &credential("Odd"))),
    ];
    let world = World::empty().await;
    world.import(to_ledger(&lines), true).await;
    assert_eq!(listed(&world, &format!("issuer={}", owner.did)).await, [real]);
    assert!(
        listed(&world, "type=Squatted").await.is_empty()
            && listed(&world, "type=Odd").await.is_empty()
    );
}

/// As in `did_resolveCredential`, an id's last declaration stands, revoked or not.
#[tokio::test]
async fn the_lists_follow_declarations_revocations_and_reorganisations() {
    let (owner, mut random) = (Identity::generate(), Rng::with_seed(3));
    let (world, node) = (World::empty().await.at_any_age(), TestNode::start(Chain::new(1)).await);
    let (mut declared, mut head) = (BTreeMap::<u64, Value>::new(), 1);
    for _ in 0..25 {
        if random.u8(..4) == 0 {
            let first = random.u64(1..=head).max(head.saturating_sub(6));
            head += 1;
            node.chain().reorganise(first, head);
            declared.split_off(&first);
        }
        for _ in 0..random.u8(1..4) {
            let (id, issuer) = (format!("{}#{}", owner.did, random.u8(..3)), random.u8(..2));
            let credential = owner.issue_as(
                &format!("did:elastos:i{issuer}"),
                &id,
                &format!("T{}", random.u8(..2)),
                json!({}),
            );
            head += 1;
            if random.bool() {
                node.chain().put_line(head, &owner.revoke(0, &id));
            } else {
                node.chain().put_line(head, &owner.declare(0, &credential));
                declared.insert(head, credential);
            }
        }
        world.sync(&node).await;
        let standing = BTreeMap::from_iter(declared.values().map(|it| (it["id"].to_string(), it)));
        for (name, value) in [("issuer", "did:elastos:i0"), ("type", "T1")] {
            let has = |it: &&Value| it["issuer"] == value || it["type"][0] == value;
            let expected = Vec::from_iter(standing.values().copied().filter(has).cloned());
            assert_eq!(listed(&world, &format!("{name}={value}&limit=2")).await, expected);
        }
    }
    world.assert_sound().await;
}

#[tokio::test]
async fn every_problem_of_a_request_is_named() {
    let world = World::with_corpus().await;
    let other =
        world.get("/v1/credentials?type=VerifiableCredential&limit=1", &[]).await.json["next"]
            .take();
    for (query, paths) in [
        ("", "issuer"),
        ("type=", "issuer"),
        ("issuer=a&type=T", "issuer"),
        ("issuer=a%23key&limit=-1&sort=id", "sort issuer limit"),
        ("type=T&type=U", "type"),
        (&format!("type=T&cursor={}", other.as_str().unwrap()), "cursor"),
    ] {
        let reply = world.get(&format!("/v1/credentials?{query}"), &[]).await;
        assert_eq!(strings(&reply.json["error"]["details"], "path").join(" "), paths, "{query}");
    }
    assert_eq!(World::unfilled().await.get("/v1/credentials?type=T", &[]).await.status, 503);
}

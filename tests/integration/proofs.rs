//! What a faulty or dishonest node delivers, and is not believed.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use elastos_did_resolver::internals::Settings;
use serde_json::{Value, json};

use crate::impostors::synced;
use crate::presentations::{request, verify};
use crate::support::corpus;
use crate::support::identity::{Identity, encode, named, naming_key, ticket, time};
use crate::support::node::TestNode;
use crate::support::world::{World, defaults, to_ledger};

const NAME: &str = "did:elastos:bank";

async fn trusting(lines: &[Value]) -> World {
    let mut world = World::empty().await;
    assert_eq!(world.import(to_ledger(lines), true).await.1, [""; 0]);
    world.configure(Settings::default(), None);
    world
}

/// Why `signer` cannot log in as `did`, or nothing if it can. The W3C document must agree.
async fn refusal(world: &World, signer: &Identity, did: &str) -> String {
    let reply = verify(world, &request(&signer.present_as(did, &[]))).await;
    let document =
        world.get(&format!("/1.0/identifiers/{did}"), &[]).await.json["didDocument"].take();
    assert_eq!(
        document["authentication"].to_string().contains(&signer.key_id()),
        reply.status == 200,
        "{document}"
    );
    reply.json["error"]["details"][0]["message"].as_str().unwrap_or_default().into()
}

#[tokio::test]
async fn the_odd_chain_gets_its_verdicts_from_the_node_and_from_the_store() {
    let chain = corpus::logged_chain(&corpus::lines(corpus::ODD_CHAIN_LEDGER));
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.set_time(corpus::NEW_YEAR);
    for source in ["node", "store"] {
        world.configure(defaults(), Some(&node));
        for case in corpus::lines(corpus::ODD_CHAIN) {
            let (name, route) = (&case["name"], case["route"].as_str().unwrap());
            let reply = match case.get("body") {
                Some(body) => world.post(route, body).await,
                None => world.get(route, &[]).await,
            };
            assert_eq!(reply.header("x-answer-source"), source, "{name}: {}", reply.json);
            match (case["neverContains"].as_str(), case["status"].as_u64()) {
                (Some(text), _) => assert!(!reply.json.to_string().contains(text), "{name}"),
                (_, Some(status)) => {
                    assert_eq!(u64::from(reply.status), status, "{name}: {}", reply.json)
                }
                _ => assert_eq!(reply.json["result"]["status"], case["resultStatus"], "{name}"),
            }
        }
        world.sync(&node).await;
    }
    world.assert_sound().await;
}

#[tokio::test]
async fn an_addresss_document_that_does_not_prove_itself_authenticates_nobody() {
    let owner = Identity::generate();
    let genuine = owner.document(json!({})).to_string();
    let with = |more: &str| genuine.replacen('{', &format!("{{{more},"), 1);
    for (text, cause) in [
        (genuine.clone(), ""),
        (with(r#""note":1e400,"half":"\ud83d""#), ""),
        (genuine.replace("2031", "2041"), "no proof that verifies"),
        (genuine.replace(r#""proof""#, r#""prove""#), "no proof that verifies"),
        (
            genuine.replace(&owner.base58, &Identity::generate().base58),
            "no key that gives its address",
        ),
        (
            with(r##""service":[{"id":"#s","serviceEndpoint":"https://evil.test"}]"##),
            "no proof that verifies",
        ),
        (with(r#""expires":"2001-01-01T00:00:00Z""#), "expires: is repeated"),
        (genuine.replace(r#""expires""#, r#""Expires""#), "another case"),
    ] {
        let line = owner.transaction(0, "create", "", &BASE64_URL_SAFE_NO_PAD.encode(&text));
        let world = trusting(&[line]).await;
        assert_eq!(world.status(&owner.did).await, 0, "it is served all the same");
        let refusal = refusal(&world, &owner, &owner.did).await;
        assert!(
            refusal.contains(cause) && refusal.is_empty() == cause.is_empty(),
            "{text}: {refusal}"
        );
    }
}

#[tokio::test]
async fn a_name_changes_hands_only_with_its_controllers_consent() {
    let [owner, partner, thief] = [(); 3].map(|()| Identity::generate());
    let held = |multisig, signers| {
        named(NAME, &[&owner, &partner], json!({"multisig": multisig}), signers)
    };
    let (both, alone, thiefs) = ([&owner, &partner], [&owner], [&thief]);
    let create = owner.create(1, &held("2:2", &both));
    let seized = named(NAME, &[&thief], json!({}), &[&thief]);
    let transfer = |signers: &[&Identity]| {
        thief.transaction(2, "transfer", &ticket(NAME, &thief, &create, signers), &encode(&seized))
    };
    let lapsing = named(NAME, &both, json!({"multisig": "2:2", "expires": time(3)}), &thiefs);
    let really_lapsing = named(NAME, &both, json!({"multisig": "2:2", "expires": time(3)}), &both);
    let (update, forged) = (thief.update(2, &create, &seized), transfer(&thiefs));
    let usurped = "without the consent";
    for (later, signer, cause) in [
        (vec![], &partner, ""),
        (vec![transfer(&both)], &thief, ""),
        (vec![owner.update(2, &create, &held("1:2", &both))], &owner, ""),
        (vec![owner.update(2, &create, &really_lapsing), thief.create(9, &seized)], &thief, ""),
        (
            vec![owner.update(2, &create, &held("2:2", &alone))],
            &owner,
            "2 controllers, and 1 verify",
        ),
        (vec![owner.update(2, &create, &held("1:2", &alone))], &owner, usurped),
        (vec![transfer(&alone)], &thief, usurped),
        (vec![thief.update(3, &forged, &seized), forged.clone()], &thief, usurped),
        (vec![thief.update(3, &update, &seized), update.clone()], &thief, usurped),
        (vec![thief.create(9, &seized)], &thief, usurped),
        (vec![thief.update(2, &create, &lapsing), thief.create(9, &seized)], &thief, usurped),
        (
            vec![
                owner.update(2, &create, &really_lapsing),
                owner.deactivate(3, NAME),
                thief.create(9, &seized),
            ],
            &thief,
            "is deactivated",
        ),
    ] {
        let first = [&owner, &partner, &thief].map(|person| person.create_with(0, &[]));
        let world = trusting(&[&first[..], std::slice::from_ref(&create), &later].concat()).await;
        let refusal = refusal(&world, signer, NAME).await;
        assert!(
            refusal.contains(cause) && refusal.is_empty() == cause.is_empty(),
            "{cause}: {refusal}"
        );
    }
}

#[tokio::test]
async fn a_revocation_needs_a_key_that_was_the_issuers_when_it_was_made() {
    let [owner, issuer, laptop, stranger] = [(); 4].map(|()| Identity::generate());
    let (key_id, id) = (format!("{}#laptop", issuer.did), |name| format!("{}#{name}", owner.did));
    let key = json!({"id": key_id, "type": "ECDSAsecp256r1", "controller": issuer.did, "publicKeyBase58": laptop.base58});
    let members = json!({"publicKey": [key, issuer.key(&issuer.key_id())], "authentication": [key_id, issuer.key_id()]});
    let (create, with_laptop) = (issuer.create_with(0, &[]), issuer.document(members));
    let added = issuer.update(10, &create, &with_laptop);
    let removed = issuer.update_with(20, &added, &[]);
    let mut false_document = with_laptop.clone();
    false_document["expires"] = json!(time(99));
    let (forged, mended) =
        (issuer.update(30, &removed, &false_document), issuer.update_with(40, &removed, &[]));
    let cases = [
        ("early", naming_key(&key_id, laptop.revoke(5, &id("early"))), 3),
        ("rotated", naming_key(&key_id, laptop.revoke(15, &id("rotated"))), 2),
        ("late", naming_key(&key_id, laptop.revoke(25, &id("late"))), 3),
        ("forged", naming_key(&key_id, laptop.revoke(35, &id("forged"))), 3),
        ("false", naming_key(&issuer.key_id(), stranger.revoke(15, &id("false"))), 3),
        ("relative", naming_key("#primary", owner.revoke(15, &id("relative"))), 2),
        ("decoy", stranger.revoke(15, &id("decoy")), 0),
    ];
    let decoy =
        naming_key(&owner.key_id(), stranger.declare(1, &stranger.issue(&id("decoy"), json!({}))));
    let people = [
        owner.create_with(0, &[]),
        stranger.create_with(0, &[]),
        create,
        added,
        removed,
        forged,
        mended,
        decoy,
    ];
    let world = trusting(&Vec::from_iter(
        people.into_iter().chain(cases.iter().map(|case| case.1.clone())),
    ))
    .await;
    for (name, _, status) in cases {
        let result = world
            .result("did_resolveCredential", json!({"id": id(name), "issuer": issuer.did}))
            .await;
        assert_eq!(result["status"], status, "{name}");
    }
}

#[tokio::test]
async fn only_the_owners_unreadable_declaration_is_an_error() {
    let [owner, stranger] = [(); 2].map(|()| Identity::generate());
    let [mine, theirs] = ["mine", "theirs"].map(|name| format!("{}#{name}", owner.did));
    let [own, foreign] =
        [&owner, &stranger].map(|person| person.transaction(0, "declare", "", "!"));
    let world =
        synced(&[(&owner.create_with(0, &[]), &owner.did), (&own, &mine), (&foreign, &theirs)])
            .await;
    assert_eq!(world.error("did_resolveCredential", json!({"id": mine})).await["code"], -32001);
    assert_eq!(world.result("did_resolveCredential", json!({"id": theirs})).await["status"], 3);
}

#[tokio::test]
async fn a_names_verdict_is_kept_for_its_transaction_and_no_other() {
    let [owner, thief] = [(); 2].map(|()| Identity::generate());
    let create = owner.create(1, &named(NAME, &[&owner], json!({}), &[&owner]));
    let world =
        trusting(&[owner.create_with(0, &[]), thief.create_with(0, &[]), create.clone()]).await;
    let login = request(&owner.present_as(NAME, &[]));
    assert_eq!(verify(&world, &login).await.status, 200);
    world.proxy.take();
    assert_eq!(verify(&world, &login).await.status, 200);
    let reads_a_history = |seen: &crate::support::proxy::Seen| {
        seen.body["TableName"] == "did-resolver-transactions" && seen.body["Limit"] != 1
    };
    assert!(!world.proxy.take().iter().any(reads_a_history));
    world
        .import(
            thief.update(2, &create, &named(NAME, &[&owner], json!({}), &[&thief])).to_string(),
            true,
        )
        .await;
    assert_eq!(verify(&world, &login).await.status, 422);
}

//! What the chain accepts, and must not be taken for someone else's word.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::chain::{Chain, Mined};
use crate::support::identity::{Identity, named, time};
use crate::support::node::TestNode;
use crate::support::world::{World, txids_of};

/// The first block past the migrated ones. It takes seconds to sync that far.
const AFTER_MIGRATION: u64 = 34_561;

/// Each transaction with the subject that the chain logged it under.
pub async fn synced(transactions: &[(&Value, &str)]) -> World {
    synced_from(1, transactions).await
}

async fn synced_from(first_block: u64, transactions: &[(&Value, &str)]) -> World {
    let mut chain = Chain::new(0);
    for (number, (line, subject)) in (first_block..).zip(transactions) {
        let mut mined = Mined::from_line(line);
        mined.did_log.as_mut().unwrap()["did"] = json!(subject);
        chain.put(number, mined);
    }
    let world = World::empty().await.at_any_age();
    world.sync(&TestNode::start(chain).await).await;
    world
}

#[tokio::test]
async fn no_document_of_anothers_enters_an_addresss_history() {
    let [victim, thief] = [(); 2].map(|()| Identity::generate());
    let (real, thiefs) = (victim.create_with(0, &[]), thief.create_with(0, &[]));
    let (stolen_key, own_key) = (victim.key(&victim.key_id()), thief.key("#primary"));
    // The chain reads member names in any case, and takes the last.
    let two_ids =
        thief.create(0, &json!({"id": victim.did, "ID": thief.did, "publicKey": [own_key]}));
    let hidden_controller = thief
        .create(0, &json!({"id": victim.did, "Controller": thief.did, "publicKey": [own_key]}));
    let two_key_lists = thief.create(0, &json!({"id": victim.did, "controller": thief.did, "publicKey": [stolen_key], "public\u{212a}ey": []}));
    let embedded_key = thief.create(
        0,
        &json!({"id": victim.did, "controller": thief.did, "authentication": [stolen_key]}),
    );
    // To the chain, a key whose controller is spelled otherwise is no default key.
    let mut respelled_key = stolen_key.clone();
    respelled_key["controller"] = json!(victim.did["did:elastos:".len()..]);
    let respelled = thief.create(
        0,
        &json!({"id": victim.did, "controller": thief.did, "publicKey": [respelled_key]}),
    );
    let unreadable = thief.transaction(
        0,
        "update",
        embedded_key["txid"].as_str().unwrap(),
        &BASE64_URL_SAFE_NO_PAD.encode(b"\xff"),
    );
    let logged_elsewhere = thief.create(0, &json!({"id": victim.did, "publicKey": [own_key]}));
    let world = synced_from(
        AFTER_MIGRATION,
        &[
            (&real, &victim.did),
            (&thiefs, &thief.did),
            (&two_ids, &thief.did),
            (&logged_elsewhere, "did:elastos:other"),
            (&hidden_controller, &victim.did),
            (&two_key_lists, &victim.did),
            (&embedded_key, &victim.did),
            (&respelled, &victim.did),
            (&unreadable, &victim.did),
            (&thief.revoke(0, &victim.did), &victim.did),
        ],
    )
    .await;
    assert_eq!(world.txids(json!({"did": victim.did, "all": true})).await, txids_of(&[&real]));
    assert_eq!(verify(&world, &request(&thief.present_as(&victim.did, &[]))).await.status, 422);
    assert_eq!(world.result("query", json!({"query": {"id": victim.did}})).await["count"], 1);
    world.assert_sound().await;
}

#[tokio::test]
async fn declaring_anothers_id_gives_no_right_to_revoke_it() {
    let [owner, issuer, thief] = [(); 3].map(|()| Identity::generate());
    let id = format!("{}#badge", owner.did);
    let mut decoy = thief.issue(&id, json!({}));
    decoy["credentialSubject"]["id"] = json!(thief.did);
    let world = synced(&[
        (&owner.create_with(0, &[]), &owner.did),
        (&issuer.create_with(0, &[]), &issuer.did),
        (&thief.declare(0, &decoy), &id),
        (&thief.revoke(0, &id), &id),
    ])
    .await;
    assert_eq!(world.result("did_resolveCredential", json!({"id": id})).await["status"], 3);
    assert_eq!(
        world.result("did_listCredentials", json!({"did": owner.did})).await["credentials"],
        json!([])
    );
    let not_revocable = ["CREDENTIAL_NOT_REVOCABLE presentation.verifiableCredential[0]"];
    let shown = request(&owner.present_as(&owner.did, &[&issuer.issue(&id, json!({}))]));
    assert_eq!(verify(&world, &shown).await.status, 200, "an unpublished thief has no key");

    let unreadable = thief.transaction(0, "declare", "", "!");
    let creates = [&owner, &issuer].map(|person| person.create_with(0, &[]));
    let world =
        synced(&[(&creates[0], &owner.did), (&creates[1], &issuer.did), (&unreadable, &id)]).await;
    assert_eq!(causes(&verify(&world, &shown).await), not_revocable);
}

#[tokio::test]
async fn a_holder_cannot_escape_a_revocation_by_a_decoy_or_a_respelling() {
    let [holder, issuer] = [(); 2].map(|()| Identity::generate());
    let [hidden, redeclared] = ["KYC", "again"].map(|name| format!("{}#{name}", holder.did));
    let world = synced(&[
        (&holder.create_with(0, &[]), &holder.did),
        (&issuer.create_with(0, &[]), &issuer.did),
        (&holder.declare(0, &holder.issue(&hidden, json!({}))), &hidden),
        (&issuer.revoke(0, &hidden), &hidden),
        (&holder.declare(0, &holder.issue(&redeclared, json!({}))), &redeclared),
        (&holder.declare(0, &issuer.issue(&redeclared, json!({}))), &redeclared),
        (&issuer.revoke(0, &redeclared), &redeclared),
    ])
    .await;
    assert_eq!(world.result("did_resolveCredential", json!({"id": redeclared})).await["status"], 2);
    let shown = request(&holder.present_as(&holder.did, &[&issuer.issue(&hidden, json!({}))]));
    // The Kelvin sign has the normal form `K`, so every signature still holds.
    let respelled =
        serde_json::from_str(&shown.to_string().replace("#KYC", "#\u{212a}YC")).unwrap();
    for body in [shown, respelled] {
        assert_eq!(
            causes(&verify(&world, &body).await),
            ["CREDENTIAL_REVOKED presentation.verifiableCredential[0]"]
        );
    }
}

#[tokio::test]
async fn a_file_cannot_give_a_stored_name_an_earlier_owner() {
    let ([owner, thief], name, year) =
        ([(); 2].map(|()| Identity::generate()), "did:elastos:bank", 365 * 86_400);
    let create = owner.create(1, &named(name, &[&owner], json!({}), &[&owner]));
    let world =
        World::with(&[owner.create_with(0, &[]), thief.create_with(-9 * year, &[]), create]).await;
    let earlier = thief
        .create(-8 * year, &named(name, &[&thief], json!({"expires": time(-7 * year)}), &[&thief]));
    let (_, refusals) = world.import(earlier.to_string(), false).await;
    assert!(refusals[0].contains("contradicts"), "{refusals:?}");
}

#[tokio::test]
async fn the_deactivation_of_a_lookalike_name_is_not_the_addresss() {
    let [app, thief] = [(); 2].map(|()| Identity::generate());
    let lookalike = thief.create(0, &named(&app.did, &[&thief], json!({}), &[&thief]));
    let world = synced(&[
        (&thief.create_with(0, &[]), &thief.did),
        (&lookalike, &app.did),
        (&thief.deactivate(0, &app.did), &app.did),
    ])
    .await;
    assert_eq!(world.status(&app.did).await, 3);
    world.assert_sound().await;
}

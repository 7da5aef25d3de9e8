//! What strangers write into the history of a name or a credential.

use serde_json::{Value, json};

use crate::presentations::request;
use crate::support::identity::{Identity, encode, named, naming_key, time};
use crate::support::node::Misbehaviour;
use crate::support::sources::Sources;

const NAME: &str = "did:elastos:shop";
const REFUSED: &str = "TOKEN_KEY_NOT_AUTHORIZED";
const REVOKED: &str = "CREDENTIAL_REVOKED";
const DAY: i64 = 86_400;

fn held_by(controller: &Identity, members: Value) -> Value {
    named(NAME, &[controller], members, &[controller])
}

fn login(controller: &Identity) -> String {
    controller.token(json!({}), json!({"iss": NAME}))
}

fn creates(people: &[&Identity]) -> Vec<Value> {
    people.iter().map(|person| person.create_with(-900 * DAY, &[])).collect()
}

#[tokio::test]
async fn a_strangers_document_neither_hastens_a_names_lapse_nor_delays_its_expiry() {
    let [owner, stranger] = [(); 2].map(|()| Identity::generate());
    let until = |controller, day: i64| held_by(controller, json!({"expires": time(day * DAY)}));
    let create = owner.create(-800 * DAY, &until(&owner, -100));
    let dated = owner.issue(&format!("{NAME}#a"), json!({}));
    for (seized_until, day, expected, code) in [
        (-600, 265, REFUSED, "CREDENTIAL_EXPIRED"),
        (250_000, 265, REFUSED, "CREDENTIAL_EXPIRED"),
        (-600, 266, "yes", "CREDENTIAL_HOLDER_MISMATCH"),
    ] {
        let seizure = stranger.update(-700 * DAY, &create, &until(&stranger, seized_until));
        let taking = stranger.create(day * DAY, &held_by(&stranger, json!({})));
        let ledger = [creates(&[&owner, &stranger]), vec![create.clone(), seizure, taking]];
        let sources = Sources::of(&ledger.concat()).await;
        assert_eq!(sources.verdicts("token", login(&stranger)).await, [expected; 2]);
        let credential = owner.reissue_without("expirationDate", &dated);
        assert_eq!(sources.verdicts("credential", credential).await, [code; 2]);
    }
}

#[tokio::test]
async fn an_unproven_expiry_does_not_end_a_name_that_had_none() {
    let [owner, stranger] = [(); 2].map(|()| Identity::generate());
    let create = owner.create(0, &held_by(&owner, json!({"expires": null})));
    let forged = named(NAME, &[&owner], json!({"expires": time(2)}), &[&stranger]);
    let later =
        [stranger.update(1, &create, &forged), stranger.create(9, &held_by(&stranger, json!({})))];
    let sources =
        Sources::of(&[&creates(&[&owner, &stranger])[..], &[create], &later].concat()).await;
    assert_eq!(sources.verdicts("token", login(&stranger)).await, [REFUSED; 2]);
}

#[tokio::test]
async fn an_unreadable_transaction_on_a_name_is_a_no_until_the_owner_answers() {
    let [owner, stranger] = [(); 2].map(|()| Identity::generate());
    let create = owner.create(0, &held_by(&owner, json!({})));
    let mut unreadable = stranger.transaction(1, "update", create["txid"].as_str().unwrap(), "!");
    unreadable["subject"] = json!(NAME);
    let answer = owner.update(2, &unreadable, &held_by(&owner, json!({})));
    let ledger = [creates(&[&owner]), vec![create, unreadable, answer]].concat();
    for (length, expected) in [(3, REFUSED), (4, "yes")] {
        let sources = Sources::of(&ledger[..length]).await;
        assert_eq!(sources.verdicts("token", login(&owner)).await, [expected; 2]);
    }
}

#[tokio::test]
async fn a_name_with_a_flawed_payload_does_not_stand_in_an_unpublished_addresss_way() {
    let [app, stranger] = [(); 2].map(|()| Identity::generate());
    let payload = encode(&named(&app.did, &[&stranger], json!({}), &[&stranger])) + "==!";
    let mut lookalike = stranger.transaction(0, "create", "", &payload);
    lookalike["subject"] = json!(app.did);
    let sources = Sources::of(&[creates(&[&stranger]), vec![lookalike]].concat()).await;
    let body = json!({"token": app.token(json!({}), json!({})), "holderDocument": app.document(json!({}))});
    assert_eq!(sources.ask("/v1/tokens/verify", Some(&body)).await.map(|it| it.status), [200; 2]);
}

#[tokio::test]
async fn a_controller_revokes_while_a_strangers_document_is_the_newest() {
    let [owner, stranger] = [(); 2].map(|()| Identity::generate());
    let (id, create) =
        (format!("{}#a", stranger.did), owner.create(0, &held_by(&owner, json!({}))));
    let seizure = stranger.update(1, &create, &held_by(&stranger, json!({})));
    let later = [owner.revoke(2, &id), owner.update(3, &seizure, &held_by(&owner, json!({})))];
    let sources =
        Sources::of(&[&creates(&[&owner, &stranger])[..], &[create, seizure], &later].concat())
            .await;
    assert_eq!(
        sources.verdicts("credential", owner.issue_as(NAME, &id, "A", json!({}))).await,
        [REVOKED; 2]
    );
}

#[tokio::test]
async fn the_unsigned_parts_of_a_revocation_do_not_undo_it() {
    let [holder, issuer] = [(); 2].map(|()| Identity::generate());
    let [a, b] = ["a", "b"].map(|name| issuer.issue(&format!("{}#{name}", holder.did), json!({})));
    let [relative, mut trailed] = [&a, &b].map(|it| issuer.revoke(1, it["id"].as_str().unwrap()));
    let signature = &mut trailed["operation"]["proof"]["signature"];
    *signature = json!(format!("{}==!", signature.as_str().unwrap()));
    let later = vec![holder.declare(0, &a), naming_key("#primary", relative), trailed];
    let sources = Sources::of(&[creates(&[&holder, &issuer]), later].concat()).await;
    for credential in [a, b] {
        assert_eq!(sources.verdicts("credential", credential).await, [REVOKED; 2]);
    }
}

#[tokio::test]
async fn a_declaration_counts_only_under_the_methods_own_specification() {
    let [holder, issuer, stranger] = [(); 3].map(|()| Identity::generate());
    let id = format!("{}#a", holder.did);
    for (specification, expected, status) in [
        ("elastos/did/1.0", [REVOKED; 2], 2),
        ("elastos/credential/1.00", ["503", "CREDENTIAL_NOT_REVOCABLE"], 3),
    ] {
        let declaration = holder.declare(0, &stranger.issue(&id, json!({})));
        let later =
            vec![holder.under_specification(specification, declaration), stranger.revoke(1, &id)];
        let sources = Sources::of(&[creates(&[&holder, &issuer, &stranger]), later].concat()).await;
        assert_eq!(sources.verdicts("credential", issuer.issue(&id, json!({}))).await, expected);
        assert_eq!(
            sources.indexed.result("did_resolveCredential", json!({"id": id})).await["status"],
            status
        );
    }
}

#[tokio::test]
async fn a_list_that_a_node_may_have_cut_short_gives_no_verdict() {
    let [holder, issuer, stranger] = [(); 3].map(|()| Identity::generate());
    let (id, names_id) = (format!("{}#a", holder.did), format!("{NAME}#a"));
    let mut decoy = stranger.issue(&id, json!({}));
    decoy["credentialSubject"]["id"] = json!(stranger.did);
    let create = holder.create(-9, &held_by(&holder, json!({})));
    let seizure = stranger.update(1, &create, &held_by(&stranger, json!({})));
    // The test node, like a real one, files this under the address.
    let own_key = stranger.with_devices(&holder.did, &[("primary", &stranger)]);
    let mut lookalike = named(&holder.did, &[&stranger], own_key, &[&stranger]);
    lookalike["publicKey"].as_array_mut().unwrap().push(holder.key("#default"));
    let lookalike = stranger.transaction(1, "transfer", "ticket", &encode(&lookalike));
    let as_the_holder = naming_key(&holder.key_id(), stranger.revoke(2, &id));
    for (id, cover) in [
        (&id, vec![lookalike, as_the_holder.clone()]),
        (&id, vec![stranger.declare(1, &decoy), stranger.revoke(2, &id)]),
        (&id, vec![stranger.declare(1, &decoy), as_the_holder]),
        (&id, vec![holder.under_specification("other", holder.revoke(1, &id))]),
        (&names_id, vec![seizure, stranger.revoke(2, &names_id)]),
    ] {
        let real = issuer.revoke(0, id);
        let ledger =
            [creates(&[&holder, &issuer, &stranger]), vec![create.clone(), real.clone()], cover];
        let sources = Sources::of(&ledger.concat()).await;
        let listed = sources.node.chain().answer("did_resolveCredential", &json!({"id": id}));
        assert!(!listed.unwrap().contains(real["txid"].as_str().unwrap()));
        assert_eq!(
            sources.verdicts("credential", issuer.issue(id, json!({}))).await,
            ["503", REVOKED]
        );
    }
}

#[tokio::test]
async fn a_strangers_plain_revocation_leaves_a_nodes_list_whole() {
    let [holder, issuer, stranger] = [(); 3].map(|()| Identity::generate());
    let ids = [&holder.did, NAME].map(|did| format!("{did}#a"));
    let mut ledger = creates(&[&holder, &issuer, &stranger]);
    ledger.push(holder.create(0, &held_by(&holder, json!({}))));
    ledger.extend(ids.iter().map(|id| stranger.revoke(1, id)));
    ledger.push(holder.declare(2, &issuer.issue(&ids[0], json!({}))));
    let sources = Sources::of(&ledger).await;
    for id in ids {
        assert_eq!(sources.verdicts("credential", issuer.issue(&id, json!({}))).await, ["yes"; 2]);
    }
}

#[tokio::test]
async fn a_history_that_is_too_long_for_a_node_is_no_fault_of_the_request() {
    let owner = Identity::generate();
    let sources = Sources::of(&creates(&[&owner])).await;
    let oversized = format!(r#"{{"status":3,"more":"{}"}}"#, "a".repeat(16 << 20));
    sources.node.misbehave_on("did_resolveCredential", Misbehaviour::Says(oversized.leak()));
    let credential = owner.issue(&format!("{}#a", owner.did), json!({}));
    let reply = sources.unindexed.post("/v1/credentials/verify", json!({"credential": credential}));
    assert_eq!(reply.await.status, 503);
}

#[tokio::test]
async fn a_strangers_transaction_is_no_anchor() {
    let [holder, stranger, outsider] = [(); 3].map(|()| Identity::generate());
    let (id, create) = (format!("{NAME}#a"), holder.create(0, &held_by(&holder, json!({}))));
    let credential = holder.issue(&id, json!({}));
    let seizure = stranger.update(1, &create, &held_by(&stranger, json!({})));
    let answer = holder.update(2, &seizure, &held_by(&holder, json!({})));
    let later =
        vec![create, seizure, answer, outsider.revoke(3, &id), holder.declare(4, &credential)];
    let sources = Sources::of(&[creates(&[&holder, &stranger]), later.clone()].concat()).await;
    for ((number, anchor), status) in (3..).zip(later).zip([200, 422, 200, 422, 200]) {
        let mut body = request(&holder.present_as(NAME, &[&credential]));
        body["verificationRequest"]["transactionRef"] = anchor["txid"].clone();
        body["verificationRequest"]["blockHash"] = json!(sources.node.chain().hash(number));
        let replies = sources.ask("/v1/presentations/verify", Some(&body)).await;
        assert_eq!(replies.map(|reply| reply.status), [status; 2], "block {number}");
    }
}

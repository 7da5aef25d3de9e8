//! Old documents that are published again.

use serde_json::{Value, json};

use crate::support::identity::{Identity, named, naming_key, time};
use crate::support::sources::Sources;

const NAME: &str = "did:elastos:shop";
const REFUSED: &str = "TOKEN_KEY_NOT_AUTHORIZED";

fn token(device: &Identity, did: &str, name: &str) -> String {
    device.token(json!({"kid": format!("#{name}")}), json!({"iss": did}))
}

#[tokio::test]
async fn a_withdrawn_key_returns_only_with_an_endorsement() {
    let [owner, lost, kept, new] = [(); 4].map(|()| Identity::generate());
    let phone = format!("{}#kept", owner.did);
    let controller =
        owner.create(0, &owner.document(owner.with_devices(&owner.did, &[("kept", &kept)])));
    for did in [&owner.did, NAME] {
        let document = |devices: &[(&str, &Identity)]| match owner.with_devices(did, devices) {
            members if did == NAME => named(NAME, &[&owner], members, &[&owner]),
            members => owner.document(members),
        };
        let create = owner.create(1, &document(&[("kept", &kept), ("lost", &lost)]));
        let withdrawal = owner.update(2, &create, &document(&[("kept", &kept)]));
        let restored = document(&[("found", &lost), ("kept", &kept), ("new", &new)]);
        let by = |signer: &Identity, key: &str| {
            naming_key(key, signer.update(3, &withdrawal, &restored))
        };
        for (update, expected) in [
            (by(&owner, &owner.key_id()), "yes"),
            (by(&kept, "#kept"), "yes"),
            (by(&kept, &phone), "yes"),
            (by(&lost, "#found"), REFUSED),
            (by(&new, "#new"), REFUSED),
            (by(&lost, &owner.key_id()), REFUSED),
            (owner.under_specification("other", by(&owner, &owner.key_id())), REFUSED),
        ] {
            let before = (did == NAME).then(|| controller.clone());
            let ledger = before.into_iter().chain([create.clone(), withdrawal.clone(), update]);
            let sources = Sources::of(&Vec::from_iter(ledger)).await;
            assert_eq!(sources.verdicts("token", token(&lost, did, "found")).await, [expected; 2]);
            assert_eq!(sources.verdicts("token", token(&new, did, "new")).await, ["yes"; 2]);
        }
    }
}

#[tokio::test]
async fn an_old_document_neither_renews_a_did_nor_moves_the_right_to_revoke() {
    let [issuer, lost, phone] = [(); 3].map(|()| Identity::generate());
    let document =
        |devices: &[(&str, &Identity)]| issuer.document(issuer.with_devices(&issuer.did, devices));
    let (first, second) =
        (document(&[("lost", &lost)]), document(&[("lost", &lost), ("phone", &phone)]));
    let mut ledger = vec![issuer.create(0, &first)];
    let mut publish = |signer: &Identity, key: &str, document: &Value| {
        ledger.push(naming_key(
            key,
            signer.update(ledger.len() as i64, ledger.last().unwrap(), document),
        ));
        ledger.clone()
    };
    publish(&issuer, "#primary", &second);
    publish(&issuer, "#primary", &document(&[("phone", &phone)]));
    publish(&lost, "#lost", &first);
    let mut revoking = publish(&lost, "#lost", &second);
    publish(&issuer, "#primary", &issuer.document(json!({"expires": time(99)})));
    let renewed = Sources::of(&publish(&lost, "#lost", &first)).await;
    assert_eq!(
        renewed.verdicts("token", token(&issuer, &issuer.did, "primary")).await,
        ["HOLDER_EXPIRED"; 2]
    );

    let [a, b] = ["a", "b"].map(|name| format!("{}#{name}", issuer.did));
    revoking.extend([
        naming_key("#phone", phone.revoke(8, &a)),
        naming_key("#lost", lost.revoke(9, &b)),
    ]);
    let sources = Sources::of(&revoking).await;
    assert_eq!(
        sources.verdicts("credential", issuer.issue(&a, json!({}))).await,
        ["CREDENTIAL_REVOKED"; 2]
    );
    assert_eq!(sources.verdicts("credential", issuer.issue(&b, json!({}))).await, ["503", "yes"]);
}

#[tokio::test]
async fn a_create_that_is_sent_again_brings_no_key_back() {
    let [owner, lost] = [(); 2].map(|()| Identity::generate());
    let first = named(NAME, &[&owner], owner.with_devices(NAME, &[("lost", &lost)]), &[&owner]);
    let create = owner.create(1, &first);
    for members in [json!({}), json!({"expires": time(3)})] {
        let withdrawal = owner.update(2, &create, &named(NAME, &[&owner], members, &[&owner]));
        let ledger =
            [owner.create_with(0, &[]), create.clone(), withdrawal, owner.create(9, &first)];
        let sources = Sources::of(&ledger).await;
        assert_eq!(sources.verdicts("token", token(&lost, NAME, "lost")).await, [REFUSED; 2]);
    }
}

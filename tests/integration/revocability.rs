//! A yes needs a credential that its issuer can still revoke on the chain.

use serde_json::{Value, json};

use crate::presentations::{causes, request};
use crate::support::identity::{Identity, named, naming_key};
use crate::support::sources::Sources;
use crate::support::world::{World, to_ledger};

const NOT_REVOCABLE: &str = "CREDENTIAL_NOT_REVOCABLE";
const REVOKED: &str = "CREDENTIAL_REVOKED";
const BANK: &str = "did:elastos:bank";

/// Everyone is published, and `issuer` controls [`BANK`].
struct People {
    holder: Identity,
    issuer: Identity,
    stranger: Identity,
    id: String,
}

impl People {
    fn new() -> Self {
        let [holder, issuer, stranger] = [(); 3].map(|()| Identity::generate());
        Self { id: format!("{}#a", holder.did), holder, issuer, stranger }
    }

    async fn chain(&self, later: &[Value]) -> Sources {
        let Self { holder, issuer, stranger, .. } = self;
        let creates = [holder, issuer, stranger].map(|it| it.create_with(-9, &[]));
        let bank = issuer.create(-8, &named(BANK, &[issuer], json!({}), &[issuer]));
        Sources::of(&[&creates[..], &[bank], later].concat()).await
    }

    async fn verdicts(&self, later: &[Value]) -> [String; 2] {
        let credential = self.issuer.issue(&self.id, json!({}));
        self.chain(later).await.verdicts("credential", credential).await
    }

    /// A name that lists `controller` is created, and revokes with a key of its own.
    fn revocation_by_a_name_of(&self, controller: &Identity, name: &str) -> [Value; 2] {
        let device = Identity::generate();
        let keys = controller.with_devices(name, &[("device", &device)]);
        [
            controller.create(0, &named(name, &[controller], keys, &[controller])),
            naming_key(&format!("{name}#device"), device.revoke(1, &self.id)),
        ]
    }
}

/// A node that may have left a revocation out gives no verdict.
#[track_caller]
fn assert_refused([node, index]: [String; 2]) {
    assert!(index == NOT_REVOCABLE && (node == index || node == "503"), "{node} {index}");
}

#[tokio::test]
async fn a_revocation_that_counts_only_for_the_node_is_a_no() {
    let people = People::new();
    let People { holder, issuer, stranger, id } = &people;
    for party in [holder, issuer] {
        let revocation = party.under_specification("other", party.revoke(1, id));
        assert_refused(people.verdicts(&[revocation]).await);
        assert_refused(
            people.verdicts(&people.revocation_by_a_name_of(party, "did:elastos:b")).await,
        );
    }
    let unrelated = people.revocation_by_a_name_of(stranger, "did:elastos:b");
    assert_eq!(people.verdicts(&unrelated).await, ["yes"; 2]);

    let sibling = people.chain(&people.revocation_by_a_name_of(issuer, "did:elastos:b")).await;
    assert_refused(sibling.verdicts("credential", issuer.issue_as(BANK, id, "A", json!({}))).await);
}

#[tokio::test]
async fn the_newest_declaration_must_name_the_issuer() {
    let people = People::new();
    let People { holder, issuer, stranger, id } = &people;
    let declared = |second, by: &Identity| holder.declare(second, &by.issue(id, json!({})));
    let mut decoy = stranger.issue(id, json!({}));
    decoy["credentialSubject"]["id"] = json!(stranger.did);
    let mut unreadable = stranger.transaction(1, "declare", "", "!");
    unreadable["subject"] = json!(id);
    for other in
        [declared(1, holder), declared(1, stranger), stranger.declare(1, &decoy), unreadable]
    {
        assert_refused(people.verdicts(std::slice::from_ref(&other)).await);
        assert_refused(people.verdicts(&[declared(0, issuer), other.clone()]).await);
        assert_eq!(people.verdicts(&[other, declared(2, issuer)]).await[1], "yes");
    }
}

#[tokio::test]
async fn an_id_is_found_in_each_spelling_that_the_node_reads() {
    let People { holder, issuer, .. } = &People::new();
    let (name, id) = ("did:elastos:kit", "did:elastos:kit#a");
    for spelling in ["DID:ELASTOS:KIT#a", "did:elastos:\u{212a}it#a"] {
        let ledger = [
            holder.create_with(0, &[]),
            issuer.create_with(0, &[]),
            holder.create(1, &named(name, &[holder], json!({}), &[holder])),
            holder.revoke(2, spelling),
        ];
        let world = World::unfilled().await;
        world.import(to_ledger(&ledger), true).await;
        let body = json!({"credential": issuer.issue(id, json!({}))});
        assert_eq!(world.post("/v1/credentials/verify", body).await.status, 422, "{spelling}");
    }
}

#[tokio::test]
async fn nothing_is_owed_where_no_issuer_loses_a_power() {
    let people = People::new();
    let People { holder, issuer, stranger, id } = &people;
    let forged = naming_key(&holder.key_id(), stranger.revoke(1, id));
    assert_eq!(people.verdicts(&[forged]).await[1], "yes", "no node takes a false signature");

    let unpublished = format!("{}#a", Identity::generate().did);
    let sources = people
        .chain(&[
            holder.declare(0, &stranger.issue(id, json!({}))),
            issuer.under_specification("other", issuer.revoke(1, &unpublished)),
        ])
        .await;
    assert_eq!(sources.verdicts("credential", holder.issue(id, json!({}))).await, ["yes"; 2]);
    assert_eq!(
        sources.verdicts("credential", issuer.issue(&unpublished, json!({}))).await[1],
        "yes"
    );
}

#[tokio::test]
async fn a_presentation_is_refused_too_and_the_nodes_own_method_is_unchanged() {
    let people = People::new();
    let People { holder, issuer, id, .. } = &people;
    let sources = people.chain(&[holder.declare(0, &holder.issue(id, json!({})))]).await;
    let shown = holder.present_as(&holder.did, &[&issuer.issue(id, json!({}))]);
    let body = request(&shown);
    for reply in sources.ask("/v1/presentations/verify", Some(&body)).await {
        let cause = format!("{NOT_REVOCABLE} presentation.verifiableCredential[0]");
        assert_eq!(causes(&reply), [cause]);
    }
    assert_eq!(
        sources.indexed.result("did_resolveCredential", json!({"id": id})).await["status"],
        0
    );
}

#[tokio::test]
async fn past_the_limit_on_revokers_the_answer_is_no() {
    let people = People::new();
    let revocations = Vec::from_iter((0..255).flat_map(|_| {
        let stranger = Identity::generate();
        [stranger.create_with(0, &[]), stranger.revoke(0, &people.id)]
    }));
    assert_eq!(people.verdicts(&revocations[2..]).await[1], "yes");
    assert_refused(people.verdicts(&revocations).await);
}

#[tokio::test]
async fn a_revocation_in_another_normal_form_is_never_a_yes() {
    let people = People::new();
    let People { holder, issuer, .. } = &people;
    for (signed, revoked, from_node) in [
        ("caf\u{e9}", "cafe\u{301}", "503"),
        ("caf\u{e9}", "caf\u{e9}", REVOKED),
        ("KYC", "\u{212a}YC", REVOKED),
    ] {
        let [signed, revoked] = [signed, revoked].map(|it| format!("{}#{it}", holder.did));
        let sources = people.chain(&[issuer.revoke(0, &revoked)]).await;
        let credential = issuer.issue(&signed, json!({}));
        assert_eq!(sources.verdicts("credential", credential).await, [from_node, REVOKED]);
    }
}

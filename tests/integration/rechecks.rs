//! `POST /v1/verdicts/recheck`

use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::identity::{Identity, encode, named, ticket, time};
use crate::support::proxy::Fault;
use crate::support::world::World;

const ROUTE: &str = "/v1/verdicts/recheck";
const NAME: &str = "did:elastos:shop";

async fn verdict_on(world: &World, presentation: Value) -> Value {
    let verdict = verify(world, &request(&presentation)).await;
    assert_eq!(verdict.status, 200, "{}", verdict.json);
    assert_eq!(world.post(ROUTE, &verdict.json).await.json, json!({"holds": true}));
    verdict.json
}

async fn why_not(world: &World, verdict: &Value) -> Vec<String> {
    world.pause();
    let reply = world.post(ROUTE, verdict).await;
    assert!([200, 422].contains(&reply.status), "{}", reply.json);
    causes(&reply)
}

#[tokio::test]
async fn a_revocation_a_deactivation_and_the_clock_each_give_their_cause() {
    let [holder, issuer] = [(); 2].map(|()| Identity::generate());
    let mut world = World::with(&[holder.create_with(0, &[]), issuer.create_with(0, &[])]).await;
    let [a, b] = ["a", "b"].map(|it| issuer.issue(&format!("{}#{it}", holder.did), json!({})));
    let verdict = verdict_on(&world, holder.present_as(&holder.did, &[&a, &b])).await;
    let signer = json!({"account": issuer.did, "key": issuer.key_id(), "publicKey": issuer.base58});
    assert_eq!(verdict["credentials"][1]["signer"], signer);
    let bare = json!({"account": verdict["account"], "key": verdict["key"]});

    world.add(&[issuer.revoke(1, b["id"].as_str().unwrap())]).await;
    assert_eq!(why_not(&world, &verdict).await, ["CREDENTIAL_REVOKED credentials[1]"]);
    world.add(&[issuer.deactivate(2, &issuer.did)]).await;
    assert_eq!(why_not(&world, &verdict).await[0], "ISSUER_DEACTIVATED credentials[0].issuer");
    assert!(why_not(&world, &bare).await.is_empty());
    world.set_time("2031-01-02T00:00:00Z");
    let later = why_not(&world, &verdict).await;
    assert_eq!(later[0], "HOLDER_EXPIRED account");
    assert!(later.contains(&"CREDENTIAL_EXPIRED credentials[0].expirationDate".into()));
    world.add(&[holder.deactivate(3, &holder.did)]).await;
    assert_eq!(why_not(&world, &bare).await, ["HOLDER_DEACTIVATED account"]);
}

#[tokio::test]
async fn a_key_that_was_withdrawn_or_replaced_under_its_id_ends_its_logins_and_credentials() {
    let [owner, stolen, new] = [(); 3].map(|()| Identity::generate());
    let with =
        |devices: &[(&str, &Identity)]| owner.document(owner.with_devices(&owner.did, devices));
    let create = owner.create(0, &with(&[("phone", &stolen)]));
    let world = World::with(std::slice::from_ref(&create)).await;
    let key = json!(format!("{}#phone", owner.did));
    let mut credential = stolen.issue_as(&owner.did, &format!("{}#a", owner.did), "T", json!({}));
    credential["proof"]["verificationMethod"] = key.clone();
    let mut presentation = stolen.present_as(&owner.did, &[&credential]);
    presentation["proof"]["verificationMethod"] = key;
    let verdict = verdict_on(&world, presentation).await;

    let replacement = owner.update(1, &create, &with(&[("phone", &new)]));
    let withdrawal = owner.update(2, &replacement, &with(&[]));
    for update in [replacement, withdrawal] {
        world.add(&[update]).await;
        assert_eq!(
            why_not(&world, &verdict).await,
            [
                "PRESENTATION_KEY_NOT_AUTHORIZED key",
                "CREDENTIAL_KEY_NOT_AUTHORIZED credentials[0].signer.key"
            ]
        );
    }
}

#[tokio::test]
async fn a_name_that_changes_hands_ends_the_logins_of_its_last_controller() {
    let [first, second] = [(); 2].map(|()| Identity::generate());
    let create = first.create(1, &named(NAME, &[&first], json!({}), &[&first]));
    let world =
        World::with(&[first.create_with(0, &[]), second.create_with(0, &[]), create.clone()]).await;
    let verdict = verdict_on(&world, first.present_as("did:elastos:SHOP", &[])).await;
    let document = encode(&named(NAME, &[&second], json!({}), &[&second]));
    let ticket = ticket(NAME, &second, &create, &[&first]);
    world.add(&[second.transaction(2, "transfer", &ticket, &document)]).await;
    assert_eq!(why_not(&world, &verdict).await, ["PRESENTATION_KEY_NOT_AUTHORIZED key"]);
}

#[tokio::test]
async fn a_name_that_is_created_again_is_another_account_even_with_the_same_key() {
    const YEAR: i64 = 366 * 86_400;
    let [owner, holder] = [(); 2].map(|()| Identity::generate());
    let until = |expires| named(NAME, &[&owner], json!({"expires": time(expires)}), &[&owner]);
    let mut world = World::with(&[
        owner.create_with(0, &[]),
        holder.create_with(0, &[]),
        owner.create(1, &until(YEAR)),
    ])
    .await;
    let credential = owner.issue_as(NAME, &format!("{}#a", holder.did), "T", json!({}));
    let presentations =
        [owner.present_as(NAME, &[]), holder.present_as(&holder.did, &[&credential])];
    let own = verdict_on(&world, presentations[0].clone()).await;
    let mut issued = verdict_on(&world, presentations[1].clone()).await;

    world.set_time(&time(3 * YEAR));
    world.add(&[owner.create(3 * YEAR - 1, &until(4 * YEAR))]).await;
    assert_eq!(why_not(&world, &own).await, ["ACCOUNT_CHANGED account"]);
    assert_eq!(why_not(&world, &issued).await, ["ACCOUNT_CHANGED credentials[0].issuer"]);
    issued["credentials"][0].as_object_mut().unwrap().remove("signer");
    assert_eq!(why_not(&world, &issued).await, ["ACCOUNT_CHANGED credentials[0].issuer"]);
    for presentation in presentations {
        verdict_on(&world, presentation).await;
    }
}

#[tokio::test]
async fn a_bad_verdict_is_refused_by_name_and_a_failing_store_is_no_answer() {
    let [holder, other] = [(); 2].map(|()| Identity::generate());
    let world = World::with(&[holder.create_with(0, &[]), other.create_with(0, &[])]).await;
    let (account, key) = (&holder.did, holder.key_id());
    let with = |credential| json!({"account": account, "key": key, "credentials": [credential]});
    let (id, others) = (format!("{account}#a"), format!("{}#a", other.did));
    let signer = json!({"account": account, "key": key});
    for (body, status, cause) in [
        (json!({"holder": account, "key": key}), 400, "REQUIRED account"),
        (json!({"account": account}), 400, "REQUIRED key"),
        (json!({"account": account, "key": "#primary"}), 400, "INVALID_VALUE key"),
        (with(json!({"id": id})), 400, "REQUIRED credentials[0].issuer"),
        (with(json!(id)), 400, "INVALID_TYPE credentials[0]"),
        (
            with(json!({"id": id, "issuer": other.did, "signer": signer})),
            400,
            "CONFLICT credentials[0]",
        ),
        (
            with(json!({"id": others, "issuer": other.did})),
            422,
            "CREDENTIAL_HOLDER_MISMATCH credentials[0].id",
        ),
        (
            json!({"account": account, "key": other.key_id()}),
            422,
            "PRESENTATION_KEY_NOT_AUTHORIZED key",
        ),
        (json!({"account": NAME, "key": key}), 422, "HOLDER_NOT_FOUND account"),
    ] {
        let reply = world.post(ROUTE, &body).await;
        assert_eq!((reply.status, causes(&reply)), (status, vec![cause.into()]), "{body}");
    }
    world.pause();
    world.proxy.inject(|_| Some(Fault::ServerError));
    assert_eq!(world.post(ROUTE, signer).await.status, 500);
}

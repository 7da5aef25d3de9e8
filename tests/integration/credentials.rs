use serde_json::json;

use crate::support::identity::{Identity, named};
use crate::support::world::World;

const FIRM: &str = "did:elastos:firm";

#[tokio::test]
async fn only_the_owner_the_issuer_and_their_controllers_revoke() {
    let [owner, boss, stranger] = [(); 3].map(|()| Identity::generate());
    let mut lines = Vec::from([&owner, &boss, &stranger].map(|person| person.create_with(0, &[])));
    lines.push(boss.create(1, &named(FIRM, &[&boss], json!({}), &[&boss])));
    let world = World::with(&lines).await;
    for (name, is_declared, revoker, unnamed, named) in [
        ("a", true, &owner, 2, 2),
        ("b", true, &boss, 2, 2),
        ("c", true, &stranger, 0, 0),
        ("d", false, &owner, 2, 2),
        ("e", false, &boss, 3, 2),
        ("f", false, &stranger, 3, 3),
    ] {
        let id = format!("{}#{name}", owner.did);
        let declaration =
            is_declared.then(|| owner.declare(2, &boss.issue_as(FIRM, &id, "Job", json!({}))));
        world.add(&Vec::from_iter(declaration.into_iter().chain([revoker.revoke(3, &id)]))).await;
        let status = async |issuer| {
            world.result("did_resolveCredential", json!([{"id": id, "issuer": issuer}])).await["status"].take()
        };
        assert_eq!([status(None).await, status(Some(FIRM)).await], [unnamed, named], "#{name}");
        if revoker.did == stranger.did {
            assert_eq!(
                status(Some(&stranger.did)).await,
                2,
                "the issuer whom the caller names counts"
            );
        }
    }
}

#[tokio::test]
async fn a_strangers_revocation_does_not_shield_a_credential_from_its_issuers() {
    let people = [(); 3].map(|()| Identity::generate());
    let [owner, issuer, stranger] = &people;
    let world = World::with(&people.each_ref().map(|person| person.create_with(0, &[]))).await;
    let id = format!("{}#badge", owner.did);
    let real = issuer.revoke(2, &id);
    world.add(&[stranger.revoke(1, &id), real.clone()]).await;
    let result =
        world.result("did_resolveCredential", json!({"id": id, "issuer": issuer.did})).await;
    assert_eq!(result, json!({"id": id, "status": 2, "transaction": [real]}));
}

#[tokio::test]
async fn credentials_are_listed_newest_first_within_the_nodes_limits() {
    let owner = Identity::generate();
    let id = |at| format!("{}#c{at}", owner.did);
    let declarations = (1..=260).map(|at| owner.declare(at, &owner.issue(&id(at), json!({}))));
    let world = World::with(&Vec::from_iter(declarations.chain([owner.create_with(0, &[])]))).await;
    for (skip, limit, newest, count) in
        [(0, 0, 260, 128), (0, 999, 260, 256), (258, 5, 2, 2), (260, 0, 0, 0)]
    {
        let listed = world
            .result(
                "did_listCredentials",
                json!([{"did": owner.did, "skip": skip, "limit": limit}]),
            )
            .await;
        assert_eq!(
            listed["credentials"],
            json!(Vec::from_iter((0..count).map(|back| id(newest - back))))
        );
    }
}

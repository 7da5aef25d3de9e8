//! With no option set, no answer is older than ten minutes.

use elastos_did_resolver::internals::Settings;
use serde_json::json;

use crate::freshness::current;
use crate::support::identity::{Identity, time};
use crate::support::node::Misbehaviour;
use crate::support::process::in_folder;
use crate::support::world::{World, any_age};

const YEAR: i64 = 365 * 86_400;

async fn login(world: &World, owner: &Identity) -> u16 {
    world
        .post("/v1/tokens/verify", json!({"token": owner.token(json!({}), json!({}))}))
        .await
        .status
}

#[tokio::test]
async fn a_store_that_has_stopped_logs_nobody_in() {
    let owner = Identity::generate();
    let (mut world, node) = current(&owner).await;
    node.misbehave_on("", Misbehaviour::Status(502));
    world.clock.advance(600);
    assert_eq!(login(&world, &owner).await, 200);
    world.clock.advance(1);
    for node in [None, Some(&node)] {
        world.configure(Settings::default(), node);
        assert_eq!(login(&world, &owner).await, 503);
        assert_eq!(world.sourced("nobody").await, "-32002");
        assert_eq!(world.get(&format!("/1.0/identifiers/{}", owner.did), &[]).await.status, 503);
        let error = world.error("query", json!({"service": "A"})).await.to_string();
        assert!(error.contains("--max-age none"), "{error}");
    }
    world.clock.advance(YEAR);
    world.configure(any_age(), Some(&node));
    assert_eq!(world.sourced(&owner.did).await, "0 store stale");
}

#[tokio::test]
async fn a_restored_export_is_as_old_as_its_checkpoint_however_often_it_is_copied() {
    let owner = Identity::generate();
    let mut export = current(&owner).await.0.export().await;
    for trusts in [true, false, false, true] {
        let world = World::unfilled().await;
        world.import(&export, trusts).await;
        assert_eq!(world.sourced(&owner.did).await, "0 store");
        world.clock.advance(121);
        assert_eq!(world.sourced(&owner.did).await, "0 store stale");
        assert_eq!(world.get("/health", &[]).await.json["age"], 121);
        world.clock.advance(480);
        world.add(&[Identity::generate().create_with(0, &[])]).await;
        assert_eq!(login(&world, &owner).await, 503, "a plain ledger makes it no younger");
        export = world.export().await;
    }
}

#[tokio::test]
async fn the_command_says_what_to_type_for_an_offline_copy() {
    let (owner, folder) = (Identity::generate(), tempfile::tempdir().unwrap());
    let export = current(&owner).await.0.export().await;
    let import = in_folder(&folder, &["import", "-", "--now", &time(2 * YEAR)], &export).await;
    assert!(import.status == 0 && import.stderr.contains("--max-age none"), "{}", import.stderr);
    let resolve = ["resolve", &owner.did, "--now", &time(2 * YEAR)];
    let refused = in_folder(&folder, &resolve, "").await;
    assert!(refused.status == 1 && refused.stderr.contains("--max-age none"), "{}", refused.stderr);
    let answered = in_folder(&folder, &[&resolve[..], &["--max-age", "none"]].concat(), "").await;
    assert!(answered.status == 0 && answered.stdout.contains(&owner.did), "{}", answered.stderr);
}

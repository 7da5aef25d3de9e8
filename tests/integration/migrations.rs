//! How the stores of [`crate::compatibility`] come to have the current format.

use std::future::pending;
use std::time::Duration;

use aws_sdk_dynamodb::types::AttributeValue::{N, S};
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::compatibility::{
    FORMAT_1, FORMAT_1_ODD, FORMAT_2, FORMAT_2_INDEXED, FORMAT_2_KEYED, FORMAT_2_LAST, FORMAT_3,
    assert_builds_its_value_index_once_migrated, assert_is_whole, opened, scans, unpacked,
};
use crate::declared;
use crate::support::corpus::{self, NEW_YEAR};
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::process::{Serving, did_resolver, run};
use crate::support::proxy::Fault;
use crate::support::server::client;
use crate::support::world::{World, any_age};
use crate::txids::{assert_finds_every_txid, path_of};

const CURRENT: u8 = 4;
const KIT: &str = "did:elastos:kit#a";

/// The keys of every item but those that depend on timing: the value index's, the journal's and
/// the shards of counters.
async fn keys(world: &World) -> Vec<String> {
    let mut keys = Vec::new();
    for table in ["transactions", "documents", "index"] {
        let scan = world.database().scan().table_name(format!("did-resolver-{table}"));
        for item in scan.into_paginator().items().send().try_collect().await.unwrap() {
            let [pk, sk] = ["pk", "sk"].map(|it| item.get(it).map_or("", |it| it.as_s().unwrap()));
            let sk = if pk.starts_with("count#") || sk.starts_with("writes#") { "" } else { sk };
            let is_timed = pk.starts_with("values#") || pk.starts_with("journal#");
            keys.extend((!is_timed).then(|| format!("{table} {pk} {sk}")));
        }
    }
    keys.sort();
    keys.dedup();
    keys
}

async fn format(world: &World) -> u8 {
    world.store.status().await.unwrap().format()
}

/// One request of each kind that the last release of format 2 answered.
async fn answers(world: &World, lines: &[Value]) -> Vec<Value> {
    let did = &lines[0]["subject"];
    let mut answers = vec![
        world.result("resolvedid", json!({"did": did, "all": true})).await,
        world.result("resolvedid", json!({"did": did, "block": "0x1"})).await,
        world.result("query", json!({"query": {"expires": {"$gt": "2027"}}, "limit": 2})).await,
        world.result("query", json!({"service": "HiveVault"})).await,
    ];
    for path in [&path_of(&lines[0]), "/v1/transactions/absent", "/v1/blocks/1", "/ready"] {
        answers.push(world.get(path, &[]).await.status.into());
    }
    answers
}

#[tokio::test]
async fn a_store_of_the_release_before_answers_throughout_a_migration_that_is_killed_at_any_write()
{
    let lines = corpus::lines(corpus::DEFAULTS_LEDGER);
    let open = async || {
        let (mut world, folder) = opened(FORMAT_2_LAST).await;
        world.set_time(NEW_YEAR);
        (world, folder)
    };
    let (unbroken, _folder) = open().await;
    let expected = answers(&unbroken, &lines).await;
    assert_eq!(expected[4..], [200, 404, 200, 200]);
    assert!(!scans(&unbroken).await);
    assert_eq!(unbroken.result("did_resolveCredential", json!({"id": KIT})).await["status"], 3);
    unbroken.store.migrate().await.unwrap();
    assert_eq!(unbroken.result("did_resolveCredential", json!({"id": KIT})).await["status"], 2);
    assert!(!scans(&unbroken).await);
    unbroken.assert_sound().await;
    let (export, items) = (unbroken.export().await, keys(&unbroken).await);

    for write in 0.. {
        let (world, _folder) = open().await;
        world.proxy.kill_at_write(write / 2, write % 2 == 1);
        if world.store.migrate().await.is_ok() {
            assert!(write > 10);
            break;
        }
        world.proxy.heal();
        assert_eq!(answers(&world, &lines).await, expected, "write {write}");
        world.store.migrate().await.unwrap();
        assert!(world.export().await == export && keys(&world).await == items, "write {write}");
    }
}

#[tokio::test]
async fn format_1_gives_no_wrong_answer_wherever_its_migration_is_killed() {
    let (unbroken, _folder) = opened(FORMAT_1_ODD).await;
    unbroken.store.migrate().await.unwrap();
    // One store is killed again and again, each time a little later.
    let (mut world, _folder) = opened(FORMAT_1_ODD).await;
    world.configure(Settings { allow_stale: true, ..any_age() }, None);
    for write in 0.. {
        world.proxy.kill_at_write(write, write % 2 == 1);
        let has_ended = world.store.migrate().await.is_ok();
        world.proxy.heal();
        if has_ended || format(&world).await == CURRENT {
            assert!(write > 5);
            break;
        }
        assert_eq!(
            [world.readiness().await, world.sourced("nobody").await],
            ["syncing 503", "-32002"]
        );
        let past = world.error("resolvedid", json!({"did": "kapparetired", "block": "0x1"})).await;
        assert!(past["data"]["message"].as_str().unwrap().contains("migration"), "{past}");
    }
    assert_eq!(world.status("kapparetired").await, 2);
    assert!(world.export().await == unbroken.export().await);
    assert_eq!(keys(&world).await, keys(&unbroken).await);
    world.assert_sound().await;
}

/// `odd.sqlite.gz` is that release's sync of the recorded chain, with the odd chain's transfer and
/// the address that it names, and one transaction again under its txid in capitals.
#[tokio::test]
async fn what_format_1_misread_is_mended() {
    let (mut world, _folder) = opened(FORMAT_1_ODD).await;
    world.set_time(corpus::RECORDED_AT);
    let health = world.get("/health", &[]).await.json;
    assert_eq!(json!([health["undecodable"], health["migrating"]]), json!([7, true]));
    assert!(matches!(check(&world.store, false).await, Err(IngestError::Unmigrated)));
    assert_eq!(check(&world.store, true).await.unwrap().found, [""; 0]);

    let health = world.get("/health", &[]).await.json;
    assert_eq!(json!([health["undecodable"], health["migrating"]]), json!([0, null]));
    let cases = corpus::lines(corpus::ODD_CHAIN);
    for (name, status) in [
        ("the controller that such a transfer names", 422),
        ("the address's own key after it", 200),
    ] {
        let case = cases.iter().find(|case| case["name"] == name).unwrap();
        assert_eq!(world.post("/v1/presentations/verify", &case["body"]).await.status, status);
    }
    assert_eq!(world.export().await.lines().count(), 131 + 3 + 1, "only the twin is gone");
    crate::recorded_node::assert_answers_as_the_node(&world).await;
}

#[tokio::test]
async fn nothing_of_an_earlier_format_is_left() {
    for fixture in [FORMAT_1, FORMAT_2, FORMAT_2_KEYED] {
        let (world, _folder) = opened(fixture).await;
        let earlier = async || {
            let marks = ["claim#", "count#generation", "store txids"];
            keys(&world).await.iter().filter(|key| marks.iter().any(|it| key.contains(it))).count()
        };
        assert!(earlier().await > 0);
        world.store.migrate().await.unwrap();
        assert_eq!((earlier().await, format(&world).await), (0, CURRENT));
        assert_finds_every_txid(&world).await;
    }
}

#[tokio::test]
async fn a_store_without_keys_cannot_say_that_a_txid_is_absent() {
    let (world, _folder) = opened(FORMAT_2).await;
    assert_eq!(world.get("/v1/transactions/absent", &[]).await.status, 503);
    assert_eq!(world.status(&corpus::did("plain")).await, 0);
    let mut path = "/v1/transactions".to_owned();
    for _ in 0..3 {
        let next = world.get(&path, &[]).await.json["next"].take();
        path = format!("/v1/transactions?cursor={}", next.as_str().unwrap());
    }
}

#[tokio::test]
async fn a_value_index_that_missed_an_earlier_releases_write_is_not_used_and_is_built_again() {
    let (world, _folder) = opened(FORMAT_2_INDEXED).await;
    let shard = world.database().update_item().table_name("did-resolver-index");
    let shard = shard.key("pk", S("count#generation".into())).key("sk", S("0".into()));
    let write = shard.update_expression("ADD amount :one");
    write.expression_attribute_values(":one", N("1".into())).send().await.unwrap();
    assert!(scans(&world).await);
    assert_builds_its_value_index_once_migrated(&world).await;
}

/// Its writes would not raise the revision, so caches would never see them.
#[tokio::test]
async fn an_earlier_releases_indexer_can_neither_keep_its_lease_nor_take_it_again() {
    let (world, _folder) = opened(FORMAT_2_KEYED).await;
    let acquires = async || {
        let update = world.database().update_item().table_name("did-resolver-index");
        let update = update.key("pk", S("store".into())).key("sk", S("sync".into()));
        update
            .update_expression("SET holder = :holder, heldUntil = :now")
            .condition_expression(
                "attribute_not_exists(holder) OR heldUntil < :now OR holder = :holder",
            )
            .expression_attribute_values(":holder", S("earlier".into()))
            .expression_attribute_values(":now", N("9000000000".into()))
            .send()
            .await
            .is_ok()
    };
    assert!(acquires().await);
    let revision = world.store.status().await.unwrap().revision;
    world.store.migrate().await.unwrap();
    assert!(!acquires().await);
    assert!(world.store.acquire_lease(world.clock.now()).await.unwrap().is_some());
    assert!(world.store.status().await.unwrap().revision > revision + 1_000_000);
}

#[tokio::test]
async fn the_feed_and_declared_credentials_wait_for_a_migration_wherever_it_is_killed() {
    let lists = async |world: &World| {
        let credentials =
            world.get(&format!("/v1/credentials?issuer={}", declared::issuer()), &[]).await;
        let changes = world.get("/v1/changes", &[]).await;
        json!([
            credentials.status,
            credentials.json["credentials"],
            changes.status,
            changes.json["transactions"]
        ])
    };
    let (unbroken, _folder) = opened(FORMAT_3).await;
    unbroken.store.migrate().await.unwrap();
    let expected = lists(&unbroken).await;
    assert!(expected[1][0].is_object() && expected[3][0].is_object());
    for write in 0.. {
        let (world, _folder) = opened(FORMAT_3).await;
        world.proxy.kill_at_write(write / 2, write % 2 == 1);
        if world.store.migrate().await.is_ok() {
            assert!(write > 6);
            break;
        }
        world.proxy.heal();
        if format(&world).await != CURRENT {
            assert_eq!(lists(&world).await, json!([503, null, 503, null]));
        }
        assert_eq!(world.found(json!({"service": "HiveVault"})).await.len(), 14);
        world.store.migrate().await.unwrap();
        assert_eq!(lists(&world).await, expected, "write {write}");
        world.assert_sound().await;
    }
}

#[tokio::test]
async fn a_migration_that_the_release_before_left_unfinished_is_done_whole() {
    let (world, _folder) = opened(FORMAT_1_ODD).await;
    let unfinished = json!({
        "from": 1, "lacks": {"histories": true, "txidKeys": true, "valueIndex": false},
        "rewritesAll": true, "progress": {"counters": null},
    });
    let marker = world.database().put_item().table_name("did-resolver-index");
    let marker = marker.item("pk", S("store".into())).item("sk", S("format".into()));
    let marker = marker.item("version", S("3".into())).item("migration", S(unfinished.to_string()));
    marker.send().await.unwrap();
    assert_eq!(world.sourced("nobody").await, "-32002");
    world.store.migrate().await.unwrap();
    world.assert_sound().await;
}

/// Its writes would not be in the journal, so the feed could miss them.
#[tokio::test]
async fn an_indexer_of_format_3_loses_its_lease() {
    let (world, _folder) = opened(FORMAT_3).await;
    let lease = world.store.acquire_lease(world.clock.now()).await.unwrap().unwrap();
    world.store.migrate().await.unwrap();
    let renewal = world.store.renew_lease(&lease, world.clock.now()).await;
    assert_eq!(renewal, Err(StoreError::LeaseLost));
}

#[tokio::test]
async fn a_damaged_history_does_not_hold_a_migration_up() {
    let (world, _folder) = opened(FORMAT_2_LAST).await;
    // The unreadable revocation belongs to this subject.
    let item = world.database().put_item().table_name("did-resolver-transactions");
    item.item("pk", S("kit#a".into())).item("sk", S("1".into())).send().await.unwrap();
    let head = world.database().put_item().table_name("did-resolver-documents");
    head.item("pk", S("kit#a".into())).send().await.unwrap();
    world.store.migrate().await.unwrap();
    assert_eq!((format(&world).await, world.status("kit").await), (CURRENT, 0));
    assert_eq!(world.error("did_resolveCredential", json!({"id": KIT})).await["code"], -32001);
}

#[tokio::test]
async fn an_export_that_a_migration_overtakes_is_refused() {
    let (world, _folder) = opened(FORMAT_2_LAST).await;
    let (migrated, _other_folder) = opened(FORMAT_2_LAST).await;
    migrated.store.migrate().await.unwrap();
    let (url, mut has_listed) = (migrated.embedded.url(), false);
    world.proxy.inject(move |seen| {
        let fault = has_listed.then(|| Fault::AnsweredBy(url.clone()));
        has_listed |= seen.action == "Scan";
        fault
    });
    assert!(matches!(export(&world.store, &mut Vec::new()).await, Err(IngestError::Changing)));
}

#[tokio::test]
async fn an_import_and_two_migrations_at_once_end_with_a_sound_store() {
    let (world, _folder) = opened(FORMAT_1).await;
    let line = [crate::support::identity::Identity::generate().create_with(0, &["HiveVault"])];
    let (first, second, ()) =
        tokio::join!(world.store.migrate(), world.store.migrate(), world.add(&line));
    assert_eq!((first, second, format(&world).await), (Ok(()), Ok(()), CURRENT));
    assert_finds_every_txid(&world).await;
    world.assert_sound().await;
}

#[tokio::test]
async fn an_indexer_migrates_beside_its_sync_and_also_while_its_node_is_down() {
    let node = TestNode::start(corpus::recorded_chain()).await;
    let (mut world, _folder) = opened(FORMAT_1_ODD).await;
    world.set_time(corpus::RECORDED_AT);
    world.indexer(&node).run(pending()).await.unwrap();
    assert_eq!((format(&world).await, world.readiness().await.as_str()), (CURRENT, "ok 200"));

    let (world, _folder) = opened(FORMAT_1).await;
    node.misbehave_on("", Misbehaviour::Status(502));
    let has_migrated =
        async { _ = world.health_when(|health| health["migrating"].is_null()).await };
    Indexer { follows: true, ..world.indexer(&node) }.run(has_migrated).await.unwrap();
    assert_is_whole(&world).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_local_store_needs_no_command_of_its_own() {
    let did = corpus::did("plain");
    for (fixture, command, expected, format) in [
        (FORMAT_1, vec!["resolve", &did, "--max-age", "none"], r#""status":0"#, CURRENT),
        (FORMAT_2_LAST, vec!["show", KIT, "--now", NEW_YEAR, "--json"], r#""revoked""#, CURRENT),
        (FORMAT_2, vec!["check"], "no faults", CURRENT),
        (FORMAT_1, vec!["export"], "endOfExport", 1),
    ] {
        let folder = unpacked(fixture);
        let data = ["--data", folder.path().to_str().unwrap()];
        let finished = run(did_resolver(&[&command[..], &data].concat()), "").await;
        assert!(finished.stdout.contains(expected), "{}", finished.stderr);
        let store = Embedded::open(Some(folder.path())).unwrap().store().await.unwrap();
        assert_eq!(store.status().await.unwrap().format(), format);
    }
    let folder = unpacked(FORMAT_1);
    let server =
        Serving::start(did_resolver(&["serve", "--data", folder.path().to_str().unwrap()]));
    let health = async || {
        let response = client().get(format!("http://{}/health", server.address)).send().await;
        response.unwrap().text().await.unwrap()
    };
    let migrating = async {
        while health().await.contains("migrating") {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), migrating).await.unwrap();
}

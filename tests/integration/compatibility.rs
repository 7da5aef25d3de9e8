//! `fixtures/format-1` holds every item of a store of that format, and what its release
//! answered. `format-2` holds the same transactions, without a value index, with one, and with
//! their txids' keys. It also has a sandbox with a test identity and an answered login, and the last
//! such release's sync of the defaults' ledger and of a revocation that it could not read.
//! `format-3` and `format-4` hold the first transactions again. Never write them again: a new format gets a
//! folder of its own.

use aws_sdk_dynamodb::types::AttributeValue::S;
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::corpus::{self, unzip};
use crate::support::process::{Serving, did_resolver};
use crate::support::world::{World, defaults};

pub const FORMAT_1: &[u8] = include_bytes!("../fixtures/format-1/store.sqlite.gz");
pub const FORMAT_1_ODD: &[u8] = include_bytes!("../fixtures/format-1/odd.sqlite.gz");
pub const FORMAT_2: &[u8] = include_bytes!("../fixtures/format-2/store.sqlite.gz");
pub const FORMAT_2_INDEXED: &[u8] = include_bytes!("../fixtures/format-2/indexed.sqlite.gz");
pub const FORMAT_2_KEYED: &[u8] = include_bytes!("../fixtures/format-2/keyed.sqlite.gz");
pub const FORMAT_2_LAST: &[u8] = include_bytes!("../fixtures/format-2/last.sqlite.gz");
pub const FORMAT_3: &[u8] = include_bytes!("../fixtures/format-3/store.sqlite.gz");
pub const FORMAT_4: &[u8] = include_bytes!("../fixtures/format-4/store.sqlite.gz");

pub async fn opened(zipped: &[u8]) -> (World, tempfile::TempDir) {
    let folder = unpacked(zipped);
    (World::on(Embedded::open(Some(folder.path())).unwrap()).await.at_any_age(), folder)
}

pub fn unpacked(zipped: &[u8]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut file = std::fs::File::create(folder.path().join("store.sqlite")).unwrap();
    std::io::copy(&mut flate2::read::GzDecoder::new(zipped), &mut file).unwrap();
    folder
}

/// The transactions of an export, and its checkpoint.
fn contents(export: &str) -> (Vec<Value>, Value) {
    let mut lines = corpus::lines(export);
    let checkpoint = lines.last().unwrap()["checkpoint"]["block"].clone();
    lines.retain(|line| line.get("txid").is_some());
    for line in &mut lines {
        line.as_object_mut()
            .unwrap()
            .retain(|name, _| name != "checkpoint" && name != "startOfExport");
    }
    (lines, checkpoint)
}

#[tokio::test]
async fn a_store_of_each_format_opens_whole() {
    for (fixture, format) in [
        (FORMAT_1, 1),
        (FORMAT_2, 2),
        (FORMAT_2_INDEXED, 2),
        (FORMAT_2_KEYED, 2),
        (FORMAT_3, 3),
        (FORMAT_4, 4),
    ] {
        let (world, _folder) = opened(fixture).await;
        assert_eq!(world.store.status().await.unwrap().format(), format);
        if format > 1 {
            assert_answers_as_its_release(&world).await;
        }
        world.store.migrate().await.unwrap();
        assert_is_whole(&world).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_kept_sandbox_opens_with_its_identity_and_its_clock() {
    let folder = unpacked(include_bytes!("../fixtures/format-2/sandbox.sqlite.gz"));
    let login = include_str!("../fixtures/format-2/sandbox-login.json");
    let login: Value = serde_json::from_str(login).unwrap();
    let server = Serving::start(did_resolver(&[
        "serve",
        "--sandbox",
        "--data",
        folder.path().to_str().unwrap(),
    ]));
    assert_eq!(
        server.post("/sandbox/clock", json!({"advance": 0})).await.1["now"],
        "2026-12-22T00:01:00Z"
    );

    let challenge = json!({"realm": "shop", "nonce": "1"});
    let (_, reply) = server.post("/sandbox/identities/ada/reply", &challenge).await;
    let body = json!({"token": reply["token"], "verificationRequest": challenge});
    let (_, answer) = server.post("/v1/tokens/verify", body).await;
    assert_eq!(answer["credentials"][0]["claims"]["email"], "ada@example.com", "{answer}");

    // A login in progress is no part of a format, and its app is told to start another.
    let verdict = format!("/v1/logins/{}/verdict", login["id"].as_str().unwrap());
    assert_eq!(server.post(&verdict, json!({"secret": login["secret"]})).await.0, 404);
}

#[tokio::test]
async fn a_store_in_format_1_gains_the_value_index_and_answers_the_same() {
    let (world, _folder) = opened(FORMAT_1).await;
    assert_builds_its_value_index_once_migrated(&world).await;
}

#[tokio::test]
async fn a_cursor_that_a_caller_has_kept_goes_on() {
    let (world, _folder) = opened(FORMAT_4).await;
    let after_ten = include_str!("../fixtures/format-4/cursor.txt").trim();
    let rest = world.get(&format!("/v1/changes?after={after_ten}&limit=1"), &[]).await.json;
    let all = world.get("/v1/changes?limit=11", &[]).await.json;
    assert!(
        rest["transactions"][0].is_object() && rest["transactions"][0] == all["transactions"][10]
    );
}

#[tokio::test]
async fn a_stored_value_index_answers() {
    for fixture in [FORMAT_2_INDEXED, FORMAT_3, FORMAT_4] {
        let (world, _folder) = opened(fixture).await;
        assert!(!scans(&world).await);
        world.store.migrate().await.unwrap();
        assert!(!scans(&world).await);
    }
}

pub async fn assert_builds_its_value_index_once_migrated(world: &World) {
    world.store.migrate().await.unwrap();
    assert!(scans(world).await);
    Maintenance { log_changes: 1, ..Maintenance::new(world.store.clone()) }.run().await.unwrap();
    assert!(!scans(world).await);
    assert_is_whole(world).await;
}

pub async fn scans(world: &World) -> bool {
    world.proxy.take();
    assert!(!world.found(json!({"query": {"expires": {"$gt": "2027"}}})).await.is_empty());
    world.proxy.take().iter().any(|seen| seen.action == "Scan")
}

pub async fn assert_is_whole(world: &World) {
    assert_answers_as_its_release(world).await;
    crate::declared::assert_lists_the_demos(world).await;
    world.assert_sound().await;
}

async fn assert_answers_as_its_release(world: &World) {
    let released = unzip(include_bytes!("../fixtures/format-1/export.jsonl.gz"));
    assert!(contents(&world.export().await) == contents(&released));
    let cases: Vec<Value> =
        corpus::lines(&unzip(include_bytes!("../fixtures/format-1/answers.jsonl.gz")));
    assert!(cases.len() > 20);
    for case in cases {
        assert!(
            world.post("/", &case["request"]).await.json == case["response"],
            "{}",
            case["request"]
        );
    }
}

/// The fixtures are older than these members, and a renamed field would drop its member silently.
#[tokio::test]
async fn every_member_of_a_stored_sync_state_is_read() {
    let (world, hash) = (World::unfilled().await, format!("0x{}", "ab".repeat(32)));
    let progress = json!({
        "chainId": 22, "genesis": hash, "trail": [{"number": 90, "hash": hash, "time": 1}],
        "unconfirmedThrough": 95, "head": 99, "checkedAt": 2, "caughtUp": true, "isProvisional": true,
        "checks": {"firstBlock": 3, "unchecked": 1, "lastUnchecked": 4}, "witnessed": 80,
        "dissents": [{"node": 2, "block": 85, "outvoted": true}], "stall": {"since": 5, "cause": "why"},
        "oldestDid": "did:elastos:a",
    });
    // What earlier releases noted as `stuck` may quote a node, and the next run notes it afresh.
    let mut stored = progress.clone();
    stored["revision"] = json!(6);
    stored["stuck"] = json!({"since": 4, "cause": "the node's words"});
    let client = world.database();
    let item = client.put_item().table_name("did-resolver-index").item("pk", S("store".into()));
    let item = item.item("sk", S("sync".into())).item("progress", S(stored.to_string()));
    item.send().await.unwrap();
    assert_eq!(json!(world.store.status().await.unwrap().sync), progress);
}

#[tokio::test]
async fn a_format_that_this_release_does_not_know_is_refused() {
    let mut world = World::with_corpus().await;
    let client = world.database();
    let marker = client.put_item().table_name("did-resolver-index").item("pk", S("store".into()));
    marker.item("sk", S("format".into())).item("version", S("999".into())).send().await.unwrap();
    world.configure(defaults(), None);
    for block in ["latest", "earliest"] {
        assert_eq!(
            world.error("resolvedid", json!({"did": "a", "block": block})).await["message"],
            "Resolver internal error."
        );
    }
    let refusal = world.try_import(corpus::LEDGER, true).await.unwrap_err();
    assert!(matches!(refusal, IngestError::Store(StoreError::UnknownFormat(_))));
}

//! A wrong file, a broken store or a wrong URL gets one message that says what to do.

use std::fs;

use serde_json::json;

use crate::support::corpus::{self, LEDGER};
use crate::support::identity::Identity;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::process::{Serving, did_resolver, in_folder};
use crate::support::world::{World, strings};

#[tokio::test]
async fn a_file_that_is_no_ledger_gets_one_line_and_a_damaged_start_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let late_start = "oops\n".repeat(10_005) + LEDGER;
    for (content, status, lines, last) in [
        (&include_bytes!("../../docs/explorer.png")[..], 1, 1, "not a ledger"),
        (b"name,email\nAda,ada@example.com\n", 1, 1, "not a ledger"),
        ("{\"level\":\"info\"}\n".repeat(500).as_bytes(), 1, 1, "missing field `txid`. No other"),
        (b"{}\n{}\n", 1, 2, "file:2: missing field `txid`"),
        (b"", 0, 1, "file is empty"),
        (b"\xef\xbb\xbf[]\r\n", 0, 1, "file is empty"),
        (late_start.as_bytes(), 1, 10_000, "through 10005"),
    ] {
        fs::write(folder.path().join("file"), content).unwrap();
        let import = in_folder(&folder, &["import", "file"], "").await;
        assert_eq!((import.status, import.stderr.lines().count()), (status, lines), "{last}");
        assert!(import.stderr.lines().last().unwrap().contains(last), "{}", import.stderr);
    }
    assert_eq!(in_folder(&folder, &["query", "{}"], "").await.json()["count"], 45);
}

#[tokio::test]
async fn a_corrupt_a_read_only_and_an_empty_store_each_have_their_advice() {
    let folder = tempfile::tempdir().unwrap();
    in_folder(&folder, &["import", "--data", "good", "-"], LEDGER).await;
    let good = fs::read(folder.path().join("good/store.sqlite")).unwrap();
    let overwritten = |range: std::ops::Range<usize>, byte| {
        let mut file = good.clone();
        file[range].fill(byte);
        file
    };
    // SQLite's header can mark a file read-only, which holds for root too.
    let write_version = 18..19;
    let addition = Identity::generate().create_with(0, &[]).to_string();
    for (name, file, arguments, input, advice) in [
        ("other", overwritten(0..100, 7), &["resolve", "democorp"][..], "", "is corrupt"),
        ("cut", good[..good.len() / 2].to_vec(), &["check", "--repair"], "", "is corrupt"),
        ("torn", overwritten(3 * 8192..good.len(), 7), &["show", "democorp"], "", "is corrupt"),
        ("locked", overwritten(write_version, 3), &["import", "-"], &addition, "is read-only"),
        ("empty", Vec::new(), &["resolve", "democorp"], "", "is empty; fill it with `import"),
        ("empty", Vec::new(), &["query", "{}"], "", "is empty; fill it with `import"),
    ] {
        fs::create_dir_all(folder.path().join(name)).unwrap();
        fs::write(folder.path().join(name).join("store.sqlite"), file).unwrap();
        let finished = in_folder(&folder, &[arguments, &["--data", name]].concat(), input).await;
        assert_eq!(
            (finished.status, finished.stderr.lines().count()),
            (1, 1),
            "{}",
            finished.stderr
        );
        assert!(finished.stderr.contains(advice), "{name}: {}", finished.stderr);
    }
    for command in ["status", "check", "export"] {
        let finished = in_folder(&folder, &[command, "--data", "empty"], "").await;
        assert!(finished.stderr.contains("the store is empty"), "{command}: {}", finished.stderr);
    }
    let mut serve = did_resolver(&["serve", "--data", "empty"]);
    serve.current_dir(&folder);
    assert!(Serving::start(serve).into_log().contains("the store is empty"));
}

#[tokio::test]
async fn a_node_url_that_leads_nowhere_says_to_check_its_path() {
    let (folder, node) = (tempfile::tempdir().unwrap(), TestNode::start(corpus::chain()).await);
    for status in [404, 405] {
        node.misbehave_on("", Misbehaviour::Status(status));
        for command in [&["sync"][..], &["resolve", "a"]] {
            let finished =
                in_folder(&folder, &[command, &["--node", &node.url()]].concat(), "").await;
            let last = finished.stderr.lines().last().unwrap();
            assert!(finished.status == 1 && last.contains("check the path in its URL"), "{last}");
        }
    }
}

#[tokio::test]
async fn the_sandbox_logs_why_it_refuses() {
    let (server, owner) =
        (Serving::start(did_resolver(&["serve", "--sandbox"])), Identity::generate());
    let update = owner.update_with(1, &json!({"txid": "00"}), &[]);
    assert_eq!(server.post("/idtx", &update["operation"]).await.0, 400);
    assert_eq!(server.post("/idtx", "{}").await.0, 400);
    assert_eq!(server.post("/sandbox/clock", r#"{"line\nbreak": 1}"#).await.0, 400);
    let log = server.into_log();
    assert_eq!(log.lines().count(), 3, "{log}");
    for cause in
        [&format!("{} is not on this chain", owner.did), "missing field", "advance: is required"]
    {
        assert!(log.contains(cause), "{log}");
    }
}

#[tokio::test]
async fn a_route_that_is_off_names_its_flag() {
    let world = World::empty().await;
    for (path, advice) in [
        ("/sandbox/identities", "--sandbox"),
        ("/idtx", "--sandbox"),
        ("/v1/logins", "--logins"),
        ("/v2", "/openapi.json"),
    ] {
        let error = &world.post(path, "{}").await.json["error"];
        assert!(
            error["code"] == 404 && error["message"].as_str().unwrap().contains(advice),
            "{error}"
        );
    }
}

#[tokio::test]
async fn an_unmet_requirement_says_whether_the_credential_or_its_issuer_is_wrong() {
    let holder = Identity::generate();
    let world = World::with(&[holder.create_with(0, &[])]).await;
    let credential = holder.issue(&format!("{}#profile", holder.did), json!({}));
    let requirements = json!([
        {"type": "EmailCredential", "issuers": "any"},
        {"fragment": "profile", "issuers": ["did:elastos:postoffice"]},
    ]);
    let request =
        json!({"credential": credential, "requestedClaims": {"credentials": requirements}});
    let refusal = world.post("/v1/credentials/verify", request).await.json;
    assert_eq!(
        strings(&refusal["error"]["details"], "message"),
        [
            "no credential of the type `EmailCredential` was presented".into(),
            format!(
                "the credential with the fragment `profile` is from {}, not from a named issuer",
                holder.did
            ),
        ]
    );
}

use alloy_primitives::hex;
use aws_lc_rs::digest::{SHA256, digest};
use serde_json::{Value, json};

use crate::support::corpus::{self, LEDGER};
use crate::support::identity::Identity;
use crate::support::node::{SECRET, TestNode};
use crate::support::process::{Finished, did_resolver, in_folder, run};
use crate::support::world::World;

#[tokio::test]
async fn a_ledger_goes_in_is_asked_about_and_comes_out() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.jsonl"), format!("{LEDGER}oops\n")).unwrap();
    let import = in_folder(&folder, &["import", "a.jsonl", "absent.jsonl"], "").await;
    assert_eq!((import.status, &*import.stdout), (1, "63 stored, 0 already present, 1 refused\n"));
    assert!(
        import.stderr.starts_with("a.jsonl:64: not a JSON object\nabsent.jsonl: cannot be read"),
        "{}",
        import.stderr
    );

    let result = async |arguments: &[&str]| {
        serde_json::from_str::<Value>(&in_folder(&folder, arguments, "").await.stdout).unwrap()
    };
    assert_eq!(result(&["resolve", "DemoCorp", "--all"]).await["did"], "did:elastos:democorp");
    assert_eq!(result(&["resolve", "democorp", "--block", "40000"]).await["status"], 3);
    assert_eq!(result(&["query", "--service", "HiveVault", "--limit", "1"]).await["count"], 14);
    assert_eq!(result(&["query", "{}"]).await["count"], 45);
    assert_eq!(in_folder(&folder, &["check"], "").await.status, 0);

    let ledger = in_folder(&folder, &["export"], "").await.stdout;
    assert_eq!(
        in_folder(&folder, &["import", "--trust", "--data", "copy", "-"], &ledger).await.status,
        0
    );
    assert_eq!(in_folder(&folder, &["--data", "copy", "export"], "").await.stdout, ledger);
}

#[tokio::test]
async fn processes_can_share_a_folder_from_its_first_moment() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.jsonl"), LEDGER).unwrap();
    let imports = [(); 3].map(|()| in_folder(&folder, &["import", "a.jsonl"], ""));
    for import in futures_util::future::join_all(imports).await {
        assert_eq!((import.status, &*import.stderr), (0, ""));
    }
    assert_eq!(in_folder(&folder, &["check"], "").await.status, 0);
}

#[tokio::test]
async fn sync_reaches_the_head_and_never_prints_the_url() {
    let (folder, node) = (tempfile::tempdir().unwrap(), TestNode::start(corpus::chain()).await);
    let sync = in_folder(&folder, &["sync", "--node", &node.url(), "--log", "trace"], "").await;
    assert_eq!(
        (sync.status, &*sync.stdout),
        (0, "601 blocks read: 63 transactions stored, 0 undecodable, 0 orphaned\n")
    );
    node.chain().id = 23;
    let other = in_folder(&folder, &["sync", "--node", &node.url()], "").await;
    let mistyped =
        in_folder(&folder, &["sync", "--node", &node.url().replace("http", "htp")], "").await;
    assert_eq!([other.status, mistyped.status], [1, 2]);
    assert!(![sync.stderr, other.stderr, mistyped.stderr].concat().contains(SECRET));
}

#[tokio::test]
async fn each_common_mistake_gets_one_line_that_says_what_to_do() {
    let (folder, world) = (tempfile::tempdir().unwrap(), World::empty().await);
    std::fs::write(folder.path().join("file"), "").unwrap();
    let taken = world.embedded.url().replace("http://", "");
    let aws =
        json!({"AWS_ACCESS_KEY_ID": "a", "AWS_SECRET_ACCESS_KEY": "b", "AWS_REGION": "us-east-1"});
    for (arguments, environment, status, advice) in [
        (&["serve", "--demo", "--listen", &taken][..], json!({}), 1, "--listen"),
        (&["import", "--data", "file/store", "-"], json!({}), 1, "writable folder"),
        (&["resolve", "a", "--data", "mistyped"], json!({}), 1, "no store in mistyped"),
        (&["export", "--table-prefix", "x"], json!({}), 1, "AWS_ACCESS_KEY_ID"),
        (&["export", "--table-prefix", "absent"], aws, 1, "deploy the stack"),
        (&["resolve", "did:web:a"], json!({}), 2, "not `elastos`"),
        (&["query", "HiveVault"], json!({}), 2, "--service"),
        (&["query", "{$where: 1}"], json!({}), 2, "$where"),
        (&["export", "--data", "a", "--table-prefix", "b"], json!({}), 2, "--table-prefix"),
    ] {
        let mut command = did_resolver(arguments);
        command.current_dir(&folder).env("AWS_ENDPOINT_URL_DYNAMODB", world.embedded.url());
        command.envs(
            environment
                .as_object()
                .unwrap()
                .iter()
                .map(|(name, value)| (name, value.as_str().unwrap())),
        );
        let finished = run(command, "").await;
        assert_eq!(
            (finished.status, finished.stderr.lines().count()),
            (status, 1),
            "{}",
            finished.stderr
        );
        assert!(
            finished.stderr.contains(advice) && finished.stdout.is_empty(),
            "{}",
            finished.stderr
        );
    }
}

#[tokio::test]
async fn help_has_examples_and_shells_have_completions() {
    assert!(run(did_resolver(&["--help"]), "").await.stdout.contains("did-resolver serve --demo"));
    assert!(run(did_resolver(&["completions", "zsh"]), "").await.stdout.contains("--db-listen"));
    assert_eq!(run(did_resolver(&["query"]), "").await.status, 2);
}

#[tokio::test]
async fn a_person_can_read_an_identity_a_store_and_a_verdict() {
    let folder = tempfile::tempdir().unwrap();
    let ledger = [LEDGER, include_str!("../../demo/wallet.jsonl")].concat();
    std::fs::write(folder.path().join("ledger"), ledger + corpus::AWKWARD).unwrap();
    in_folder(&folder, &["import", "ledger"], "").await;
    let shown = in_folder(&folder, &["show", " “DID:ELASTOS:Demo\u{200b}Corp” "], "").await.stdout;
    assert!(
        ["did:elastos:democorp", "valid", "controllers", "history", "update"]
            .iter()
            .all(|text| shown.contains(text)),
        "{shown}"
    );
    assert!(!shown.contains("eyJ"), "{shown}");
    let mistyped = corpus::did("plain").replace("ieWo", "ieW0") + "x";
    for (command, status) in [("show", 1), ("resolve", 0)] {
        let finished = in_folder(&folder, &[command, &mistyped], "").await;
        assert!(
            finished.status == status && finished.stderr.contains("checksum"),
            "{}",
            finished.stderr
        );
    }
    let json = async |arguments: &[&str], input: &str| {
        let finished = in_folder(&folder, &[arguments, &["--json"]].concat(), input).await;
        (finished.status, serde_json::from_str::<Value>(&finished.stdout).unwrap())
    };
    assert_eq!(json(&["show", &corpus::did("deactivated")], "").await.1["status"], "deactivated");
    let status = json(&["status"], "").await.1;
    assert!(
        status["status"] == "ok"
            && status["dids"].as_u64() > Some(50)
            && status["credentials"] == 4,
        "{status}"
    );

    let login: Value = serde_json::from_str(include_str!("../../demo/login.json")).unwrap();
    let request: Value = serde_json::from_str(include_str!("../../demo/verify.json")).unwrap();
    let (token, presentation) = (login["token"].as_str().unwrap(), &request["presentation"]);
    let challenge = ["--realm", "https://shop.example/", "--nonce", "demo-nonce"];
    for (input, flags, kind, code) in [
        (login.to_string(), &[][..], "token", None),
        (format!("{token}\n"), &challenge, "token", None),
        (login["token"].to_string(), &[], "token", Some("REQUIRED")),
        (
            presentation.to_string(),
            &["--realm", "other", "--nonce", "other"],
            "presentation",
            Some("REALM_MISMATCH"),
        ),
        (presentation["verifiableCredential"][0].to_string(), &[], "credential", None),
        (
            presentation["verifiableCredential"][0].to_string(),
            &["--now", "2040-01-01T00:00:00Z"],
            "credential",
            Some("ISSUER_EXPIRED"),
        ),
    ] {
        let (status, verdict) = json(&[&["verify", "-"], flags].concat(), &input).await;
        assert_eq!(
            (status, &verdict["kind"], verdict["reasons"][0]["code"].as_str()),
            (i32::from(code.is_some()), &json!(kind), code)
        );
    }
}

#[tokio::test]
async fn a_claim_whose_name_the_json_library_reserves_is_shown_as_signed() {
    let (folder, holder) = (tempfile::tempdir().unwrap(), Identity::generate());
    in_folder(&folder, &["import", "-"], &holder.create_with(0, &[]).to_string()).await;
    for value in [json!(1), json!("7")] {
        let claims = json!({"iss": holder.did, "exp": 4_000_000_000_u64, "odd": {"$serde_json::private::RawValue": value}});
        let token = holder.token(json!({}), claims.clone());
        let Finished { status, stdout, stderr } =
            in_folder(&folder, &["verify", "-", "--json"], &token).await;
        assert!(status == 0 && stdout.contains(&claims.to_string()), "{stdout}{stderr}");
    }
}

#[tokio::test]
async fn a_strangers_odd_document_is_printed_as_published() {
    let (folder, stranger) = (tempfile::tempdir().unwrap(), Identity::generate());
    let odd = json!({"$serde_json::private::RawValue": 1});
    let service =
        json!({"id": "#a", "type": "Odd", "serviceEndpoint": "https://a.test", "odd": odd});
    let create = stranger.create(0, &stranger.document(json!({"service": [service]})));
    in_folder(&folder, &["import", "--trust", "-"], &create.to_string()).await;
    for question in [&["query", "--service", "Odd"][..], &["show", &stranger.did, "--json"]] {
        let Finished { stdout, stderr, .. } = in_folder(&folder, question, "").await;
        assert!(stdout.contains(&odd.to_string()), "{stdout}{stderr}");
    }
}

#[tokio::test]
async fn a_failure_to_get_credentials_names_its_cause() {
    let config = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &config,
        "[default]\nregion = us-east-1\nrole_arn = a\nsource_profile = absent\n",
    )
    .unwrap();
    let mut command = did_resolver(&["export", "--table-prefix", "a"]);
    command.env("AWS_CONFIG_FILE", config.path());
    let finished = run(command, "").await;
    assert!(finished.status == 1 && finished.stderr.contains("absent"), "{}", finished.stderr);
}

#[tokio::test]
async fn a_session_of_aws_login_reaches_the_tables() {
    let (world, folder) = (World::with_corpus().await, tempfile::tempdir().unwrap());
    let (config, session) =
        (folder.path().join("config"), "arn:aws:iam::123456789012:user/operator");
    std::fs::write(&config, format!("[default]\nregion = us-east-1\nlogin_session = {session}\n"))
        .unwrap();
    let cached = json!({
        "accessToken": {
            "accessKeyId": "id", "secretAccessKey": "secret", "sessionToken": "token",
            "accountId": "123456789012", "expiresAt": "2999-01-01T00:00:00Z",
        },
        "tokenType": "aws_sigv4", "refreshToken": "unused", "clientId": "unused", "dpopKey": "unused",
    });
    let name = hex::encode(digest(&SHA256, session.as_bytes())) + ".json";
    std::fs::write(folder.path().join(name), cached.to_string()).unwrap();
    let mut command = did_resolver(&["resolve", "democorp", "--table-prefix", "did-resolver"]);
    command.env("AWS_CONFIG_FILE", config).env("AWS_LOGIN_CACHE_DIRECTORY", folder.path());
    command.env("AWS_ENDPOINT_URL_DYNAMODB", world.embedded.url());
    let finished = run(command, "").await;
    assert!(finished.stdout.contains("did:elastos:democorp"), "{}", finished.stderr);
}

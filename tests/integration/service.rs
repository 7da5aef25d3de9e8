//! `serve` under a supervisor, behind a proxy, and watched by the usual tools.

use std::io::{BufRead, BufReader, Write};
use std::process::Command;

use axum::http::Request;
use serde_json::{Value, json};

use crate::support::identity::Identity;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::server::{client, free_address};
use crate::support::world::World;

fn with_variables(arguments: &[&str], variables: &[(&str, &str)]) -> Command {
    let mut command = did_resolver(arguments);
    command.envs(variables.iter().map(|(name, value)| (format!("DID_RESOLVER_{name}"), value)));
    command
}

/// `command`, after a shell has run `first`.
fn after(first: &str, command: &Command) -> Command {
    let mut wrapped = Command::new("/bin/sh");
    wrapped.args(["-c", &format!(r#"{first}; exec "$0" "$@""#)]).arg(command.get_program());
    wrapped.args(command.get_args()).env_clear().stderr(std::process::Stdio::piped());
    wrapped.envs(command.get_envs().filter_map(|(name, it)| Some((name, it?))));
    wrapped
}

#[tokio::test]
async fn every_variable_may_be_empty_and_a_truth_has_its_usual_spellings() {
    let help = run(did_resolver(&["serve", "--help"]), "").await.stdout;
    let names =
        help.split("[env: DID_RESOLVER_").skip(1).filter_map(|it| it.split(['=', ']']).next());
    let empty = Vec::from_iter(names.map(|name| (name, "")));
    assert!(empty.len() > 15, "{help}");
    for (text, status) in [("", 404), ("0", 404), ("False", 404), ("True", 201), ("1", 201)] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = with_variables(&["serve"], &[&empty[..], &[("LOGINS", text)]].concat());
        command.current_dir(&folder);
        assert_eq!(Serving::start(command).post("/v1/logins", r#"{"realm": "a"}"#).await.0, status);
    }
    assert_eq!(run(did_resolver(&["serve", "--demo", "--realm", ""]), "").await.status, 2);
}

#[tokio::test]
async fn an_error_names_where_its_value_came_from() {
    for (name, flag, value) in [
        ("MAX_AGE", "--max-age", "soon"),
        ("DAILY_BUDGET", "--daily-budget", "NaN"),
        ("NOW", "--now", "today"),
        ("LOG_FORMAT", "--log-format", "xml"),
        ("NODE_URL", "--node", "node.test/s3cr3t"),
        ("LOGINS", "", "maybe"),
    ] {
        let variable = format!("DID_RESOLVER_{name}");
        let set = run(with_variables(&["serve"], &[(name, value)]), "").await;
        assert!(set.status == 2 && set.stderr.contains(&variable), "{}", set.stderr);
        assert!(!set.stderr.contains("s3cr3t"));
        if !flag.is_empty() {
            let typed = run(did_resolver(&["serve", flag, value]), "").await.stderr;
            assert!(typed.contains(flag) && !typed.contains(&variable), "{typed}");
            assert!(!typed.contains("s3cr3t"));
        }
    }
}

#[tokio::test]
async fn a_path_may_start_with_two_slashes_and_a_wrong_one_is_not_blamed_on_a_setting() {
    let mut world = World::empty().await;
    let post = async |world: &World, path: &str| {
        let request = Request::post(path).body(r#"{"realm": "a"}"#.to_owned()).unwrap();
        let response = tower::ServiceExt::oneshot(world.router.clone(), request).await.unwrap();
        let (parts, body) = response.into_parts();
        let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
        (parts.status.as_u16(), String::from_utf8(body.into()).unwrap())
    };
    assert!(post(&world, "/v1/logins/").await.1.contains("--logins"));
    world.serve_logins(None).await;
    assert_eq!(post(&world, "http://a.test//v1/logins").await.0, 201);
    assert!(post(&world, "/v1/logins/").await.1.contains("slash"));
    assert!(post(&world, "/v1/logins/a/b").await.1.contains("openapi.json"));
}

#[tokio::test]
async fn a_gzipped_body_and_a_rewritten_time_are_named() {
    let issuer = Identity::generate();
    let world = World::with(&[issuer.create_with(0, &[])]).await;
    let mut zipper = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipper.write_all(b"{}").unwrap();
    let zipped = zipper.finish().unwrap();
    for path in ["/", "/v1/tokens/verify"] {
        let reply = world.send(Request::post(path).body(zipped.clone().into()).unwrap()).await;
        assert!(reply.json.to_string().contains("compressed with gzip"), "{}", reply.json);
    }

    let mut credential = issuer.issue(&format!("{}#a", issuer.did), json!({}));
    let issued = credential["issuanceDate"].as_str().unwrap().replace('Z', ".000Z");
    credential["issuanceDate"] = json!(issued);
    let reply = world.post("/v1/credentials/verify", json!({"credential": credential})).await;
    let detail = &reply.json["error"]["details"][0];
    assert_eq!(detail["code"], "CREDENTIAL_SIGNATURE_INVALID");
    assert!(detail["message"].as_str().unwrap().contains(".000Z"), "{detail}");
}

#[tokio::test]
async fn a_socks_proxy_that_fails_is_named() {
    for arguments in
        [["show", "a", "--node", "https://node.test"], ["show", "a", "--url", "https://a.test"]]
    {
        let mut command = did_resolver(&arguments);
        command.env("ALL_PROXY", format!("socks5h://{}", free_address()));
        let stderr = run(command, "").await.stderr;
        assert!(stderr.contains("SOCKS"), "{stderr}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_soft_limit_on_open_files_is_raised() {
    let server = Serving::start(after("ulimit -Sn 100", &did_resolver(&["serve", "--demo"])));
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", server.child.id())).unwrap();
    let files = Vec::from_iter(limits.split_once("Max open files").unwrap().1.split_whitespace());
    assert_eq!(files[0], files[1]);
}

#[cfg(unix)]
#[tokio::test]
async fn a_server_that_cannot_write_logins_is_not_ready_and_status_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().to_str().unwrap();
    let ledger = include_str!("../../demo/ledger.jsonl");
    assert_eq!(run(did_resolver(&["import", "-", "--data", data]), ledger).await.status, 0);
    // No file may grow past a few hundred kilobytes, as if the disk then were full.
    let serve = did_resolver(&["serve", "--logins", "--data", data]);
    let server = Serving::start(after("trap '' XFSZ; ulimit -f 512", &serve));
    let url = format!("http://{}", server.address);
    let status = async || run(did_resolver(&["status", "--url", &url]), "").await;
    assert_eq!(status().await.status, 0);
    for _ in 0..100 {
        if client().get(format!("{url}/ready")).send().await.unwrap().status() == 503 {
            break;
        }
        tokio::time::sleep(std::time::Duration::from_millis(260)).await;
    }
    let probe = status().await;
    assert!(probe.status == 1 && probe.stderr.contains("disk may be full"), "{}", probe.stderr);
    assert!(probe.stdout.contains("ok"), "it still resolves");
}

#[tokio::test]
async fn the_metrics_and_the_json_log_count_the_same_calls() {
    let (address, metrics) = (free_address(), free_address());
    let flags = ["--listen", &address, "--metrics-listen", &metrics, "--log-format", "json"];
    let mut child = did_resolver(&[&["serve", "--demo"], &flags[..]].concat()).spawn().unwrap();
    let (mut log, mut first) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    log.read_line(&mut first).unwrap();
    let server = Serving { address, child, log };
    let call = |did| json!({"id": 1, "method": "resolvedid", "params": {"did": did}});
    server.post("/", json!([call("democorp"), call("nobody"), call("")])).await;

    let get =
        async |address| client().get(format!("http://{address}/metrics")).send().await.unwrap();
    assert_eq!(get(server.address.clone()).await.status(), 404);
    let text = get(metrics).await.text().await.unwrap();
    for line in [
        r#"did_resolver_calls_total{method="resolvedid",outcome="answered"} 2"#,
        r#"did_resolver_calls_total{method="resolvedid",outcome="refused"} 1"#,
        r#"did_resolver_latency_seconds_count{method="resolvedid"} 1"#,
    ] {
        assert!(text.contains(line), "{text}");
    }
    let log = first + &server.into_log();
    let lines = Vec::from_iter(log.lines().map(|it| serde_json::from_str::<Value>(it).expect(it)));
    let line = lines.iter().find(|line| line["Method"] == "resolvedid").unwrap();
    assert_eq!(
        json!([line["Calls"], line["Refusals"], line["Store"]]),
        json!([3, 1, "did-resolver"])
    );
}

#[tokio::test]
async fn the_metrics_give_the_lag_and_the_age_of_the_index() {
    let node = crate::support::node::TestNode::start(crate::support::corpus::chain()).await;
    let (folder, metrics) = (tempfile::tempdir().unwrap(), free_address());
    let mut command = did_resolver(&["serve", "--node", &node.url(), "--metrics-listen", &metrics]);
    command.current_dir(&folder);
    let _server = Serving::start(command);
    for _ in 0..300 {
        let text = client().get(format!("http://{metrics}/metrics")).send().await.unwrap().text();
        let text = text.await.unwrap();
        if text.contains("\ndid_resolver_index_lag_blocks 0\n")
            && text.contains("\ndid_resolver_index_age_seconds ")
        {
            return;
        }
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    panic!("the index did not catch up");
}

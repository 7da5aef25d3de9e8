use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::support::corpus;
use crate::support::process::{Serving, did_resolver};
use crate::support::server::client;

#[tokio::test]
async fn the_demo_serves_logs_trace_ids_but_no_claims_and_ends_cleanly() {
    let mut server = Serving::start(did_resolver(&["serve", "--demo", "--log", "trace"]));
    let call = json!({"method": "resolvedid", "params": {"did": "democorp"}});
    assert_eq!(server.post("/", call).await.1["result"]["status"], 0);
    assert_eq!(server.post("/", " ".repeat(8 << 20)).await.1["error"]["code"], -32005);
    let case = corpus::lines(corpus::PRESENTATIONS)
        .into_iter()
        .find(|case| case["name"] == "identity")
        .unwrap();
    let body = json!({"presentation": case["presentation"], "verificationRequest": {"realm": "", "nonce": ""}});
    let refusal = server.post("/v1/presentations/verify", &body).await.1;

    let login = include_str!("../../demo/login.json");
    assert_eq!(server.post("/v1/tokens/verify", login).await.1["claims"]["type"], "credaccess");
    for refused in [login.replace("demo-nonce", "other"), login.replace("eyJ", "eyj")] {
        assert!(server.post("/v1/tokens/verify", refused).await.1["error"].is_object());
    }

    let batch = json!(vec![json!({"id": 1, "method": "resolvedid"}); 100]);
    let refusals = server.post("/", batch).await.1;

    let (status, mut log) = (server.terminate(), String::new());
    server.log.read_to_string(&mut log).unwrap();
    assert_eq!(status, Some(0));
    assert!(log.contains(refusal["error"]["trace_id"].as_str().unwrap()), "{log}");
    assert_eq!(log.matches(refusals[99]["error"]["data"]["trace_id"].as_str().unwrap()).count(), 1);
    assert!(body.to_string().contains("19900315") && !log.contains("19900315"));
    assert!(["1990-04-01", "credaccess", "eyJ", "eyj"].iter().all(|secret| !log.contains(secret)));
}

#[test]
fn slow_clients_are_dropped() {
    let server = Serving::start(did_resolver(&["serve", "--demo"]));
    let beginnings =
        ["", "POST / HTTP/1.1\r\nhost:", "POST / HTTP/1.1\r\ncontent-length: 99\r\n\r\n{"];
    let sockets = beginnings.map(|beginning| {
        let mut socket = TcpStream::connect(&server.address).unwrap();
        socket.write_all(beginning.as_bytes()).unwrap();
        socket
    });
    let mut slow = TcpStream::connect(&server.address).unwrap();
    slow.write_all(b"GET /health HTTP/1.1\r\nconnection: close\r\n").unwrap();
    std::thread::sleep(std::time::Duration::from_secs(7));
    slow.write_all(b"\r\n").unwrap();
    assert!(std::io::read_to_string(slow).unwrap().starts_with("HTTP/1.1 200"), "within the limit");
    for mut socket in sockets {
        socket.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
        socket.read_to_end(&mut Vec::new()).expect("the server hangs up");
    }
}

/// The sockets that a process listens on.
#[cfg(target_os = "linux")]
fn listening(process: u32) -> usize {
    let files = std::fs::read_dir(format!("/proc/{process}/fd")).unwrap();
    let files: Vec<_> =
        files.filter_map(|file| std::fs::read_link(file.ok()?.path()).ok()).collect();
    let table = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let rows = table.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    rows.filter(|row| row[3] == "0A" && files.contains(&format!("socket:[{}]", row[9]).into()))
        .count()
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_embedded_store_has_a_port_only_on_request_and_none_for_browsers() {
    assert_eq!(listening(Serving::start(did_resolver(&["serve", "--demo"])).child.id()), 1);
    let address = crate::support::server::free_address();
    let server = Serving::start(did_resolver(&["serve", "--demo", "--db-listen", &address]));
    assert_eq!(listening(server.child.id()), 2);
    let list = || {
        client()
            .post(format!("http://{address}"))
            .header("x-amz-target", "DynamoDB_20120810.ListTables")
            .body("{}")
    };
    assert!(list().send().await.unwrap().text().await.unwrap().contains("did-resolver-index"));
    assert_eq!(list().header("origin", "https://evil.test").send().await.unwrap().status(), 403);
}

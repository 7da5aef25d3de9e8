//! Clients that hold connections, bodies and answers cannot fill a server's memory.

#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::json;

use crate::support::identity::Identity;
use crate::support::process::{Serving, did_resolver, in_folder, peak_resident_bytes};
use crate::support::world::to_ledger;

fn send(server: &Serving, length: usize, body: &str) -> TcpStream {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    // The server may hang up at any time.
    _ = write!(socket, "POST / HTTP/1.1\r\ncontent-length: {length}\r\n\r\n{body}");
    socket
}

#[tokio::test]
async fn unfinished_bodies_give_way_to_a_whole_one() {
    let server = Serving::start(did_resolver(&["serve", "--demo"]));
    let most = " ".repeat((1 << 20) - 100);
    let _held = Vec::from_iter((0..400).map(|_| send(&server, 1 << 20, &most)));
    // Until the server has read them, nothing tells them from a body that will be finished.
    tokio::time::sleep(Duration::from_secs(3)).await;
    let call = format!(r#"{most}{{"method": "resolvedid", "params": {{"did": "democorp"}}}}"#);
    assert_eq!(server.post("/", call).await.1["result"]["status"], 0);
    assert!(peak_resident_bytes(server.child.id()) < 300e6);
}

#[tokio::test]
async fn answers_that_nobody_reads_give_way_to_one_that_is_read() {
    let create = |owner: Identity| {
        let service = json!({"id": "#a", "type": "Vault", "serviceEndpoint": "a".repeat(40_000)});
        owner.create(0, &owner.document(json!({"service": [service]})))
    };
    let lines = Vec::from_iter((0..100).map(|_| create(Identity::generate())));
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(in_folder(&folder, &["import", "--trust", "-"], &to_ledger(&lines)).await.status, 0);
    let mut command = did_resolver(&["serve"]);
    command.current_dir(&folder);
    let server = Serving::start(command);

    let call = json!({"id": 1, "method": "query", "params": {"service": "Vault"}}).to_string();
    let _held = Vec::from_iter((0..60).map(|_| send(&server, call.len(), &call)));
    let page = server.post("/", &call).await.1;
    assert_eq!(page["result"]["document"].as_array().unwrap().len(), 100);
    assert!(peak_resident_bytes(server.child.id()) < 300e6);
}

#[test]
fn only_an_idle_connection_outlasts_the_limit_on_slow_headers() {
    let server = Serving::start(did_resolver(&["serve", "--sandbox"]));
    let ask = |socket: &mut TcpStream| {
        _ = socket.write_all(b"GET /health HTTP/1.1\r\n\r\n");
        socket.read(&mut [0; 4096]).is_ok_and(|bytes| bytes > 0)
    };
    let [mut idle, mut slow] = [(); 2].map(|()| TcpStream::connect(&server.address).unwrap());
    assert!(ask(&mut idle) && ask(&mut slow));
    slow.write_all(b"GET /health HTTP/1.1\r\n").unwrap();
    slow.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    slow.read_to_end(&mut Vec::new()).expect("the server hangs up");
    std::thread::sleep(Duration::from_secs(1));
    assert!(ask(&mut idle));
}

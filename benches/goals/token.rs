//! One token's verification over HTTP, against the official JavaScript SDK's in its own process.

use std::process::Command;
use std::time::Instant;

use serde_json::json;

use crate::support::identity::Identity;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::server::client;
use crate::{Goal, medians, millis, report};

pub async fn measure() {
    let (holder, folder) = (Identity::generate(), tempfile::tempdir().unwrap());
    let data = folder.path().to_str().unwrap();
    run(did_resolver(&["import", "--data", data, "-"]), &holder.create_with(0, &[]).to_string())
        .await;
    let served = Serving::start(did_resolver(&["serve", "--data", data]));
    let (url, client) = (format!("http://{}/", served.address), client());
    let token = holder.token(json!({"typ": "JWT"}), json!({"sub": "login"}));
    let body = json!({"token": token}).to_string();
    let [ours] = medians(2001, async |_| {
        let began = Instant::now();
        let response =
            client.post(format!("{url}v1/tokens/verify")).body(body.clone()).send().await.unwrap();
        assert_eq!(response.status(), 200);
        response.bytes().await.unwrap();
        [millis(began.elapsed())]
    })
    .await;
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/outside/token-speed.mjs");
    let output = Command::new("node").args([script, &url, &token]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let sdks = String::from_utf8(output.stdout).unwrap().parse().unwrap();
    report("A token's verification, warm", "ms", ours, sdks, Goal::AtMost(0.5));
}

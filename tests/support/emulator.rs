//! A function under the Lambda runtime interface emulator that SAM ships.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use super::server::{client, free_address};

pub struct Emulator {
    url: String,
    client: reqwest::Client,
    child: Child,
    log: tempfile::NamedTempFile,
}

impl Emulator {
    /// The function itself starts with the first event.
    pub async fn start(emulator: &Path, function: &Path, environment: &[(&str, &str)]) -> Self {
        let (address, log) = (free_address(), tempfile::NamedTempFile::new().unwrap());
        let child = Command::new(emulator)
            .args([
                "--runtime-interface-emulator-address",
                &address,
                "--runtime-api-address",
                &free_address(),
            ])
            .arg(function)
            .env_clear()
            .envs([
                ("AWS_REGION", "us-east-1"),
                ("AWS_ACCESS_KEY_ID", "test"),
                ("AWS_SECRET_ACCESS_KEY", "test"),
            ])
            .envs(environment.iter().copied())
            .stdout(log.as_file().try_clone().unwrap())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let url = format!("http://{address}/2015-03-31/functions/function/invocations");
        let mut started = Self { url, client: client(), child, log };
        while tokio::net::TcpStream::connect(&address).await.is_err() {
            assert!(started.child.try_wait().unwrap().is_none(), "the emulator ended");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        started
    }

    pub async fn invoke(&self, event: String) -> Value {
        let response = self.client.post(&self.url).body(event).send().await.unwrap();
        let text = response.text().await.unwrap();
        serde_json::from_str(&text).unwrap_or_else(|_| panic!("{text}\n{}", self.log()))
    }

    /// The id of the function's own process.
    pub fn function(&self) -> u32 {
        let parent = format!("PPid:\t{}\n", self.child.id());
        let is_child = |process: &u32| {
            let status = std::fs::read_to_string(format!("/proc/{process}/status"));
            status.is_ok_and(|status| status.contains(&parent))
        };
        let entries = std::fs::read_dir("/proc").unwrap().flatten();
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).find(is_child).unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }
}

impl Drop for Emulator {
    /// Asked to end, the emulator ends its function too.
    fn drop(&mut self) {
        Command::new("sh").args(["-c", &format!("kill -TERM {}", self.child.id())]).status().ok();
        self.child.wait().ok();
    }
}

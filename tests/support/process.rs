//! Runs the project's programs.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStderr, Command, Stdio};

use serde_json::Value;

use super::server::client;
use super::world::NOW;

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect(&self.stderr)
    }
}

/// With none of this machine's settings.
pub fn did_resolver(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_did-resolver"));
    command.args(arguments).env_clear().env("DID_RESOLVER_NOW", NOW);
    command.env("AWS_EC2_METADATA_DISABLED", "true").env("HOME", env!("CARGO_TARGET_TMPDIR"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub async fn run(mut command: Command, input: &str) -> Finished {
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = tokio::task::spawn_blocking(|| child.wait_with_output()).await.unwrap().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub async fn in_folder(folder: &tempfile::TempDir, arguments: &[&str], input: &str) -> Finished {
    let mut command = did_resolver(arguments);
    command.current_dir(folder);
    run(command, input).await
}

pub fn peak_resident_bytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let kibibytes = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
    kibibytes.parse::<f64>().unwrap() * 1024.0
}

/// Killed when it is dropped.
pub struct Serving {
    pub address: String,
    pub child: Child,
    pub log: BufReader<ChildStderr>,
}

impl Serving {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.args(["--listen", "127.0.0.1:0"]).spawn().unwrap();
        let (mut log, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        log.read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("Listening on http://").expect(&line).to_owned();
        Self { address, child, log }
    }

    /// The status and the JSON.
    pub async fn post(&self, path: &str, body: impl ToString) -> (u16, Value) {
        let request = client().post(format!("http://{}{path}", self.address));
        let response = request.body(body.to_string()).send().await.unwrap();
        (response.status().as_u16(), serde_json::from_str(&response.text().await.unwrap()).unwrap())
    }

    /// Ends it, and gives what it logged after its address.
    pub fn into_log(mut self) -> String {
        assert_eq!(self.terminate(), Some(0));
        std::io::read_to_string(&mut self.log).unwrap()
    }

    /// Asks it to end, as a supervisor would, and returns its exit status.
    pub fn terminate(&mut self) -> Option<i32> {
        let signal = format!("kill -TERM {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

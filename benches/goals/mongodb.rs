//! A MongoDB server with the fixture's documents, behind `benches/mongodb.py`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

use crate::filters::Found;
use crate::ledger::Fixture;

pub struct MongoDb {
    script: Child,
    answers: BufReader<ChildStdout>,
}

impl MongoDb {
    pub fn start(fixture: &Fixture) -> Self {
        let mut command = Command::new("python3");
        command.arg("benches/mongodb.py").arg(fixture.documents());
        let mut script = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { answers: BufReader::new(script.stdout.take().unwrap()), script }
    }

    pub fn search(&mut self, filter: &Value) -> Found {
        writeln!(self.script.stdin.as_mut().unwrap(), "{filter}").unwrap();
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }
}

impl Drop for MongoDb {
    fn drop(&mut self) {
        // This closes its input, and it stops the server.
        self.script.wait().ok();
    }
}

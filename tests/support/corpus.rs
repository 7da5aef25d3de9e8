//! The sample ledger, and what the reference resolver and the official SDK said of it.

use std::io::Read;

use serde_json::Value;

use super::chain::{Chain, Mined};

pub const LEDGER: &str = include_str!("../../demo/ledger.jsonl");
pub const AWKWARD: &str = include_str!("../fixtures/corpus/awkward.jsonl");
pub const DEFAULTS: &str = include_str!("../fixtures/corpus/defaults.jsonl");
pub const DEFAULTS_LEDGER: &str = include_str!("../fixtures/corpus/defaults-ledger.jsonl");
pub const FORGED: &str = include_str!("../fixtures/corpus/forged.jsonl");
pub const LOGINS: &str = include_str!("../fixtures/corpus/logins.jsonl");
pub const LOGINS_LEDGER: &str = include_str!("../fixtures/corpus/logins-ledger.jsonl");
pub const ODD_CHAIN: &str = include_str!("../fixtures/corpus/odd-chain.jsonl");
pub const ODD_CHAIN_LEDGER: &str = include_str!("../fixtures/corpus/odd-chain-ledger.jsonl");
pub const VERDICTS: &str = include_str!("../fixtures/corpus/verdicts.jsonl");
pub const VERDICTS_LEDGER: &str = include_str!("../fixtures/corpus/verdicts-ledger.jsonl");
/// When the logins, the verdicts and the odd chain's cases have their answers.
pub const NEW_YEAR: &str = "2027-01-01T00:00:00Z";
/// A minute after the last block of [`recorded_chain`].
pub const RECORDED_AT: &str = "2026-12-22T02:27:40Z";
pub const PRESENTATIONS: &str = include_str!("../fixtures/corpus/presentations.jsonl");
pub const QUERIES: &str = include_str!("../fixtures/corpus/queries.jsonl");
pub const REFERENCE: &str = include_str!("../fixtures/corpus/reference.jsonl");
const NAMES: &str = include_str!("../fixtures/corpus/names.json");

pub fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn unzip(bytes: &[u8]) -> String {
    let mut text = String::new();
    flate2::read::GzDecoder::new(bytes).read_to_string(&mut text).unwrap();
    text
}

/// A real EID node's private chain.
pub fn recorded_chain() -> Chain {
    Chain::recorded(23, lines(&unzip(include_bytes!("../fixtures/corpus/node/chain.jsonl.gz"))))
}

/// Each line in a block of its own at its own time, under the `subject` that it names, and a last
/// block at [`NEW_YEAR`].
pub fn logged_chain(ledger: &[Value]) -> Chain {
    let seconds = |time: &str| time.parse::<jiff::Timestamp>().unwrap().as_second();
    let mut chain = Chain::new(0);
    for (number, line) in (1..).zip(ledger) {
        let mut mined = Mined::from_line(line);
        if let Some(subject) = line.get("subject") {
            mined.did_log.as_mut().unwrap()["did"] = subject.clone();
        }
        chain.set_time(number, seconds(line["timestamp"].as_str().unwrap()));
        chain.put(number, mined);
    }
    chain.set_head(chain.head() + 1);
    chain.set_time(chain.head(), seconds(NEW_YEAR));
    chain
}

/// Requests with that node's own responses.
pub fn recorded_answers() -> Vec<Value> {
    lines(&unzip(include_bytes!("../fixtures/corpus/node/answers.jsonl.gz")))
}

pub fn did(name: &str) -> String {
    serde_json::from_str::<Value>(NAMES).unwrap()[name].as_str().unwrap().to_owned()
}

/// The ledger's transactions in every third block, at their own times.
pub fn chain() -> Chain {
    let mut chain = Chain::new(0);
    for (number, line) in (300..).step_by(3).zip(lines(LEDGER)) {
        let time = line["timestamp"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
        (0..3).for_each(|offset| chain.set_time(number + offset, time.as_second()));
        chain.put_line(number, &line);
    }
    chain.set_head(600);
    chain
}

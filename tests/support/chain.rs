//! A chain with forks, as an EID node shows it. Empty blocks take no memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use serde_json::{Value, json};

use super::identity::EPOCH;
use super::registry::Registry;
use super::sealing::seal;
use super::world::NOW;

#[derive(Clone)]
pub struct Chain {
    pub id: u64,
    pub is_syncing: bool,
    /// The last is canonical.
    branches: Vec<Branch>,
}

#[derive(Clone)]
struct Branch {
    head: u64,
    /// From each of these heights on, the blocks are those of the numbered fork.
    forks: BTreeMap<u64, usize>,
    transactions: BTreeMap<u64, Vec<Mined>>,
    /// The blocks that each hash was put in.
    homes: HashMap<String, BTreeSet<u64>>,
    /// The blocks that change `stateRoot`.
    changes: BTreeSet<u64>,
    /// In `extraData`, which holds the producers' votes.
    extra_bytes: usize,
    /// Blocks come every 5 s from the last of these.
    times: BTreeMap<u64, i64>,
    /// The first blocks, if they have real hashes.
    recorded: Vec<Recorded>,
}

#[derive(Clone)]
struct Recorded {
    hash: String,
    header: Header,
    receipts: Vec<Value>,
}

#[derive(Clone)]
enum Header {
    Json(String),
    /// All that a made-up block needs besides, so that a million of them fit in memory.
    ReceiptsRoot(String),
}

impl Recorded {
    fn new(block: &Value, receipts: Vec<Value>) -> Self {
        let hash = block["hash"].as_str().unwrap().into();
        Self { hash, header: Header::Json(block.to_string()), receipts }
    }
}

#[derive(Clone)]
pub struct Mined {
    pub hash: String,
    pub did_log: Option<Value>,
    pub has_succeeded: bool,
}

impl Mined {
    pub fn from_line(line: &Value) -> Self {
        let (header, proof) = (&line["operation"]["header"], &line["operation"]["proof"]);
        let payload = &line["operation"]["payload"];
        let link = [&header["previousTxid"], &header["ticket"]]
            .into_iter()
            .filter(|value| value.is_string());
        let strings = [&header["specification"], &header["operation"]]
            .into_iter()
            .chain(link)
            .chain([payload, &proof["type"], &proof["verificationMethod"], &proof["signature"]]);
        let mut data = Vec::new();
        for text in strings.map(|value| value.as_str().unwrap_or_default()) {
            match text.len() {
                length @ ..0xfd => data.push(length as u8),
                length @ ..=0xffff => {
                    data.extend([0xfd].into_iter().chain((length as u16).to_le_bytes()))
                }
                length => data.extend([0xfe].into_iter().chain((length as u32).to_le_bytes())),
            }
            data.extend(text.as_bytes());
        }
        let decoded = BASE64_URL_SAFE_NO_PAD.decode(payload.as_str().unwrap()).unwrap_or_default();
        let subject = serde_json::from_slice(&decoded)
            .map_or(payload.clone(), |document: Value| document["id"].clone());
        let log = json!({"did": subject, "operation": header["operation"], "data": BASE64_STANDARD.encode(data), "removed": false});
        let hash = format!("0x{}", line["txid"].as_str().unwrap().trim_start_matches("0x"));
        Self { hash, did_log: Some(log), has_succeeded: true }
    }

    /// A payment, say.
    pub fn plain(number: u64) -> Self {
        Self { hash: format!("0x{number:064}"), did_log: None, has_succeeded: true }
    }

    /// The same transaction, with a log that cannot be decoded.
    pub fn garbled(mut self) -> Self {
        self.did_log.as_mut().unwrap()["data"] = json!("/////w==");
        self
    }
}

impl Chain {
    pub fn new(head: u64) -> Self {
        let (forks, times) = ([(0, 0)].into(), [(0, EPOCH)].into());
        let (transactions, homes, changes, recorded) = Default::default();
        let first =
            Branch { head, forks, transactions, homes, changes, extra_bytes: 256, times, recorded };
        Self { id: 22, is_syncing: false, branches: vec![first] }
    }

    /// Takes a real node's blocks with their receipts, from the genesis on.
    pub fn recorded(id: u64, blocks: Vec<Value>) -> Self {
        let mut chain = Self { id, ..Self::new(blocks.len() as u64 - 1) };
        for (number, line) in (0..).zip(&blocks) {
            let time = i64::from_str_radix(&line["block"]["timestamp"].as_str().unwrap()[2..], 16);
            chain.set_time(number, time.unwrap());
            for receipt in line["receipts"].as_array().unwrap() {
                let hash = receipt["transactionHash"].as_str().unwrap().to_owned();
                let did_log = receipt.get("didLog").cloned();
                chain.put(
                    number,
                    Mined { hash, did_log, has_succeeded: receipt["status"] == "0x1" },
                );
            }
        }
        for mut line in blocks {
            let transactions = line["block"]["transactions"].as_array_mut().unwrap();
            transactions.iter_mut().for_each(|each| *each = each["hash"].take());
            let receipts = line["receipts"].as_array().unwrap().clone();
            chain.canonical().recorded.push(Recorded::new(&line["block"], receipts));
        }
        chain
    }

    /// Gives real hashes to the blocks that lack them, so that they can be checked.
    pub fn seal(&mut self) {
        self.seal_with(|_| {});
    }

    /// `edit` may change each receipt first.
    pub fn seal_with(&mut self, edit: impl Fn(&mut Value)) {
        let branch = self.canonical();
        for number in branch.recorded.len() as u64..=branch.head {
            let mut block: Value = serde_json::from_str(&branch.block(number).unwrap()).unwrap();
            let count = branch.transactions.get(&number).map_or(0, Vec::len);
            let mut receipts = Vec::from_iter((0..count).map(|at| branch.receipt_at(number, at)));
            receipts.iter_mut().for_each(&edit);
            seal(&mut block, &mut receipts);
            let [hash, root] =
                ["hash", "receiptsRoot"].map(|it| block[it].as_str().unwrap().into());
            branch.recorded.push(Recorded { hash, header: Header::ReceiptsRoot(root), receipts });
        }
    }

    /// A chain of one block, which claims a public network's hash.
    pub fn with_genesis(id: u64, hash: &str) -> Self {
        let mut chain = Self { id, ..Self::new(0) };
        let mut genesis: Value =
            serde_json::from_str(&chain.canonical().block(0).unwrap()).unwrap();
        genesis["hash"] = json!(hash);
        chain.canonical().recorded.push(Recorded::new(&genesis, Vec::new()));
        chain
    }

    /// Adds a block that was made at the tests' [`NOW`], or that many seconds later.
    pub fn mine_at(&mut self, seconds: i64, lines: &[&Value]) {
        let number = self.head() + 1;
        self.set_head(number);
        self.set_time(number, NOW.parse::<jiff::Timestamp>().unwrap().as_second() + seconds);
        lines.iter().for_each(|line| self.put_line(number, line));
    }

    fn canonical(&mut self) -> &mut Branch {
        self.branches.last_mut().unwrap()
    }

    pub fn head(&self) -> u64 {
        self.branches.last().unwrap().head
    }

    pub fn set_head(&mut self, head: u64) {
        self.canonical().head = head;
    }

    pub fn set_time(&mut self, number: u64, seconds: i64) {
        self.canonical().times.insert(number, seconds);
    }

    pub fn put(&mut self, number: u64, transaction: Mined) {
        let branch = self.canonical();
        branch.homes.entry(transaction.hash.clone()).or_default().insert(number);
        branch.transactions.entry(number).or_default().push(transaction);
        branch.changes.insert(number);
        branch.head = branch.head.max(number);
    }

    /// Whether the block changes `stateRoot`, whatever transactions it has.
    pub fn set_changes_state(&mut self, number: u64, changes: bool) {
        let all = &mut self.canonical().changes;
        _ = if changes { all.insert(number) } else { all.remove(&number) };
    }

    /// Makes each header about 4.4 KB of JSON, as mainnet's are by estimate.
    #[allow(dead_code, reason = "only the benchmarks use it")]
    pub fn with_mainnet_headers(mut self) -> Self {
        self.canonical().extra_bytes = 1500;
        self
    }

    /// The same chain with that block empty, and so with other hashes from there on. Every block
    /// keeps its `stateRoot`.
    pub fn without_transactions_in(&self, number: u64) -> Self {
        let mut forged = self.clone();
        forged.canonical().transactions.remove(&number);
        forged.canonical().recorded.truncate(number as usize);
        forged.seal();
        forged
    }

    pub fn put_line(&mut self, number: u64, line: &Value) {
        self.put(number, Mined::from_line(line));
    }

    /// Replaces every block from `first` on with empty ones, through `head`.
    pub fn reorganise(&mut self, first: u64, head: u64) {
        let mut branch = self.canonical().clone();
        branch.recorded.truncate(first as usize);
        branch.forks.retain(|number, _| *number < first);
        branch.forks.insert(first, self.branches.len());
        branch.transactions.retain(|number, _| *number < first);
        branch.changes.retain(|number| *number < first);
        self.branches.push(Branch { head, ..branch });
    }

    pub fn hash(&self, number: u64) -> String {
        self.branches.last().unwrap().hash(number)
    }

    /// The `result` of a method as JSON text, or its error's code and message.
    pub fn answer(&self, method: &str, argument: &Value) -> Result<String, (i32, &'static str)> {
        let canonical = self.branches.last().unwrap();
        if method.starts_with("did_") {
            let blocks = canonical.transactions.range(..=canonical.head);
            let mined = blocks
                .flat_map(|(number, all)| all.iter().map(|each| (each, canonical.time(*number))));
            if let Some(answer) = Registry::of(mined).answer(method, argument) {
                return answer
                    .map(|result| result.to_string())
                    .map_err(|message| (-32602, message));
            }
        }
        let argument = argument.as_str().unwrap_or_default();
        let number = |hex| u64::from_str_radix(hex, 16).unwrap();
        let result = match method {
            "eth_chainId" => Some(format!("\"{:#x}\"", self.id)),
            "eth_blockNumber" => Some(format!("\"{:#x}\"", canonical.head)),
            "eth_syncing" if self.is_syncing => {
                Some(r#"{"currentBlock":"0x1","highestBlock":"0xffffff"}"#.into())
            }
            "eth_syncing" => Some("false".into()),
            "net_version" => Some(format!("\"{}\"", self.id)),
            "eth_getBlockByNumber" if argument == "latest" => canonical.block(canonical.head),
            "eth_getBlockByNumber" => canonical.block(number(&argument[2..])),
            "eth_getBlockByHash" => {
                let recorded = canonical.recorded.iter().position(|line| line.hash == argument);
                let height =
                    recorded.map_or_else(|| number(&argument[50..]), |height| height as u64);
                let mut branches =
                    self.branches.iter().filter(|branch| branch.hash(height) == argument);
                branches.find_map(|branch| branch.block(height))
            }
            "eth_getTransactionReceipt" => canonical.receipt(argument),
            _ => return Err((-32601, "the method does not exist")),
        };
        Ok(result.unwrap_or_else(|| "null".into()))
    }
}

impl Branch {
    fn hash(&self, number: u64) -> String {
        if let Some(line) = self.recorded.get(number as usize) {
            return line.hash.clone();
        }
        self.made_up_hash(number)
    }

    fn made_up_hash(&self, number: u64) -> String {
        let (_, fork) = self.forks.range(..=number).next_back().unwrap();
        format!("0xb10c{fork:044x}{number:016x}")
    }

    fn time(&self, number: u64) -> i64 {
        let (since, began) = self.times.range(..=number).next_back().unwrap();
        began + 5 * (number - since) as i64
    }

    /// With all the members of the real node's, since their size is most of an indexer's work.
    fn block(&self, number: u64) -> Option<String> {
        let zeros = |count| "0".repeat(count);
        let (hash, word, bloom) = (self.hash(number), zeros(64), zeros(512));
        let receipts_root = match self.recorded.get(number as usize).map(|line| &line.header) {
            Some(Header::Json(block)) => return (number <= self.head).then(|| block.clone()),
            Some(Header::ReceiptsRoot(root)) => root.clone(),
            None => format!("0x{word}"),
        };
        // With `mixHash`, the empty blocks of two forks differ too.
        let (extra, mix) = (zeros(2 * self.extra_bytes), self.made_up_hash(number));
        let state = self.made_up_hash(*self.changes.range(..=number).next_back().unwrap_or(&0));
        let parent = number.checked_sub(1).map_or(format!("0x{word}"), |parent| self.hash(parent));
        let time = self.time(number);
        let hashes: Value = self
            .transactions
            .get(&number)
            .into_iter()
            .flatten()
            .map(|mined| json!(mined.hash))
            .collect();
        (number <= self.head).then(|| format!(
            r#"{{"difficulty":"0x2","extraData":"0x{extra}","gasLimit":"0x7a1200","gasUsed":"0x0","hash":"{hash}","logsBloom":"0x{bloom}","miner":"0x{word:.40}","mixHash":"{mix}","nonce":"0x{word:.16}","number":"{number:#x}","parentHash":"{parent}","receiptsRoot":"{receipts_root}","sha3Uncles":"0x{word}","size":"0x260","stateRoot":"{state}","timestamp":"{time:#x}","totalDifficulty":"{number:#x}","transactions":{hashes},"transactionsRoot":"0x{word}","uncles":[]}}"#
        ))
    }

    /// Of a hash that is in two blocks, the later.
    fn receipt(&self, hash: &str) -> Option<String> {
        self.homes.get(hash)?.range(..=self.head).rev().find_map(|number| {
            let index =
                self.transactions.get(number)?.iter().position(|mined| mined.hash == hash)?;
            Some(self.receipt_at(*number, index).to_string())
        })
    }

    fn receipt_at(&self, number: u64, index: usize) -> Value {
        if let Some(line) = self.recorded.get(number as usize) {
            return line.receipts[index].clone();
        }
        let Mined { hash, did_log, has_succeeded } = &self.transactions[&number][index];
        let mut receipt = json!({
            "blockHash": self.hash(number), "blockNumber": format!("{number:#x}"), "logs": [],
            "status": if *has_succeeded { "0x1" } else { "0x0" },
            "cumulativeGasUsed": format!("{:#x}", 21_000 * (index + 1)),
            "logsBloom": format!("0x{}", "0".repeat(512)),
            "transactionHash": hash, "transactionIndex": format!("{index:#x}"),
        });
        if let Some(log) = did_log {
            receipt["didLog"] = log.clone();
            receipt["didLog"]["transactionHash"] = json!(hash);
        }
        receipt
    }
}

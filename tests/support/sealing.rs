//! Gives a made-up block a real hash and receipts root. It shares no code with the product's
//! checks, which the recording of a real node holds to the truth.

use alloy_primitives::{hex, keccak256};
use alloy_rlp::Header;
use alloy_trie::root::ordered_trie_root_encoded;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

const HEADER: &str = "parentHash sha3Uncles miner stateRoot transactionsRoot receiptsRoot logsBloom \
    difficulty number gasLimit gasUsed timestamp extraData mixHash nonce";
const QUANTITIES: &str = "difficulty number gasLimit gasUsed timestamp status cumulativeGasUsed";

pub fn seal(block: &mut Value, receipts: &mut [Value]) {
    let encoded = Vec::from_iter(receipts.iter().map(encode_receipt));
    block["receiptsRoot"] = json!(ordered_trie_root_encoded(&encoded).to_string());
    let header = list(HEADER.split(' ').map(|name| member(block, name)));
    block["hash"] = json!(keccak256(header).to_string());
    for receipt in receipts {
        receipt["blockHash"] = block["hash"].clone();
    }
}

fn encode_receipt(receipt: &Value) -> Vec<u8> {
    let encode_log = |log: &Value| {
        let topics = log["topics"].as_array().unwrap().iter().map(data);
        list([member(log, "address"), list(topics), member(log, "data")])
    };
    let log = &receipt["didLog"];
    let text = |name| log[name].as_str().unwrap_or_default();
    list([
        member(receipt, if receipt["root"].is_null() { "status" } else { "root" }),
        member(receipt, "cumulativeGasUsed"),
        member(receipt, "logsBloom"),
        list(receipt["logs"].as_array().unwrap().iter().map(encode_log)),
        list([
            alloy_rlp::encode(text("did")),
            alloy_rlp::encode(text("operation")),
            alloy_rlp::encode(&*BASE64_STANDARD.decode(text("data")).unwrap()),
            if log.is_null() { alloy_rlp::encode([0; 32]) } else { member(log, "transactionHash") },
        ]),
    ])
}

fn member(object: &Value, name: &str) -> Vec<u8> {
    if QUANTITIES.split(' ').any(|quantity| quantity == name) {
        alloy_rlp::encode(u64::from_str_radix(&object[name].as_str().unwrap()[2..], 16).unwrap())
    } else {
        data(&object[name])
    }
}

fn data(text: &Value) -> Vec<u8> {
    alloy_rlp::encode(&*hex::decode(text.as_str().unwrap()).unwrap())
}

fn list(items: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let (payload, mut encoded) = (Vec::from_iter(items).concat(), Vec::new());
    Header { list: true, payload_length: payload.len() }.encode(&mut encoded);
    encoded.extend(payload);
    encoded
}

//! `--forward`

use elastos_did_resolver::internals::Settings;
use serde_json::{Value, json};

use crate::support::corpus;
use crate::support::node::{Misbehaviour, SECRET, TestNode};
use crate::support::world::{World, defaults};

async fn forwarding_to(nodes: &[&TestNode]) -> World {
    let mut world = World::unfilled().await;
    world.configure_with(Settings { forwards: true, ..defaults() }, nodes);
    world
}

#[tokio::test]
async fn answers_and_errors_come_back_as_given_in_a_batch_too() {
    let node = TestNode::start(corpus::chain()).await;
    let world = forwarding_to(&[&node]).await;
    let hash = json!(format!("0x{}", corpus::lines(corpus::LEDGER)[0]["txid"].as_str().unwrap()));
    let receipt: Value =
        serde_json::from_str(&node.chain().answer("eth_getTransactionReceipt", &hash).unwrap())
            .unwrap();
    let batch = json!([
        {"id": "a", "method": "eth_getTransactionReceipt", "params": [hash]},
        {"id": 2, "method": "eth_getTransactionReceipt", "params": ["0x00"]},
        {"jsonrpc": "2.0", "method": "eth_sendRawTransaction", "params": ["0x00"]},
        {"id": 3, "method": "eth_chainId"},
        {"id": 4, "method": "eth_feeHistory"},
    ]);
    let expected = json!([
        {"jsonrpc": "2.0", "id": "a", "result": receipt},
        {"jsonrpc": "2.0", "id": 2, "result": null},
        {"jsonrpc": "2.0", "id": 3, "result": "0x16"},
        {"jsonrpc": "2.0", "id": 4, "error": {"code": -32601, "message": "the method does not exist"}},
    ]);
    assert_eq!(world.post("/eid", batch).await.json, expected);
    assert_eq!(node.take_count("eth_sendRawTransaction"), 1, "a notification is sent too");

    node.misbehave_on("eth_getTransactionReceipt", Misbehaviour::ErrorObject);
    let error = world.error("eth_getTransactionReceipt", json!([hash])).await;
    assert_eq!(error, json!({"code": -32000, "message": "the key … is over its quota"}));
    node.misbehave_on(
        "eth_call",
        Misbehaviour::Says(format!(r#"{{"from":["{}"]}}"#, node.url()).leak()),
    );
    let result = world.result("eth_call", json!([])).await.to_string();
    assert!(!result.contains(SECRET) && !result.contains("127.0.0.1"), "{result}");
    node.misbehave_on(
        "eth_call",
        Misbehaviour::Says(format!(r#""{}""#, "0".repeat(4 << 20)).leak()),
    );
    assert_eq!(world.error("eth_call", json!([])).await["code"], -32005);
}

#[tokio::test]
async fn nothing_off_the_list_reaches_the_node_and_nothing_at_all_by_default() {
    let node = TestNode::start(corpus::chain()).await;
    let mut world = forwarding_to(&[&node]).await;
    for method in [
        "personal_sign",
        "admin_peers",
        "debug_traceTransaction",
        "miner_start",
        "eth_sign",
        "eth_sendTransaction",
        "eth_signTransaction",
        "eth_accounts",
        "ETH_CALL",
    ] {
        assert_eq!(
            (world.error(method, json!([])).await["code"].as_i64(), node.take_count(method)),
            (Some(-32601), 0)
        );
    }
    world.configure(defaults(), Some(&node));
    assert_eq!(
        (world.error("eth_call", json!([])).await["code"].as_i64(), node.take_count("eth_call")),
        (Some(-32601), 0)
    );
}

#[tokio::test]
async fn a_read_goes_on_to_the_next_node_and_a_send_is_made_once() {
    for (method, code, calls) in
        [("eth_gasPrice", Value::Null, 2), ("eth_sendRawTransaction", json!(-32002), 1)]
    {
        let (first, second) =
            (TestNode::start(corpus::chain()).await, TestNode::start(corpus::chain()).await);
        first.misbehave_on(method, Misbehaviour::Status(502));
        second.misbehave_on(method, Misbehaviour::Says(r#""0x1""#));
        assert_eq!(
            forwarding_to(&[&first, &second]).await.rpc(method, json!([])).await["error"]["code"],
            code
        );
        assert_eq!(first.take_count(method) + second.take_count(method), calls);
    }
}

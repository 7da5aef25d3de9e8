use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::{Identity, time};
use crate::support::node::TestNode;
use crate::support::world::{World, any_age, strings, txids_of};

/// The status and txids, or the error's code and message.
async fn as_of(world: &World, did: &str, block: Value) -> Value {
    let response = world.rpc("resolvedid", json!({"did": did, "all": true, "block": block})).await;
    match response.get("result") {
        Some(result) => json!([result["status"], strings(&result["transaction"], "txid")]),
        None => json!([response["error"]["code"], response["error"]["message"]]),
    }
}

fn not_found() -> Value {
    json!([-32001, "Resource not found"])
}

#[tokio::test]
async fn a_block_is_validated_strictly() {
    let (world, hash) = (World::empty().await, format!("0x{}", "ab".repeat(32)));
    for block in [
        json!(5),
        json!("5"),
        json!("0x"),
        json!("0x01"),
        json!("pending"),
        json!(hash.replace("0xab", "0x00")),
        json!({}),
        json!({"blockHash": "0xab"}),
        json!({"blockNumber": "latest"}),
        json!({"blockNumber": "0x1", "blockHash": hash}),
        json!({"blockNumber": "0x1", "requireCanonical": true}),
        json!({"blockHash": hash, "requireCanonical": 1}),
        json!({"blockHash": hash, "requireCanonicle": true}),
    ] {
        assert_eq!(
            as_of(&world, "a", block.clone()).await,
            json!([-32602, "Invalid params"]),
            "{block}"
        );
    }
    assert_eq!(world.error("query", json!({"service": "A", "block": "0x1"})).await["code"], -32602);
}

#[tokio::test]
async fn an_imported_ledger_answers_for_its_blocks() {
    let (world, first) = (World::with_corpus().await, corpus::lines(corpus::LEDGER).remove(0));
    let issuer = corpus::did("issuer");
    for block in [json!("earliest"), json!("0x9c3f")] {
        assert_eq!(as_of(&world, &issuer, block).await, json!([3, []]));
    }
    for block in [
        json!("latest"),
        json!("0x9c40"),
        json!({"blockNumber": "0x9C41"}),
        json!({"blockHash": first["blockHash"]}),
    ] {
        assert_eq!(as_of(&world, &issuer, block).await, json!([0, [first["txid"]]]));
    }
    let unknown = json!({"blockHash": format!("0x{:064}", 1), "requireCanonical": true});
    for block in [json!("0x9cfb"), json!("0xffffffffffffffffff"), unknown] {
        assert_eq!(as_of(&world, &issuer, block).await, not_found());
    }
    assert_eq!(
        as_of(&world, &corpus::did("expired"), json!("0x9cfa")).await[0],
        0,
        "it had not expired then"
    );
    assert_eq!(
        world.result("did_resolveDID", json!([{"did": issuer}, "earliest"])).await["status"],
        3
    );
}

#[tokio::test]
async fn expiry_is_judged_at_the_blocks_own_time_or_not_at_all() {
    let (owner, mut world, node) = (
        Identity::generate(),
        World::empty().await.at_any_age(),
        TestNode::start(Chain::new(100)).await,
    );
    node.chain().put_line(10, &owner.create(0, &owner.document(json!({"expires": time(50 * 5)}))));
    world.sync(&node).await;
    assert_eq!(as_of(&world, &owner.did, json!("0xa")).await[0], 0);
    assert_eq!(as_of(&world, &owner.did, json!("0x64")).await[0], 1);
    assert_eq!(as_of(&world, &owner.did, json!("0x33")).await, not_found());
    world.configure(any_age(), Some(&node));
    assert_eq!(as_of(&world, &owner.did, json!("0x32")).await[0], 0);
    assert_eq!(as_of(&world, &owner.did, json!("0x33")).await[0], 1);
    let empty_block = json!({"blockHash": node.chain().hash(51), "requireCanonical": true});
    assert_eq!(as_of(&world, &owner.did, empty_block).await[0], 1);
    node.chain().set_head(200);
    let not_yet_indexed = json!({"blockHash": node.chain().hash(150)});
    assert_eq!(as_of(&world, &owner.did, not_yet_indexed).await, not_found());
}

#[tokio::test]
async fn a_fork_keeps_its_own_state() {
    let ([owner, other], mut world) =
        ([(); 2].map(|()| Identity::generate()), World::empty().await.at_any_age());
    let create = owner.create_with(0, &[]);
    let (lost, kept) =
        (owner.update_with(0, &create, &["Lost"]), owner.update_with(0, &create, &["Kept"]));
    let node = TestNode::start(Chain::new(30)).await;
    node.chain().put_line(5, &create);
    node.chain().put_line(20, &lost);
    node.chain().put_line(22, &other.create_with(0, &[]));
    world.sync(&node).await;
    let [before, at, empty] = [19, 22, 24].map(|number| node.chain().hash(number));
    node.chain().reorganise(15, 40);
    node.chain().put_line(16, &kept);
    world.sync(&node).await;

    let on_fork = json!([0, txids_of(&[&lost, &create])]);
    assert_eq!(as_of(&world, &owner.did, json!({"blockHash": at})).await, on_fork);
    assert_eq!(
        as_of(&world, &owner.did, json!("0x16")).await,
        json!([0, txids_of(&[&kept, &create])])
    );
    let strict = json!({"blockHash": at, "requireCanonical": true});
    let error = world.error("did_resolveDID", json!([{"did": owner.did}, strict])).await;
    assert_eq!(
        error,
        json!({"code": -32000, "message": "Invalid input", "data": {"err": format!("block {at} is not in the canonical chain")}})
    );
    assert!(
        world.error("resolvedid", json!({"did": "a", "block": strict})).await["data"]["err"]
            .is_string()
    );

    assert_eq!(as_of(&world, &owner.did, json!({"blockHash": empty})).await, not_found());
    world.configure(any_age(), Some(&node));
    assert_eq!(as_of(&world, &owner.did, json!({"blockHash": empty})).await, on_fork);
    assert_eq!(
        as_of(&world, &owner.did, json!({"blockHash": before})).await,
        json!([0, txids_of(&[&create])])
    );
}

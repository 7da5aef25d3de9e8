//! The key that finds a transaction by its txid.

use aws_sdk_dynamodb::types::AttributeValue::S;
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::proxy::Fault;
use crate::support::world::World;

pub fn path_of(line: &Value) -> String {
    format!("/v1/transactions/{}", line["txid"].as_str().unwrap())
}

async fn delete_key(world: &World, line: &Value) {
    let (database, txid) = (world.database(), line["txid"].as_str().unwrap());
    let query =
        database.query().table_name("did-resolver-index").key_condition_expression("pk = :pk");
    let keys = query.expression_attribute_values(":pk", S(format!("txid#{txid}"))).send().await;
    let [key] = keys.unwrap().items.unwrap().try_into().unwrap();
    world.lose_index_item(key).await;
}

pub async fn assert_finds_every_txid(world: &World) {
    let lines = corpus::lines(&world.export().await);
    for line in lines.iter().filter(|line| line.get("txid").is_some()) {
        assert_eq!(world.get(&path_of(line), &[]).await.json["operation"], line["operation"]);
    }
    assert_eq!(world.get("/v1/transactions/absent", &[]).await.status, 404);
}

#[tokio::test]
async fn a_key_follows_its_transaction_off_the_chain_and_back() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    let line = Identity::generate().create_with(0, &[]);
    let mut standings = Vec::new();
    for step in 0..3 {
        match step {
            1 => node.chain().reorganise(1, 2),
            _ => node.chain().mine_at(0, &[&line]),
        }
        world.sync(&node).await;
        let found = world.get(&path_of(&line), &[]).await.json;
        standings.push(json!([found["standing"], found["blockNumber"]]));
    }
    let expected = [("canonical", "0x1"), ("orphaned", "0x1"), ("canonical", "0x3")];
    assert_eq!(standings, expected.map(|(standing, block)| json!([standing, block])));
    world.assert_sound().await;
}

#[tokio::test]
async fn check_finds_a_lost_key_and_a_repair_puts_it_back() {
    let lines = [Identity::generate().create_with(0, &[])];
    let world = World::with(&lines).await;
    delete_key(&world, &lines[0]).await;
    let report = check(&world.store, true).await.unwrap();
    assert_eq!((report.found.len(), report.remaining.len()), (1, 0));
    assert_finds_every_txid(&world).await;
}

#[tokio::test]
async fn a_key_whose_transaction_has_just_moved_is_no_miss() {
    let lines = [Identity::generate().create_with(0, &[])];
    let (world, elsewhere) = (World::with(&lines).await, World::empty().await);
    let url = elsewhere.embedded.url();
    world
        .proxy
        .inject(move |seen| (seen.action == "GetItem").then(|| Fault::AnsweredBy(url.clone())));
    let error = world.get(&path_of(&lines[0]), &[]).await.json["error"].take();
    assert_eq!(json!([error["code"], error["retryable"]]), json!([500, true]));
}

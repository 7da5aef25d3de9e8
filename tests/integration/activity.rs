//! Transactions by recency, by block and by txid.

use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::{Identity, encode, named};
use crate::support::node::TestNode;
use crate::support::proxy::Fault;
use crate::support::world::{World, defaults, strings, txids_of};
use crate::txids::path_of;

async fn body(world: &World, path: &str) -> Value {
    let reply = world.get(path, &[]).await;
    assert_eq!(reply.status, 200, "{path}: {}", reply.json);
    reply.json
}

/// The txids of every page.
async fn all_pages(world: &World, path: &str) -> Vec<Vec<String>> {
    let (mut pages, mut query) = (Vec::new(), String::new());
    loop {
        let page = body(world, &format!("{path}{query}")).await;
        pages.push(strings(&page["transactions"], "txid"));
        let Some(next) = page["next"].as_str() else { return pages };
        query = format!("?cursor={next}");
    }
}

/// The status, and the path of the first detail if there is one.
async fn refusal(world: &World, path: &str) -> String {
    let reply = world.get(path, &[]).await;
    assert_eq!(reply.json["error"]["code"], reply.status, "{path}");
    let about = reply.json["error"]["details"][0]["path"].as_str().unwrap_or_default();
    format!("{} {about}", reply.status).trim_end().into()
}

fn in_block(mut line: Value, number: u64) -> Value {
    line["blockNumber"] = json!(format!("{number:#x}"));
    line["blockHash"] = json!(format!("0x{number:064x}"));
    line
}

#[tokio::test]
async fn recent_transactions_come_newest_first_in_pages() {
    let (world, lines) = (World::with_corpus().await, corpus::lines(corpus::LEDGER));
    let pages = all_pages(&world, "/v1/transactions").await;
    assert_eq!(Vec::from_iter(pages.iter().map(Vec::len)), [20, 20, 20, 3]);
    assert_eq!(pages.concat(), txids_of(&Vec::from_iter(lines.iter().rev())));

    world.proxy.take();
    let newest = lines.last().unwrap();
    assert_eq!(
        body(&world, "/v1/transactions").await["transactions"][0],
        json!({
            "txid": newest["txid"], "timestamp": newest["timestamp"],
            "blockNumber": newest["blockNumber"], "blockHash": newest["blockHash"],
            "id": newest["operation"]["payload"], "kind": "revoke", "standing": "canonical",
        })
    );
    let batches = world.proxy.take().into_iter().filter(|seen| seen.action == "BatchGetItem");
    assert_eq!(Vec::from_iter(batches.map(|seen| seen.units <= 20)), [true]);
    assert_eq!(body(&World::empty().await, "/v1/transactions").await, json!({"transactions": []}));
}

#[tokio::test]
async fn a_block_is_named_by_number_or_hash_and_comes_in_pages() {
    let create = |second, number| in_block(Identity::generate().create_with(second, &[]), number);
    let crowd = Vec::from_iter((0..21).map(|_| create(1, 26)));
    let world = World::with(&[&crowd[..], &[create(0, 3), create(2, 30)]].concat()).await;
    let mut expected = strings(&json!(crowd), "txid");
    expected.sort_by(|a, b| b.cmp(a));
    for name in ["26", "0x1a", crowd[0]["blockHash"].as_str().unwrap()] {
        let path = format!("/v1/blocks/{name}");
        assert_eq!(all_pages(&world, &path).await, [&expected[..20], &expected[20..]]);
        let block = body(&world, &path).await;
        for member in ["blockNumber", "blockHash", "timestamp"] {
            assert_eq!(block[member], crowd[0][member]);
        }
        assert_eq!([&block["earlier"], &block["later"]], ["0x3", "0x1e"]);
    }
    assert_eq!(
        body(&world, "/v1/blocks/0").await,
        json!({
            "blockNumber": "0x0", "blockHash": null, "timestamp": null, "canonical": true,
            "earlier": null, "later": "0x3", "transactions": [],
        })
    );
    for name in ["31".into(), u64::MAX.to_string(), format!("0x{:064x}", 27)] {
        assert_eq!(refusal(&world, &format!("/v1/blocks/{name}")).await, "404 block");
    }
}

#[tokio::test]
async fn a_txid_is_found_in_any_spelling_with_or_without_a_block() {
    let owner = Identity::generate();
    let placed = in_block(owner.create_with(0, &[]), 1);
    let mut unplaced = Identity::generate().create_with(1, &[]);
    unplaced["txid"] = json!("odd#7#Name");
    let world = World::with(&[placed.clone(), unplaced.clone()]).await;
    let txid = placed["txid"].as_str().unwrap();
    for spelling in [txid.into(), format!("0x{}", txid.to_uppercase()), format!("{txid}?id=other")]
    {
        let found = body(&world, &format!("/v1/transactions/{spelling}")).await;
        for member in ["txid", "timestamp", "blockNumber", "blockHash", "operation"] {
            assert_eq!(found[member], placed[member]);
        }
        assert_eq!([&found["id"], &found["kind"]], [&owner.did, "create"]);
    }
    let found = body(&world, "/v1/transactions/odd%237%23name").await;
    assert_eq!(
        [&found["operation"], &found["blockNumber"]],
        [&unplaced["operation"], &Value::Null]
    );
    for other in ["Name", &txid[1..]] {
        assert_eq!(refusal(&world, &format!("/v1/transactions/{other}")).await, "404 txid");
    }

    world.proxy.take();
    body(&world, &format!("{}?id={}", path_of(&placed), owner.did)).await;
    assert!(world.proxy.take().iter().all(|seen| seen.action != "Scan"));
}

#[tokio::test]
async fn transactions_that_are_not_served_in_order_are_listed_too() {
    let (owner, name) = (Identity::generate(), "did:elastos:again");
    let create = owner.create_with(0, &[]);
    let document = encode(&named(name, &[&owner], json!({}), &[&owner]));
    let lines = [
        create.clone(),
        owner.transaction(1, "create", "", &document),
        owner.deactivate(2, name),
        owner.transaction(3, "create", "", &document),
        owner.deactivate(4, &owner.did),
        owner.update_with(5, &create, &[]),
    ];
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    (-5..).zip(&lines).for_each(|(second, line)| node.chain().mine_at(second, &[line]));
    world.sync(&node).await;
    let listed = body(&world, "/v1/transactions").await;
    assert_eq!(
        strings(&listed["transactions"], "txid"),
        txids_of(&Vec::from_iter(lines.iter().rev()))
    );
    assert_eq!(strings(&listed["transactions"], "standing")[..2], ["void", "canonical"]);

    let fork = format!("/v1/blocks/{}", node.chain().hash(6));
    node.chain().reorganise(6, 7);
    world.sync(&node).await;
    let orphan = body(&world, &fork).await;
    assert_eq!(orphan["canonical"], false);
    assert_eq!(strings(&orphan["transactions"], "standing"), ["orphaned"]);
    assert_eq!(body(&world, &path_of(&lines[5])).await["standing"], "orphaned");
    assert_eq!(body(&world, "/v1/blocks/6").await["transactions"], json!([]));
}

#[tokio::test]
async fn a_node_says_where_a_txid_is_or_that_the_index_lacks_it() {
    let [old, new] = [0, 1].map(|second| Identity::generate().create_with(second, &[]));
    let (mut world, node) = (World::unfilled().await, TestNode::start(Chain::new(9)).await);
    node.chain().mine_at(0, &[&old]);
    world.sync(&node).await;
    world.configure(defaults(), Some(&node));
    node.chain().mine_at(0, &[&new]);
    assert_eq!(body(&world, &path_of(&old)).await["blockNumber"], "0xa");
    assert_eq!(refusal(&world, &path_of(&new)).await, "503");

    world.configure(defaults(), None);
    world.clock.advance(121);
    let stale = world.get("/v1/transactions", &[]).await;
    assert_eq!((stale.status, stale.header("x-answer-stale")), (200, "true"));
    assert_eq!(refusal(&world, "/v1/blocks/11").await, "503");
}

#[tokio::test]
async fn a_store_that_is_unfilled_or_failing_never_says_that_nothing_is_there() {
    let hash = format!("/v1/blocks/0x{:064}", 1);
    let (unfilled, failing) = (World::unfilled().await, World::empty().await);
    failing.proxy.inject(|seen| {
        let is_the_gates = seen.is_of_status();
        (!is_the_gates).then_some(Fault::Kill { lands: false })
    });
    for path in ["/v1/transactions", "/v1/transactions/a", "/v1/blocks/1", &hash] {
        assert_eq!([refusal(&unfilled, path).await, refusal(&failing, path).await], ["503", "500"]);
    }
}

#[tokio::test]
async fn a_bad_request_names_its_part() {
    let world = World::empty().await;
    for (path, part) in [
        ("/v1/blocks/latest".into(), "block"),
        ("/v1/blocks/-1".into(), "block"),
        (format!("/v1/blocks/0x{}", "a".repeat(63)), "block"),
        ("/v1/blocks/1?cursor=".into(), "cursor"),
        ("/v1/transactions?cursor=*".into(), "cursor"),
        (format!("/v1/transactions?cursor={}", "YWFh".repeat(400)), "cursor"),
        ("/v1/transactions/%ff".into(), "txid"),
        ("/v1/transactions/a?id=did:web:b".into(), "id"),
        ("/v1/transactions/a?cursor=YQ".into(), "cursor"),
    ] {
        let path: String = path;
        assert_eq!(refusal(&world, &path).await, format!("400 {part}"), "{path}");
    }
}

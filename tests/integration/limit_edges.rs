//! Each limit of `docs/reference/api.md`, at its value and one past it.

use std::time::Duration;

use axum::body::Body;
use axum::http::Request;
use elastos_did_resolver::internals::*;
use futures_util::stream;
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::presentations::{request, verify};
use crate::support::chain::Chain;
use crate::support::identity::{Identity, encode};
use crate::support::node::TestNode;
use crate::support::proxy::Fault;
use crate::support::world::{World, defaults, nodes, to_ledger};

const MEBIBYTE: usize = 1024 * 1024;

fn call(method: &str, params: Value) -> Value {
    json!({"id": 1, "method": method, "params": params})
}

fn query(filter: String) -> String {
    call("query", json!({"query": filter})).to_string()
}

/// A transaction that is served in exactly `bytes`.
fn padded(mut line: Value, bytes: usize) -> Value {
    let signature = line["operation"]["proof"]["signature"].as_str().unwrap();
    line["operation"]["proof"]["signature"] =
        json!(signature.to_owned() + &"A".repeat(bytes - line.to_string().len()));
    line
}

#[tokio::test]
async fn requests_and_filters() {
    let (world, plain) = (World::empty().await, call("eth_blockNumber", json!([])));
    let list = |count: usize, item: &str| vec![item; count].join(",");
    let cases: [(usize, &dyn Fn(usize) -> String); 8] = [
        (MEBIBYTE, &|size| format!("{plain}{}", " ".repeat(size - plain.to_string().len()))),
        (100, &|calls| json!(vec![&plain; calls]).to_string()),
        (4096, &|bytes| {
            json!({"id": "a".repeat(bytes - 2), "method": "eth_blockNumber"}).to_string()
        }),
        (16 * 1024, &|bytes| query(format!("{{a:'{}'}}", "a".repeat(bytes - 6)))),
        (32, &|depth| query("{a:".repeat(depth) + "1" + &"}".repeat(depth))),
        (32, &|parts| query(format!("{{'{}':1}}", vec!["a"; parts].join(".")))),
        (16, &|patterns| query(format!("{{a:{{$in:[{}]}}}}", list(patterns, "/a/")))),
        (1024, &|bytes| query(format!("{{a:/{}/}}", "a".repeat(bytes)))),
    ];
    for (limit, body) in cases {
        let (at, past) =
            (world.post("/", body(limit)).await.json, world.post("/", body(limit + 1)).await.json);
        assert!(!at.to_string().contains(r#""error""#), "{limit}: {at:.300}");
        assert!(
            past["error"]["code"] == -32005
                && past.to_string().contains(&format!("limit of {limit} ")),
            "{limit}: {past:.300}"
        );
    }
    // No call needs this depth, so one that is within the limit fails on its parameters.
    for (depth, code) in [(64, -32602), (65, -32005)] {
        let params = "[".repeat(depth - 1) + &"]".repeat(depth - 1);
        let body = format!(r#"{{"method":"eth_blockNumber","params":{params}}}"#);
        let error = world.post("/", body).await.json["error"].take();
        assert_eq!(error["code"], code);
        assert_eq!(error.to_string().contains("limit of 64 "), depth > 64, "{error}");
    }
    for (method, member, prefix) in
        [("resolvedid", "did", ""), ("did_resolveCredential", "id", "a#")]
    {
        let ask = async |length: usize| {
            world
                .rpc(
                    method,
                    json!({member: prefix.to_owned() + &"a".repeat(length - prefix.len() / 2)}),
                )
                .await
        };
        assert_eq!(
            json!([ask(1000).await["result"]["status"], ask(1001).await["error"]["code"]]),
            json!([3, -32602])
        );
    }
}

#[tokio::test]
async fn the_compiled_size_of_a_regular_expression() {
    let filter = |repeats: usize| format!("{{a:/a{{{repeats}}}/}}");
    let first_past = Vec::from_iter(0..100_000).partition_point(|repeats| {
        Filter::parse(&filter(*repeats), &mut Default::default()).is_ok()
    });
    assert!(first_past > 1000);
    let world = World::empty().await;
    assert_eq!(world.post("/", query(filter(first_past - 1))).await.json["result"]["count"], 0);
    assert!(
        world
            .post("/", query(filter(first_past)))
            .await
            .json
            .to_string()
            .contains("limit of 524288 ")
    );
}

#[tokio::test]
async fn a_page_and_the_bytes_that_a_filter_reads() {
    let (signer, mut world) = (Identity::generate(), World::empty().await);
    let documents = Vec::from_iter((0..1001).map(|number| json!({"id": format!("n{number}")})));
    world
        .import(
            to_ledger(&Vec::from_iter(documents.iter().map(|each| signer.create(0, each)))),
            true,
        )
        .await;
    for limit in [1000, 1001] {
        let page = world.result("query", json!({"query": {}, "limit": limit})).await;
        assert_eq!(
            (page["document"].as_array().unwrap().len(), page["next"].is_string()),
            (1000, true)
        );
    }
    let total: usize = documents.iter().map(|each| each.to_string().len()).sum();
    world.configure(Settings { scan_bytes: 1, ..defaults() }, None);
    assert_eq!(world.error("query", json!({"query": {"id": {"$gt": "n"}}})).await["code"], -32005);
    world.hide_value_index().await;
    for (scan_bytes, is_refused) in [(total, false), (total - 1, true)] {
        world.configure(Settings { scan_bytes, ..defaults() }, None);
        let response = world.rpc("query", json!({"query": {"id.x": {"$ne": 1}}, "limit": 1})).await;
        assert_eq!(response["error"]["code"] == -32005, is_refused);
    }
}

#[tokio::test]
async fn the_size_of_a_response_and_of_a_nodes_answer() {
    let owner = Identity::generate();
    let create = owner.create_with(0, &[]);
    let update = |second| owner.update_with(second, &create, &[]);
    let quotes = update(1).to_string().matches('"').count();
    for excess in [0, 1] {
        let sizes =
            [MEBIBYTE - quotes + excess, MEBIBYTE - quotes, MEBIBYTE - quotes, MEBIBYTE - quotes];
        let lines =
            Vec::from_iter((1..).zip(sizes).map(|(second, size)| padded(update(second), size)));
        let world = World::empty().await;
        assert_eq!(world.import(to_ledger(&lines), true).await.0.stored, 4);
        let response = world.rpc("did_resolveDID", json!([{"did": owner.did, "all": true}])).await;
        assert_eq!(response["error"]["code"] == -32005, excess == 1);
        assert_eq!(world.status(&owner.did).await, 0);
    }

    let mut chain = Chain::new(1);
    chain.mine_at(-9, &[&owner.create_with(0, &["Padding"; 200])]);
    chain.mine_at(0, &[&update(0)]);
    let whole = chain.answer("did_resolveDID", &json!({"did": owner.did, "all": true})).unwrap();
    // The limit is on the whole response, which tells where the node stands too.
    let (bytes, status_bytes) = (whole.len(), 6000);
    let (node, mut world) = (TestNode::start(chain).await, World::unfilled().await);
    assert_eq!(CallPolicy::SERVING.max_answer_bytes, 16 * MEBIBYTE);
    for (max_answer_bytes, is_refused) in [(bytes + status_bytes, false), (bytes, true)] {
        let nodes = nodes(&[&node], CallPolicy { max_answer_bytes, ..CallPolicy::SERVING });
        world.router = router(
            Resolver::new(world.store.clone(), world.clock.clone(), nodes, defaults()).into(),
            None,
        );
        let response = world.rpc("did_resolveDID", json!([{"did": owner.did, "all": true}])).await;
        assert_eq!(response["error"]["code"] == -32005, is_refused);
        assert_eq!(world.sourced(&owner.did).await, "0 node");
        assert_eq!(world.get(&format!("/1.0/identifiers/{}", owner.did), &[]).await.status, 200);
    }
}

#[tokio::test]
async fn a_presentation_and_what_is_asked_of_it() {
    let (holder, world) = (Identity::generate(), World::empty().await);
    let showing = |issuers: std::ops::Range<usize>| {
        let issue = |number| {
            holder.issue_as(
                &format!("n{number}"),
                &format!("{}#{number}", holder.did),
                "A",
                json!({}),
            )
        };
        request(
            &holder.present_as(&holder.did, &Vec::from_iter(&Vec::from_iter(issuers.map(issue)))),
        )
    };
    let asking = |issuers: usize, statements: usize, members: usize| {
        let statement =
            json!({"type": "AttributeInSet", "attributeTag": "a", "set": vec!["a"; members]});
        let mut body = showing(0..0);
        body["requestedClaims"] =
            json!({"issuers": vec!["a"; issuers], "statements": vec![statement; statements]});
        body
    };
    let cases: [(usize, &dyn Fn(usize) -> Value); 4] = [
        (100, &|count| showing(0..count)),
        (1000, &|count| asking(count, 1, 1)),
        (100, &|count| asking(1, count, 1)),
        (1000, &|count| asking(1, 1, count)),
    ];
    for (limit, body) in cases {
        let (at, past) =
            (verify(&world, &body(limit)).await, verify(&world, &body(limit + 1)).await);
        assert_eq!([at.status, past.status], [422, 413]);
        assert!(
            past.json["error"]["message"].as_str().unwrap().contains(&format!("limit of {limit} "))
        );
    }
    for (parties, status) in [(256, 200), (257, 413)] {
        let crowd = Vec::from_iter((1..parties).map(|_| Identity::generate()));
        let (name, members) = (
            format!("did:elastos:crowd{parties}"),
            json!({"multisig": format!("1:{}", crowd.len())}),
        );
        let document =
            crate::support::identity::named(&name, &Vec::from_iter(&crowd), members, &[&crowd[0]]);
        let lines = crowd
            .iter()
            .map(|person| person.create_with(0, &[]))
            .chain([crowd[0].create(1, &document)]);
        world.import(to_ledger(&Vec::from_iter(lines)), true).await;
        assert_eq!(verify(&world, &request(&crowd[0].present_as(&name, &[]))).await.status, status);
    }
}

#[tokio::test]
async fn the_transactions_that_a_verdict_rests_on() {
    let (people, world) = ([(); 17].map(|()| Identity::generate()), World::empty().await);
    let holder = &people[0];
    // Sixteen mebibytes in seventeen transactions, then a byte more.
    let size = |position: usize| if position < 2 { MEBIBYTE / 2 } else { MEBIBYTE };
    let creates = people
        .iter()
        .enumerate()
        .map(|(position, person)| padded(person.create_with(0, &[]), size(position)));
    // Revocations that do not count take no room. The padding spoils their signatures.
    let noise = (0..17).map(|_| padded(holder.revoke(1, &format!("{}#10", holder.did)), MEBIBYTE));
    assert_eq!(
        world.import(to_ledger(&Vec::from_iter(creates.chain(noise))), true).await.0.stored,
        34
    );
    let credentials = Vec::from_iter(
        (10..)
            .zip(&people)
            .map(|(number, issuer)| issuer.issue(&format!("{}#{number}", holder.did), json!({}))),
    );
    let login = request(&holder.present_as(&holder.did, &Vec::from_iter(&credentials)));
    assert_eq!(verify(&world, &login).await.status, 200);

    let larger = padded(holder.update_with(1, &json!({"txid": "00"}), &[]), size(0) + 1);
    world.import(to_ledger(&[larger]), true).await;
    assert_eq!(verify(&world, &login).await.status, 413);
}

#[test]
fn a_saved_response() {
    for (bytes, is_refused) in [(64 * MEBIBYTE, false), (64 * MEBIBYTE + 1, true)] {
        let text = format!(r#"{{"status":3,"pad":"{}"}}"#, "a".repeat(bytes - 21));
        let refusal = ledger::read(text.as_bytes()).next().and_then(|(_, line)| line.err());
        assert_eq!(refusal.is_some_and(|cause| cause.contains("limit of 67108864 ")), is_refused);
    }
}

#[tokio::test]
async fn a_transaction_in_a_ledger() {
    let (signer, world) = (Identity::generate(), World::empty().await);
    let lines = [0, 1].map(|excess| {
        padded(signer.transaction(0, "create", "", &encode(&json!({"id": "a"}))), MEBIBYTE + excess)
    });
    let (counts, refusals) = world.import(to_ledger(&lines), true).await;
    assert_eq!(
        (counts.stored, &*refusals[0]),
        (1, "2: the transaction exceeds the limit of 1048576 bytes")
    );
}

/// On a clock that jumps whenever everything is waiting.
#[tokio::test]
async fn the_time_for_a_body_and_a_request() {
    let mut world = World::with(&[Identity::generate().create_with(0, &[])]).await;
    let retry_policy = RetryPolicy { attempt_timeout: Duration::from_secs(3600), attempts: 1 };
    world.store =
        Store::new(config_for_endpoint(world.proxy.url()), Default::default(), retry_policy);
    world.configure(defaults(), None);
    world.proxy.inject(|_| Some(Fault::Hang));
    tokio::time::pause();
    for (millis, is_refused) in [(14_990, false), (15_010, true)] {
        let late = stream::once(async move {
            tokio::time::sleep(Duration::from_millis(millis)).await;
            std::io::Result::Ok(call("rpc.discover", json!([])).to_string())
        });
        let reply = world.send(Request::post("/").body(Body::from_stream(late)).unwrap()).await;
        assert_eq!(reply.json["error"]["code"] == -32600, is_refused);
    }
    let began = Instant::now();
    assert_eq!(world.error("resolvedid", json!({"did": "a"})).await["data"]["retryable"], true);
    assert_eq!(began.elapsed().as_secs(), 25);
}

use elastos_did_resolver::internals::Settings;
use serde_json::json;

use crate::support::corpus::{self, did};
use crate::support::identity::{Identity, named};
use crate::support::proxy::Fault;
use crate::support::world::{World, txids_of};

#[tokio::test]
async fn every_answer_of_the_reference_resolver_is_matched() {
    let (world, cases) = (World::with_corpus().await, corpus::lines(corpus::REFERENCE));
    assert_eq!(cases.len(), 109);
    for case in cases {
        assert_eq!(world.post("/eid", &case["request"]).await.json, case["response"]);
    }
}

#[tokio::test]
async fn the_specifications_examples_have_their_shape() {
    let world = World::with_corpus().await;
    let id = "8555cbd1afbf3b8fd8748464ee949574";
    let ask = async |did: &str, all: bool| {
        world
            .post(
                "/",
                json!({"method": "resolvedid", "params": {"did": did, "all": all}, "id": id}),
            )
            .await
            .json
    };
    let unknown = "did:elastos:iVPadJq56wSRDvtD5HKvCPNryHMk3qVSU4";
    let expected = json!({"jsonrpc": "2.0", "id": id, "result": {"did": unknown, "status": 3}});
    assert_eq!(ask(unknown, false).await, expected);
    assert_eq!(ask("iVPadJq56wSRDvtD5HKvCPNryHMk3qVSU4", true).await, expected);

    let mut first = corpus::lines(corpus::LEDGER).remove(0);
    first.as_object_mut().unwrap().retain(|name, _| !name.starts_with("block"));
    let result = json!({"did": did("issuer"), "status": 0, "transaction": [first]});
    assert_eq!(ask(&did("issuer"), false).await["result"], result);

    let history = ask(&did("deactivated"), true).await["result"]["transaction"].take();
    let operations =
        history.as_array().unwrap().iter().map(|entry| &entry["operation"]["header"]["operation"]);
    let operations: Vec<_> = operations.collect();
    assert_eq!(
        (operations[0], *operations.last().unwrap()),
        (&json!("deactivate"), &json!("create"))
    );
}

#[tokio::test]
async fn the_method_chooses_the_dialect() {
    let world = World::with_corpus().await;
    for (name, method, status, transactions) in [
        ("expired", "resolvedid", 1, 1),
        ("expired", "did_resolveDID", 0, 1),
        ("deactivated", "resolvedid", 2, 1),
        ("deactivated", "did_resolveDID", 2, 2),
    ] {
        let result = world.result(method, json!([{"did": did(name)}])).await;
        assert_eq!(
            (&result["status"], result["transaction"].as_array().unwrap().len()),
            (&json!(status), transactions)
        );
    }
    assert_eq!(
        world.error("did_resolveDID", json!([{}])).await,
        json!({"code": -32602, "message": "Invalid params"})
    );
    assert_eq!(world.result("eth_blockNumber", json!([])).await, "0x9cfa");
}

#[tokio::test]
async fn a_name_ignores_case_and_never_hides_an_address() {
    let (owner, squatter) = (Identity::generate(), Identity::generate());
    let lookalike = owner.did.to_lowercase();
    let real = owner.create_with(0, &[]);
    let squat = squatter.create(2, &named(&lookalike, &[&squatter], json!({}), &[&squatter]));
    let world = World::with(&[real.clone(), squatter.create_with(1, &[]), squat.clone()]).await;
    assert_eq!(world.txids(json!({"did": owner.did})).await, txids_of(&[&real]));
    let shouted = world.result("resolvedid", json!({"did": owner.did[12..].to_uppercase()})).await;
    assert_eq!(
        (&shouted["did"], &shouted["transaction"][0]["txid"]),
        (&json!(lookalike), &squat["txid"])
    );
    assert_eq!(world.status(&squatter.did.to_lowercase()).await, 3);
}

#[tokio::test]
async fn a_resolve_is_one_consistent_request_for_one_item() {
    let world = World::with_corpus().await;
    world.status("warm").await;
    for did in [did("busy"), did("customized"), did("deactivated"), "nobody".into()] {
        world.proxy.take();
        world.status(&did).await;
        let mut seen = world.proxy.take();
        // The store's condition is read once a second, however many resolves there are.
        seen.retain(|seen| !seen.is_of_status());
        let [only] = &seen[..] else { panic!("{did} took several requests") };
        assert!(only.action == "Query" && only.body["ConsistentRead"] == true && only.items <= 1);
    }
}

#[tokio::test]
async fn the_cache_keeps_no_miss_no_failure_and_no_status() {
    let (mut world, owner) = (World::empty().await, Identity::generate());
    world.configure(Settings::default(), None);
    assert_eq!(world.status(&owner.did).await, 3);
    world.add(&[owner.create_with(0, &[])]).await;
    world.proxy.inject(|_| Some(Fault::ServerError));
    assert_eq!(world.error("resolvedid", json!({"did": owner.did})).await["code"], -32001);
    world.proxy.heal();
    assert_eq!(world.status(&owner.did).await, 0);
    world.clock.advance(10 * 365 * 86_400);
    assert_eq!(world.status(&owner.did).await, 1);
}

#[tokio::test]
async fn a_history_can_be_read_in_pages() {
    let world = World::with_corpus().await;
    let whole = world.txids(json!({"did": did("busy"), "all": true})).await;
    let (mut params, mut paged) =
        (json!({"did": did("busy"), "all": true, "limit": 1}), Vec::new());
    loop {
        let page = world.result("resolvedid", params.clone()).await;
        assert_eq!(page["status"], 0);
        paged.extend(crate::support::world::strings(&page["transaction"], "txid"));
        let Some(next) = page.get("next") else { break };
        params["cursor"] = next.clone();
    }
    assert!(whole.len() > 2);
    assert_eq!(paged, whole);
    params["cursor"] = json!("nonsense");
    assert_eq!(
        world.error("resolvedid", params).await["data"]["details"][0]["path"],
        "params.cursor"
    );
}

use elastos_did_resolver::internals::Settings;
use serde_json::json;

use crate::support::corpus::did;
use crate::support::identity::Identity;
use crate::support::world::{World, defaults};

#[tokio::test]
async fn a_bad_filter_names_its_operator_or_position() {
    let world = World::empty().await;
    for (filter, named) in
        [("{$where: '1'}", "$where"), ("{a: {$expr: 1}}", "$expr"), ("{a: 1", "position 5")]
    {
        let error = world.error("query", json!({"query": filter})).await;
        assert_eq!(error["code"], -32602);
        assert!(
            error["data"]["details"][0]["message"].as_str().unwrap().contains(named),
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_filter_that_names_its_documents_reads_only_those() {
    let world = World::with_corpus().await;
    let (busy, gone) = (did("busy"), did("deactivated"));
    for filter in [
        json!({"id": busy, "expires": {"$exists": true}}),
        json!({"$or": [{"id": {"$in": [busy, "no DID", busy]}}, {"id": gone}]}),
    ] {
        world.proxy.take();
        assert_eq!(world.found(json!({"query": filter})).await, [busy.as_str()]);
        assert!(world.proxy.take().iter().all(|seen| seen.action != "Scan" && seen.items < 5));
    }
    let widened = json!({"$or": [{"id": busy}, {"id": {"$ne": busy}}]});
    assert_eq!(world.found(json!({"query": widened})).await.len(), 45);
}

#[tokio::test]
async fn later_pages_do_not_scan_again_until_the_data_changes() {
    let world = World::with_corpus().await;
    world.hide_value_index().await;
    let scans_for = async |skip: u64| {
        world.proxy.take();
        let page = world.result("query", json!({"query": {}, "skip": skip, "limit": 5})).await;
        (
            world.proxy.take().iter().filter(|seen| seen.action == "Scan").count(),
            page["count"].as_u64().unwrap(),
        )
    };
    assert_eq!([scans_for(0).await, scans_for(5).await], [(3, 45), (0, 45)]);
    world.add(&[Identity::generate().create_with(0, &[])]).await;
    world.hide_value_index().await;
    assert_eq!(scans_for(10).await, (3, 46));
}

#[tokio::test]
async fn a_search_past_its_budget_gives_no_count_and_a_batch_shares_one_budget() {
    let mut world = World::with_corpus().await;
    let bytes = world.result("query", json!({"query": {}})).await["document"].to_string().len();
    world.configure(Settings { scan_bytes: bytes * 3 / 2, ..defaults() }, None);
    let call = |filter| json!({"id": 1, "method": "query", "params": {"query": filter}});
    let replies = world.post("/", json!([call("{a: 1}"), call("{a: 2}")])).await.json;
    assert_eq!(
        (&replies[0]["result"]["count"], &replies[1]["error"]["code"]),
        (&json!(0), &json!(-32005))
    );
    assert!(replies[1]["error"]["data"]["message"].as_str().unwrap().contains("narrow"));
    world.configure(Settings { scan_time: std::time::Duration::ZERO, ..defaults() }, None);
    assert_eq!(world.post("/", call("{a: 3}")).await.json["error"]["code"], -32005);
}

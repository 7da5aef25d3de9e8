//! What searches and writes cost, in DynamoDB's units.

use serde_json::{Value, json};

use super::{Model, numbered, scans};
use crate::support::identity::Identity;
use crate::support::proxy::Seen;
use crate::support::world::{World, defaults};

fn documents_read(seen: &[Seen]) -> usize {
    let is_of_documents =
        |seen: &&Seen| seen.body["RequestItems"]["did-resolver-documents"].is_object();
    seen.iter().filter(is_of_documents).map(|seen| seen.items).sum()
}

fn units<'a>(seen: impl IntoIterator<Item = &'a Seen>) -> usize {
    seen.into_iter().map(|seen| seen.units).sum()
}

#[tokio::test]
async fn a_filter_that_the_index_decides_reads_only_its_page_of_documents() {
    let mut model = Model::new().await;
    let with_two_holders = |number| {
        let mut document = numbered(number);
        document["holders"].as_array_mut().unwrap().push(json!({"age": number % 7, "tags": ["x"]}));
        document
    };
    model.publish((0..500).map(with_two_holders)).await;
    for filter in [
        json!({"holders.email": "holder7@example.com"}),
        json!({"holders.email": {"$regex": "ER1", "$options": "i"}}),
        json!({"holders.age": {"$gte": 3, "$lt": 30}}),
        json!({"holders.age": {"$nin": [1, 2]}}),
        json!({"holders.email": null}),
        json!({"holders": {"$elemMatch": {"age": 3, "tags": {"$exists": false}}}}),
        json!({"$or": [{"number": 5}, {"holders.tags": {"$size": 1}}]}),
    ] {
        let seen = model.assert_finds(filter.clone()).await;
        assert!(!scans(&seen) && documents_read(&seen) <= 10, "{filter}");
    }
}

#[tokio::test]
async fn documents_that_the_index_leaves_open_are_checked_once() {
    let mut model = Model::new().await;
    model.publish((0..1000).map(numbered)).await;
    let by_position = json!({"holders.0.age": 7});
    assert_eq!(documents_read(&model.assert_finds(by_position.clone()).await), 20 + 10);
    assert_eq!(documents_read(&model.assert_finds(by_position).await), 10);
    assert!(scans(&model.assert_finds(json!({"holders.1": {"$exists": false}})).await));
}

#[tokio::test]
async fn a_warm_lookup_of_one_value_reads_nothing_from_the_segments_that_lack_it() {
    let mut model = Model::new().await;
    model.publish((0..1000).map(numbered)).await;
    model.maintenance(50).rebuild().await.unwrap();
    // This reads each segment's header and directory.
    model.assert_finds(json!({"holders.email": "nobody@example.com"})).await;
    let seen = model.assert_finds(json!({"holders.email": "holder7@example.com"})).await;
    let batches = seen.iter().filter(|seen| seen.action == "BatchGetItem").count();
    assert!((3..8).contains(&batches), "{batches} reads for 20 segments");
}

#[tokio::test]
async fn the_second_page_reads_ahead_for_those_that_follow() {
    let mut model = Model::new().await;
    model.publish((0..1000).map(numbered)).await;
    let batches_for_page = async |skip: u64| {
        model.world.proxy.take();
        let params = json!({"query": {"number": {"$gte": 0}}, "skip": skip, "limit": 10});
        assert_eq!(model.world.result("query", params).await["count"], 1000);
        model.world.proxy.take().iter().filter(|seen| seen.action == "BatchGetItem").count()
    };
    assert!(batches_for_page(10).await > 1);
    assert_eq!(batches_for_page(900).await, 1, "only its documents");
}

#[tokio::test]
async fn a_strangers_huge_documents_cost_other_searches_next_to_nothing() {
    let mut model = Model::new().await;
    model.publish((0..100).map(numbered)).await;
    let cold_lookup = async |model: &mut Model| {
        model.world.configure(defaults(), None);
        units(&model.assert_finds(json!({"holders.email": "holder7@example.com"})).await)
    };
    let before = cold_lookup(&mut model).await;

    let paths: Value = (0..20_000).map(|number| (format!("p{number}"), json!(number))).collect();
    let deep = (0..50).fold(json!(1), |inner, _| json!({"k".repeat(2000): inner}));
    let hostile = [
        paths,
        json!({"email": "x".repeat(500_000)}),
        deep,
        json!(vec![json!({"age": 1}); 20_000]),
    ];
    let text_bytes: usize = hostile.iter().map(|holders| holders.to_string().len()).sum();
    let documents = hostile
        .into_iter()
        .zip(0..)
        .map(|(holders, at)| json!({"id": format!("did:elastos:z{at}"), "holders": holders}));
    model.publish(documents).await;
    model.maintenance(1000).run().await.unwrap();
    let written =
        units(model.world.proxy.take().iter().filter(|seen| seen.action == "BatchWriteItem"));
    assert!((1..text_bytes / 1024).contains(&written), "{written} write units");

    assert!(cold_lookup(&mut model).await <= before + 10);
    for filter in [
        json!({"holders.p19999": 19_999}),
        json!({"holders.email": {"$regex": "xx$"}}),
        json!({"holders": {"$elemMatch": {"age": 1}}}),
    ] {
        assert!(!scans(&model.assert_finds(filter).await));
    }
}

#[tokio::test]
async fn the_index_adds_less_than_half_to_the_write_units_of_a_transaction() {
    let world = World::empty().await;
    for second in 0..70 {
        world.add(&[Identity::generate().create_with(second, &["HiveVault"])]).await;
    }
    let seen = world.proxy.take();
    let transactions =
        Vec::from_iter(seen.iter().filter(|seen| seen.action == "TransactWriteItems"));
    // Each transaction's note is one small item, at twice the price.
    let notes = 2 * transactions.len();
    let is_maintenance = |seen: &&Seen| {
        seen.is_write()
            && seen.action != "TransactWriteItems"
            && seen.body.to_string().contains("values#")
    };
    let (index, rest) =
        (notes + units(seen.iter().filter(is_maintenance)), units(transactions) - notes);
    assert!(index > notes && 2 * index < rest, "{index} units beside {rest}");
}

//! The index gives what evaluating every document gives.

use std::collections::BTreeSet;

use elastos_did_resolver::internals::Filter;
use fastrand::Rng;
use serde_json::json;

use super::{Model, numbered, random, scans};
use crate::support::world::strings;

#[tokio::test]
async fn random_filters_agree_with_a_scan_through_random_writes() {
    let seed = std::env::var("FILTER_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (mut random, mut model) = (Rng::with_seed(seed), Model::direct().await);
    let (mut deactivated, mut telling) = (BTreeSet::new(), 0);
    for round in 0..20 {
        let mut documents = Vec::new();
        for _ in 0..if round == 0 { 150 } else { random.u8(1..25) } {
            // A name may be spelled otherwise in each version, which moves it in the order.
            let did =
                format!("did:elastos:{}{}", ["name", "Name"][random.usize(..2)], random.u8(..150));
            if !deactivated.contains(&did.to_lowercase()) {
                documents.push(random::document(&mut random, &did));
            }
        }
        model.publish(documents).await;
        let did = random.choice(model.documents.keys()).unwrap().clone();
        model.deactivate(&did).await;
        deactivated.insert(did);
        if random.bool() {
            let mut maintenance = model.maintenance(random.usize(20..100));
            maintenance.segment_bytes = random.usize(30_000..200_000);
            maintenance.run().await.unwrap();
        }
        for _ in 0..50 {
            let filter = random::filter(&mut random, 2);
            let expected = model.expected(&filter);

            let skip = random.usize(..=expected.len());
            let page = model
                .world
                .result("query", json!({"query": filter, "skip": skip, "limit": 8}))
                .await;
            let wanted = Vec::from_iter(expected.iter().skip(skip).take(8).cloned());
            assert_eq!(
                (&page["count"], strings(&page["document"], "id")),
                (&json!(expected.len()), wanted),
                "{filter}"
            );
            telling += usize::from((1..model.documents.len()).contains(&expected.len()));
        }
    }
    assert!(telling > 300, "only {telling} filters told documents apart");
    model.world.assert_sound().await;
}

#[tokio::test]
async fn a_member_name_that_the_json_library_reserves_is_an_ordinary_one() {
    const RESERVED: &str = "$serde_json::private::RawValue";
    let mut model = Model::new().await;
    let document =
        |did, value| json!({"id": did, "service": [{"type": "Odd", "x": {RESERVED: value}}]});
    model
        .publish([document("did:elastos:a", json!(1)), document("did:elastos:b", json!("7"))])
        .await;
    for _ in ["in the log", "in a segment"] {
        for (params, count) in [
            (json!({"query": {"service.x": 7}}), 0),
            (json!({"query": {"service.x": {"$type": "object"}}}), 2),
            (json!({"service": "Odd"}), 2),
        ] {
            let reply = model.world.call("query", params).await;
            assert!(String::from_utf8_lossy(&reply.bytes).contains(&format!(r#""count":{count}"#)));
        }
        model.maintenance(10).run().await.unwrap();
    }
}

#[tokio::test]
async fn a_filter_too_intricate_for_the_index_is_decided_on_documents() {
    let mut model = Model::new().await;
    model.publish((0..70).map(numbered)).await;
    let unequal = Vec::from_iter((10..610).rev().map(|number| json!({"number": number})));
    let long_path = (0..25)
        .fold(json!(vec![json!(null); 1000]), |inner, _| json!({["a"; 30].join("."): inner}));
    for filter in
        [json!({"$nor": unequal}), json!({"$or": [{"number": 3}, {"service": long_path}]})]
    {
        assert!(
            Filter::parse(&filter.to_string(), &mut Default::default())
                .unwrap()
                .probe()
                .lookups()
                .len()
                <= 512
        );
        model.assert_finds(filter).await;
    }
}

#[tokio::test]
async fn every_page_is_right_across_segments_and_the_log() {
    let (mut random, mut model) = (Rng::with_seed(2), Model::direct().await);
    for numbers in [0..900, 900..1200, 1200..1300, 1300..1330] {
        model.publish(numbers.map(numbered)).await;
    }
    let changed =
        (0..20).map(|number| json!({"id": numbered(number * 50)["id"], "number": number + 3}));
    model.publish(changed).await;
    let filters = [
        json!({}),
        json!({"number": {"$mod": [3, 0]}}),
        json!({"holders.age": 0}),
        json!({"number": {"$gte": 1190}}),
    ];
    for filter in filters {
        let (expected, mut params) =
            (model.expected(&filter), json!({"query": filter, "limit": 97}));
        let mut by_cursor = Vec::new();
        loop {
            let page = model.world.result("query", params.clone()).await;
            assert_eq!(page["count"], expected.len());
            by_cursor.extend(strings(&page["document"], "id"));
            let Some(next) = page.get("next") else { break };
            params["cursor"] = next.clone();
        }
        assert_eq!(by_cursor, expected, "{filter}");
        let edges = [0, expected.len() - 1, expected.len(), expected.len() + 1];
        for skip in edges.into_iter().chain((0..30).map(|_| random.usize(..expected.len()))) {
            let page = model
                .world
                .result("query", json!({"query": filter, "skip": skip, "limit": 3}))
                .await;
            let wanted = Vec::from_iter(expected.iter().skip(skip).take(3).cloned());
            assert_eq!(strings(&page["document"], "id"), wanted, "{filter} from {skip}");
            assert_eq!(page.get("next").is_some(), skip + 3 < expected.len());
        }
    }
}

#[tokio::test]
async fn each_write_is_found_at_once_while_segments_are_made_and_merged() {
    let mut model = Model::new().await;
    let maintenance = model.maintenance(16);
    let tending = async {
        loop {
            maintenance.run().await.unwrap();
        }
    };
    let writing = async {
        for round in 0..30 {
            let mut document = numbered(round % 20);
            document["round"] = json!(round);
            model.publish([document]).await;
            model.assert_finds(json!({"round": {"$gt": round as i64 - 15}})).await;
        }
    };
    tokio::select! {
        () = tending => {}
        () = writing => {}
    }
    assert!(!scans(&model.assert_finds(json!({"round": 29})).await));
    model.world.assert_sound().await;
}

//! The index through crashes, damage and other releases.

use std::time::Duration;

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::AttributeValue::{B, S};
use elastos_did_resolver::internals::{check, config_for_endpoint};
use serde_json::json;

use super::{Model, numbered, scans};
use crate::support::chain::Chain;
use crate::support::node::TestNode;
use crate::support::proxy::Fault;
use crate::support::world::defaults;

const INDEX: &str = "did-resolver-index";

impl Model {
    fn client(&self) -> Client {
        Client::from_conf(config_for_endpoint(&self.world.embedded.url()).build())
    }

    /// The keys of the index's items, without the catalog's.
    async fn index_keys(&self) -> Vec<(String, String)> {
        let items = self.client().scan().table_name(INDEX).send().await.unwrap().items.unwrap();
        let keys =
            items.iter().map(|item| ["pk", "sk"].map(|name| item[name].as_s().unwrap().clone()));
        keys.filter(|[pk, _]| pk.starts_with("values#") && pk != "values#catalog")
            .map(Into::into)
            .collect()
    }

    async fn delete(&self, (pk, sk): (String, String)) {
        self.client()
            .delete_item()
            .table_name(INDEX)
            .key("pk", S(pk))
            .key("sk", S(sk))
            .send()
            .await
            .unwrap();
    }

    /// Leaves the store as if its documents were older than its index.
    async fn forget_the_log(&self) {
        for key in self.index_keys().await.into_iter().filter(|(pk, _)| pk == "values#changes") {
            self.delete(key).await;
        }
        let catalog = self.world.store.catalog().await.unwrap();
        let other = catalog.as_ref().unwrap().replace(r#""layout":1"#, r#""layout":0"#);
        assert!(self.world.store.replace_catalog(catalog.as_deref(), &other).await.unwrap());
    }
}

#[tokio::test]
async fn an_index_of_another_layout_makes_filters_scan_until_it_is_rebuilt() {
    let (mut model, filter) = (Model::new().await, json!({"holders.age": 1}));
    model.publish((0..100).map(numbered)).await;
    assert!(!scans(&model.assert_finds(filter.clone()).await));
    model.publish([numbered(101)]).await;
    model.forget_the_log().await;
    assert!(scans(&model.assert_finds(filter.clone()).await));
    model.publish([numbered(151)]).await;
    assert!(!scans(&model.assert_finds(filter).await));
    model.world.assert_sound().await;
}

#[tokio::test]
async fn maintenance_that_is_cut_off_at_any_write_changes_no_answer_and_is_carried_on() {
    for (is_backfill, lands) in [(false, false), (false, true), (true, false), (true, true)] {
        for write in 0.. {
            let mut model = Model::new().await;
            model.publish((0..12).map(numbered)).await;
            model.maintenance(20).run().await.unwrap();
            model
                .publish((8..16).map(|number| json!({"id": numbered(number)["id"], "number": 0})))
                .await;
            if is_backfill {
                model.forget_the_log().await;
            }
            model.world.proxy.kill_at_write(write, lands);
            let has_finished = model.maintenance(20).run().await.is_ok();
            model.world.proxy.heal();
            model.assert_finds(json!({"number": {"$gt": 3}})).await;
            model.maintenance(20).run().await.unwrap();
            assert!(!scans(&model.assert_finds(json!({"number": {"$lt": 9}})).await));
            model.world.assert_sound().await;
            if has_finished {
                assert!(write > 5);
                break;
            }
        }
    }
}

#[tokio::test]
async fn maintenance_gets_on_however_slow_its_reads_are() {
    let mut model = Model::new().await;
    model.publish((0..6).map(numbered)).await;
    let mut maintenance = model.maintenance(20);
    maintenance.reading_time = Duration::ZERO;
    maintenance.run().await.unwrap();
    assert_eq!(model.index_keys().await.len(), 6, "a page for each document, and no note");
    model.assert_finds(json!({"number": {"$gt": 1}})).await;
}

#[tokio::test]
async fn a_few_large_documents_do_not_wait_in_the_log() {
    let mut model = Model::new().await;
    let large = |number: usize| json!({"id": format!("did:elastos:n{number}"), "x": "x".repeat(number * 200_000)});
    model.publish((1..=3).map(large)).await;
    assert!(model.world.store.change_notes(10).await.unwrap().0.is_empty());
}

#[tokio::test]
async fn rivals_and_lost_replies_leave_one_sound_index() {
    let mut model = Model::new().await;
    for round in 0..6 {
        model.publish((round * 5..round * 5 + 12).map(numbered)).await;
        let mut writes = round;
        model.world.proxy.inject(move |seen| {
            writes += usize::from(seen.is_write());
            (seen.is_write() && writes % 5 == 0).then_some(Fault::LostReply)
        });
        let maintenance = model.maintenance(20);
        // One may find that another has deleted what it was reading.
        _ = tokio::join!(maintenance.run(), maintenance.run(), maintenance.run());
        model.world.proxy.heal();
        assert!(!scans(&model.assert_finds(json!({"number": {"$gte": round}})).await));
    }
    model.world.assert_sound().await;
}

#[tokio::test]
async fn a_note_that_shows_before_its_document_is_not_taken_for_done() {
    let (mut model, mut earlier) = (Model::new().await, Model::new().await);
    earlier.publish([numbered(1)]).await;
    model.publish([numbered(1)]).await;
    model.publish([json!({"id": numbered(1)["id"], "number": 2})]).await;
    let mut before = Some(earlier.world.embedded.url());
    model.world.proxy.inject(move |seen| {
        before
            .take_if(|_| seen.body["RequestItems"]["did-resolver-documents"].is_object())
            .map(Fault::AnsweredBy)
    });
    assert_eq!(model.world.found(json!({"query": {"number": 2}})).await, [""; 0]);
    model.world.clock.age_by(Duration::from_millis(500));
    model.assert_finds(json!({"number": 2})).await;
    let (before, began) = (earlier.world.embedded.url(), std::time::Instant::now());
    model.world.proxy.inject(move |seen| {
        let is_late = seen.action == "BatchGetItem" && began.elapsed() < Duration::from_millis(900);
        is_late.then(|| Fault::AnsweredBy(before.clone()))
    });
    elastos_did_resolver::internals::Maintenance {
        store: model.world.store.clone(),
        ..model.maintenance(20)
    }
    .run()
    .await
    .unwrap();
    model.assert_finds(json!({"number": 2})).await;
}

#[tokio::test]
async fn check_finds_each_kind_of_damage_to_the_index_and_repair_rebuilds_it() {
    let (mut model, filter) = (Model::new().await, json!({"number": {"$gte": 5}}));
    model.publish((0..20).map(numbered)).await;
    for damage in
        ["lost page", "garbled page", "stray page", "catalog", "garbled note", "lost note"]
    {
        model.maintenance(100).run().await.unwrap();
        let page = model.index_keys().await.remove(0);
        let put = |pk: &str, sk: &str| {
            model
                .client()
                .put_item()
                .table_name(INDEX)
                .item("pk", S(pk.into()))
                .item("sk", S(sk.into()))
        };
        match damage {
            "lost page" => model.delete(page).await,
            "garbled page" => {
                _ = put(&page.0, &page.1)
                    .item("bytes", B(vec![7; 8000].into()))
                    .send()
                    .await
                    .unwrap()
            }
            "stray page" => _ = put("values#00000000000000ab#0", "page").send().await.unwrap(),
            "catalog" => {
                _ = put("values#catalog", "current")
                    .item("contents", S("{".into()))
                    .send()
                    .await
                    .unwrap()
            }
            "garbled note" => _ = put("values#changes", "x").send().await.unwrap(),
            _ => {
                model.publish([json!({"id": numbered(1)["id"], "number": 9})]).await;
                let notes =
                    model.index_keys().await.into_iter().find(|(pk, _)| pk == "values#changes");
                model.delete(notes.unwrap()).await;
            }
        }
        if damage != "lost note" {
            model.world.configure(defaults(), None);
            model.assert_finds(filter.clone()).await;
        }
        assert_eq!(check(&model.world.store, false).await.unwrap().remaining.len(), 1, "{damage}");
        let report = check(&model.world.store, true).await.unwrap();
        assert!(report.remaining.is_empty() && report.has_value_index, "{damage}: {report:?}");
        assert!(!scans(&model.assert_finds(filter.clone()).await), "{damage}");
    }
}

#[tokio::test]
async fn an_indexer_compacts_the_log_while_it_follows() {
    let (mut model, mut chain) = (Model::new().await, Chain::new(100));
    for number in 1..=80 {
        chain.put_line(number, &model.line_for(numbered(number as usize)));
    }
    chain.mine_at(0, &[]);
    let node = TestNode::start(chain).await;
    let mut indexer = model.world.indexer(&node);
    indexer.follows = true;
    let compacted = async {
        loop {
            tokio::time::sleep(Duration::from_millis(100)).await;
            let keys = model.index_keys().await;
            if !keys.is_empty() && keys.iter().all(|(_, sk)| sk == "page") {
                break;
            }
        }
    };
    tokio::time::timeout(Duration::from_secs(120), indexer.run(compacted)).await.unwrap().unwrap();
    assert!(!scans(&model.assert_finds(json!({"number": {"$gt": 40}})).await));
}

//! `check --node`

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::{Identity, named};
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::process::{did_resolver, run};
use crate::support::world::{World, nodes, to_ledger};

async fn compare(
    world: &World,
    node: &TestNode,
    sample: Option<usize>,
) -> Result<Comparison, IngestError> {
    Comparison::make(
        &world.store,
        &nodes(&[node], CallPolicy::SERVING).unwrap(),
        sample,
        &<_>::default(),
    )
    .await
}

#[tokio::test]
async fn a_synced_store_agrees_with_its_node_even_where_the_node_lists_less() {
    let (world, node) = (World::unfilled().await, TestNode::start(corpus::recorded_chain()).await);
    world.sync(&node).await;
    let late = Identity::generate();
    node.chain().mine_at(90_000, &[&late.deactivate(0, "did:elastos:kappacorp")]);
    node.chain().seal();
    let comparison = compare(&world, &node, None).await.unwrap();
    assert_eq!((comparison.findings(), comparison.compared), (vec![], comparison.subjects));
    assert_eq!(compare(&world, &node, Some(5)).await.unwrap().compared, 5);
}

#[tokio::test]
async fn a_repair_leaves_what_a_sync_would() {
    let (clean, node) =
        (World::unfilled().await.at_any_age(), TestNode::start(corpus::chain()).await);
    clean.sync(&node).await;
    let expected = clean.export().await;
    let mut lines = corpus::lines(&expected);
    let deactivation = lines
        .iter()
        .position(|line| line["operation"]["header"]["operation"] == "deactivate")
        .unwrap();
    let squatter = Identity::generate();
    lines[deactivation] = squatter.create_with(0, &["Ghost"]);
    lines[5]["operation"]["proof"]["signature"] = json!("altered");
    let world = World::unfilled().await.at_any_age();
    world.import(to_ledger(&lines), true).await;
    world
        .add(&[
            squatter.create(1, &named("did:elastos:bank", &[&squatter], json!({}), &[&squatter]))
        ])
        .await;

    let comparison = compare(&world, &node, None).await.unwrap();
    let count =
        |text| comparison.findings().iter().filter(|finding| finding.contains(text)).count();
    assert_eq!(["not in the store", "differs", "not on the chain"].map(count), [1, 1, 2]);
    comparison.repair(&world.store).await.unwrap();
    assert_eq!(world.export().await, expected);
    assert_eq!(world.result("query", json!({"service": "Ghost"})).await["count"], 0);
    assert_eq!(
        check(&world.store, false).await.unwrap().subjects,
        check(&clean.store, false).await.unwrap().subjects
    );
    world.assert_sound().await;
}

#[tokio::test]
async fn a_node_that_cannot_judge_condemns_nothing() {
    let (world, node) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    world.sync(&node).await;
    let faults: [&dyn Fn(&TestNode); 6] = [
        &|node| node.chain().set_head(310),
        &|node| node.chain().is_syncing = true,
        &|node| node.chain().id = 23,
        &|node| node.chain().reorganise(1, 700),
        &|node| node.misbehave_on("did_", Misbehaviour::Garbage),
        &|node| {
            node.misbehave(|method| match method {
                "did_resolveDID" => Some(Misbehaviour::Says(r#"{"status":3}"#)),
                "eth_getTransactionReceipt" => Some(Misbehaviour::Null),
                _ => None,
            });
        },
    ];
    for (row, fault) in faults.iter().enumerate() {
        let faulty = TestNode::start(corpus::chain()).await;
        fault(&faulty);
        if let Ok(comparison) = compare(&world, &faulty, None).await {
            assert!(row == 5 && comparison.findings().is_empty(), "row {row}");
            assert!(comparison.failures().len() > 20);
        }
    }
}

#[tokio::test]
async fn a_node_that_gives_null_for_a_block_that_it_must_have_condemns_nothing() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(20)).await);
    node.chain().put_line(3, &Identity::generate().create_with(0, &[]));
    world.sync(&node).await;
    node.tamper(|call, reply| match call["method"].as_str() {
        Some("did_resolveDID") => reply["result"] = json!({"status": 3}),
        Some("eth_getTransactionReceipt") => reply["result"] = Value::Null,
        _ if call["params"][0] == "0x3" => reply["result"] = Value::Null,
        _ => {}
    });
    let comparison = compare(&world, &node, None).await.unwrap();
    assert_eq!((comparison.findings().len(), comparison.failures().len()), (0, 1));
}

#[tokio::test]
async fn a_name_that_the_node_fails_on_is_reported_and_the_rest_are_compared() {
    let (folder, node) = (tempfile::tempdir().unwrap(), TestNode::start(corpus::chain()).await);
    let (url, name) = (node.url(), corpus::did("customized"));
    let run_here = async |arguments: &[&str]| {
        let mut command = did_resolver(arguments);
        command.current_dir(&folder);
        run(command, "").await
    };
    run_here(&["sync", "--node", &url]).await;
    let before = run_here(&["export"]).await.stdout;
    crate::never_backwards::fail_whole_histories(&node, &name);
    let check = run_here(&["check", "--node", &url, "--all", "--repair"]).await;
    let is_reported = check.stdout.contains(&format!("{name}: not compared in full"))
        && check.stdout.contains("-32603")
        && check.stdout.contains("which failed on 1 more: no faults");
    assert!(check.status == 1 && is_reported, "{}{}", check.stdout, check.stderr);
    assert_eq!(run_here(&["export"]).await.stdout, before);
}

#[tokio::test]
async fn the_command_fails_on_a_difference_until_it_is_repaired() {
    let (folder, node) = (tempfile::tempdir().unwrap(), TestNode::start(corpus::chain()).await);
    let (url, stray) = (node.url(), Identity::generate().create_with(0, &[]));
    for (arguments, input, status) in [
        (&["sync", "--node", &url][..], Value::Null, 0),
        (&["import", "-"], stray, 0),
        (&["check"], Value::Null, 0),
        (&["check", "--node", &url], Value::Null, 1),
        (&["check", "--node", &url, "--all", "--repair"], Value::Null, 0),
        (&["check", "--node", &url], Value::Null, 0),
    ] {
        let mut command = did_resolver(arguments);
        command.current_dir(&folder);
        let finished =
            run(command, &if input.is_null() { String::new() } else { input.to_string() }).await;
        assert_eq!(
            finished.status, status,
            "{arguments:?}: {}{}",
            finished.stdout, finished.stderr
        );
    }
}

#[tokio::test]
async fn an_imported_store_is_not_judged_by_a_node_that_has_not_come_so_far() {
    let (world, node) = (World::with_corpus().await, TestNode::start(corpus::chain()).await);
    assert_eq!(compare(&world, &node, None).await.unwrap().findings(), [""; 0]);
    node.chain().set_head(310);
    assert!(matches!(compare(&world, &node, None).await, Err(IngestError::NodeTooOld(_))));
}

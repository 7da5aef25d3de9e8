//! An export that is cut, and a restore that stops short.

use std::future::pending;
use std::time::Duration;

use elastos_did_resolver::internals::Indexer;
use serde_json::json;

use crate::support::chain::Chain;
use crate::support::corpus::{self, LEDGER, did};
use crate::support::identity::Identity;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::process::{did_resolver, in_folder, run};
use crate::support::world::World;

#[tokio::test]
async fn a_cut_export_gives_no_answer_until_a_whole_one_mends_it() {
    let export = World::with_corpus().await.export().await;
    let lines: Vec<_> = export.split_inclusive('\n').collect();
    let deactivation =
        lines.iter().position(|line| line.contains(r#""operation":"deactivate""#)).unwrap();
    let without =
        |gone: std::ops::Range<usize>| [&lines[..gone.start], &lines[gone.end..]].concat().concat();
    let damaged = export.replacen(r#""operation":"deactivate""#, r#""operation":"deactivat""#, 1);
    for cut in [
        without(1..64),
        without(deactivation..64),
        without(63..64),
        without(0..1),
        without(30..31),
        damaged,
    ] {
        let world = World::unfilled().await;
        world.import(&cut, true).await;
        world.add(&[(); 64].map(|()| Identity::generate().create_with(0, &[]))).await;
        assert_eq!(
            [world.readiness().await, world.sourced(&did("deactivated")).await],
            ["syncing 503", "-32002"]
        );
        assert_eq!(
            world.error("resolvedid", json!({"did": "a", "block": "0x9c40"})).await["code"],
            -32002
        );
        assert!(world.export().await.contains(r#""complete":false"#));
        world.import(&export, true).await;
        assert_eq!(
            [world.sourced(&did("deactivated")).await, world.readiness().await],
            ["2 store", "ok 200"]
        );
    }
}

#[tokio::test]
async fn a_whole_store_takes_nothing_from_a_partial_export_and_goes_on_answering() {
    let export = World::with_corpus().await.export().await;
    let before_deactivation = &export[..export.find(r#""operation":"deactivate""#).unwrap()];
    let unfinished = export.replace(r#""complete":true"#, r#""complete":false"#);
    let (owner, node) = (Identity::generate(), TestNode::start(Chain::new(0)).await);
    let create = owner.create_with(0, &[]);
    node.chain().mine_at(0, &[&create]);
    let (imported, synced) = (World::with(&[create]).await, World::unfilled().await);
    synced.sync(&node).await;
    for world in [&imported, &synced] {
        for partial in [before_deactivation, export.split_once('\n').unwrap().1, &unfinished] {
            let error = world.try_import(partial, true).await.unwrap_err().to_string();
            assert!(error.contains("Nothing was stored"), "{error}");
            let answers =
                [world.sourced(&owner.did).await, world.sourced(&did("deactivated")).await];
            assert_eq!(answers, ["0 store", "3 store"]);
        }
    }
    synced.proxy.kill_at_write(3, true);
    assert!(synced.try_import(&export, true).await.is_err());
    synced.proxy.heal();
    assert_eq!(synced.readiness().await, "ok 200", "its own sync has filled it");
}

#[tokio::test]
async fn the_command_fails_on_a_cut_export_and_takes_one_in_pieces() {
    let (export, folder) =
        (World::with_corpus().await.export().await, tempfile::tempdir().unwrap());
    let lines: Vec<_> = export.split_inclusive('\n').collect();
    std::fs::write(folder.path().join("start"), lines[..40].concat()).unwrap();
    std::fs::write(folder.path().join("rest"), lines[40..].concat()).unwrap();
    let command = async |arguments: &[&str]| {
        let mut command = did_resolver(arguments);
        command.current_dir(&folder);
        run(command, "").await
    };
    let cut = command(&["import", "--trust", "start"]).await;
    assert!(cut.status == 1 && cut.stderr.contains("cut: it has 40 of 63"), "{}", cut.stderr);
    for (arguments, status) in [(&["resolve", "democorp"][..], 1), (&["check", "--repair"], 0)] {
        let waiting = command(arguments).await;
        assert!(waiting.status == status && waiting.stderr.contains("import the whole file again"));
    }
    assert_eq!(command(&["import", "--trust", "rest", "start"]).await.status, 0);
    assert_eq!(command(&["export"]).await.stdout, export);
}

#[tokio::test]
async fn an_interrupted_first_import_or_restore_withholds_and_an_addition_does_not() {
    let export = World::with_corpus().await.export().await;
    let first = [Identity::generate().create_with(0, &[])];
    for (world, ledger, expected) in [
        (World::unfilled().await, LEDGER, "syncing 503"),
        (World::with(&first).await, &export, "syncing 503"),
        (World::with(&first).await, LEDGER, "ok 200"),
    ] {
        world.proxy.kill_at_write(3, true);
        assert!(world.try_import(ledger, true).await.is_err());
        world.proxy.heal();
        assert_eq!(world.readiness().await, expected);
        world.import(ledger, true).await;
        assert_eq!(world.readiness().await, "ok 200");
    }
}

#[tokio::test]
async fn the_export_of_an_unfinished_sync_is_finished_by_a_sync() {
    let (source, node) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    node.chain().mine_at(0, &[]);
    node.misbehave_on("eth_getTransactionReceipt", Misbehaviour::Status(401));
    let indexer = Indexer { retry_time: Duration::ZERO, ..source.indexer(&node) };
    assert!(indexer.run(pending()).await.is_err());
    let restored = World::unfilled().await;
    restored.import(source.export().await, true).await;
    assert_eq!(restored.sourced(&did("plain")).await, "-32002");
    node.behave();
    assert_eq!(restored.sync(&node).await.blocks, 302);
    assert_eq!(restored.sourced(&did("plain")).await, "0 store");
}

#[tokio::test]
async fn an_export_of_the_first_release_restores() {
    let (world, ledger) = (
        World::unfilled().await.at_any_age(),
        include_bytes!("../fixtures/format-1/export.jsonl.gz"),
    );
    assert_eq!(world.import(ledger, true).await.1, [""; 0]);
    assert_eq!(
        [world.readiness().await, world.sourced(&did("plain")).await],
        ["stale 503", "0 store stale"]
    );
}

#[tokio::test]
async fn a_verified_restore_that_drops_lines_is_not_whole() {
    let (source, node) = (World::unfilled().await, TestNode::start(corpus::recorded_chain()).await);
    source.sync(&node).await;
    let (export, mut world) = (source.export().await, World::unfilled().await);
    world.set_time(corpus::RECORDED_AT);
    for (trusts, expected) in [(false, "syncing 503"), (true, "ok 200")] {
        assert_eq!(world.import(&export, trusts).await.0.refused == 0, trusts);
        assert_eq!(world.readiness().await, expected);
    }

    let (folder, first) = (tempfile::tempdir().unwrap(), Identity::generate().create_with(0, &[]));
    in_folder(&folder, &["import", "-"], &first.to_string()).await;
    std::fs::write(folder.path().join("export"), export).unwrap();
    let import = in_folder(&folder, &["import", "export", "--now", corpus::RECORDED_AT], "").await;
    assert!(import.stderr.ends_with("--trust restores all of it\n"), "{}", import.stderr);
    let status = in_folder(&folder, &["status", "--json"], "").await.json();
    assert_eq!(status["status"], "ok", "it was whole without the file");
}

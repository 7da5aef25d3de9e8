//! Real processes, killed at random moments of their work.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use tokio::sync::Notify;

use crate::support::corpus;
use crate::support::node::TestNode;
use crate::support::process::{did_resolver, run};
use crate::support::world::World;

pub fn on_tables_of(world: &World, arguments: &[&str]) -> std::process::Command {
    let mut command = did_resolver(arguments);
    command
        .args(["--table-prefix", "did-resolver"])
        .env("AWS_ENDPOINT_URL_DYNAMODB", world.proxy.url());
    command.envs([
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "a"),
        ("AWS_SECRET_ACCESS_KEY", "b"),
    ]);
    command
}

/// Sends SIGKILL a random time after a random write. Returns whether the process was still running.
async fn kill_midway(world: &World, arguments: &[&str], random: &mut Rng) -> bool {
    let (reached, mut writes_left) = (Arc::new(Notify::new()), random.usize(2..7));
    let signal = reached.clone();
    world.proxy.inject(move |seen| {
        writes_left = writes_left.saturating_sub(usize::from(seen.is_write()));
        (writes_left == 0).then(|| signal.notify_one());
        None
    });
    let mut child = on_tables_of(world, arguments).spawn().unwrap();
    let pause = Duration::from_millis(20);
    while child.try_wait().unwrap().is_none()
        && tokio::time::timeout(pause, reached.notified()).await.is_err()
    {}
    tokio::time::sleep(Duration::from_micros(random.u64(..10_000))).await;
    child.kill().ok();
    let was_killed = child.wait().unwrap().code().is_none();
    world.proxy.heal();
    // As if its lease had lapsed, without the wait.
    let lease = world.store.acquire_lease("9000-01-01T00:00:00Z".parse().unwrap()).await.unwrap();
    world.store.release_lease(&lease.unwrap()).await.unwrap();
    was_killed
}

async fn assert_a_rerun_mends(arguments: &[&str]) {
    let unbroken = World::unfilled().await;
    assert_eq!(run(on_tables_of(&unbroken, arguments), "").await.status, 0);
    let (expected, deactivated, mut kills) =
        (unbroken.export().await, corpus::did("deactivated"), 0);
    for seed in 0..3 {
        let (mut random, world) = (Rng::with_seed(seed), World::unfilled().await);
        for _ in 0..3 {
            kills += usize::from(kill_midway(&world, arguments, &mut random).await);
            let answer = world.sourced(&deactivated).await;
            assert!(answer == "-32002" || answer.starts_with("2 "), "seed {seed}: {answer}");
        }
        let rerun = run(on_tables_of(&world, arguments), "").await;
        assert_eq!(rerun.status, 0, "{}", rerun.stderr);
        assert!(world.export().await == expected, "seed {seed}");
        world.assert_sound().await;
    }
    assert!(kills >= 3, "{kills} kills prove little");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_sync_is_completed_by_a_rerun() {
    let node = TestNode::start(corpus::chain()).await;
    assert_a_rerun_mends(&["sync", "--node", &node.url()]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_restore_is_completed_by_a_rerun() {
    let (source, node) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    source.sync(&node).await;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, source.export().await).unwrap();
    assert_a_rerun_mends(&["import", "--trust", file.path().to_str().unwrap()]).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_import_is_completed_by_a_rerun() {
    assert_a_rerun_mends(&["import", concat!(env!("CARGO_MANIFEST_DIR"), "/demo/ledger.jsonl")])
        .await;
}

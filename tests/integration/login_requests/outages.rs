//! A wallet posts only once, so its reply must outlast an outage.

use serde_json::json;

use super::{start, world_with_people};
use crate::support::chain::Chain;
use crate::support::login::Login;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::proxy::Fault;
use crate::support::world::World;

fn fail_the_chains_tables(world: &World) {
    world.proxy.inject(|seen| {
        (seen.body["TableName"] != "did-resolver-logins").then_some(Fault::ServerError)
    });
}

#[tokio::test]
async fn a_reply_is_kept_while_the_node_is_down_and_judged_when_the_app_asks() {
    let mut chain = Chain::new(10);
    let Login { holder, .. } = Login::on(&mut chain);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.serve_logins(Some(&node)).await;
    node.misbehave_on("", Misbehaviour::Status(502));
    let (login, other) = (start(&world).await, start(&world).await);
    let body = login.reply_of(&holder, &[]);
    for body in [&login.forged_reply_of(&holder), &body, &body, &login.forged_reply_of(&holder)] {
        let reply = login.reply(&world, body).await;
        assert_eq!((reply.status, reply.json), (202, json!({"status": "kept"})));
    }
    assert_eq!(login.verdict(&world).await.json, json!({"status": "pending", "keptReplies": 3}));
    assert_eq!(login.reply(&world, other.reply_of(&holder, &[])).await.status, 422);

    node.behave();
    world.serve_logins(Some(&node)).await;
    let verdict = login.verdict(&world).await;
    assert_eq!(
        (&verdict.json["holder"], verdict.header("x-answer-source")),
        (&json!(holder.did), "node")
    );
    assert_eq!(login.verdict(&world).await.status, 410);
}

#[tokio::test]
async fn a_kept_reply_goes_before_a_later_one() {
    let (world, [first, second]) = world_with_people().await;
    let login = start(&world).await;
    fail_the_chains_tables(&world);
    assert_eq!(login.reply(&world, login.reply_of(&first, &[])).await.status, 202);
    world.proxy.heal();
    assert_eq!(login.reply(&world, login.reply_of(&second, &[])).await.status, 409);
    assert_eq!(login.verdict(&world).await.json["holder"], first.did);
}

#[tokio::test]
async fn kept_replies_that_prove_false_are_dropped_and_the_login_goes_on() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    fail_the_chains_tables(&world);
    for _ in 0..2 {
        assert_eq!(login.reply(&world, login.forged_reply_of(&holder)).await.status, 202);
    }
    world.proxy.heal();
    let pending = login.verdict(&world).await.json;
    assert_eq!(pending["lastRefusal"]["details"][0]["code"], "TOKEN_SIGNATURE_INVALID");
    assert_eq!(pending.get("keptReplies"), None);
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
}

#[tokio::test]
async fn a_reply_that_cannot_be_kept_is_tried_again() {
    let (world, [holder, _]) = world_with_people().await;
    let (crowded, plain) = (start(&world).await, start(&world).await);
    fail_the_chains_tables(&world);
    let forged = (0..4).map(|_| crowded.reply(&world, crowded.forged_reply_of(&holder)));
    assert!(futures_util::future::join_all(forged).await.iter().all(|reply| reply.status == 202));
    // The outage ends when the reply's second try reads the login.
    let mut reads = 0;
    world.proxy.inject(move |seen| {
        let is_login = seen.body["TableName"] == "did-resolver-logins";
        reads += usize::from(is_login);
        (!is_login && reads < 2).then_some(Fault::ServerError)
    });
    assert_eq!(crowded.reply(&world, crowded.reply_of(&holder, &[])).await.status, 200);

    // Every table fails, for more than the SDK's own four attempts.
    let mut requests = 0;
    world.proxy.inject(move |_| {
        requests += 1;
        (requests <= 6).then_some(Fault::Throttle)
    });
    assert_eq!(plain.reply(&world, plain.reply_of(&holder, &[])).await.status, 200);
}

#[tokio::test]
async fn a_failing_table_is_no_verdict_and_loses_none() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
    for fails_reads in [true, false] {
        world
            .proxy
            .inject(move |seen| (fails_reads || seen.is_write()).then_some(Fault::ServerError));
        assert_eq!(login.verdict(&world).await.status, 500);
    }
    world.proxy.heal();
    assert_eq!(login.verdict(&world).await.status, 200);
}

#[tokio::test]
async fn the_app_is_told_that_a_verdict_came_from_a_stale_index() {
    let mut chain = Chain::new(10);
    let Login { holder, .. } = Login::on(&mut chain);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.sync(&node).await;
    world.clock.advance(600);
    world.serve_logins(None).await;
    let login = start(&world).await;
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
    assert_eq!(login.verdict(&world).await.header("x-answer-stale"), "true");
}

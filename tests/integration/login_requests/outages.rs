//! A wallet posts only once, so its reply must outlast an outage.

use std::time::Duration;

use serde_json::json;

use super::{
    REALM, Started, fail_the_chains_tables, is_of_logins, start, stored_logins, world_with_people,
};
use crate::support::chain::Chain;
use crate::support::identity::Identity;
use crate::support::login::Login;
use crate::support::node::{Misbehaviour, TestNode};
use crate::support::proxy::Fault;
use crate::support::world::World;

#[tokio::test]
async fn a_reply_is_kept_while_the_node_is_down_and_judged_when_the_app_asks() {
    let (mut world, node, holder) = world_with_a_node().await;
    node.misbehave_on("", Misbehaviour::Status(502));
    let (login, other) = (start(&world).await, start(&world).await);
    let body = login.reply_of(&holder, &[]);
    for body in [&login.forged_reply_of(&holder), &body, &body, &login.forged_reply_of(&holder)] {
        let reply = login.reply(&world, body).await;
        assert_eq!((reply.status, reply.json), (202, json!({"status": "kept"})));
    }
    assert_eq!(
        login.verdict(&world).await.json,
        json!({"status": "pending", "waitingForSource": true})
    );
    assert_eq!(login.reply(&world, other.reply_of(&holder, &[])).await.status, 422);

    node.behave();
    world.serve_logins(Some(&node)).await;
    let verdict = login.verdict(&world).await;
    assert_eq!(
        (&verdict.json["holder"], verdict.header("x-answer-source")),
        (&json!(holder.did), "node")
    );
    assert_eq!(login.verdict(&world).await.status, 410);
    assert_eq!(stored_logins(&world).await.len(), 1, "kept replies outlived the collection");
}

#[tokio::test]
async fn a_kept_reply_goes_before_a_later_one_however_many_forgeries_went_before_it() {
    let (world, [first, onlooker]) = world_with_people().await;
    for forgeries in [0, 32, 70] {
        let login = start(&world).await;
        let (forged, real) = (login.forged_reply_of(&first), login.reply_of(&first, &[]));
        fail_the_chains_tables(&world);
        for body in std::iter::repeat_n(&forged, forgeries).chain([&real]) {
            assert_eq!(login.reply(&world, body).await.status, 202);
        }
        world.proxy.heal();
        assert_eq!(login.reply(&world, login.reply_of(&onlooker, &[])).await.status, 202);
        assert_eq!(login.verdict_in_the_end(&world).await["holder"], first.did);
    }
}

/// A resolver that only a node can answer for, and a person on that node's chain.
async fn world_with_a_node() -> (World, TestNode, Identity) {
    let mut chain = Chain::new(10);
    let Login { holder, .. } = Login::on(&mut chain);
    let (mut world, node) = (World::unfilled().await, TestNode::start(chain).await);
    world.serve_logins(Some(&node)).await;
    (world, node, holder)
}

#[tokio::test]
async fn replies_that_cannot_be_decided_are_refused_and_hold_up_no_other() {
    let (world, _node, holder) = world_with_a_node().await;
    let login = start(&world).await;
    // A node cannot show that nobody has revoked a credential with such an id.
    let credential = holder.issue(&format!("{}#é", holder.did), json!({}));
    let undecidable = login.reply_of(&holder, &[&credential]);
    assert_eq!(login.reply(&world, &undecidable).await.status, 202);
    let pending = login.verdict(&world).await.json;
    assert_eq!(pending["lastRefusal"]["details"][0]["code"], "LOGIN_UNDECIDED");
    assert_eq!(pending.get("waitingForSource"), None);

    for body in [&undecidable; 40].into_iter().chain([&login.reply_of(&holder, &[])]) {
        assert_eq!(login.reply(&world, body).await.status, 202);
    }
    assert_eq!(login.verdict_in_the_end(&world).await["credentials"], json!([]));
}

#[tokio::test]
async fn a_reply_that_only_its_own_reads_fail_is_refused_once_it_is_in_anothers_way() {
    let (world, [unlucky, other]) = world_with_people().await;
    let (login, did) = (start(&world).await, unlucky.did.replace("did:elastos:", ""));
    world.proxy.inject(move |seen| {
        seen.body.to_string().contains(&did).then_some(Fault::Kill { lands: false })
    });
    assert_eq!(login.reply(&world, login.reply_of(&unlucky, &[])).await.status, 202);
    assert_eq!(login.verdict(&world).await.json["waitingForSource"], true);
    assert_eq!(login.reply(&world, login.reply_of(&other, &[])).await.status, 202);
    assert_eq!(login.verdict_in_the_end(&world).await["holder"], other.did);
}

#[tokio::test]
async fn a_node_that_gives_every_call_an_error_costs_no_reply() {
    let (mut world, node, holder) = world_with_a_node().await;
    let login = start(&world).await;
    node.misbehave_on("did_resolveDID", Misbehaviour::ErrorObject);
    for body in [login.reply_of(&holder, &[]), login.forged_reply_of(&holder)] {
        assert_eq!(login.reply(&world, body).await.status, 202);
    }
    let waiting = json!({"status": "pending", "waitingForSource": true});
    assert_eq!(login.verdict(&world).await.json, waiting);
    node.behave();
    world.serve_logins(Some(&node)).await;
    assert_eq!(login.verdict(&world).await.json["holder"], holder.did);
}

#[tokio::test]
async fn a_reply_that_is_slow_to_judge_is_overtaken_by_no_later_one_and_by_no_expiry() {
    let (world, [slow, onlooker]) = world_with_people().await;
    for expires_in in [300, 1] {
        let login = Started::on(&world, json!({"realm": REALM, "expiresIn": expires_in})).await;
        let (did, mut reads) = (slow.did.replace("did:elastos:", ""), 0);
        world.pause();
        world.proxy.inject(move |seen| {
            let is_of_slow = seen.body.to_string().contains(&did);
            reads += usize::from(is_of_slow);
            (is_of_slow && reads == 1).then_some(Fault::Delay(Duration::from_millis(2900)))
        });
        let meanwhile = async {
            while !stored_logins(&world).await.iter().any(|item| item.get("body").is_some()) {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            let later = login.reply(&world, login.reply_of(&onlooker, &[])).await.status;
            world.clock.advance(1);
            (later, login.verdict(&world).await.json)
        };
        let (first, (later, verdict)) =
            tokio::join!(login.reply(&world, login.reply_of(&slow, &[])), meanwhile);
        assert!(first.status < 300 && later != 200, "{} {later}", first.status);
        assert_eq!(verdict["holder"], slow.did);
    }
}

#[tokio::test]
async fn a_source_at_its_limit_costs_no_reply_even_if_another_waits_behind_it() {
    let (world, [first, onlooker]) = world_with_people().await;
    let (login, did) = (start(&world).await, first.did.replace("did:elastos:", ""));
    world.proxy.inject(move |seen| seen.body.to_string().contains(&did).then_some(Fault::Throttle));
    for person in [&first, &onlooker] {
        assert_eq!(login.reply(&world, login.reply_of(person, &[])).await.status, 202);
    }
    assert_eq!(login.verdict(&world).await.json["waitingForSource"], true);
    world.proxy.heal();
    assert_eq!(login.verdict(&world).await.json["holder"], first.did);
}

#[tokio::test]
async fn a_reply_in_the_last_second_gets_its_own_answer_and_a_kept_one_is_judged_after_the_expiry()
{
    let (world, [holder, _]) = world_with_people().await;
    let (prompt, refused, kept) = (start(&world).await, start(&world).await, start(&world).await);
    world.clock.advance(299);
    assert_eq!(refused.reply(&world, refused.forged_reply_of(&holder)).await.status, 422);
    assert_eq!(prompt.reply(&world, prompt.reply_of(&holder, &[])).await.status, 200);
    world.pause();
    fail_the_chains_tables(&world);
    assert_eq!(kept.reply(&world, kept.reply_of(&holder, &[])).await.status, 202);
    world.clock.advance(30);
    assert_eq!(kept.verdict(&world).await.json["waitingForSource"], true);
    world.proxy.heal();
    for (login, status) in [(prompt, 200), (refused, 410), (kept, 200)] {
        assert_eq!(login.verdict(&world).await.status, status);
    }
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
    assert_eq!(pending.get("waitingForSource"), None);
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
}

#[tokio::test]
async fn a_reply_is_tried_again_while_the_logins_table_fails() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    // For more than the SDK's own four attempts.
    let mut requests = 0;
    world.proxy.inject(move |seen| {
        requests += usize::from(is_of_logins(seen));
        (is_of_logins(seen) && requests <= 6).then_some(Fault::Throttle)
    });
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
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
    world.clock.advance(300);
    world.serve_logins(None).await;
    let login = start(&world).await;
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
    assert_eq!(login.verdict(&world).await.header("x-answer-stale"), "true");
}

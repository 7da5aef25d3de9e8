//! The reply and the verdict.

use elastos_did_resolver::internals::{LoginId, Secret};
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{REALM, Started, start, stored_logins, world_with_people};
use crate::presentations::causes;
use crate::support::proxy::Fault;
use crate::support::world::Reply;

#[tokio::test]
async fn the_verdict_is_given_once_by_any_process_and_then_its_claims_are_gone() {
    let (mut world, [holder, issuer]) = world_with_people().await;
    let id = format!("{}#email", holder.did);
    let email = issuer.issue_as(&issuer.did, &id, "EmailCredential", json!({"email": "a@a.test"}));
    let requested = json!({"credentials": [{"type": "EmailCredential", "issuers": [issuer.did]}]});
    let login = Started::on(&world, json!({"realm": REALM, "requestedClaims": requested})).await;
    let pending = login.verdict(&world).await;
    assert_eq!((pending.status, pending.json), (202, json!({"status": "pending"})));
    let without = login.reply(&world, login.reply_of(&holder, &[])).await;
    assert_eq!(causes(&without), ["REQUIREMENT_NOT_MET requestedClaims.credentials[0]"]);

    world.serve_logins(None).await;
    let body = login.reply_of(&holder, &[&email]);
    let reply = login.reply(&world, &body).await;
    assert_eq!((reply.status, reply.json), (200, json!({"status": "verified"})));
    assert_eq!(login.reply(&world, login.reply_of(&issuer, &[])).await.status, 409);

    world.serve_logins(None).await;
    let challenge = json!({"realm": REALM, "nonce": login.0["request"]["nonce"]});
    let direct = json!({"token": body["jwt"], "verificationRequest": challenge, "requestedClaims": requested});
    let verdict = login.verdict(&world).await;
    assert_eq!((verdict.status, verdict.header("x-answer-source")), (200, "store"));
    assert_eq!(verdict.json["credentials"][0]["claims"]["email"], "a@a.test");
    assert_eq!(verdict.json, world.post("/v1/tokens/verify", direct).await.json);

    assert_eq!(login.reply(&world, &body).await.status, 409);
    let again = login.verdict(&world).await;
    assert_eq!((again.status, causes(&again)), (410, vec!["LOGIN_COLLECTED id".into()]));
    let [Value::Object(item)] = &stored_logins(&world).await[..] else { panic!() };
    let mut attributes = Vec::from_iter(item.keys());
    attributes.sort();
    assert_eq!(attributes, ["answeredBy", "collectedBy", "deleteAt", "pk", "sk"]);
}

#[tokio::test]
async fn nothing_that_an_onlooker_sends_ends_a_login_and_the_app_sees_why_it_was_refused() {
    let (world, [holder, _]) = world_with_people().await;
    let (login, other) = (start(&world).await, start(&world).await);
    let nonce = login.0["request"]["nonce"].as_str().unwrap();
    let presentation = login.presentation(&holder, &[]);
    let token = |claims| json!({"jwt": holder.token(json!({}), claims)});
    for (body, status, code) in [
        (json!({"result": r#"{"did":null,"presentation":null}"#}), 422, "LOGIN_DECLINED"),
        (login.forged_reply_of(&holder), 422, "TOKEN_SIGNATURE_INVALID"),
        (other.reply_of(&holder, &[]), 422, "NONCE_MISMATCH"),
        (
            json!({"presentation": holder.present_for(&holder.did, &[], "evil", nonce)}),
            422,
            "REALM_MISMATCH",
        ),
        (token(json!({})), 422, "TOKEN_HAS_NO_PRESENTATION"),
        (token(json!({"presentation": presentation, "aud": "evil"})), 422, "AUDIENCE_MISMATCH"),
        (json!({"jwt": "a.b"}), 400, "MALFORMED_TOKEN"),
        (json!({"jwt": "a.b", "presentation": {}}), 400, "CONFLICT"),
        (json!({"jwt": null}), 400, "REQUIRED"),
        (json!([]), 400, "INVALID_TYPE"),
    ] {
        let reply = login.reply(&world, &body).await;
        let details = &reply.json["error"]["details"];
        assert_eq!((reply.status, &details[0]["code"]), (status, &json!(code)), "{body}");
        let pending = login.verdict(&world).await;
        let noted = &pending.json["lastRefusal"];
        assert_eq!(
            json!([pending.status, noted["code"], noted["details"]]),
            json!([202, status, details])
        );
    }
    let for_the_realm = token(json!({"presentation": presentation, "aud": REALM}));
    assert_eq!(login.reply(&world, for_the_realm).await.status, 200);
    assert_eq!(login.verdict(&world).await.json["account"], holder.did);
}

#[tokio::test]
async fn only_its_own_secret_collects_a_verdict() {
    let (world, [holder, _]) = world_with_people().await;
    let (login, other) = (start(&world).await, start(&world).await);
    let presentation = json!({"presentation": login.presentation(&holder, &[])});
    assert_eq!(login.reply(&world, &presentation).await.status, 200);
    world.proxy.take();
    let (id, nonce) = (login.text("id"), login.0["request"]["nonce"].as_str().unwrap());
    let signature = login.text("url").rsplit('.').next().unwrap();
    for secret in [other.text("secret"), id, nonce, signature, ""] {
        assert_eq!(world.post(&login.path("verdict"), json!({"secret": secret})).await.status, 404);
    }
    for id in [other.text("id"), &id[1..], &format!("{id}A"), "x", "%ff", &"A".repeat(5000)] {
        let secret = json!({"secret": login.text("secret")});
        assert_eq!(world.post(&format!("/v1/logins/{id}/verdict"), secret).await.status, 404);
    }
    assert_eq!(world.post("/v1/logins/x/reply", &presentation).await.status, 404);
    assert_eq!(world.post(&login.path("verdict"), "{}").await.status, 400);
    assert!(world.proxy.take().is_empty());
    assert_eq!(login.verdict(&world).await.json["holder"], holder.did);
}

#[tokio::test]
async fn an_id_that_someone_makes_is_another_login_and_has_the_same_limits() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    let (real, stolen) = (LoginId::parse(login.text("id")).unwrap(), login.reply_of(&holder, &[]));
    for (terms, expires, status) in [
        (real.terms.as_str(), real.expires, 422),
        (&real.terms, real.expires.plus_seconds(3600), 404),
        ("{}", real.expires, 404),
    ] {
        let id = LoginId::new(terms.into(), expires, &Secret("mine".into())).unwrap();
        assert_eq!(
            world.post(&format!("/v1/logins/{}/reply", id.as_str()), &stolen).await.status,
            status
        );
    }
    assert_eq!(login.verdict(&world).await.json, json!({"status": "pending"}));
}

#[tokio::test]
async fn an_expired_login_takes_no_reply_and_one_that_came_in_time_has_a_minute_more() {
    let (world, [holder, _]) = world_with_people().await;
    let (prompt, late, unanswered) =
        (start(&world).await, start(&world).await, start(&world).await);
    let assert_expired = |reply: Reply| {
        assert_eq!((reply.status, causes(&reply)), (410, vec!["LOGIN_EXPIRED id".into()]));
    };
    world.clock.advance(298);
    for login in [&prompt, &late] {
        assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
    }
    world.clock.advance(2);
    assert_expired(unanswered.reply(&world, unanswered.reply_of(&holder, &[])).await);
    assert_expired(unanswered.verdict(&world).await);
    world.clock.advance(59);
    assert_eq!(prompt.verdict(&world).await.json["holder"], holder.did);
    assert_eq!(causes(&prompt.verdict(&world).await), ["LOGIN_COLLECTED id"]);
    for (seconds, items) in [(1, 2), (1, 0)] {
        world.clock.advance(seconds);
        assert_expired(late.verdict(&world).await);
        world.store.delete_expired_logins(world.clock.now()).await.unwrap();
        assert_eq!(stored_logins(&world).await.len(), items);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn in_a_race_one_reply_wins_and_one_caller_collects() {
    let (world, people) = world_with_people().await;
    for _ in 0..5 {
        let login = start(&world).await;
        let repliers = Vec::from_iter(people.iter().cycle().take(6));
        let bodies = repliers.iter().map(|person| login.reply_of(person, &[]));
        let replies = join_all(bodies.map(|body| login.reply(&world, body))).await;
        let verdicts = join_all((0..6).map(|_| login.verdict(&world))).await;
        let [winner, collector] = [(&replies, 409), (&verdicts, 410)].map(|(all, otherwise)| {
            assert_eq!(all.iter().filter(|each| each.status == otherwise).count(), 5);
            all.iter().position(|each| each.status == 200).unwrap()
        });
        assert_eq!(verdicts[collector].json["holder"], repliers[winner].did);
    }
}

#[tokio::test]
async fn a_write_whose_acknowledgement_is_lost_still_counts_as_the_callers() {
    let (world, [holder, _]) = world_with_people().await;
    for losses in [1, usize::MAX] {
        let login = start(&world).await;
        let lose = || {
            let mut writes = 0;
            world.proxy.inject(move |seen| {
                writes += usize::from(seen.is_write());
                (seen.is_write() && writes <= losses).then_some(Fault::LostReply)
            });
        };
        lose();
        assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
        lose();
        assert_eq!(login.verdict(&world).await.status, 200);
        assert_eq!(login.verdict(&world).await.status, 410);
    }
}

//! What a stranger's requests cost, and what the table shows to whoever reads it.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::{
    REALM, Started, fail_the_chains_tables, is_of_logins, start, stored_logins, world_with_people,
};
use crate::support::identity::{Identity, named};
use crate::support::world::World;

/// The actions since the last call. It fails if one wrote to a table of the chain's.
fn actions_on_logins(world: &World) -> Vec<String> {
    let all = world.proxy.take();
    assert!(all.iter().all(|seen| is_of_logins(seen) || !seen.is_write()));
    all.into_iter().filter(is_of_logins).map(|seen| seen.action).collect()
}

fn bytes_of(value: &Value) -> Vec<u8> {
    value["B"].as_str().map_or_else(
        || value["S"].as_str().or(value["N"].as_str()).unwrap().into(),
        |binary| BASE64_STANDARD.decode(binary).unwrap(),
    )
}

fn size_of(item: &Value) -> usize {
    item.as_object().unwrap().iter().map(|(name, value)| name.len() + bytes_of(value).len()).sum()
}

#[tokio::test]
async fn a_poll_is_one_read_and_a_refused_reply_at_most_one_write_unit() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    login.verdict(&world).await;
    assert_eq!(actions_on_logins(&world), ["Query"]);

    let stranger = Identity::generate();
    let id = |number| format!("{}#{number:02}{}", holder.did, "é".repeat(20));
    let credentials = Vec::from_iter((0..50).map(|number| stranger.issue(&id(number), json!({}))));
    let body = login.reply_of(&holder, &Vec::from_iter(&credentials));
    let reply = login.reply(&world, &body).await;
    assert_eq!(reply.json["error"]["details"].as_array().unwrap().len(), 50);
    assert_eq!(actions_on_logins(&world), ["Query", "UpdateItem"]);
    assert!(size_of(&stored_logins(&world).await[0]) <= 1024);
    let noted = login.verdict(&world).await.json;
    assert_eq!(noted["lastRefusal"]["details"][0]["code"], "ISSUER_NOT_FOUND");

    assert_eq!(login.reply(&world, login.reply_of(&holder, &[])).await.status, 200);
    actions_on_logins(&world);
    assert_eq!(login.reply(&world, &body).await.status, 409);
    assert_eq!(actions_on_logins(&world), ["Query"]);
}

#[tokio::test]
async fn kept_replies_make_a_strangers_next_reply_no_dearer() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    fail_the_chains_tables(&world);
    let large = login.forged_reply_of(&holder).to_string() + &" ".repeat(60_000);
    for _ in 0..2 {
        assert_eq!(login.reply(&world, &large).await.status, 202);
        assert_eq!(actions_on_logins(&world), ["Query", "BatchWriteItem"]);
    }
    assert_eq!(login.reply(&world, "x").await.status, 400);
    assert_eq!(actions_on_logins(&world), ["Query", "UpdateItem"]);
    let items = stored_logins(&world).await;
    assert!(size_of(items.iter().find(|item| item["sk"]["S"] == "login").unwrap()) <= 1024);
    assert!(items.iter().all(|item| item.get("deleteAt").is_some()));
}

#[tokio::test]
async fn a_reply_has_a_limit() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start(&world).await;
    let body = login.reply_of(&holder, &[]).to_string();
    let padded = |length: usize| body.clone() + &" ".repeat(length - body.len());
    let reply = login.reply(&world, padded(262_145)).await;
    assert!(reply.status == 413 && reply.json.to_string().contains("limit of 262144"));
    assert_eq!(login.verdict(&world).await.json["lastRefusal"]["type"], "LIMIT_EXCEEDED");
    assert_eq!(login.reply(&world, padded(262_144)).await.status, 200);
}

#[tokio::test]
async fn a_reply_whose_signers_ids_would_not_fit_beside_it_is_refused() {
    let (world, [owner, _]) = world_with_people().await;
    let (name, device) = (format!("did:elastos:{}", "n".repeat(900)), Identity::generate());
    let document = named(&name, &[&owner], owner.with_devices(&name, &[("k", &device)]), &[&owner]);
    world.add(&[owner.create(1, &document)]).await;
    let issue = |number| {
        let mut credential = device.issue_as(&name, &format!("{name}#{number:02}"), "T", json!({}));
        credential["proof"]["verificationMethod"] = json!(format!("{name}#k"));
        credential
    };
    let (credentials, login) = (Vec::from_iter((0..100).map(issue)), start(&world).await);
    let nonce = login.0["request"]["nonce"].as_str().unwrap();
    let presentation = owner.present_for(&name, &Vec::from_iter(&credentials), REALM, nonce);
    let compact =
        json!({"presentation": presentation}).to_string().replace(&format!("{name}#"), "#");
    let reply = login.reply(&world, compact).await;
    assert!(reply.status == 413 && reply.json.to_string().contains("399360"), "{}", reply.json);
}

#[tokio::test]
async fn a_picture_of_100_kib_passes_and_is_stored_once_however_often_the_verdict_repeats_it() {
    let (world, [holder, _]) = world_with_people().await;
    let picture = BASE64_STANDARD.encode(Vec::from_iter((0..102_400).map(|_| fastrand::u8(..))));
    let id = format!("{}#avatar", holder.did);
    let avatar = holder.issue_as(&holder.did, &id, "Avatar", json!({"data": picture}));
    let wanted = json!({"type": "Avatar", "issuers": "any"});
    for (requested, copies) in [(json!(null), 2), (json!({"credentials": vec![wanted; 3]}), 4)] {
        for is_kept in [false, true] {
            let body = json!({"realm": REALM, "requestedClaims": requested});
            let login = Started::on(&world, body).await;
            if is_kept {
                fail_the_chains_tables(&world);
            }
            let body = login.reply_of(&holder, &[&avatar]).to_string();
            assert_eq!(login.reply(&world, &body).await.status, if is_kept { 202 } else { 200 });
            world.proxy.heal();
            let stored: usize = stored_logins(&world).await.iter().map(size_of).sum();
            assert!(stored < body.len() + 2000, "{stored}");
            let verdict = login.verdict(&world).await.json.to_string();
            assert_eq!(verdict.matches(&picture).count(), copies);
        }
    }
}

#[tokio::test]
async fn the_table_shows_no_claim_no_holder_and_no_key_to_them() {
    let (world, [holder, _]) = world_with_people().await;
    let (login, refused) = (start(&world).await, start(&world).await);
    let credential = holder.issue(&format!("{}#a", holder.did), json!({"email": "a@a.test"}));
    assert_eq!(login.reply(&world, login.reply_of(&holder, &[&credential])).await.status, 200);
    assert_eq!(refused.reply(&world, refused.forged_reply_of(&holder)).await.status, 422);
    let items = stored_logins(&world).await;
    let values = items.iter().flat_map(|item| item.as_object().unwrap().values());
    let stored = String::from_utf8_lossy(&Vec::from_iter(values.flat_map(bytes_of))).into_owned();
    assert!(items.len() == 2 && stored.len() > 2000);
    for text in ["a@a.test", &holder.did, login.text("id"), login.text("secret")] {
        assert!(!stored.contains(text), "{text}");
    }
}

//! Logins with a `redirectUrl`, whose token comes back through the person's browser.

use serde_json::{Value, json};

use super::{REALM, Started, fail_the_chains_tables, start, stored_logins, world_with_people};
use crate::presentations::causes;
use crate::support::identity::encode;
use crate::support::world::{Reply, World};

const RETURN: &str = "https://shop.test/return#";

async fn start_redirecting(world: &World) -> Started {
    Started::on(world, json!({"realm": REALM, "redirectUrl": RETURN})).await
}

async fn finish(world: &World, login: &Started, jwt: &Value) -> Reply {
    world.post(&login.path("verdict"), json!({"secret": login.text("secret"), "jwt": jwt})).await
}

#[tokio::test]
async fn the_app_gives_the_token_with_its_secret_and_gets_the_verdict_once() {
    let (world, [holder, _]) = world_with_people().await;
    let (login, other) = (start_redirecting(&world).await, start_redirecting(&world).await);
    assert_eq!(
        (&login.link()["redirecturl"], login.link().get("callbackurl")),
        (&json!(RETURN), None)
    );
    let reply = login.reply_of(&holder, &[]);
    let presented = json!({"presentation": login.presentation(&holder, &[])});
    for body in [&reply, &presented, &json!({"result": "{}"})] {
        assert_eq!(causes(&login.reply(&world, body).await), ["LOGIN_REDIRECTS id"]);
    }
    let stolen = json!({"secret": other.text("secret"), "jwt": reply["jwt"]});
    assert_eq!(world.post(&login.path("verdict"), stolen).await.status, 404);
    assert!(stored_logins(&world).await.is_empty());
    assert_eq!(login.verdict(&world).await.json, json!({"status": "pending"}));
    assert_eq!(finish(&world, &other, &reply["jwt"]).await.status, 422);
    let forged = finish(&world, &login, &login.forged_reply_of(&holder)["jwt"]).await;
    assert_eq!(causes(&forged)[0], "TOKEN_SIGNATURE_INVALID token");

    assert_eq!(finish(&world, &login, &reply["jwt"]).await.json["account"], holder.did);
    assert_eq!(causes(&finish(&world, &login, &reply["jwt"]).await), ["LOGIN_COLLECTED id"]);
    world.clock.advance(300);
    let late = finish(&world, &other, &other.reply_of(&holder, &[])["jwt"]).await;
    assert_eq!(causes(&late), ["LOGIN_EXPIRED id"]);
}

#[tokio::test]
async fn a_site_that_relays_the_request_under_a_link_of_its_own_gains_nothing() {
    let (world, [holder, _]) = world_with_people().await;
    let login = start_redirecting(&world).await;
    let jwt = login.text("url").rsplit('/').next().unwrap();
    let [header, _, signature] = Vec::from_iter(jwt.split('.'))[..] else { panic!() };
    let mut relayed = login.link();
    relayed["redirecturl"] = json!("https://evil.test/#");
    for req in [
        json!(format!("elastos://requestcredentials/{header}.{}.{signature}", encode(&relayed))),
        json!(format!("elastos://credaccess/{jwt}")),
        json!(format!("elastos://requestcredentials/{jwt}=")),
        json!([format!("elastos://requestcredentials/{jwt}")]),
        json!(null),
    ] {
        let claims = json!({"presentation": login.presentation(&holder, &[]), "req": req});
        let refused = finish(&world, &login, &json!(holder.token(json!({}), claims))).await;
        assert_eq!(
            (refused.status, causes(&refused)),
            (422, vec!["LOGIN_LINK_MISMATCH token.req".into()])
        );
    }
    assert_eq!(login.verdict(&world).await.status, 202);
}

#[tokio::test]
async fn a_token_that_comes_in_an_outage_is_kept_and_an_ordinary_login_takes_none() {
    let (world, [holder, _]) = world_with_people().await;
    let (login, ordinary) = (start_redirecting(&world).await, start(&world).await);
    fail_the_chains_tables(&world);
    let waiting = finish(&world, &login, &login.reply_of(&holder, &[])["jwt"]).await;
    assert_eq!((waiting.status, &waiting.json["waitingForSource"]), (202, &json!(true)));
    world.proxy.heal();
    assert_eq!(login.verdict(&world).await.json["account"], holder.did);

    let refused = finish(&world, &ordinary, &ordinary.reply_of(&holder, &[])["jwt"]).await;
    assert_eq!((refused.status, causes(&refused)), (400, vec!["CONFLICT jwt".into()]));
}

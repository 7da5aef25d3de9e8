//! A login, and the daily budget, across two copies of the API function.

use elastos_did_resolver::internals::Table;
use serde_json::{Value, json};

use super::lambda::{assert_allowed, log_lines, start};
use crate::login_requests::{Started, fail_the_chains_tables, is_of_logins};
use crate::support::emulator::Emulator;
use crate::support::identity::Identity;
use crate::support::world::World;

async fn post(function: &Emulator, path: &str, body: Value) -> (Value, Value) {
    let mut event: Value =
        serde_json::from_str(include_str!("../../../events/query.json")).unwrap();
    (event["rawPath"], event["body"]) = (json!(path), json!(body.to_string()));
    event["headers"]["host"] = json!("evil.test");
    event["stageVariables"] = json!({"PublicUrl": "https://stack.test/"});
    let response = function.invoke(event.to_string()).await;
    (
        response["statusCode"].clone(),
        serde_json::from_str(response["body"].as_str().unwrap()).unwrap(),
    )
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn one_copy_starts_a_login_and_another_takes_its_reply() {
    let holder = Identity::generate();
    let world = World::with(&[holder.create_with(0, &[])]).await;
    world.store.create_tables(&[Table::Logins]).await.unwrap();
    world.proxy.take();
    let is_on = [("DID_RESOLVER_LOGINS", "true"), ("DID_RESOLVER_REALMS", "blog, shop")];
    let [first, second] =
        [start("ApiFunction", &world, &is_on).await, start("ApiFunction", &world, &is_on).await];
    let realm = json!({"realm": "shop"});
    assert_eq!(
        post(&start("ApiFunction", &world, &[]).await, "/v1/logins", realm.clone()).await.0,
        404
    );

    assert_eq!(post(&first, "/v1/logins", json!({"realm": "other"})).await.0, 403);
    let login = Started(post(&first, "/v1/logins", realm).await.1);
    assert_eq!(login.link()["callbackurl"], format!("https://stack.test{}", login.path("reply")));
    let credential = holder.issue(&format!("{}#a", holder.did), json!({"email": "private@a.test"}));
    assert_eq!(post(&second, &login.path("reply"), login.forged_reply_of(&holder)).await.0, 422);
    // A reply that is kept takes every action that the role needs.
    fail_the_chains_tables(&world);
    let reply = login.reply_of(&holder, &[&credential]);
    assert_eq!(post(&second, &login.path("reply"), reply).await.0, 202);
    assert_eq!(log_lines(&second).last().unwrap()["Unavailable"], 1);
    world.proxy.heal();
    for (function, status) in [(&first, 200), (&second, 410)] {
        let secret = json!({"secret": login.text("secret")});
        assert_eq!(post(function, &login.path("verdict"), secret).await.0, status);
    }

    let log = first.log() + &second.log();
    assert!(log.contains(r#""Method":"logins""#), "{log}");
    for text in ["private@", &holder.did, login.text("id"), login.text("secret")] {
        assert!(!log.contains(text), "{text}");
    }
    let (of_logins, of_the_chain): (Vec<_>, _) =
        world.proxy.take().into_iter().partition(is_of_logins);
    assert_allowed(of_logins, "UseLogins:");
    assert_allowed(of_the_chain, "ApiRole:");
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn one_copy_spends_the_budget_and_another_then_serves_only_ordinary_requests() {
    let world = World::with_corpus().await;
    world.store.create_tables(&[Table::Logins, Table::Budget]).await.unwrap();
    world.proxy.take();
    let settings = [("DID_RESOLVER_DAILY_BUDGET", "0.001"), ("DID_RESOLVER_LOGINS", "True")];
    let [first, second] = [
        start("ApiFunction", &world, &settings).await,
        start("ApiFunction", &world, &settings).await,
    ];
    let call = |method, params| json!({"id": 1, "method": method, "params": params});
    let dear = call("query", json!({"query": {}}));
    assert!(post(&second, "/", dear.clone()).await.1["result"].is_object());
    let mut served = 0;
    while post(&first, "/", dear.clone()).await.1["result"].is_object() {
        served += 1;
        assert!(served < 100);
    }
    tokio::time::sleep(std::time::Duration::from_millis(1100)).await;
    assert_eq!(post(&second, "/", dear).await.1["error"]["code"], -32005);
    let resolve = call("resolvedid", json!({"did": "democorp"}));
    assert_eq!(post(&second, "/", resolve).await.1["result"]["status"], 0);
    assert_eq!(post(&second, "//v1/logins", json!({"realm": "shop"})).await.0, 201);
    assert_eq!(log_lines(&second).last().unwrap()["BudgetSpent"], 1);
    for write in world.proxy.take().iter().filter(|seen| seen.is_write()) {
        assert!(write.action == "UpdateItem" && write.body["TableName"] == "did-resolver-budget");
    }
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn a_load_balancers_event_is_named() {
    let function = start("ApiFunction", &World::empty().await, &[]).await;
    let event = json!({
        "requestContext": {"elb": {"targetGroupArn": "arn"}},
        "httpMethod": "GET",
        "path": "/health",
        "headers": {},
        "isBase64Encoded": false,
        "body": "",
    });
    let answer = function.invoke(event.to_string()).await.to_string();
    assert!(answer.contains("load balancer"), "{answer}");
}

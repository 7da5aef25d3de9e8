//! Past the daily budget, a request may cost only what an ordinary resolve or login does.

use serde_json::{Value, json};

use crate::login_requests::Started;
use crate::support::identity::Identity;
use crate::support::process::{Serving, did_resolver};
use crate::support::proxy::{Fault, Seen};
use crate::support::world::World;

fn is_of_the_counter(seen: &Seen) -> bool {
    seen.body["TableName"] == "did-resolver-budget"
}

fn units(world: &World) -> usize {
    world.proxy.take().iter().map(|seen| seen.units).sum()
}

/// The result of a page of 50 documents, or its error's type.
async fn dear_call(world: &World) -> Value {
    let response = world.rpc("query", json!({"service": "Vault"})).await;
    response.pointer("/error/data/type").cloned().unwrap_or(json!("served"))
}

async fn world_of_vaults() -> World {
    let creates = (0..50).map(|_| Identity::generate().create_with(0, &["Vault"]));
    World::with(&Vec::from_iter(creates)).await
}

#[tokio::test]
async fn one_process_spends_it_for_all_until_the_next_day() {
    let mut world = world_of_vaults().await;
    world.serve_within(0.001).await;
    let idle = world.router.clone();
    world.serve_within(0.001).await;
    let mut served = 0;
    while dear_call(&world).await == "served" {
        served += 1;
        // Each costs at least $0.000,011 in its units and its bytes.
        assert!(served < 91);
    }
    assert!(served > 5, "{served}");

    tokio::time::sleep(std::time::Duration::from_millis(1100)).await;
    world.router = idle;
    assert_eq!(dear_call(&world).await, "BUDGET_SPENT", "a process that was idle");
    world.serve_within(0.001).await;
    let refusal = world.get("/openapi.json", &[]).await;
    assert_eq!((refusal.status, refusal.header("retry-after")), (429, "86400"), "a new process");
    assert_eq!(refusal.json["error"]["retryable"], true);

    world.clock.advance(86_399);
    assert_eq!(world.get("/", &[]).await.header("retry-after"), "1");
    world.clock.advance(1);
    assert_eq!(dear_call(&world).await, "served");
}

#[tokio::test]
async fn resolves_do_not_touch_the_counter() {
    let mut world = World::with_corpus().await;
    world.serve_within(5.0).await;
    world.proxy.take();
    for _ in 0..100 {
        world.pause();
        assert_eq!(world.status("democorp").await, 0);
    }
    assert!(!world.proxy.take().iter().any(is_of_the_counter));
}

#[tokio::test]
async fn a_process_keeps_to_it_alone_while_the_counter_is_out_of_reach() {
    let mut world = world_of_vaults().await;
    world.serve_within(0.001).await;
    world.proxy.inject(|seen| is_of_the_counter(seen).then_some(Fault::Throttle));
    assert_eq!(dear_call(&world).await, "served");
    for _ in 0..91 {
        dear_call(&world).await;
    }
    assert_eq!(dear_call(&world).await, "BUDGET_SPENT");
}

#[tokio::test]
async fn ordinary_resolves_and_logins_go_on() {
    let (holder, issuer) = (Identity::generate(), Identity::generate());
    let mut world = World::with(&[holder.create_with(0, &[]), issuer.create_with(0, &[])]).await;
    world.serve_within(0.0).await;
    assert_eq!(world.status(&holder.did).await, 0);
    assert_eq!(world.status("nobody").await, 3);
    for path in [&format!("/1.0/identifiers/{}", holder.did), "/health", "/ready"] {
        assert_eq!(world.get(path, &[]).await.status, 200, "{path}");
    }

    let types = ["EmailCredential", "KycCredential", "NameCredential"];
    let wanted = types.map(|name| json!({"type": name, "issuers": [issuer.did]}));
    let request = json!({"realm": "https://shop.test", "requestedClaims": {"credentials": wanted}});
    let login = Started::on(&world, request).await;
    let credentials = types.map(|name| {
        let claims = json!({"id": holder.did, "value": "Ada King Lovelace"});
        issuer.issue_as(&issuer.did, &format!("{}#{name}", holder.did), name, claims)
    });
    assert_eq!(login.verdict(&world).await.status, 202);
    let reply = login.reply(&world, login.reply_of(&holder, &credentials.each_ref())).await;
    assert_eq!(reply.status, 200, "{}", reply.json);
    let verdict = login.verdict(&world).await;
    assert_eq!(verdict.json["requirements"][2]["claims"]["value"], "Ada King Lovelace");
    assert_eq!(world.post("/v1/verdicts/recheck", verdict.json).await.status, 200);
}

#[tokio::test]
async fn whatever_is_dearer_is_refused_in_few_bytes_and_units() {
    let (long, large) = (Identity::generate(), Identity::generate());
    let mut lines = vec![large.create(0, &large.document_of(200_000)), long.create_with(0, &[])];
    for second in 1..100 {
        lines.push(long.update_with(second, lines.last().unwrap(), &["Vault"]));
    }
    lines.extend((0..50).map(|_| Identity::generate().create_with(0, &["Vault"])));
    let mut world = World::with(&lines).await;
    world.serve_within(0.0).await;
    let call = |method, params| json!({"id": 7, "method": method, "params": params});
    let unknown = Value::from_iter((0..800).map(|number| (format!("p{number}"), json!(1))));
    let misses = (0..100).map(|number| call("resolvedid", json!({"did": format!("n{number}")})));
    for (body, id) in [
        (call("query", json!({"service": "Vault"})), json!(7)),
        (call("query", json!({"query": {"id": long.did}})), json!(7)),
        (call("resolvedid", json!({"did": long.did, "all": true})), json!(7)),
        (call("did_resolveDID", json!([{"did": large.did}])), json!(7)),
        (call("resolvedid", unknown.clone()), json!(7)),
        (call("rpc.discover", json!([])), json!(7)),
        (call("resolvedid", json!({"did": " ".repeat(16 * 1024)})), json!(null)),
        (misses.collect(), json!(null)),
    ] {
        // The first read of a large item tells its size.
        world.post("/", &body).await;
        world.pause();
        world.proxy.take();
        let reply = world.post("/", &body).await;
        assert_eq!((&reply.json["error"]["code"], &reply.json["id"]), (&json!(-32005), &id));
        assert!(reply.json.to_string().contains("daily budget"), "{}", reply.json);
        assert!(reply.bytes.len() < 1000 && units(&world) <= 16, "{}", reply.json);
    }
    let document = world.get(&format!("/1.0/identifiers/{}", large.did), &[]).await;
    assert_eq!((document.status, document.header("retry-after")), (429, "86400"));
    for path in ["/v1/tokens/verify", "/v1/logins"] {
        assert_eq!(world.post(path, &unknown).await.status, 429, "an error is as large");
    }
    assert_eq!(world.status(&long.did).await, 0, "its newest transaction is still ordinary");
}

#[tokio::test]
async fn the_app_learns_that_a_reply_needed_too_many_reads() {
    let holder = Identity::generate();
    let mut world = World::with(&[holder.create_with(0, &[])]).await;
    world.serve_within(0.0).await;
    let login = Started::on(&world, json!({"realm": "shop"})).await;
    let credentials: [_; 16] =
        std::array::from_fn(|at| holder.issue(&format!("{}#{at:02}", holder.did), json!({})));
    let reply = login.reply_of(&holder, &credentials.each_ref());
    assert!(reply.to_string().len() < 16 * 1024);
    assert_eq!(login.reply(&world, reply).await.status, 429);
    assert_eq!(login.verdict(&world).await.json["lastRefusal"]["type"], "BUDGET_SPENT");
}

#[tokio::test]
async fn the_sandbox_itself_is_not_rationed() {
    let server = Serving::start(did_resolver(&["serve", "--sandbox", "--daily-budget", "0"]));
    let picture = json!({"credentials": [{"type": "A", "claims": {"a": "a".repeat(20_000)}}]});
    assert_eq!(server.post("/sandbox/identities", picture).await.0, 200);
    assert_eq!(server.into_log().matches("daily budget is spent").count(), 1);
}

#[tokio::test]
async fn the_writes_of_logins_count() {
    let holder = Identity::generate();
    let mut world = World::with(&[holder.create_with(0, &[])]).await;
    // The reply's 130 write units, billed twice, come to more. Two seconds of work come to less.
    world.serve_within(0.000_15).await;
    let picture = holder.issue(&format!("{}#a", holder.did), json!({"a": "a".repeat(100_000)}));
    let logins = [
        Started::on(&world, json!({"realm": "shop"})).await,
        Started::on(&world, json!({"realm": "shop"})).await,
    ];
    for (login, status) in logins.iter().zip([200, 429]) {
        let reply = login.reply(&world, login.reply_of(&holder, &[&picture])).await;
        assert_eq!(reply.status, status);
    }
    assert_eq!(logins[0].verdict(&world).await.status, 429);
    world.serve_within(1.0).await;
    assert_eq!(logins[0].verdict(&world).await.status, 200, "the refusal lost nothing");
}

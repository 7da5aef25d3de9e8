//! `serve --sandbox`

use std::sync::Arc;

use axum::http::Request;
use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::presentations::{request, verify};
use crate::support::corpus;
use crate::support::identity::Identity;
use crate::support::node::TestNode;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::server::client;
use crate::support::world::{Reply, World, defaults};

pub async fn open(is_strict: bool, now: &str) -> (World, Arc<Sandbox>) {
    let mut world = World::unfilled().await;
    world.store.settling_time = std::time::Duration::ZERO;
    world.set_time(now);
    let resolver =
        Arc::new(Resolver::new(world.store.clone(), world.clock.clone(), None, defaults()));
    let sandbox = Arc::new(
        Sandbox::open(world.store.clone(), world.clock.clone(), resolver.clone(), is_strict)
            .await
            .unwrap(),
    );
    let (logins, origins) = (world.logins().await, vec!["https://app.test/".into()]);
    world.router = sandbox_router(resolver, logins, sandbox.clone(), origins);
    (world, sandbox)
}

async fn publish(world: &World, line: &Value) -> Reply {
    world.post("/idtx", &line["operation"]).await
}

#[tokio::test]
async fn every_route_sees_an_operation_at_once_and_in_order() {
    let ((world, _), owner) = (open(false, corpus::NEW_YEAR).await, Identity::generate());
    assert_eq!([world.sourced(&owner.did).await, world.readiness().await], ["3 store", "ok 200"]);
    let (mut last, mut txids) = (publish(&world, &owner.create_with(0, &[])).await, Vec::new());
    for (block, service) in (1..).zip(["A", "B", "C", "D"]) {
        assert_eq!(
            (last.status, &last.json["blockNumber"], &last.json["warnings"]),
            (202, &json!(format!("{block:#x}")), &json!([]))
        );
        txids.insert(0, last.json["txid"].as_str().unwrap().to_owned());
        assert_eq!(world.txids(json!({"did": owner.did, "all": true})).await, txids);
        last = publish(&world, &owner.update_with(0, &last.json, &[service])).await;
        for params in [json!({"service": service}), json!({"query": {"service.type": service}})] {
            assert_eq!(world.found(params).await, [owner.did.as_str()]);
        }
    }
    assert_eq!(world.txids(json!({"did": owner.did, "block": "0x1"})).await, txids[3..]);
    let login = request(&owner.present_as(&owner.did, &[]));
    assert_eq!(verify(&world, &login).await.status, 200);
    assert_eq!(publish(&world, &owner.deactivate(0, &owner.did)).await.status, 202);
    assert_eq!(
        [
            verify(&world, &login).await.status,
            world.get(&format!("/1.0/identifiers/{}", owner.did), &[]).await.status
        ],
        [422, 410]
    );

    assert_eq!(world.post("/reset", "").await.status, 200);
    assert_eq!(
        (world.status(&owner.did).await, world.found(json!({"query": {}})).await.len()),
        (3, 0)
    );
    assert_eq!(publish(&world, &owner.create_with(0, &[])).await.json["blockNumber"], "0x1");
    world.assert_sound().await;
}

#[tokio::test]
async fn what_the_real_node_refused_is_refused_or_warned_of() {
    let verdicts =
        corpus::lines(&corpus::unzip(include_bytes!("../fixtures/corpus/node/verdicts.jsonl.gz")));
    // The node is more lenient than the method and its SDKs here. The last two need a year's wait on the real chain.
    let stricter = [
        "a member written twice",
        "member names in another case",
        "an unknown specification",
        "no specification",
        "a create that signs a previousTxid",
        "a second declaration",
        "a declaration sent twice in one block",
        "a revocation, then a declaration in its block",
        "an expired name taken again, on a node with no year of grace",
        "a deactivated name taken again, on a node with no year of grace",
    ];
    for is_strict in [false, true] {
        let (_world, sandbox) = open(is_strict, "2026-12-22T02:20:00Z").await;
        let mut warned = 0;
        for case in &verdicts {
            let why = case["why"].as_str().unwrap();
            let txid = case["txid"].as_str().map(|txid| txid.parse().unwrap());
            let outcome = sandbox
                .publish(serde_json::from_value(case["operation"].clone()).unwrap(), txid)
                .await
                .unwrap();
            let is_spelling = why.ends_with("SDKs' form") || why.ends_with("signed composed");
            match outcome {
                Ok(receipt) if is_spelling => warned += receipt.warnings.len(),
                // The operation itself is sound; it was the contract that failed.
                Ok(receipt) => assert!(
                    receipt.warnings.is_empty()
                        && (case["accepted"] == true || why.ends_with("reverts")),
                    "{why}"
                ),
                Err(refusal) => assert!(
                    case["accepted"] == false || stricter.contains(&why),
                    "{why}: {refusal}"
                ),
            }
        }
        assert_eq!(warned, if is_strict { 0 } else { 4 });
    }
}

#[tokio::test]
async fn a_refusal_and_a_warning_give_their_reasons() {
    let ((world, _), [owner, large]) =
        (open(false, corpus::NEW_YEAR).await, [(); 2].map(|()| Identity::generate()));
    for (body, reason) in [
        ("{".into(), "not an operation"),
        (owner.create_with(0, &[]).to_string(), "missing field `header`"),
        (
            owner.update_with(0, &json!({"txid": "00"}), &[])["operation"].to_string(),
            "is not on this chain",
        ),
    ] {
        let reply = world.post("/idtx", body).await;
        assert!(
            reply.status == 400
                && reply.json["error"]["message"].as_str().unwrap().contains(reason),
            "{}",
            reply.json
        );
    }
    for (line, reason) in [
        (owner.create_with(0, &["R&D"]), "escaped"),
        (large.create_with(0, &[&"A".repeat(100_000)]), "131072 bytes"),
    ] {
        let reply = publish(&world, &line).await;
        assert!(
            reply.status == 202 && reply.json["warnings"][0].as_str().unwrap().contains(reason),
            "{}",
            reply.json
        );
    }
}

#[tokio::test]
async fn only_allowed_pages_control_it_and_only_a_sandbox_has_the_routes() {
    let (world, _) = open(false, corpus::NEW_YEAR).await;
    for (origin, host, status) in [
        ("https://evil.test", "127.0.0.1:8080", 403),
        ("null", "127.0.0.1:8080", 403),
        ("http://127.0.0.1:3000", "127.0.0.1:8080", 403),
        ("http://evil.test:8080", "evil.test:8080", 403),
        ("http://localhost:8080", "localhost:8080", 200),
        ("https://app.test", "127.0.0.1:8080", 200),
    ] {
        let did = world.post("/sandbox/identities", "").await.json["did"].take();
        let identity = format!("/sandbox/identities/{}", did.as_str().unwrap());
        for (path, body) in [
            ("/sandbox/identities".into(), "{}"),
            (format!("{identity}/reply"), r#"{"realm":"r","nonce":"n"}"#),
            (format!("{identity}/revoke"), r#"{"id":"a"}"#),
            (format!("{identity}/deactivate"), ""),
            ("/sandbox/clock".into(), r#"{"advance":1}"#),
            ("/reset?vctxsonly".into(), ""),
            ("/reset".into(), ""),
        ] {
            let request = Request::post(&path).header("origin", origin).header("host", host);
            let reply = world.send(request.body(body.into()).unwrap()).await;
            assert_eq!(reply.status, status, "{origin} {path}");
        }
        let headers = [("origin", origin), ("host", host)];
        assert_eq!(world.get("/sandbox/identities", &headers).await.status, status);
    }
    let mut plain = World::empty().await;
    plain.serve_logins(None).await;
    for path in ["/idtx", "/reset", "/sandbox/identities", "/sandbox/clock"] {
        assert_eq!(plain.post(path, "{}").await.status, 404, "{path}");
    }
}

#[tokio::test]
async fn a_partial_reset_clears_one_kind_of_transaction() {
    let ((world, _), owner) = (open(false, corpus::NEW_YEAR).await, Identity::generate());
    let id = format!("{}#a", owner.did);
    let statuses = async || {
        let credential = world.result("did_resolveCredential", json!({"id": id})).await;
        [world.status(&owner.did).await, credential["status"].as_u64().unwrap()]
    };
    let declaration = owner.declare(0, &owner.issue(&id, json!({})));
    publish(&world, &owner.create_with(0, &[])).await;
    for (query, left) in [
        ("vctxsonly", [0, 3]),
        ("idtxsonly=false&vctxsonly=true", [0, 3]),
        ("idtxsonly=0&vctxsonly=1", [0, 3]),
        ("idtxsonly=False&vctxsonly=True", [0, 3]),
        ("idtxsonly", [3, 0]),
    ] {
        assert_eq!(publish(&world, &declaration).await.status, 202);
        assert_eq!(statuses().await, [0, 0]);
        assert_eq!(world.post(&format!("/reset?{query}"), "").await.status, 200);
        assert_eq!(statuses().await, left, "{query}");
        world.assert_sound().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_kept_sandbox_never_mixes_with_a_real_chain() {
    let (folder, owner, node) = (
        tempfile::tempdir().unwrap(),
        Identity::generate(),
        TestNode::start(corpus::chain()).await,
    );
    let command = |arguments: &[&str]| {
        let mut command = did_resolver(arguments);
        command.current_dir(&folder);
        command
    };
    for status in [202, 400] {
        let mut server =
            Serving::start(command(&["serve", "--sandbox", "--demo", "--data", "sandbox"]));
        let post = client().post(format!("http://{}/idtx", server.address));
        let reply =
            post.body(owner.create_with(0, &[])["operation"].to_string()).send().await.unwrap();
        assert_eq!((reply.status().as_u16(), server.terminate()), (status, Some(0)));
    }
    let (export, url) =
        (run(command(&["export", "--data", "sandbox"]), "").await.stdout, node.url());
    assert_eq!(export.lines().count(), 65 + 1 + 1);
    let (one_line, real_line) =
        (export.lines().nth(1).unwrap(), corpus::LEDGER.lines().next().unwrap());
    assert_eq!(run(command(&["import", "--data", "real", "-"]), real_line).await.status, 0);
    for (arguments, input) in [
        (&["sync", "--node", &url, "--data", "sandbox"][..], ""),
        (&["serve", "--node", &url, "--data", "sandbox", "--listen", "127.0.0.1:0"], ""),
        (&["check", "--node", &url, "--repair", "--data", "sandbox"], ""),
        (&["import", "--data", "sandbox", "-"], real_line),
        (&["import", "--trust", "--data", "real", "-"], one_line),
        (&["serve", "--sandbox", "--data", "real", "--listen", "127.0.0.1:0"], ""),
    ] {
        let finished = run(command(arguments), input).await;
        assert!(
            finished.status == 1 && finished.stderr.contains("cannot share a store"),
            "{arguments:?}: {}",
            finished.stderr
        );
    }
    assert_eq!(run(command(&["serve", "--sandbox", "--node", &url]), "").await.status, 2);
    std::fs::write(folder.path().join("export"), &export).unwrap();
    assert_eq!(
        run(command(&["import", "--trust", "--data", "copy", "export"]), "").await.status,
        0
    );
    assert_eq!(run(command(&["export", "--data", "copy"]), "").await.stdout, export);
}

use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::corpus::{self, AWKWARD, LEDGER, did};
use crate::support::identity::Identity;
use crate::support::proxy::Fault;
use crate::support::world::{World, defaults, to_ledger};

fn reads() -> [(&'static str, Value); 7] {
    [
        ("resolvedid", json!({"did": did("plain")})),
        ("did_resolveDID", json!({"did": did("deactivated"), "all": true})),
        ("did_resolveCredential", json!({"id": did("plain") + "#licence"})),
        ("did_listCredentials", json!({"did": did("plain")})),
        ("query", json!({"service": "HiveVault", "skip": 3})),
        ("query", json!({"query": {"credential.subject.email": {"$exists": true}}})),
        ("query", json!({"query": {"expires": {"$gt": "2027"}}})),
    ]
}

#[tokio::test]
async fn a_read_is_right_or_a_retryable_error() {
    let mut world = World::with_corpus().await;
    let mut expected = Vec::new();
    for (method, params) in reads() {
        expected.push(world.result(method, params).await);
    }
    for fault in [
        Fault::Throttle,
        Fault::ServerError,
        Fault::LostReply,
        Fault::UnprocessedKeys,
        Fault::EmptyPage,
    ] {
        let mut right = 0;
        for seed in 0..3 {
            let (mut random, injected) = (fastrand::Rng::with_seed(seed), fault.clone());
            world.proxy.inject(move |_| (random.u8(..4) == 0).then(|| injected.clone()));
            world.store = Store::new(
                config_for_endpoint(world.proxy.url()),
                Default::default(),
                RetryPolicy::SERVING,
            );
            world.configure(defaults(), None);
            for ((method, params), expected) in reads().into_iter().zip(&expected) {
                let response = world.rpc(method, params).await;
                right += usize::from(response["result"] == *expected);
                assert!(
                    response["result"] == *expected || response["error"]["code"] == -32001,
                    "{fault:?}: {response}"
                );
            }
        }
        assert!(right >= 7, "{fault:?} left only {right} answers of 21");
    }
}

#[tokio::test]
async fn a_scan_waits_out_more_throttling_than_the_sdk_would() {
    let (world, mut left) = (World::with_corpus().await, 20);
    world.proxy.inject(move |seen| {
        left -= i32::from(seen.action == "Scan");
        (seen.action == "Scan" && left > 0).then_some(Fault::Throttle)
    });
    assert_eq!(world.found(json!({"query": {}})).await.len(), 45);
}

#[tokio::test]
async fn a_store_that_never_answers_is_an_error_and_never_a_verdict() {
    let mut world = World::with_corpus().await;
    let retry_policy = RetryPolicy { attempt_timeout: Duration::from_millis(50), attempts: 2 };
    world.store =
        Store::new(config_for_endpoint(world.proxy.url()), Default::default(), retry_policy);
    world.configure(defaults(), None);
    // All but the check of the store's format.
    world.proxy.inject(|seen| {
        let partition = &seen.body["ExpressionAttributeValues"][":pk"]["S"];
        (partition != "store").then_some(Fault::Hang)
    });
    for (method, params) in reads() {
        assert_eq!(world.error(method, params).await["message"], "Resolver internal error.");
    }
    assert_eq!(world.get(&format!("/1.0/identifiers/{}", did("plain")), &[]).await.status, 500);
    let presentation = corpus::lines(corpus::PRESENTATIONS).remove(0)["presentation"].take();
    let body =
        json!({"presentation": presentation, "verificationRequest": {"realm": "", "nonce": ""}});
    let reply = world.post("/v1/presentations/verify", body).await;
    assert_eq!((reply.status, &reply.json["error"]["retryable"]), (500, &json!(true)));
}

#[tokio::test]
async fn a_lagging_index_gives_no_stale_document_and_no_short_count() {
    let people = [(); 4].map(|()| Identity::generate());
    let [stays, leaves, ends, joins] = &people;
    let creates = [stays, leaves, ends].map(|person| person.create_with(0, &["Vault"]));
    let (world, past) = (World::with(&creates).await, World::with(&creates).await);
    let stale = past.embedded.url();
    let lag = move |seen: &crate::support::proxy::Seen| {
        seen.body.get("IndexName").map(|_| Fault::AnsweredBy(stale.clone()))
    };
    world.proxy.inject(lag);
    let searches = [json!({"service": "Vault"}), json!({"query": {"service.type": "Vault"}})];
    world.add(&[leaves.update_with(1, &creates[1], &[]), ends.deactivate(1, &ends.did)]).await;
    for params in searches.clone() {
        assert_eq!(world.found(params).await, [stays.did.as_str()]);
    }
    world.add(&[joins.create_with(2, &["Vault"])]).await;
    assert_eq!(world.error("query", searches[0].clone()).await["data"]["retryable"], true);
    assert_eq!(world.found(searches[1].clone()).await.len(), 2, "a filter needs no GSI");
    world.proxy.heal();
    for params in searches {
        assert_eq!(world.found(params).await.len(), 2);
    }
}

#[tokio::test]
async fn an_import_outlasts_every_passing_fault() {
    let expected = World::with_corpus().await.export().await;
    for fault in [
        Fault::Throttle,
        Fault::ServerError,
        Fault::LostReply,
        Fault::Conflict,
        Fault::UnprocessedKeys,
    ] {
        let (world, injected, mut requests) = (World::empty().await, fault.clone(), 0);
        let mut has_hit = std::collections::HashSet::new();
        world.proxy.inject(move |seen| {
            requests += 1;
            let is_due = has_hit.insert(seen.action.clone()) || requests % 5 == 0;
            is_due.then(|| injected.clone())
        });
        assert_eq!(
            world.import(LEDGER, false).await.0,
            ImportCounts { stored: 63, present: 0, refused: 0 },
            "{fault:?}"
        );
        world.proxy.heal();
        assert_eq!(world.export().await, expected);
        world.assert_sound().await;
    }
}

#[tokio::test]
async fn an_import_killed_at_any_write_is_completed_by_a_rerun() {
    // Large enough for parts, and for more types than one DynamoDB transaction takes.
    let (owner, names) =
        (Identity::generate(), Vec::from_iter((0..120).map(|at| format!("T{at}"))));
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    let create = owner.create_with(0, &names[..70]);
    let update = owner.update_with(1, &create, &names[60..]);
    let picture = AWKWARD.lines().max_by_key(|line| line.len()).unwrap();
    let declaration = owner.declare(2, &owner.issue(&format!("{}#badge", owner.did), json!({})));
    let ledger = format!("{}{picture}\n", to_ledger(&[update, declaration]));
    let unbroken = World::with(std::slice::from_ref(&create)).await;
    unbroken.proxy.take();
    unbroken.import(&ledger, false).await;
    let writes = unbroken.proxy.take().iter().filter(|seen| seen.is_write()).count();
    let expected = unbroken.export().await;
    assert!(writes >= 8, "{writes} writes");
    for (write, lands) in (0..writes).flat_map(|write| [(write, false), (write, true)]) {
        let world = World::with(std::slice::from_ref(&create)).await;
        world.proxy.kill_at_write(write, lands);
        assert!(world.try_import(&ledger, false).await.is_err(), "write {write} was never made");
        world.proxy.heal();
        let (counts, _) = world.import(&ledger, false).await;
        assert_eq!((counts.stored + counts.present, counts.refused), (3, 0));
        assert!(world.export().await == expected, "killed at write {write}");
        world.assert_sound().await;
    }
}

#[tokio::test]
async fn two_imports_at_once_do_no_harm() {
    let (world, expected) = (World::empty().await, World::with_corpus().await.export().await);
    let first_half: String = LEDGER.split_inclusive('\n').take(40).collect();
    let outcomes = tokio::join!(
        world.import(LEDGER, false),
        world.import(first_half, false),
        world.import(LEDGER, false)
    );
    assert_eq!(outcomes.0.0.stored + outcomes.1.0.stored + outcomes.2.0.stored, 63);
    assert_eq!([outcomes.0.1, outcomes.1.1, outcomes.2.1].concat(), [""; 0]);
    assert_eq!(world.export().await, expected);
    world.assert_sound().await;
}

#[tokio::test]
async fn a_transaction_that_throttling_cancels_is_no_conflict() {
    let (world, node) =
        (World::empty().await, crate::support::node::TestNode::start(corpus::chain()).await);
    world.proxy.inject(|_| Some(Fault::Cancelled("ThrottlingError")));
    let indexer = Indexer { retry_time: Duration::ZERO, ..world.indexer(&node) };
    let outcome = indexer.run(std::future::pending()).await;
    assert!(matches!(outcome, Err(IngestError::Store(StoreError::Throttled(_)))), "{outcome:?}");
}

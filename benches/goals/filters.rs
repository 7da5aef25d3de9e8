//! Filters on values, for an exact count and a first page of ten, with new constants each time.

use std::sync::Arc;
use std::time::Instant;

use elastos_did_resolver::internals::*;
use fastrand::Rng;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::ledger::{Fixture, Served, endpoint_of};
use crate::mongodb::MongoDb;
use crate::people::{self, COUNTRIES, email_of};
use crate::support::process::peak_resident_bytes;
use crate::support::proxy::{Fault, Proxy};
use crate::support::server::{Server, client};
use crate::support::world::{World, strings};
use crate::{Goal, medians, millis, report, report_size};

const ROUNDS: usize = 21;

type Maker = fn(&Fixture, &mut Rng) -> Value;

const CLAIM: &str = "verifiableCredential.credentialSubject";
const FILTERS: [(&str, Maker); 8] = [
    (
        "One email claim",
        |fixture, random| json!({format!("{CLAIM}.email"): email_of(*random.choice(&fixture.with_email).unwrap())}),
    ),
    (
        "One service endpoint",
        |fixture, random| json!({"service.serviceEndpoint": endpoint_of(random.usize(..fixture.dids.len()))}),
    ),
    (
        "A public key's owner",
        |fixture, random| json!({"publicKey.publicKeyBase58": random.choice(&fixture.keys)}),
    ),
    ("`$or` of an endpoint and an age", |fixture, random| {
        let endpoint = endpoint_of(random.usize(..fixture.dids.len()));
        json!({"$or": [{"service.serviceEndpoint": endpoint}, {format!("{CLAIM}.age"): people::age(random)}]})
    }),
    ("`$elemMatch` on two claims", |_, random| {
        let (age, country) = (people::age(random), random.choice(COUNTRIES));
        let claims =
            json!({"credentialSubject.age": age, "credentialSubject.nationality": country});
        json!({"verifiableCredential": {"$elemMatch": claims}})
    }),
    (
        "A substring of a name, in any case",
        |_, random| json!({format!("{CLAIM}.name"): {"$regex": people::word(random, 2), "$options": "i"}}),
    ),
    ("A range of ages", |_, random| {
        let least = random.u8(18..70);
        json!({format!("{CLAIM}.age"): {"$gte": least, "$lt": least + 10}})
    }),
    (
        "`$nin` on service types",
        |_, random| json!({"service.type": {"$nin": ["HiveVault", people::word(random, 3)]}}),
    ),
];

#[derive(Debug, Deserialize)]
pub struct Found {
    ms: f64,
    count: u64,
    dids: Vec<String>,
}

async fn search(client: &reqwest::Client, url: &str, filter: &Value) -> Found {
    let call = json!({"id": 1, "method": "query", "params": {"query": filter, "limit": 10}});
    let (request, began) = (client.post(url).body(call.to_string()), Instant::now());
    let body = request.send().await.unwrap().bytes().await.unwrap();
    let (ms, response) = (millis(began.elapsed()), serde_json::from_slice::<Value>(&body).unwrap());
    let count = response["result"]["count"].as_u64().unwrap_or_else(|| panic!("{response}"));
    Found { ms, count, dids: strings(&response["result"]["document"], "id") }
}

pub async fn beside_mongodb(fixture: &Fixture) {
    let (client, served, mut mongodb) = (client(), fixture.serve("0"), MongoDb::start(fixture));
    let (mut random, mut logarithms, mut slowest) = (Rng::with_seed(2), [0.0; 2], 0.0_f64);
    for (name, make) in FILTERS {
        let times = medians(ROUNDS, async |_| {
            let filter = make(fixture, &mut random);
            let (theirs, ours) =
                (mongodb.search(&filter), search(&client, &served.url, &filter).await);
            assert_eq!((ours.count, &ours.dids), (theirs.count, &theirs.dids), "{filter}");
            slowest = slowest.max(ours.ms);
            [ours.ms, theirs.ms]
        })
        .await;
        report(name, "ms", times[0], times[1], Goal::None);
        logarithms = [0, 1].map(|side| logarithms[side] + times[side].ln());
    }
    let [ours, theirs] = logarithms.map(|sum| (sum / FILTERS.len() as f64).exp());
    report("Their geometric mean, against MongoDB", "ms", ours, theirs, Goal::AtMost(1.0));
    report("The slowest of all those searches", "ms", slowest, 100.0, Goal::AtMost(1.0));
}

/// The worst of the filters, each as the first request of a process.
pub async fn cold(fixture: &Fixture) {
    let (mut random, mut slowest, mut dearest) = (Rng::with_seed(3), 0.0_f64, (0.0, 1.0));
    for (name, make) in FILTERS {
        let (filter, served) = (make(fixture, &mut random), fixture.serve("0"));
        let time = search(&client(), &served.url, &filter).await.ms;
        let units =
            (read_units(&served, &filter, true).await, read_units(&served, &filter, false).await);
        eprintln!("{name}, cold: {time:.0} ms, and {} read units for {}", units.0, units.1);
        slowest = slowest.max(time);
        if units.0 / units.1 > dearest.0 / dearest.1 {
            dearest = units;
        }
    }
    report("A new process's first filter", "ms", slowest, 500.0, Goal::AtMost(1.0));
    report("Its read units, against no index", "units", dearest.0, dearest.1, Goal::AtMost(0.05));
}

async fn read_units(served: &Served, filter: &Value, has_index: bool) -> f64 {
    let (proxy, elsewhere) =
        (Proxy::start(served.database_url.clone()).await, World::unfilled().await);
    let empty = elsewhere.embedded.url();
    proxy.inject(move |seen| {
        let hides = !has_index && seen.body["Key"]["pk"]["S"] == "values#catalog";
        hides.then(|| Fault::AnsweredBy(empty.clone()))
    });
    let store =
        Store::new(config_for_endpoint(proxy.url()), Default::default(), RetryPolicy::WRITING);
    let settings = Settings {
        scan_segments: 1,
        scan_time: std::time::Duration::from_secs(24),
        ..Settings::default()
    };
    let server = Server::start(router(
        Arc::new(Resolver::new(store, Clock::default(), None, settings)),
        None,
    ))
    .await;
    search(&client(), &server.url, filter).await;
    proxy.take().iter().map(|seen| seen.units).sum::<usize>() as f64
}

/// With the default budget.
pub async fn at_a_million(large: &Fixture, huge: &Fixture) {
    let (client, served, mut random) =
        (client(), [huge.serve("0"), large.serve("0")], Rng::with_seed(4));
    for (position, (name, make)) in FILTERS.into_iter().enumerate() {
        let [at_huge, at_large] = medians(ROUNDS, async |_| {
            [
                search(&client, &served[0].url, &make(huge, &mut random)).await.ms,
                search(&client, &served[1].url, &make(large, &mut random)).await.ms,
            ]
        })
        .await;
        let goal = if position < 3 { Goal::AtMost(5.0) } else { Goal::None };
        report(&format!("{name}, at a million"), "ms", at_huge, at_large, goal);
    }
    let (_, lookup) = FILTERS[0];
    let at_huge = read_units(&served[0], &lookup(huge, &mut random), true).await;
    let at_large = read_units(&served[1], &lookup(large, &mut random), true).await;
    report("A new process's first lookup, at a million", "units", at_huge, at_large, Goal::None);
    report_size(
        "Peak memory after them all",
        peak_resident_bytes(served[0].process.child.id()),
        512.0,
    );
}

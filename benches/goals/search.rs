//! Type queries and filters, one at a time, in pages of ten, with the cache off.

use std::time::Instant;

use serde_json::{Value, json};

use crate::ledger::{Fixture, Served};
use crate::support::server::client;
use crate::{Goal, medians, millis, report, timed};

const SPEC_EXAMPLE: &str =
    r#"{"credential":{"type":["SelfProclaimedCredential"],"subject":{"email":{$exists:true}}}}"#;

pub async fn measure(small: &Fixture, large: &Fixture) {
    let (client, documents, small, large) =
        (client(), large.dids.len(), small.serve("0"), large.serve("0"));
    let page = async |served: &Served, mut params: Value| {
        params["limit"] = json!(10);
        let request = client
            .post(&served.url)
            .body(json!({"id": 1, "method": "query", "params": params}).to_string());
        let began = Instant::now();
        let body = request.send().await.unwrap().bytes().await.unwrap();
        let (time, response) =
            (millis(began.elapsed()), serde_json::from_slice::<Value>(&body).unwrap());
        assert_eq!(response["result"]["document"].as_array().map(Vec::len), Some(10), "{response}");
        time
    };
    let by_type = || json!({"service": "HiveVault"});
    let [at_large, at_small] =
        medians(201, async |_| [page(&large, by_type()).await, page(&small, by_type()).await])
            .await;
    report(
        "First page of a type query, 100,000 DIDs against 10,000",
        "ms",
        at_large,
        at_small,
        Goal::AtMost(1.5),
    );

    // A filter's text is new in each round, or its remembered matches would answer.
    let afresh =
        |filter: &str, round: usize| json!({"query": filter.to_owned() + &" ".repeat(round)});
    // The index has no positions.
    let unplannable = "{'authentication.1': {$exists: false}}";
    let [planned, scanned, bare] = medians(5, async |round| {
        [
            page(&large, afresh(SPEC_EXAMPLE, round)).await,
            page(&large, afresh(unplannable, round)).await,
            millis(timed(bare_scan(&large, documents)).await),
        ]
    })
    .await;
    report(
        "The specification's filter, against a full scan",
        "ms",
        planned,
        scanned,
        Goal::AtMost(0.2),
    );
    let later = |round: usize| json!({"query": SPEC_EXAMPLE, "skip": 10 * round});
    let [later, typed] = medians(201, async |round| {
        [page(&large, later(round)).await, page(&large, by_type()).await]
    })
    .await;
    report("Its later pages, against a type query", "ms", later, typed, Goal::AtMost(1.0));
    report("A filter that needs a scan", "ms", scanned, bare, Goal::AtMost(1.2));
}

async fn bare_scan(served: &Served, documents: usize) {
    let scan = served
        .database
        .scan()
        .table_name("did-resolver-documents")
        .consistent_read(true)
        .limit(1000);
    let (mut pages, mut count) = (scan.into_paginator().send(), 0);
    while let Some(page) = pages.next().await {
        count += page.unwrap().items().len();
    }
    assert_eq!(count, documents);
}

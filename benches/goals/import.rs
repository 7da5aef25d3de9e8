//! A verified import, against bare batched writes.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::AttributeValue::S;
use aws_sdk_dynamodb::types::{PutRequest, WriteRequest};
use elastos_did_resolver::internals::Embedded;
use futures_util::{StreamExt, stream};

use crate::ledger::Fixture;
use crate::{Goal, report, report_size, timed};

/// Returns DIDs a second and peak resident bytes.
pub fn fill(fixture: &Fixture) -> (f64, f64) {
    let began = Instant::now();
    let mut command = Command::new("/usr/bin/time");
    command.args(["-f", "%M", env!("CARGO_BIN_EXE_did-resolver"), "import"]).arg(fixture.ledger());
    let output = command.current_dir(&fixture.folder).output().unwrap();
    let kibibytes = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{kibibytes}");
    (
        fixture.dids.len() as f64 / began.elapsed().as_secs_f64(),
        kibibytes.trim().parse::<f64>().unwrap() * 1024.0,
    )
}

pub async fn measure(fixture: &Fixture) {
    let baseline = bare_writes(&fixture.dids).await;
    let (rate, resident) = fill(fixture);
    report("Verified import of 100,000 DIDs", "DIDs/s", rate, baseline, Goal::AtLeast(0.6));
    report_size("Its peak memory", resident, 200.0);
    let megabytes = |path: PathBuf| path.metadata().unwrap().len() as f64 / 1e6;
    let store = megabytes(fixture.folder.path().join("did-resolver-data/store.sqlite"));
    report(
        "Its embedded store, against the ledger",
        "MB",
        store,
        megabytes(fixture.ledger()),
        Goal::AtMost(4.6),
    );
}

/// A transaction, a document and an index entry for each DID, into tables like the store's.
async fn bare_writes(dids: &[String]) -> f64 {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let embedded = Embedded::open(Some(folder.path())).unwrap();
    embedded.store().await.unwrap();
    let client = Client::from_conf(embedded.config().build());
    let (transaction, document) = ("t".repeat(1900), "d".repeat(1100));
    let write = |dids: &[String]| {
        let puts = |attributes: &[(&str, &str)]| {
            let put = |did: &String| {
                let named = attributes.iter().copied().chain([("pk", &**did), ("did", did)]);
                let item: HashMap<_, _> =
                    named.map(|(name, value)| (name.into(), S(value.into()))).collect();
                WriteRequest::builder()
                    .put_request(PutRequest::builder().set_item(Some(item)).build().unwrap())
                    .build()
            };
            dids.iter().map(put).collect()
        };
        client
            .batch_write_item()
            .request_items(
                "did-resolver-transactions",
                puts(&[("sk", "0"), ("body", &transaction)]),
            )
            .request_items("did-resolver-documents", puts(&[("body", &document)]))
            .request_items(
                "did-resolver-index",
                puts(&[("sk", "HiveVault"), ("serviceType", "HiveVault")]),
            )
            .send()
    };
    let writes = stream::iter(dids.chunks(8)).map(write).buffer_unordered(4);
    dids.len() as f64 / timed(writes.for_each(async |reply| _ = reply.unwrap())).await.as_secs_f64()
}

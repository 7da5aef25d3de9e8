//! The API function's start, memory and size.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::ledger::Fixture;
use crate::support::emulator::Emulator;
use crate::support::process::peak_resident_bytes;
use crate::{Goal, medians, millis, report, report_size};

pub const EVENT: &str = include_str!("../../events/resolvedid.json");
const EVENT_DID: &str = "did:elastos:ieWoPErjUVXMtHRbhTdnXTAZ328A7pVcDY";

pub async fn measure(fixture: &Fixture) {
    let (served, event) = (fixture.serve("0"), EVENT.replace(EVENT_DID, &fixture.dids[0]));
    let ours = Path::new(env!("CARGO_BIN_EXE_did-resolver-api"));
    let bare = ours.with_file_name("examples/bare-function");
    let start = async |function: &Path, expected: &str| {
        let running = start_function(function, &served.database_url, &[]).await;
        let began = Instant::now();
        let response = running.invoke(event.clone()).await;
        let time = millis(began.elapsed());
        assert!(response["body"].as_str().unwrap().contains(expected), "{response}");
        (time, peak_resident_bytes(running.function()))
    };
    let [time, resident, baseline] = medians(21, async |_| {
        let (time, resident) = start(ours, r#""status":0"#).await;
        [time, resident, start(&bare, "{}").await.0]
    })
    .await;
    report("Lambda start to first answer", "ms", time, baseline, Goal::AtMost(2.5));
    report_size("Its resident memory", resident, 40.0);
    let mut zip = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    zip.write_all(&std::fs::read(ours).unwrap()).unwrap();
    report_size("Its zip", zip.finish().unwrap().len() as f64, 8.0);
}

pub async fn start_function(
    function: &Path,
    database_url: &str,
    more: &[(&str, &str)],
) -> Emulator {
    let emulator = PathBuf::from(std::env::var_os("LAMBDA_EMULATOR").expect("set LAMBDA_EMULATOR"));
    let environment = [&[("AWS_ENDPOINT_URL_DYNAMODB", database_url)], more].concat();
    Emulator::start(&emulator, function, &environment).await
}

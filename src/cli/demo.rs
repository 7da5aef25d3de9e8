//! The sample identities of `--demo`.

use std::sync::Arc;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use super::ledger::ImportProgress;
use crate::api::SampleLogin;
use crate::did::Time;
use crate::ingest::Import;
use crate::store::Store;
use crate::util::clock::Clock;

pub(super) const LOGIN: SampleLogin = SampleLogin(include_str!("../../demo/login.json"));
pub(super) const HAS_ITS_OWN_STORE: &str =
    "--demo uses a throwaway store, so it takes neither --data nor --table-prefix";

const LEDGER: &str =
    concat!(include_str!("../../demo/ledger.jsonl"), include_str!("../../demo/wallet.jsonl"));
/// The sample identities and their credentials expire after this, so the demo's clock stops here.
const ENDS: &str = "2031-06-01T00:00:00Z";

pub(super) fn clock(clock: Clock) -> Result<Clock> {
    Ok(clock.no_later_than(ENDS.parse()?))
}

pub(super) async fn load(store: &Store, is_sandbox: bool) -> Result<()> {
    // The sample loads whatever the clock says.
    let now = Time::from_seconds(i64::MAX);
    let mut import =
        Import::new(store.clone(), false, now, Arc::new(ImportProgress(ProgressBar::hidden())));
    import.read("demo", LEDGER.as_bytes())?;
    let import = if is_sandbox { import.into_sandbox() } else { import };
    ensure!(import.store().await?.counts.refused == 0, "the sample ledger did not verify");
    Ok(())
}

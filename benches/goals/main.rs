//! Measures each speed goal beside its baseline. `benches/run` installs what this needs.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

#[allow(dead_code)]
#[path = "../../tests/support/mod.rs"]
mod support;

mod features;
mod filters;
mod floods;
mod import;
mod indexer;
mod lambda;
mod ledger;
mod mongodb;
mod people;
mod resolve;
mod round_trips;
mod search;
mod strangers;
mod sync;
mod token;

use std::time::{Duration, Instant};

use ledger::Fixture;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[tokio::main]
async fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let parts: Vec<_> = std::env::args().skip(1).filter(|part| !part.starts_with('-')).collect();
    let names = |part: &str| parts.iter().any(|named| named == part);
    let wants = |part: &str| parts.is_empty() || names(part);
    println!("| Work | Measured | Baseline | Ratio | Goal |\n|---|---|---|---|---|");
    let small = Fixture::generate(10_000);
    import::fill(&small);
    if wants("resolve") {
        resolve::measure(&small).await;
    }
    if wants("import") || wants("search") || wants("features") || names("million") {
        let large = Fixture::generate(100_000);
        import::measure(&large).await;
        if wants("features") {
            features::measure(&small, &large).await;
        }
        if wants("search") {
            search::measure(&small, &large).await;
            filters::beside_mongodb(&large).await;
            filters::cold(&large).await;
        }
        if names("million") {
            let huge = Fixture::generate(1_000_000);
            import::fill(&huge);
            filters::at_a_million(&large, &huge).await;
        }
    }
    if wants("sync") {
        sync::measure().await;
    }
    if wants("floods") {
        floods::measure().await;
    }
    if wants("token") {
        token::measure().await;
    }
    if wants("strangers") {
        strangers::measure().await;
    }
    if wants("lambda") {
        lambda::measure(&small).await;
    }
    if wants("round-trips") {
        round_trips::measure().await;
    }
    if wants("indexer") {
        indexer::measure(&Fixture::generate(100_000)).await;
    }
}

#[derive(Clone, Copy)]
enum Goal {
    None,
    AtLeast(f64),
    AtMost(f64),
}

fn report(work: &str, unit: &str, measured: f64, baseline: f64, goal: Goal) {
    let ratio = measured / baseline;
    let verdict = |is_met| if is_met { "met" } else { "**missed**" };
    let goal = match goal {
        Goal::None => String::new(),
        Goal::AtLeast(least) => format!("≥ {least}, {}", verdict(ratio >= least)),
        Goal::AtMost(most) => format!("≤ {most}, {}", verdict(ratio <= most)),
    };
    let show = |value: f64| {
        format!("{value:.*} {unit}", usize::from(value < 100.0) + usize::from(value < 1.0))
    };
    println!("| {work} | {} | {} | {ratio:.2} | {goal} |", show(measured), show(baseline));
}

fn report_size(work: &str, bytes: f64, limit: f64) {
    report_within(work, "MB", bytes / 1e6, limit);
}

fn report_within(work: &str, unit: &str, measured: f64, limit: f64) {
    let verdict = if measured < limit { "met" } else { "**missed**" };
    println!("| {work} | {measured:.1} {unit} | | | < {limit} {unit}, {verdict} |");
}

async fn timed(work: impl Future) -> Duration {
    let began = Instant::now();
    work.await;
    began.elapsed()
}

fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

/// The median of each of several measurements, which take turns so that drift hits all alike.
async fn medians<const N: usize>(
    rounds: usize,
    mut round: impl AsyncFnMut(usize) -> [f64; N],
) -> [f64; N] {
    let mut results = Vec::new();
    for number in 0..rounds {
        results.push(round(number).await);
    }
    std::array::from_fn(|column| {
        results.sort_by(|a, b| a[column].total_cmp(&b[column]));
        results[rounds / 2][column]
    })
}

//! `check`

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;

use super::arguments::{Check, StorageOptions};
use super::progress::print_stderr;
use super::{exit_code, status};
use crate::ingest::{self, Comparison};
use crate::node::{CallPolicy, Nodes};
use crate::store::Store;

pub(super) async fn run(storage: &StorageOptions, options: Check) -> Result<ExitCode> {
    let nodes = Nodes::new(options.node[..].into(), CallPolicy::COMPARING);
    let opened = storage.open_existing().await?;
    opened.migrate_if_embedded().await;
    let report = ingest::check(&opened.store, options.repair).await?;
    let scope = format!("{} DIDs and credentials checked", report.subjects);
    let mut is_consistent = print(&scope, report.found, report.remaining.len(), options.repair);
    status::warn_unless_whole(&opened.store.status().await?);
    if !report.has_value_index && report.subjects > 0 {
        print_stderr(
            "The value index is not built, so filters scan. An indexer builds it, as does `check --repair`.",
        );
    }
    if let Some(nodes) = nodes {
        is_consistent &= compare(&opened.store, &nodes, &options).await?;
    }
    Ok(exit_code(is_consistent))
}

async fn compare(store: &Store, nodes: &Nodes, options: &Check) -> Result<bool> {
    let comparison = Comparison::make(
        store,
        nodes,
        (!options.all).then_some(options.sample),
        &options.blocks.rules(),
    )
    .await?;
    let mut scope =
        format!("{} of {} compared with the node", comparison.compared, comparison.subjects);
    let (found, failures) = (comparison.findings(), comparison.failures());
    if !failures.is_empty() {
        writeln!(io::stdout(), "{}", failures.join("\n")).ok();
        scope += &format!(", which failed on {} more", failures.len());
    }
    let unread = comparison.unread();
    if let Some(unread) = &unread {
        writeln!(io::stdout(), "{unread}").ok();
        scope += ", and its chain read in part";
    }
    let mut remaining = found.len();
    if options.repair {
        comparison.repair(store).await?;
        remaining = 0;
    }
    Ok(print(&scope, found, remaining, options.repair) && failures.is_empty() && unread.is_none())
}

/// Returns whether no fault remains.
fn print(scope: &str, mut found: Vec<String>, remaining: usize, repairs: bool) -> bool {
    found.push(match (found.len(), repairs) {
        (0, _) => format!("{scope}: no faults"),
        (count, false) => format!("{scope}: {count} faults; add `--repair` to mend them"),
        (count, true) => format!("{scope}: {count} faults, {remaining} left after the repair"),
    });
    writeln!(io::stdout(), "{}", found.join("\n")).ok();
    remaining == 0
}

//! `import` and `export`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use indicatif::ProgressBar;

use super::arguments::StorageOptions;
use super::progress::{self, print_stderr};
use super::{exit_code, status};
use crate::ingest::{self, Import, Imported, Incompleteness, IngestError, Observer, Refusal};
use crate::resolver::{Resolver, Settings};
use crate::store::RetryPolicy;
use crate::util::clock::Clock;

const WITHHOLDS: &str = "; the store withholds answers until a whole import or a sync mends it";

pub(super) struct ImportProgress(pub ProgressBar);

impl Observer for ImportProgress {
    fn refused(&self, refusal: Refusal) {
        print_stderr(refusal);
    }

    fn progressed(&self, done: u64, read: u64) {
        self.0.set_length(read);
        self.0.set_position(done);
    }
}

pub(super) async fn import(
    storage: &StorageOptions,
    clock: &Clock,
    files: &[PathBuf],
    trusts: bool,
) -> Result<ExitCode> {
    let opened = storage.open(None, RetryPolicy::WRITING).await?;
    let bar = progress::bar("transactions");
    // A trusted import restores real history, so an earlier `--now` must not make it the future.
    let now = if trusts { clock.now().max(Clock::default().now()) } else { clock.now() };
    let mut import =
        Import::new(opened.store.clone(), trusts, now, Arc::new(ImportProgress(bar.clone())));
    let mut has_read_all = true;
    for path in files {
        let name = path.display().to_string();
        let has_lines = match open_file(path) {
            Ok(None) => import.read("stdin", io::stdin().lock())?,
            Ok(Some(file)) => import.read(&name, file)?,
            Err(error) => {
                print_stderr(format_args!("{name}: cannot be read: {error}"));
                has_read_all = false;
                continue;
            }
        };
        if !has_lines {
            let name = if name == "-" { "stdin" } else { &name };
            print_stderr(format_args!("warning: {name} is empty: it holds no transactions"));
        }
    }
    bar.reset();
    let imported = import.store().await;
    bar.finish_and_clear();
    let Imported { counts, incompleteness, withholds } = imported?;
    writeln!(io::stdout(), "{counts}").ok();
    let is_cut = matches!(incompleteness, Some(Incompleteness::Cut { .. }));
    if let Some(incompleteness) = incompleteness {
        let severity = if is_cut { "error" } else { "warning" };
        let effect = if withholds { WITHHOLDS } else { "" };
        print_stderr(format_args!("{severity}: {incompleteness}{effect}"));
    }
    let resolver = Resolver::new(opened.store.clone(), clock.clone(), None, Settings::default());
    status::warn_if_too_old(resolver.into()).await;
    Ok(exit_code(has_read_all && counts.refused == 0 && !is_cut))
}

/// `None` stands for standard input.
fn open_file(path: &Path) -> io::Result<Option<File>> {
    match path.to_str() {
        Some("-") => Ok(None),
        _ if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        _ => File::open(path).map(Some),
    }
}

pub(super) async fn export(storage: &StorageOptions) -> Result<()> {
    let opened = storage.open_existing().await?;
    match ingest::export(&opened.store, &mut BufWriter::new(io::stdout().lock())).await {
        Err(IngestError::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => {}
        Err(error) => return Err(error.into()),
        Ok(ending) if ending.is_complete => {}
        Ok(ending) if ending.lines == 0 => status::warn_unless_whole(&opened.store.status().await?),
        Ok(_) => print_stderr("warning: the store is still being filled, and its export says so"),
    }
    Ok(())
}

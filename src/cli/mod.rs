//! The command line.

mod arguments;
mod ask;
mod check;
mod client;
mod demo;
mod ledger;
mod listen;
mod logins;
mod metrics;
mod open;
mod pasted;
mod progress;
mod report;
mod serve;
mod show;
mod status;
mod sync;
mod sync_progress;
mod verify;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::CommandFactory;

use crate::util::logging;
use arguments::{Arguments, Command, LogFormat};

/// The caller's mistake, which has an exit status of its own.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UsageError(String);

/// Runs the `did-resolver` command with the process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::of_process();
    if arguments.log_format == LogFormat::Json {
        progress::use_json();
        logging::as_json(arguments.log, || progress::Stderr);
    } else {
        logging::as_text(arguments.log, !arguments.command.asks(), || progress::Stderr);
    }
    let runtime = tokio::runtime::Runtime::new().map_err(anyhow::Error::from);
    match runtime.and_then(|runtime| runtime.block_on(run(arguments))) {
        Ok(code) => code,
        // The reader closed the pipe on purpose, as `head` does.
        Err(error) if is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            progress::print_stderr(format_args!("error: {error:#}"));
            ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
        }
    }
}

async fn run(arguments: Arguments) -> Result<ExitCode> {
    let Arguments { command, storage, time, .. } = arguments;
    let clock = time.clock();
    match command {
        Command::Serve(options) => serve::run(&storage, clock, options).await?,
        Command::Import { files, trust } => {
            return ledger::import(&storage, &clock, &files, trust).await;
        }
        Command::Export => ledger::export(&storage).await?,
        Command::Check(options) => return check::run(&storage, options).await,
        Command::Sync { follow, following } => sync::run(&storage, follow, &following).await?,
        Command::Resolve(options) => ask::resolve(&storage, clock, options).await?,
        Command::Show(options) => return show::run(&storage, clock, options).await,
        Command::Status(options) => return status::run(&storage, clock, options).await,
        Command::Verify(options) => return verify::run(&storage, clock, options).await,
        Command::Query(options) => ask::query(&storage, clock, options).await?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "did-resolver", &mut script);
            io::stdout().write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn exit_code(is_done: bool) -> ExitCode {
    if is_done { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Completes on Ctrl-C, or when a supervisor asks the process to end. The handlers are installed at
/// once, not at the first poll.
fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

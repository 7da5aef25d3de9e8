//! The two Lambda functions. They are built without the `cli` feature.

pub mod api;
mod environment;
mod event;
pub mod indexer;
mod metrics;
mod secret;

use std::process::ExitCode;

use lambda_runtime::Error;

fn run(function: impl Future<Output = Result<(), Error>>) -> ExitCode {
    crate::util::logging::as_json(environment::log_level(), std::io::stdout);
    // A function has one request at a time, and seldom more than one core.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime.map_err(Error::from).and_then(|runtime| runtime.block_on(function)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!(error, "the function cannot run");
            ExitCode::FAILURE
        }
    }
}

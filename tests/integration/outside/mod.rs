//! Tests that need something from outside the repository. `.ci/run` provides it and runs them.

#[cfg(target_os = "linux")]
mod lambda;
#[cfg(target_os = "linux")]
mod lambda_indexer;
#[cfg(target_os = "linux")]
mod lambda_log;
#[cfg(target_os = "linux")]
mod lambda_logins;
mod public_data;

fn path_from(variable: &str) -> std::path::PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("set {variable}")).into()
}

//! A function's variables. Nothing gives a function flags.

use std::num::NonZeroU32;

use clap::{Parser, ValueEnum};
use tracing::Level;

use super::secret::Secret;
use crate::node::{CallPolicy, Nodes};
use crate::options::{self, ApiOptions, ClockOptions, FollowOptions};
use crate::resolver::Settings;
use crate::store::{RetryPolicy, Store, TablePrefix, config_from_lambda_environment};
use crate::util::variable;

#[derive(Parser)]
pub(super) struct Environment {
    #[command(flatten)]
    pub time: ClockOptions,
    #[command(flatten)]
    pub following: FollowOptions,
    #[command(flatten)]
    pub api: ApiOptions,
    /// Also this deployment's name in metrics.
    #[arg(long, env = "DID_RESOLVER_TABLE_PREFIX", default_value_t)]
    pub table_prefix: TablePrefix,
    #[arg(long, env = "DID_RESOLVER_BUDGET_PREFIX")]
    budget_prefix: Option<TablePrefix>,
    #[arg(long, env = "DID_RESOLVER_NODE_URL_ARN", hide_env_values = true)]
    node_url_arn: Option<Secret>,
    #[arg(long, env = "DID_RESOLVER_MAX_READ_UNITS")]
    max_read_units: Option<NonZeroU32>,
    #[arg(long, env = "DID_RESOLVER_ORIGIN_SECRET")]
    pub origin_secret: Option<String>,
    #[arg(long, env = "DID_RESOLVER_INDEXER_MODE", default_value = "Continuous")]
    pub indexer_mode: IndexerMode,
    /// A little over the schedule's minute, so that the next run is waiting when this one ends.
    #[arg(long, env = "DID_RESOLVER_RUN_SECONDS", default_value_t = 62)]
    pub run_seconds: u64,
    #[arg(long, env = "AWS_LAMBDA_FUNCTION_MEMORY_SIZE", default_value_t = 128)]
    pub megabytes: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "verbatim")]
pub(super) enum IndexerMode {
    /// Each run waits for new blocks until the next one begins.
    Continuous,
    /// Each run ends at the head.
    EachMinute,
}

pub(super) fn log_level() -> Level {
    variable("AWS_LAMBDA_LOG_LEVEL").and_then(|level| level.parse().ok()).unwrap_or(Level::INFO)
}

impl Environment {
    pub fn read() -> Result<Self, String> {
        let parsed = options::parse(["function".into()]);
        Ok(parsed.map_err(|error| error.to_string().trim().replace("error: ", ""))?.0)
    }

    pub fn store(&self) -> Result<Store, String> {
        let config = config_from_lambda_environment()?;
        Ok(Store::new(config, self.table_prefix.clone(), RetryPolicy::SERVING))
    }

    pub async fn nodes(&self, policy: CallPolicy) -> Result<Option<Nodes>, String> {
        const NAME: &str = "DID_RESOLVER_NODE_URL_ARN";
        let Some(secret) = &self.node_url_arn else {
            return Ok(Nodes::new(self.following.node[..].into(), policy));
        };
        let value = secret.read().await.map_err(|error| format!("{NAME}: {error}"))?;
        let urls = value.parse().map_err(|error| format!("{NAME}: {error}"))?;
        Nodes::new(urls, policy).map(Some).ok_or(format!("{NAME}: it holds no URL"))
    }

    pub fn settings(&self) -> Settings {
        let mut settings = self.api.settings(variable("AWS_ENDPOINT_URL_DYNAMODB").is_some());
        if let Some(budget) = &mut settings.daily_budget {
            (budget.megabytes, budget.table_prefix) = (self.megabytes, self.budget_prefix.clone());
        }
        Settings { max_read_units: self.max_read_units, has_other_processes: true, ..settings }
    }
}

//! A function's settings. `docs/reference/command-line.md` lists them.

use std::num::NonZeroU16;
use std::time::Duration;

use super::secret::Secret;
use super::variable::optional;
use crate::login::Logins;
use crate::node::{CallPolicy, Nodes};
use crate::resolver::{MEBIBYTE, Settings};
use crate::store::{DEFAULT_TABLE_PREFIX, RetryPolicy, Store, config_from_lambda_environment};
use crate::util::clock::Clock;

pub(super) fn store(retry_policy: RetryPolicy) -> Result<Store, String> {
    let prefix = optional("DID_RESOLVER_TABLE_PREFIX")?.unwrap_or_default();
    Ok(Store::new(config_from_lambda_environment()?, prefix, retry_policy))
}

/// The name of this deployment in metrics.
pub(super) fn store_name() -> Result<String, String> {
    Ok(optional("DID_RESOLVER_TABLE_PREFIX")?.unwrap_or_else(|| DEFAULT_TABLE_PREFIX.into()))
}

pub(super) async fn nodes(policy: CallPolicy) -> Result<Option<Nodes>, String> {
    const NAME: &str = "DID_RESOLVER_NODE_URL_ARN";
    let Some(secret) = optional::<Secret>(NAME)? else {
        return Ok(optional("DID_RESOLVER_NODE_URL")?.and_then(|urls| Nodes::new(urls, policy)));
    };
    let value = secret.read().await.map_err(|error| format!("{NAME}: {error}"))?;
    let urls = value.parse().map_err(|error| format!("{NAME}: {error}"))?;
    Nodes::new(urls, policy).map(Some).ok_or(format!("{NAME}: it holds no URL"))
}

pub(super) fn clock() -> Result<Clock, String> {
    Ok(optional("DID_RESOLVER_NOW")?.map(Clock::fixed).unwrap_or_default())
}

pub(super) fn logins(store: &Store, clock: &Clock) -> Result<Option<Logins>, String> {
    let public_url = optional("DID_RESOLVER_PUBLIC_URL")?;
    let is_on = optional("DID_RESOLVER_LOGINS")?.unwrap_or(false);
    let realms = optional("DID_RESOLVER_REALMS")?.unwrap_or_default();
    Ok(is_on.then(|| Logins::new(store.clone(), clock.clone(), public_url, realms)))
}

pub(super) fn settings() -> Result<Settings, String> {
    let bytes = |name, default| {
        optional(name)
            .map(|megabytes: Option<u32>| megabytes.unwrap_or(default) as usize * MEBIBYTE)
    };
    let seconds = optional("DID_RESOLVER_SCAN_SECONDS")?.unwrap_or(Settings::DEFAULT_SCAN_SECONDS);
    let is_emulated = optional::<String>("AWS_ENDPOINT_URL_DYNAMODB")?.is_some();
    let segments = optional("DID_RESOLVER_SCAN_SEGMENTS")?.map(NonZeroU16::get);
    Ok(Settings {
        cache_bytes: bytes("DID_RESOLVER_CACHE_MB", Settings::DEFAULT_CACHE_MB)?,
        scan_bytes: bytes("DID_RESOLVER_SCAN_MB", Settings::DEFAULT_SCAN_MB)?,
        scan_time: Duration::from_secs(seconds.into()),
        scan_segments: segments.unwrap_or(Settings::scan_segments_for(is_emulated)),
        max_read_units: optional("DID_RESOLVER_MAX_READ_UNITS")?,
        allow_stale: optional("DID_RESOLVER_ALLOW_STALE")?.unwrap_or(false),
        max_age: optional("DID_RESOLVER_MAX_AGE")?,
        forwards: optional("DID_RESOLVER_FORWARD")?.unwrap_or(false),
        has_other_processes: true,
        has_gateway_limits: true,
    })
}

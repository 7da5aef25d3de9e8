//! SDK configurations. Only the command line uses the SDK's default provider chain, which would
//! account for most of a Lambda's start-up time and much of its size.

use std::time::Duration;

use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_dynamodb::config::retry::RetryConfig;
use aws_sdk_dynamodb::config::timeout::TimeoutConfig;
use aws_sdk_dynamodb::config::{
    BehaviorVersion, Builder, Credentials, IdentityCache, ProvideCredentials, Region,
    StalledStreamProtectionConfig,
};

use crate::util::causes::with_causes;
use crate::util::variable;

/// How long one request to DynamoDB may take, and how often it is tried.
#[derive(Debug, Clone, Copy)]
pub struct RetryPolicy {
    pub attempt_timeout: Duration,
    pub attempts: u32,
}

impl RetryPolicy {
    /// Leaves time for an error to reach the caller before API Gateway gives up.
    pub const SERVING: Self = Self { attempt_timeout: Duration::from_secs(3), attempts: 4 };
    pub const WRITING: Self = Self { attempt_timeout: Duration::from_secs(20), attempts: 4 };

    pub(in crate::store) fn apply(self, config: Builder) -> Builder {
        let retries = RetryConfig::standard()
            .with_max_attempts(self.attempts)
            .with_initial_backoff(Duration::from_millis(25));
        config
            .retry_config(retries)
            .timeout_config(
                TimeoutConfig::builder().operation_attempt_timeout(self.attempt_timeout).build(),
            )
            // The attempt's timeout already covers a stalled body.
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
    }
}

/// For a DynamoDB that checks no credentials, such as the embedded one.
pub fn config_for_endpoint(url: &str) -> Builder {
    let credentials = Credentials::new("local", "local", None, None, "local");
    with_endpoint(base("us-east-1".into(), credentials), url)
}

/// Lambda puts the region and the role's credentials in the environment.
pub fn config_from_lambda_environment() -> Result<Builder, &'static str> {
    let endpoint = variable("AWS_ENDPOINT_URL_DYNAMODB").or_else(|| variable("AWS_ENDPOINT_URL"));
    let region = variable("AWS_REGION").or_else(|| variable("AWS_DEFAULT_REGION"));
    let config = match (region, variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY")) {
        (Some(region), Some(id), Some(secret)) => {
            let session_token = variable("AWS_SESSION_TOKEN");
            Some(base(region, Credentials::new(id, secret, session_token, None, "Lambda")))
        }
        _ => None,
    };
    match (config, endpoint) {
        (Some(config), Some(url)) => Ok(with_endpoint(config, &url)),
        (Some(config), None) => Ok(config),
        (None, Some(url)) => Ok(config_for_endpoint(&url)),
        (None, None) => Err("set AWS_REGION, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"),
    }
}

/// Reads profiles and environment variables as other AWS tools do. The flag is true if they name a
/// custom endpoint.
#[cfg(feature = "cli")]
pub async fn config_from_default_chain() -> Result<(Builder, bool), String> {
    const ADVICE: &str = "set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
    let config = aws_config::load_from_env().await;
    let provider =
        config.credentials_provider().ok_or(format!("found no AWS credentials; {ADVICE}"))?;
    if let Err(error) = provider.provide_credentials().await {
        let text = with_causes(&error);
        return Err(match error {
            // The SDK lists every provider that it tried. Only its text tells of a misspelt profile.
            CredentialsError::CredentialsNotLoaded(_) => {
                match text.lines().find(|line| line.contains("was not defined")) {
                    Some(line) => format!("found no AWS credentials ({}); {ADVICE}", line.trim()),
                    None => format!("found no AWS credentials; {ADVICE}"),
                }
            }
            _ => format!("cannot get the AWS credentials: {}", text.replace('\n', " ")),
        });
    }
    config.region().ok_or("found no AWS region; set AWS_REGION")?;
    let is_emulated =
        config.endpoint_url().is_some() || variable("AWS_ENDPOINT_URL_DYNAMODB").is_some();
    Ok((Builder::from(&config), is_emulated))
}

fn base(region: String, credentials: Credentials) -> Builder {
    Builder::new()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new(region))
        .credentials_provider(credentials)
        .identity_cache(IdentityCache::no_cache())
}

fn with_endpoint(config: Builder, url: &str) -> Builder {
    let config = config.endpoint_url(url);
    // An HTTP-only client loads no root certificates, and sends nothing through a proxy.
    if url.starts_with("http://") {
        config.http_client(aws_smithy_http_client::Builder::new().build_http())
    } else {
        config
    }
}

//! What can go wrong with the store.

use std::error::Error;
use std::fmt::Debug;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};

use crate::util::causes::with_causes;

/// The embedded DynamoDB's own error code, whose message says what is wrong with its file.
pub(super) const FILE_FAULT_CODE: &str = "FileFault";

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    #[error("DynamoDB failed: {0}")]
    Unavailable(String),
    #[error("DynamoDB is throttling requests: {0}")]
    Throttled(String),
    /// Nothing was written.
    #[error("a write met another: {0}")]
    Conflict(String),
    #[error(
        "the DynamoDB tables do not exist; deploy the stack first, or check the table prefix and the region"
    )]
    MissingTables,
    #[error("DynamoDB refused access; check your AWS credentials and their permissions: {0}")]
    Denied(String),
    #[error("the store has format {0}, which this release does not know; upgrade did-resolver")]
    UnknownFormat(String),
    #[error("the store is damaged ({0}); run `did-resolver check --repair`")]
    Damaged(String),
    #[error("{0}")]
    File(String),
    #[error(
        "a sandbox's transactions and a real chain's cannot share a store; use another with --data"
    )]
    MixedOrigins,
    #[error("another indexer took over the store")]
    LeaseLost,
    #[error("a login's item cannot be sealed or opened")]
    UnreadableLogin,
    #[error("the daily budget is spent")]
    OverBudget,
    #[error("too many large requests are under way")]
    Busy,
}

impl StoreError {
    pub fn is_conflict(&self) -> bool {
        matches!(self, Self::Conflict(_))
    }

    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Unavailable(_) | Self::Throttled(_) | Self::Conflict(_))
    }
}

impl<E, R> From<SdkError<E, R>> for StoreError
where
    E: ProvideErrorMetadata + Error + 'static,
    R: Debug,
{
    fn from(error: SdkError<E, R>) -> Self {
        let cause = match error.code() {
            Some(code) => format!("{code}: {}", error.message().unwrap_or_default()),
            None => with_causes(&error),
        };
        match error.code() {
            Some(FILE_FAULT_CODE) => Self::File(error.message().unwrap_or_default().into()),
            Some("ResourceNotFoundException") => Self::MissingTables,
            Some(
                "AccessDeniedException"
                | "UnrecognizedClientException"
                | "ExpiredTokenException"
                | "InvalidSignatureException",
            ) => Self::Denied(cause),
            Some(
                "ThrottlingException"
                | "ProvisionedThroughputExceededException"
                | "RequestLimitExceeded",
            ) => Self::Throttled(cause),
            Some("TransactionCanceledException" | "TransactionConflictException") => {
                Self::Conflict(cause)
            }
            _ => Self::Unavailable(cause),
        }
    }
}

impl From<aws_sdk_dynamodb::error::BuildError> for StoreError {
    fn from(error: aws_sdk_dynamodb::error::BuildError) -> Self {
        Self::Unavailable(error.to_string())
    }
}

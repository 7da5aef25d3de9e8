//! Why a node gave no answer.

use std::fmt;

/// What went wrong in our words, and in those of the node, its gateway or the network.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cause {
    finding: String,
    /// Only for the operator. It is masked, but can still tell of the node's account or address.
    quotation: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum NodeError {
    /// The node is unreachable, or its response is unusable.
    #[error("the node failed: {0}")]
    Failed(Cause),
    /// The node works, and reported an error for this one call.
    #[error("the node failed a call: {0}")]
    CallFailed(Cause),
    #[error("the node refused us with HTTP {status} for {method}; check the key in its URL")]
    Denied { status: u16, method: &'static str },
    #[error("the node refused {method}: {cause}")]
    Refused { method: &'static str, cause: Cause },
    #[error("the node does not have the method {0}; {advice}", advice = advice_on(.0))]
    NoSuchMethod(&'static str),
    #[error("the node refused the parameters: {0}")]
    InvalidParams(Cause),
    #[error("the node's answer exceeds the limit of {0} bytes")]
    TooLarge(usize),
    #[error("the node limits the rate of our requests, and the next is due in {seconds} s")]
    RateLimited { seconds: u64 },
    #[error("the node has moved: {0}; give its new URL")]
    Moved(Cause),
}

fn advice_on(missing_method: &str) -> &'static str {
    match missing_method.starts_with("did_") {
        true => "add `did` to its --rpcapi, which the official installer leaves out",
        false => "is it an Elastos EID node?",
    }
}

impl Cause {
    pub(super) fn quoting(finding: impl Into<String>, masked_quotation: String) -> Self {
        Self { finding: finding.into(), quotation: Some(masked_quotation) }
    }
}

impl<T: Into<String>> From<T> for Cause {
    fn from(finding: T) -> Self {
        Self { finding: finding.into(), quotation: None }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.finding)?;
        self.quotation.iter().try_for_each(|quotation| write!(formatter, ": {quotation}"))
    }
}

impl NodeError {
    pub fn failed(finding: impl Into<String>) -> Self {
        Self::Failed(finding.into().into())
    }

    /// The error in our words alone, as anyone may read it.
    pub fn unquoted(&self) -> Self {
        let mut error = self.clone();
        match &mut error {
            Self::Failed(cause)
            | Self::CallFailed(cause)
            | Self::Refused { cause, .. }
            | Self::InvalidParams(cause)
            | Self::Moved(cause) => cause.quotation = None,
            Self::Denied { .. }
            | Self::NoSuchMethod(_)
            | Self::TooLarge(_)
            | Self::RateLimited { .. } => {}
        }
        error
    }

    /// Whether the node or its gateway does not accept the call at all.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Denied { .. } | Self::Refused { .. } | Self::NoSuchMethod(_))
    }

    /// Whether the node works, and the error is specific to what was asked for.
    pub fn is_call_specific(&self) -> bool {
        matches!(self, Self::CallFailed(_) | Self::InvalidParams(_) | Self::TooLarge(_))
    }

    pub(super) fn is_retryable(&self) -> bool {
        matches!(
            self,
            Self::Failed(_) | Self::CallFailed(_) | Self::Denied { .. } | Self::Refused { .. }
        )
    }
}

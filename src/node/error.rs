//! Why a node gave no answer.

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum NodeError {
    /// The node is unreachable, or its response is unusable.
    #[error("the node failed: {0}")]
    Failed(String),
    /// The node works, and reported an error for this one call.
    #[error("the node failed a call: {0}")]
    CallFailed(String),
    #[error("the node refused us with HTTP {status} for {method}; check the key in its URL")]
    Denied { status: u16, method: &'static str },
    #[error("the node refused {method}: {cause}")]
    Refused { method: &'static str, cause: String },
    #[error("the node does not have the method {0}; is it an Elastos EID node?")]
    NoSuchMethod(&'static str),
    #[error("the node refused the parameters: {0}")]
    InvalidParams(String),
    #[error("the node's answer exceeds the limit of {0} bytes")]
    TooLarge(usize),
    #[error("the node limits the rate of our requests, and the next is due in {seconds} s")]
    RateLimited { seconds: u64 },
    #[error("the node has moved: HTTP {status} redirects to {target}; give its new URL")]
    Moved { status: u16, target: String },
}

impl NodeError {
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

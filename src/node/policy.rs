//! How a node is called, which depends on whether a person is waiting.

use std::time::Duration;

#[derive(Debug, Clone, Copy)]
pub struct CallPolicy {
    /// Whether the calls leave part of a rate limit to others.
    pub is_background: bool,
    /// The timeout of one HTTP request.
    pub timeout: Duration,
    /// How long a call that fails is repeated.
    pub retry_for: Duration,
    /// How long a call waits for a rate limit to let it through.
    pub rate_limit_wait: Duration,
    /// The limit on the total size of the answers to calls that are made together.
    pub max_answer_bytes: usize,
    /// How long a node's chain id and genesis are cached.
    pub chain_cache_ttl: Duration,
}

impl CallPolicy {
    /// Gives up on a call soon, because a reorganisation may have removed the block, or another
    /// node may do better. The indexer then selects a node again and retries.
    pub const INDEXING: Self = Self {
        is_background: true,
        timeout: Duration::from_secs(15),
        retry_for: Duration::from_secs(2),
        rate_limit_wait: Duration::from_secs(10),
        max_answer_bytes: 4 * 1024 * 1024,
        chain_cache_ttl: Duration::from_secs(30),
    };
    /// A comparison cannot resume, so it waits out a long pause. It asks for whole histories.
    pub const COMPARING: Self = Self {
        rate_limit_wait: Duration::from_secs(600),
        max_answer_bytes: Self::SERVING.max_answer_bytes,
        ..Self::INDEXING
    };
    /// Never repeats a call that the node failed, so that a struggling node gets no more calls
    /// than we receive.
    pub const SERVING: Self = Self {
        is_background: false,
        timeout: Duration::from_secs(3),
        retry_for: Duration::ZERO,
        rate_limit_wait: Duration::from_secs(5),
        max_answer_bytes: 16 * 1024 * 1024,
        chain_cache_ttl: Duration::ZERO,
    };
    /// A command has no gateway's deadline to meet, and may be far from its node.
    pub const ASKING: Self = Self { timeout: Self::INDEXING.timeout, ..Self::SERVING };
}

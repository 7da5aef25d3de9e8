//! Gives a subject's history, from the store or from a node, and records where it came from.
//! Every rule on freshness, caching and pacing is in this folder. `docs/reference/freshness.md` states them.
//! "The index" here is the store as the indexer has filled it, not the value index.

mod blocks;
pub(super) mod cache;
mod forward;
mod freshness;
mod health;
mod histories;
mod history;
mod index;
mod merge;
mod node;
mod point;
mod presumption;
mod selector;

pub use blocks::{BlockId, IndexedBlocks};
pub use forward::Forwarder;
pub use freshness::IndexStatus;
pub use health::{Health, HealthCheck, Progress};
pub use histories::{Histories, Wanted};
pub use selector::AnswerSource;

pub(super) use freshness::FreshnessPolicy;
pub(super) use histories::SUBJECTS_PER_NODE_REQUEST;
pub(super) use history::{Entries, History};
pub(super) use index::IndexMonitor;
pub(super) use node::NodeSource;
pub(super) use presumption::beside_status;
pub(super) use selector::SourceSelector;

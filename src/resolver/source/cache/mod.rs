//! Every cache whose contents can go out of date, each with its rule for when they do.

mod newest;
mod node_histories;
mod proofs;
mod scans;
mod snapshots;

pub use newest::NewestCache;
pub use node_histories::NodeHistories;
pub use proofs::ProofCache;
pub use scans::ScanCache;
pub use snapshots::SnapshotCache;

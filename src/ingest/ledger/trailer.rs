//! The last line of an export, which lets an import detect a file truncated between lines.

use serde::{Deserialize, Serialize};

use crate::did::{BlockHash, Chain, Time};
use crate::store::Checkpoint;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExportTrailer {
    /// How many transactions the export has.
    #[serde(rename = "endOfExport")]
    pub lines: u64,
    /// False if the store that was exported was itself still being filled.
    #[serde(rename = "complete")]
    pub is_complete: bool,
    #[serde(rename = "checkpoint", default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<Seed>,
    /// The time in seconds from which the store aged, if that is not the checkpoint's.
    #[serde(rename = "asOf", default, skip_serializing_if = "Option::is_none")]
    pub as_of: Option<i64>,
}

/// An export's `checkpoint`: its `lines` transactions cover the chain through `block`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Seed {
    pub chain_id: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub genesis: Option<BlockHash>,
    pub block: Checkpoint,
    pub lines: u64,
}

impl ExportTrailer {
    /// The time from which a store that this export fills ages.
    pub fn time(&self) -> Option<Time> {
        self.as_of.or(self.seed.map(|seed| seed.block.time)).map(Time::from_seconds)
    }
}

impl Seed {
    pub fn chain(&self) -> Chain {
        Chain { id: self.chain_id, genesis: self.genesis }
    }
}

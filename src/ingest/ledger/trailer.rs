//! The last line of an export, which lets an import detect a file truncated between lines.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::did::{BlockHash, Chain};
use crate::store::Checkpoint;
use crate::util::json::to_json;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ExportTrailer {
    /// How many transactions the export has.
    pub lines: u64,
    /// False if the store that was exported was itself still being filled.
    pub is_complete: bool,
    pub seed: Option<Seed>,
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

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Written {
    end_of_export: u64,
    complete: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    checkpoint: Option<Seed>,
}

impl ExportTrailer {
    pub(super) fn read(value: &Value) -> Result<Self, String> {
        let Written { end_of_export, complete, checkpoint } = Written::deserialize(value)
            .map_err(|error| format!("the export's last line is damaged: {error}"))?;
        Ok(Self { lines: end_of_export, is_complete: complete, seed: checkpoint })
    }

    pub fn to_line(self) -> String {
        let Self { lines, is_complete, seed } = self;
        to_json(&Written { end_of_export: lines, complete: is_complete, checkpoint: seed })
    }
}

impl Seed {
    pub fn chain(&self) -> Chain {
        Chain { id: self.chain_id, genesis: self.genesis }
    }
}

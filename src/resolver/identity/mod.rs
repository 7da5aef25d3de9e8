//! Answers questions about a DID: its transactions, its proven document, and its versions.

mod documents;
mod page;
mod resolve;
mod signers;
mod versions;

pub use documents::{current, last_state};
pub use page::HistoryPage;
pub use resolve::{Depth, Resolution, resolve, resolve_at};
pub use versions::{Version, VersionId, version};

pub(super) use signers::SignerLookup;

use super::{ResolveError, Result};
use crate::did::{DidStatus, Time};
use crate::store::{Entry, EntryKind};

/// A DID's status, given its newest transaction.
fn status_of(
    newest: Option<&Entry>,
    is_past: impl Fn(Option<Time>) -> Result<bool>,
) -> Result<DidStatus> {
    let Some(newest) = newest else { return Ok(DidStatus::Unknown) };
    match newest.kind {
        EntryKind::Document { expires } if is_past(expires)? => Ok(DidStatus::Expired),
        EntryKind::Document { .. } => Ok(DidStatus::Valid),
        EntryKind::Deactivation => Ok(DidStatus::Deactivated),
        // The previous document cannot stand in, since it may hold a key that was then withdrawn.
        EntryKind::Undecodable | EntryKind::Credential => {
            Err(ResolveError::Undecodable(newest.txid.clone()))
        }
    }
}

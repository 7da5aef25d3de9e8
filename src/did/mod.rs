//! The rules of the [Elastos DID method]: identifiers, documents, operations and signatures.
//! Nothing here does I/O or reads a clock.
//!
//! [Elastos DID method]: https://github.com/elastos/Elastos.DID.Method

mod chain;
mod encoding;
mod identifier;
pub mod rules;
mod signed;
mod time;
mod trust;

pub use chain::block::{BlockHash, Chain, Placement, Quantity};
pub use chain::history::{ChainTime, Effect, effects, sort_history, union};
pub use chain::network::Network;
pub use chain::operation::{Header, Operation, OperationKind, OperationProof};
pub use chain::published::Published;
pub use chain::transaction::{Content, Declared, Transaction};
pub use chain::txid::Txid;
pub use encoding::json::{Json, to_nfc};
pub use encoding::members::Malformed;
pub use identifier::id::{Did, IdError, PREFIX, SubjectKey};
pub use identifier::url::DidUrl;
pub use signed::credential::Credential;
pub use signed::document::{Document, Key};
pub use signed::key::PublicKey;
pub use signed::presentation::Presentation;
pub use signed::proof::{KEY_TYPE, Proof};
pub use signed::ticket::TransferTicket;
pub use signed::token::Token;
pub use time::Time;
pub use trust::authenticity::Unproven;
pub use trust::authority::Authority;
pub use trust::directory::{Directory, SignatureFault};
pub use trust::node_view::{NodeView, NodeViews};
pub use trust::signers::{KnownSigners, Missing};
pub use trust::state::DidState;
pub use trust::{completeness, revocability, revocation};

#[derive(Debug, Clone, Copy, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "lowercase")]
pub enum DidStatus {
    Valid,
    Expired,
    Deactivated,
    #[display("does not exist")]
    Unknown,
}

/// Shortens someone else's text for an error message, and escapes its control characters.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 100;
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        if position == SHOWN {
            shown.push('…');
            break;
        } else if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

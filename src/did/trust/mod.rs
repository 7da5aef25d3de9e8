//! Which documents, signatures and revocations can be trusted.
//!
//! Anyone can add to the history of a name or a credential, without bound. So the rules take one
//! transaction at a time, and keep nothing of a stranger's. A rule that needs to know about another
//! DID says what is [`Missing`](signers::Missing), and is safe to call again once that is known.

pub mod authenticity;
pub mod authority;
pub mod completeness;
pub mod directory;
mod endorsement;
mod grants;
pub mod node_view;
pub mod ownership;
pub mod revocability;
pub mod revocation;
pub mod signers;
pub mod state;
mod timeline;

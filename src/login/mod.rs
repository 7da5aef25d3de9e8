//! A login from its request to its verdict: its id, the wallet's link, and how its items are sealed.
//!
//! A login's id carries everything that the app asked for, so starting one writes nothing, and any
//! process can take its reply. Nothing here does I/O.

mod id;
mod link;
mod public_url;
mod qr;
pub mod query;
mod realms;
mod request;
mod sealing;

pub use id::{LoginId, MAX_TERMS_BYTES, Secret};
pub use link::WalletLink;
pub use public_url::PublicUrl;
pub use qr::{MAX_QR_BYTES, qr_svg};
pub use realms::Realms;
pub use request::{Claim, ClaimDescription, CredentialRequest};
pub use sealing::OpeningKey;

use crate::store::Store;
use crate::util::clock::Clock;

/// What the login routes share.
#[derive(Debug, derive_more::Constructor)]
pub struct Logins {
    pub store: Store,
    pub clock: Clock,
    /// `None` in AWS, where API Gateway hands it over with each request.
    pub public_url: Option<PublicUrl>,
    pub realms: Realms,
}

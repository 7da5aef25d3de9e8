//! DIDs and DID URLs.

pub mod id;
pub mod url;

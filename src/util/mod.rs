//! Small helpers that several layers share.

pub mod backoff;
pub mod causes;
pub mod clock;
pub mod http_client;
pub mod json;
pub mod logging;
pub mod moment;
pub mod sized_cache;
pub mod text;

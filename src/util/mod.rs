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

/// An empty variable counts as unset, since a template or a compose file cannot leave one out.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

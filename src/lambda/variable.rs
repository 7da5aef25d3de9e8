//! Reads environment variables.

use std::fmt::Display;
use std::str::FromStr;

/// An empty variable counts as unset, since a SAM template cannot easily leave one out.
pub(super) fn optional<T: FromStr<Err: Display>>(name: &str) -> Result<Option<T>, String> {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty());
    value.map(|value| value.parse().map_err(|error| format!("{name}: {error}"))).transpose()
}

//! The flags that say how a store is read, for `serve` and for the commands that ask.

use std::num::NonZeroU16;
use std::time::Duration;

use clap::Args;

use crate::resolver::{MEBIBYTE, MaxAge, Settings};

#[derive(Args)]
pub struct ReadOptions {
    /// Answer from the store even before a first sync or an import has filled it
    #[arg(long, env = "DID_RESOLVER_ALLOW_STALE")]
    allow_stale: bool,
    /// Give an error instead of an answer whose newest block is older than this; `none` allows any age [default: 600]
    #[arg(long, value_name = "SECONDS", env = "DID_RESOLVER_MAX_AGE")]
    max_age: Option<MaxAge>,
    /// How much document text the filters of one request may read
    #[arg(long, value_name = "MB", env = "DID_RESOLVER_SCAN_MB", default_value_t = Settings::DEFAULT_SCAN_MB)]
    scan_mb: u32,
    /// How long the filters of one request may run
    #[arg(long, value_name = "SECONDS", env = "DID_RESOLVER_SCAN_SECONDS", default_value_t = Settings::DEFAULT_SCAN_SECONDS)]
    scan_seconds: u32,
    /// How many parts of the table a scan reads at once [default: 8 on AWS, otherwise 1]
    #[arg(long, value_name = "COUNT", env = "DID_RESOLVER_SCAN_SEGMENTS")]
    scan_segments: Option<NonZeroU16>,
}

impl ReadOptions {
    pub fn settings(&self, cache_mb: u32, is_emulated: bool) -> Settings {
        Settings {
            cache_bytes: cache_mb as usize * MEBIBYTE,
            scan_bytes: self.scan_mb as usize * MEBIBYTE,
            scan_time: Duration::from_secs(self.scan_seconds.into()),
            scan_segments: self
                .scan_segments
                .map_or(Settings::scan_segments_for(is_emulated), NonZeroU16::get),
            allow_stale: self.allow_stale,
            max_age: self.max_age,
            ..Settings::default()
        }
    }
}

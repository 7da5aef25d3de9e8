//! The settings that an operator can change.

use std::num::NonZeroU32;
use std::str::FromStr;
use std::time::Duration;

use crate::store::DailyBudget;

pub const MEBIBYTE: usize = 1024 * 1024;

#[derive(Debug, Clone)]
pub struct Settings {
    /// The size of the cache of DIDs' newest transactions. Proven documents get half as much
    /// again. 0 turns both off.
    pub cache_bytes: usize,
    /// How much document text the filters of one request may read.
    pub scan_bytes: usize,
    pub scan_time: Duration,
    /// How many parts of the documents table a scan reads at once.
    pub scan_segments: u16,
    /// How many requests may read much at once. Each holds several times its answer in memory.
    pub large_requests: usize,
    /// The read units a second that each table allows, if that is known.
    pub max_read_units: Option<NonZeroU32>,
    /// Whether the store answers before a first sync or an import has filled it.
    pub allow_stale: bool,
    /// `None` if the operator has not set it.
    pub max_age: Option<MaxAge>,
    /// Whether the methods that send and follow a transaction are passed on to a node.
    pub forwards: bool,
    /// Whether a caller's next request may go to another process, as in Lambda.
    pub has_other_processes: bool,
    /// Whether answers keep to the size and the time that Lambda and API Gateway allow. A command
    /// that asks inside its own process has neither limit.
    pub has_gateway_limits: bool,
    pub daily_budget: Option<DailyBudget>,
    /// Whether logins are written to a disk of this machine, which can fill up.
    pub has_local_logins: bool,
}

/// The age past which an index gives an error instead of a stale answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MaxAge {
    Seconds(u64),
    Unlimited,
}

impl MaxAge {
    pub const DEFAULT: Self = Self::Seconds(600);
}

impl FromStr for MaxAge {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("none") {
            return Ok(Self::Unlimited);
        }
        text.parse().map(Self::Seconds).map_err(|_| "give a whole number of seconds, or `none`")
    }
}

impl Settings {
    pub const DEFAULT_CACHE_MB: u32 = 64;
    pub const DEFAULT_SCAN_MB: u32 = 512;
    pub const DEFAULT_SCAN_SECONDS: u32 = 20;

    /// Dynoxide sorts its whole table for each page of a parallel scan, and does one read at a time.
    pub fn for_database(is_emulated: bool) -> Self {
        let usual = Self::default();
        if is_emulated { Self { scan_segments: 1, large_requests: 2, ..usual } } else { usual }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cache_bytes: Self::DEFAULT_CACHE_MB as usize * MEBIBYTE,
            scan_bytes: Self::DEFAULT_SCAN_MB as usize * MEBIBYTE,
            scan_time: Duration::from_secs(Self::DEFAULT_SCAN_SECONDS.into()),
            scan_segments: 8,
            large_requests: 6,
            max_read_units: None,
            allow_stale: false,
            max_age: None,
            forwards: false,
            has_other_processes: false,
            has_gateway_limits: true,
            daily_budget: None,
            has_local_logins: false,
        }
    }
}

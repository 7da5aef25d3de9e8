//! The settings that are both a flag of the command line and a variable of the Lambda functions.
//! `docs/reference/command-line.md` lists them.

mod parse;

use std::num::NonZeroU16;
use std::time::Duration;

use clap::Args;

pub use parse::parse;

use crate::did::Time;
use crate::ingest::{BlockRanges, ReadRules};
use crate::login::{Logins, PublicUrl, Realms};
use crate::node::NodeUrls;
use crate::resolver::{MEBIBYTE, MaxAge, Settings};
use crate::store::{DailyBudget, Store};
use crate::util::clock::Clock;

/// That of a stack's API function, unless it is set.
const DEFAULT_MEGABYTES: u32 = 1024;

#[derive(Args)]
pub struct ClockOptions {
    /// Judge expiry as of this RFC 3339 time, instead of the clock's
    #[arg(long, global = true, value_name = "TIME", env = "DID_RESOLVER_NOW")]
    now: Option<Time>,
}

impl ClockOptions {
    pub fn clock(&self) -> Clock {
        self.now.map(Clock::fixed).unwrap_or_default()
    }
}

#[derive(Args)]
pub struct FollowOptions {
    /// Follow the chain through this EID node; repeat it for fallbacks. If a URL holds a key, give it in the variable instead
    #[arg(long, value_name = "URL", env = "DID_RESOLVER_NODE_URL", hide_env_values = true)]
    pub node: Vec<NodeUrls>,
    #[command(flatten)]
    pub blocks: BlockOptions,
}

#[derive(Args)]
pub struct BlockOptions {
    /// Take blocks on the node's word if they cannot be checked: N, N-M or N-; repeat it, or use commas
    #[arg(long, value_name = "BLOCKS", env = "DID_RESOLVER_TRUST_BLOCKS")]
    trust_block: Vec<BlockRanges>,
    /// Read even the blocks that leave the chain's state as it was, including those skipped before
    #[arg(long, env = "DID_RESOLVER_EVERY_BLOCK")]
    every_block: bool,
}

impl BlockOptions {
    pub fn rules(&self) -> ReadRules {
        let trusted = self.trust_block.iter().flat_map(|BlockRanges(ranges)| ranges).cloned();
        ReadRules { trusted: BlockRanges(trusted.collect()), every_block: self.every_block }
    }
}

#[derive(Args)]
pub struct ReadOptions {
    /// Answer from the store even before a first sync or an import has filled it
    #[arg(long, env = "DID_RESOLVER_ALLOW_STALE")]
    allow_stale: bool,
    /// Give an error instead of an answer whose newest block is older than this; `none` allows any age [default: 600]
    #[arg(long, value_name = "SECONDS", env = "DID_RESOLVER_MAX_AGE")]
    max_age: Option<MaxAge>,
    /// How much the searches of one request may scan or skip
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
    /// With no cache, which suits a process that asks once.
    pub fn settings(&self, is_emulated: bool) -> Settings {
        let usual = Settings::for_database(is_emulated);
        Settings {
            cache_bytes: 0,
            scan_bytes: self.scan_mb as usize * MEBIBYTE,
            scan_time: Duration::from_secs(self.scan_seconds.into()),
            scan_segments: self.scan_segments.map_or(usual.scan_segments, NonZeroU16::get),
            allow_stale: self.allow_stale,
            max_age: self.max_age,
            ..usual
        }
    }
}

#[derive(Args)]
pub struct ApiOptions {
    /// Serve /v1/logins, as --demo and --sandbox always do
    #[arg(long, env = "DID_RESOLVER_LOGINS")]
    pub logins: bool,
    /// Where wallets reach this server, for a login's callback [default: http:// and --listen]
    #[arg(long, value_name = "URL", env = "DID_RESOLVER_PUBLIC_URL")]
    pub public_url: Option<PublicUrl>,
    /// Serve logins only for this realm; repeat it, or use commas, for several [default: any]
    #[arg(long, value_name = "REALM", env = "DID_RESOLVER_REALMS")]
    pub realm: Vec<Realms>,
    /// Pass the methods that send and follow a transaction on to the node
    #[arg(long, env = "DID_RESOLVER_FORWARD")]
    pub forward: bool,
    /// Once callers have cost this much in a day, at the prices of AWS, serve only ordinary resolves and logins
    #[arg(long, value_name = "DOLLARS", env = "DID_RESOLVER_DAILY_BUDGET", default_value = "none", value_parser = dollars)]
    daily_budget: f64,
    /// Memory for recently resolved DIDs; 0 turns the cache off
    #[arg(long, value_name = "MB", env = "DID_RESOLVER_CACHE_MB", default_value_t = Settings::DEFAULT_CACHE_MB)]
    pub cache_mb: u32,
    #[command(flatten)]
    reading: ReadOptions,
}

impl ApiOptions {
    pub fn settings(&self, is_emulated: bool) -> Settings {
        let (dollars, megabytes) = (self.daily_budget, DEFAULT_MEGABYTES);
        let budget = DailyBudget { dollars, megabytes, table_prefix: None };
        Settings {
            cache_bytes: self.cache_mb as usize * MEBIBYTE,
            forwards: self.forward,
            daily_budget: dollars.is_finite().then_some(budget),
            ..self.reading.settings(is_emulated)
        }
    }

    pub fn logins(&self, store: &Store, clock: &Clock) -> Logins {
        let realms = self.realm.iter().cloned().collect();
        Logins::new(store.clone(), clock.clone(), self.public_url.clone(), realms)
    }
}

fn dollars(text: &str) -> Result<f64, &'static str> {
    if text.eq_ignore_ascii_case("none") {
        return Ok(f64::INFINITY);
    }
    let amount = text.parse().ok().filter(|amount| (0.0..f64::INFINITY).contains(amount));
    amount.ok_or("give a number of dollars, such as 5 or 0.50, or `none`")
}

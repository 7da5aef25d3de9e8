//! The limits on what one request may read and return.

use tokio::time::Instant;

use super::{Limit, MEBIBYTE, Result, Settings};
use crate::filter::PatternAllowance;
use crate::store::{Meter, READ_UNIT_BYTES};

/// The most DIDs that one answer may depend on.
const MAX_PARTIES: usize = 256;
pub(super) const MAX_PARTY_BYTES: usize = 16 * MEBIBYTE;
pub(super) const CONCURRENT_READS: usize = 8;

pub(super) fn limit_parties(count: usize) -> Result<(), Limit> {
    if count > MAX_PARTIES { Err(Limit::Parties(MAX_PARTIES)) } else { Ok(()) }
}

/// Counts the bytes of transactions that one answer holds in memory.
#[derive(Default)]
pub struct ReadBudget(usize);

impl ReadBudget {
    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), Limit> {
        self.0 += bytes;
        if self.0 > MAX_PARTY_BYTES { Err(Limit::PartyBytes(MAX_PARTY_BYTES)) } else { Ok(()) }
    }
}

/// What one HTTP request may return and scan. The calls of a batch share it.
#[derive(Debug)]
pub struct Budget {
    pub patterns: PatternAllowance,
    response_left: usize,
    scan_limit: usize,
    scanned: usize,
    /// When scanning must end, and the error after that.
    pub(super) scan_deadline: (Instant, Limit),
}

impl Budget {
    /// Leaves room under Lambda's 6 MB for the envelopes, ids and errors of a full batch.
    pub const RESPONSE_BYTES: usize = 4 * MEBIBYTE;

    /// A call is not started once those before it have read this much, besides what filters
    /// scan. So a batch cannot repeat a costly call, such as a far skip, or one on a long history.
    const BATCH_READ_BYTES: usize = 32 * MEBIBYTE;

    pub(super) fn new(settings: &Settings) -> Self {
        let scan_ends = Instant::now() + settings.scan_time;
        Self {
            patterns: PatternAllowance::until(scan_ends),
            response_left: if settings.has_gateway_limits {
                Self::RESPONSE_BYTES
            } else {
                usize::MAX
            },
            scan_limit: settings.scan_bytes,
            scanned: 0,
            scan_deadline: (scan_ends, Limit::ScanSeconds(settings.scan_time.as_secs())),
        }
    }

    /// A copy of the space that is left in the response. [`Budget::spend`] makes its use final.
    pub(super) fn space(&self) -> ResponseSpace {
        ResponseSpace(self.response_left)
    }

    pub(super) fn spend(&mut self, space: ResponseSpace) {
        self.response_left = space.0;
    }

    /// Takes space in the response for all of `texts`, or for none.
    pub fn reserve<'a>(&mut self, texts: impl IntoIterator<Item = &'a str>) -> Result<(), Limit> {
        let mut space = self.space();
        if !texts.into_iter().all(|text| space.take(text)) {
            return Err(self.exhaust());
        }
        self.spend(space);
        Ok(())
    }

    /// Once one call has not fitted, the rest of its batch are refused without being run.
    pub(super) fn exhaust(&mut self) -> Limit {
        self.response_left = 0;
        Limit::Response(Self::RESPONSE_BYTES)
    }

    /// Fails if the calls so far have left no room for another.
    pub fn admit_call(&self) -> Result<(), Limit> {
        if self.response_left == 0 {
            Err(Limit::Response(Self::RESPONSE_BYTES))
        } else if Meter::held_units() * READ_UNIT_BYTES > Self::BATCH_READ_BYTES {
            Err(Limit::BatchReads(Self::BATCH_READ_BYTES))
        } else {
            Ok(())
        }
    }

    /// Is paid before the entries are read.
    pub(super) fn skip(&mut self, bytes: usize) -> Result<(), Limit> {
        if bytes > self.scan_limit.saturating_sub(self.scanned) {
            return Err(Limit::Skip(self.scan_limit));
        }
        self.scanned += bytes;
        Ok(())
    }

    /// Fails if the request has no bytes or no time left for scanning.
    pub(super) fn scan(&mut self, bytes: usize) -> Result<(), Limit> {
        self.scanned = self.scanned.saturating_add(bytes);
        match self.scan_deadline {
            _ if self.scanned > self.scan_limit => Err(Limit::ScanBytes(self.scan_limit)),
            (deadline, late) if Instant::now() >= deadline => Err(late),
            _ => Ok(()),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct ResponseSpace(usize);

impl ResponseSpace {
    /// How many more texts like these would fit. `None` if there are none to go by.
    pub fn fitting<'a>(self, texts: impl ExactSizeIterator<Item = &'a str>) -> Option<usize> {
        let count = texts.len();
        self.0.checked_div(texts.map(str::len).sum::<usize>().checked_div(count)?)
    }

    /// Takes the space that `text` needs, if there is that much. Lambda counts a body after
    /// escaping it into a JSON string.
    pub fn take(&mut self, text: &str) -> bool {
        let is_escaped = |byte: &u8| u8::from(*byte == b'"' || *byte == b'\\' || *byte < b' ');
        // Summing short runs in a byte lets the compiler use vector instructions.
        let in_run = |run: &[u8]| usize::from(run.iter().map(is_escaped).sum::<u8>());
        let escapes: usize = text.as_bytes().chunks(128).map(in_run).sum();
        self.0.checked_sub(text.len() + escapes).map(|left| self.0 = left).is_some()
    }
}

//! What AWS bills for a request, at the prices in `docs/reference/performance.md`.

use std::time::Duration;

use crate::store::dynamo::item::{Attributes, Item};

pub const READ_UNIT_BYTES: usize = 4096;
pub(super) const WRITE_UNIT_BYTES: usize = 1024;
/// Enough for a login with a few credentials, whose issuers may be names.
pub const ORDINARY_READ_UNITS: usize = 16;

/// API Gateway, the invocation, and the longest lines that a request can log.
const PER_REQUEST: f64 = 1.85e-6;
const PER_READ_UNIT: f64 = 0.125e-6;
const PER_WRITE_UNIT: f64 = 0.625e-6;
const PER_BYTE_OUT: f64 = 0.09 / (1 << 30) as f64;
const PER_MEGABYTE_SECOND: f64 = 0.000_016_7 / 1024.0;

#[derive(Debug, Default, Clone, Copy)]
pub(super) struct Usage {
    pub read_units: usize,
    pub write_units: usize,
    pub bytes_out: usize,
}

impl Usage {
    pub fn dollars(&self, time: Duration, megabytes: u32) -> f64 {
        PER_REQUEST
            + PER_READ_UNIT * self.read_units as f64
            + PER_WRITE_UNIT * self.write_units as f64
            + PER_BYTE_OUT * self.bytes_out as f64
            + PER_MEGABYTE_SECOND * f64::from(megabytes) * time.as_secs_f64()
    }
}

/// Items that are read together are billed by their total size. A miss costs a unit too.
pub fn read_units_of<'a>(items: impl IntoIterator<Item = &'a Item>) -> usize {
    items.into_iter().map(Item::size).sum::<usize>().div_ceil(READ_UNIT_BYTES).max(1)
}

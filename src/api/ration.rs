//! The sizes that a request may have once the daily budget is spent. Its meter limits its reads.

use super::error::{ApiError, ErrorKind};
use crate::store::{Meter, ORDINARY_READ_UNITS};

pub(super) const BODY_BYTES: usize = 16 * 1024;
pub(super) const ANSWER_BYTES: usize = 8 * 1024;
/// A yes repeats the credentials that it rests on.
pub(super) const VERDICT_BYTES: usize = 16 * 1024;
/// A new login comes with its QR code.
pub(super) const LOGIN_BYTES: usize = 64 * 1024;

pub(super) fn allow(ration: usize, bytes: usize) -> Result<(), ApiError> {
    if bytes > ration { Ok(Meter::require_budget()?) } else { Ok(()) }
}

impl ApiError {
    pub fn over_budget() -> Self {
        let message = format!(
            "the resolver's daily budget is spent, so until midnight UTC it serves only ordinary \
             resolves and logins: no filter, and at most {BODY_BYTES} bytes in, \
             {ORDINARY_READ_UNITS} read units and {ANSWER_BYTES} bytes out"
        );
        Self::new(ErrorKind::OverBudget, message)
    }
}

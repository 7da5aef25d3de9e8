//! A login that a request has named.

use super::judge::{Judgement, judge};
use super::refusal;
use super::terms::Terms;
use crate::api::error::ApiError;
use crate::login::{LoginId, LoginRecord, Logins};
use crate::resolver::RequestContext;
use crate::util::clock::Clock;

pub(super) const MAX_LIFETIME_SECONDS: u64 = 3600;
/// How far the clock of the process that made an id may be ahead of ours.
const CLOCK_LEEWAY_SECONDS: u64 = 60;

pub(super) struct OpenLogin<'a> {
    pub id: LoginId,
    pub record: LoginRecord,
    terms: Terms,
    clock: &'a Clock,
    resolver: &'a RequestContext,
}

impl<'a> OpenLogin<'a> {
    /// Anyone can make an id, so it is held to the same limits as a request to create a login.
    pub fn new(
        logins: &'a Logins,
        resolver: &'a RequestContext,
        id: &str,
    ) -> Result<Self, ApiError> {
        let id = LoginId::parse(id).ok_or_else(refusal::unknown)?;
        let terms = Terms::from_json(&id.terms).ok_or_else(refusal::unknown)?;
        let lifetime = id.expires.seconds_since(logins.clock.now());
        if lifetime > MAX_LIFETIME_SECONDS + CLOCK_LEEWAY_SECONDS {
            return Err(refusal::unknown());
        }
        let record = LoginRecord::new(&logins.store, id.clone());
        Ok(Self { id, record, terms, clock: &logins.clock, resolver })
    }

    pub fn require_unexpired(&self) -> Result<(), ApiError> {
        if self.clock.now() < self.id.expires { Ok(()) } else { Err(refusal::expired()) }
    }

    pub async fn judge(&self, reply: &[u8]) -> Judgement {
        judge(self.resolver, &self.terms, self.id.nonce(), reply).await
    }

    /// The note only helps a developer, so the refusal stands even if it cannot be written.
    pub async fn note_refusal(&self, error: &ApiError, last_note: Option<String>) {
        let note = refusal::note(error);
        if last_note.as_ref() != Some(&note)
            && let Err(error) = self.record.note_refusal(&note).await
        {
            tracing::warn!(%error, "cannot note why a login's reply was refused");
        }
    }
}

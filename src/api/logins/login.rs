//! A login that a request has named, and the steps that its reply and its verdict share.

use futures_util::future::join_all;

use super::judge::{Judgement, judge};
use super::refusal;
use super::terms::Terms;
use crate::api::error::ApiError;
use crate::login::{KeptReply, LoginId, LoginRecord, LoginState, Logins, PendingLogin};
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

    /// The login's state, once the replies that it has kept have had another try.
    pub async fn state(&self) -> Result<LoginState, ApiError> {
        self.require_unexpired()?;
        match self.record.read().await? {
            LoginState::Pending(pending) if !pending.kept.is_empty() => {
                let has_changed = self.judge_kept(&pending).await?;
                Ok(if has_changed {
                    self.record.read().await?
                } else {
                    LoginState::Pending(pending)
                })
            }
            state => Ok(state),
        }
    }

    /// Whether any kept reply got a judgement.
    async fn judge_kept(&self, pending: &PendingLogin) -> Result<bool, ApiError> {
        let judgements = join_all(pending.kept.iter().map(|reply| self.judge(&reply.body))).await;
        let mut refused: Vec<(&KeptReply, ApiError)> = Vec::new();
        for (reply, judgement) in pending.kept.iter().zip(judgements) {
            match judgement {
                Judgement::Verified(verdict) => {
                    self.record.answer(&verdict.to_stored()).await?;
                    return Ok(true);
                }
                Judgement::Refused(error) => refused.push((reply, error)),
                Judgement::NoSource(_) => {}
            }
        }
        for (reply, _) in refused.iter().rev() {
            self.record.discard(reply).await?;
        }
        if let Some((_, error)) = refused.last() {
            self.note_refusal(pending, error).await;
        }
        Ok(!refused.is_empty())
    }

    /// The note only helps a developer, so the refusal stands even if it cannot be written.
    pub async fn note_refusal(&self, pending: &PendingLogin, error: &ApiError) {
        let note = refusal::note(error);
        if pending.refusal.as_ref() != Some(&note)
            && let Err(error) = self.record.note_refusal(&note).await
        {
            tracing::warn!(%error, "cannot note why a login's reply was refused");
        }
    }
}

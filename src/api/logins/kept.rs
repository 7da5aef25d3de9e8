//! Gives another try to the replies that came while no source could answer.

use futures_util::{StreamExt, stream};

use super::judge::{JUDGING_TIME, Judgement};
use super::login::OpenLogin;
use crate::store::StoreError;

const JUDGED_AT_ONCE: usize = 4;

#[derive(PartialEq, Eq)]
pub(super) enum Kept {
    /// This reply verified, so the login is no longer pending.
    Verified(Vec<u8>),
    WaitingForSource,
    NoneLeft,
}

/// Answers the login with the oldest kept reply that verifies, and discards those that are refused.
pub(super) async fn judge_kept_replies(login: &OpenLogin<'_>) -> Result<Kept, StoreError> {
    let kept = login.record.kept().await?;
    let judging =
        Vec::from_iter(kept.iter().map(async |reply| (reply, login.judge(&reply.body).await)));
    let judgements = stream::iter(judging).buffered(JUDGED_AT_ONCE);
    let mut judgements = std::pin::pin!(judgements.take_until(tokio::time::sleep(JUDGING_TIME)));
    let (mut refused, mut last_error) = (Vec::new(), None);
    while let Some((reply, judgement)) = judgements.next().await {
        match judgement {
            Judgement::Verified(verdict) => {
                login.record.answer(&verdict).await?;
                return Ok(Kept::Verified(reply.body.clone()));
            }
            Judgement::Refused(error) => {
                refused.push(reply);
                last_error = Some(error);
            }
            Judgement::NoSource => {}
        }
    }
    let left = if refused.len() < kept.len() { Kept::WaitingForSource } else { Kept::NoneLeft };
    if let Some(error) = last_error {
        login.record.discard(refused).await?;
        login.note_refusal(&error, None).await;
    }
    Ok(left)
}

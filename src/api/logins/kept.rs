//! Judges the replies that were kept, in the order in which they came. Only the app's request
//! can, since only its secret opens them.

use std::time::Duration;

use tokio::time::{timeout, timeout_at};

use super::judge::Judgement;
use super::login::OpenLogin;
use super::refusal;
use crate::login::OpeningKey;
use crate::resolver::verification::has_source;
use crate::store::{KeptReply, LoginStatus, StoreError, StoredLogin};

const REPLIES_PER_READ: i32 = 32;
const PROBE_TIME: Duration = Duration::from_millis(1400);
/// When a request starts on no further reply, and when it gives up on one. The next one goes on.
const LAST_START_AFTER: Duration = Duration::from_secs(5);
const GIVE_UP_AFTER: Duration = Duration::from_secs(23);

/// The login, once its kept replies have been judged as far as they can be for now.
pub(super) async fn settle(
    login: &OpenLogin<'_>,
    key: &OpeningKey,
) -> Result<StoredLogin, StoreError> {
    let mut is_held_up = false;
    loop {
        let stored = login.items.read(REPLIES_PER_READ).await?;
        let is_pending = matches!(stored.status, LoginStatus::Pending { .. });
        if !is_pending || stored.kept.is_empty() || is_held_up {
            return Ok(stored);
        }
        is_held_up = !judge_in_order(login, key, &stored.kept).await?;
    }
}

/// Answers the login with the first reply that verifies, or else discards those that are refused.
/// One at a time, so that a stranger's replies cannot use up what a real one needs of a node.
/// False if one of them has to wait.
async fn judge_in_order(
    login: &OpenLogin<'_>,
    key: &OpeningKey,
    kept: &[KeptReply],
) -> Result<bool, StoreError> {
    let mut refusals = Vec::new();
    for (number, reply) in (1..).zip(kept) {
        if login.request_began.elapsed() > LAST_START_AFTER {
            break;
        }
        let judging = judge(login, key.open(reply.body.clone())?, number < kept.len());
        match timeout_at(login.request_began + GIVE_UP_AFTER, judging).await {
            Ok(Judgement::Verified(verdict)) => {
                return login.items.answer(verdict).await.map(|_| true);
            }
            Ok(Judgement::Refused(error)) => refusals.push(error),
            Ok(Judgement::Undecided(_) | Judgement::Busy) | Err(_) => break,
        }
    }
    if let Some(error) = refusals.last() {
        login.items.discard(&kept[..refusals.len()]).await?;
        login.note_refusal(error).await;
    }
    Ok(refusals.len() == kept.len())
}

/// A reply that cannot be decided although a source answers must not hold up the login. It has
/// two tries, since an outage may end between a try and the probe.
async fn judge(login: &OpenLogin<'_>, reply: Vec<u8>, has_successor: bool) -> Judgement {
    let mut is_last_try = false;
    loop {
        let judgement = login.judge(&reply).await;
        let Judgement::Undecided(why) = judgement else { return judgement };
        // The newest is in nobody's way, so a source that merely falters gets more time for it.
        let may_refuse = why.is_of_one_subject() || has_successor;
        if !may_refuse || timeout(PROBE_TIME, has_source(login.resolver)).await != Ok(true) {
            return judgement;
        }
        if std::mem::replace(&mut is_last_try, true) {
            return Judgement::Refused(refusal::undecided(why));
        }
    }
}

//! Judges the replies that were kept, in the order in which they came. Only the app's request
//! can, since only its secret opens them.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::time::{sleep_until, timeout};

use super::judge::{JUDGING_TIME, Judgement};
use super::login::OpenLogin;
use super::refusal;
use crate::login::OpeningKey;
use crate::resolver::verification::has_source;
use crate::store::{KeptReply, StoreError};

const JUDGED_AT_ONCE: usize = 8;
const PROBE_TIME: Duration = Duration::from_millis(1400);
/// When a request starts no further page, and when it gives up on one. The next request goes on.
const LAST_PAGE_AFTER: Duration = Duration::from_secs(5);
const GIVE_UP_AFTER: Duration = Duration::from_secs(23);

/// Answers the login with the oldest kept reply that verifies, and discards those before it.
/// True if replies are left to judge. `newest` is the position of the last one.
pub(super) async fn judge_kept_replies(
    login: &OpenLogin<'_>,
    key: &OpeningKey,
    newest: u64,
) -> Result<bool, StoreError> {
    while login.request_began.elapsed() < LAST_PAGE_AFTER {
        let kept = login.items.kept().await?;
        let judging = Vec::from_iter(kept.iter().map(|reply| judge(login, key, reply, newest)));
        let judgements = stream::iter(judging).buffered(JUDGED_AT_ONCE);
        let give_up = sleep_until(login.request_began + GIVE_UP_AFTER);
        let (mut judgements, mut refusals) = (Box::pin(judgements.take_until(give_up)), Vec::new());
        while let Some(judgement) = judgements.next().await {
            match judgement? {
                Judgement::Verified(verdict) => {
                    return login.items.answer(verdict).await.map(|_| false);
                }
                Judgement::Refused(error) => refusals.push(error),
                Judgement::Undecided(_) => break,
            }
        }
        let (refused, left) = kept.split_at(refusals.len());
        if let Some(error) = refusals.last() {
            login.items.discard(refused).await?;
            login.note_refusal(error).await;
        }
        if kept.is_empty() || !left.is_empty() {
            return Ok(!left.is_empty());
        }
    }
    Ok(true)
}

/// A reply that cannot be decided although a source answers must not hold up the login. It has
/// two tries, since an outage may end between a try and the probe.
async fn judge(
    login: &OpenLogin<'_>,
    key: &OpeningKey,
    reply: &KeptReply,
    newest: u64,
) -> Result<Judgement, StoreError> {
    let (body, mut is_last_try): (Vec<u8>, _) = (key.open(reply.body.clone())?, false);
    loop {
        let judgement = login.judge(&body, JUDGING_TIME).await;
        let Judgement::Undecided(why) = judgement else { return Ok(judgement) };
        // The newest is in nobody's way, so a source that merely falters gets more time for it.
        let may_refuse = why.is_of_one_subject() || reply.position < newest;
        if !may_refuse || timeout(PROBE_TIME, has_source(login.resolver)).await != Ok(true) {
            return Ok(judgement);
        }
        if std::mem::replace(&mut is_last_try, true) {
            return Ok(Judgement::Refused(refusal::undecided(why)));
        }
    }
}

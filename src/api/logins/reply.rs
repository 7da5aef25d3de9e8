//! `POST /v1/logins/{id}/reply`

use std::time::Duration;

use axum::extract::Request;
use axum::http::StatusCode;
use serde_json::json;

use super::judge::Judgement;
use super::kept::{Kept, judge_kept_replies};
use super::login::OpenLogin;
use super::{Outcome, refusal};
use crate::api::body;
use crate::login::{LoginState, LoginStatus, Logins};
use crate::resolver::RequestContext;
use crate::store::StoreError;
use crate::util::backoff::Backoff;

/// Anyone can have a reply stored, at a write unit for each kilobyte.
const MAX_REPLY_BYTES: usize = 64 * 1024;
/// How long a failing logins table is tried, since a wallet posts only once.
const RETRY_TIME: Duration = Duration::from_secs(15);

pub(in crate::api) async fn handle(
    logins: &Logins,
    resolver: &RequestContext,
    id: &str,
    request: Request,
) -> Outcome {
    let reply = body::read_at_most(MAX_REPLY_BYTES, request).await;
    let login = OpenLogin::new(logins, resolver, id)?;
    login.require_unexpired()?;
    let (judgement, reply) = match reply {
        Ok(reply) => (login.judge(&reply).await, reply),
        Err(error) => (Judgement::Refused(error), Default::default()),
    };
    let mut backoff = Backoff::new(RETRY_TIME);
    loop {
        login.require_unexpired()?;
        match record(&login, &judgement, &reply).await {
            Err(error) if error.is_transient() && backoff.wait().await => {}
            recorded => return recorded?,
        }
    }
}

/// The outer error is the logins table's, and says nothing of the reply.
async fn record(
    login: &OpenLogin<'_>,
    judgement: &Judgement,
    reply: &[u8],
) -> Result<Outcome, StoreError> {
    let LoginState { status: LoginStatus::Pending { last_refusal }, has_kept } =
        login.record.read().await?
    else {
        return Ok(Err(refusal::answered()));
    };
    // Whoever replies learns nothing of the verdict.
    let answer = |status, word| Ok((status, json!({"status": word}).to_string()));
    Ok(match judgement {
        Judgement::Verified(verdict) => {
            // A caller may repeat a reply that was kept, and that is still the first.
            if has_kept
                && let Kept::Verified(earlier) = judge_kept_replies(login).await?
                && earlier != reply
            {
                return Ok(Err(refusal::answered()));
            }
            let is_first = login.record.answer(verdict).await?;
            if is_first { answer(StatusCode::OK, "verified") } else { Err(refusal::answered()) }
        }
        Judgement::Refused(error) => {
            login.note_refusal(error, last_refusal).await;
            Err(error.clone())
        }
        Judgement::NoSource => {
            login.record.keep(reply).await?;
            answer(StatusCode::ACCEPTED, "kept")
        }
    })
}

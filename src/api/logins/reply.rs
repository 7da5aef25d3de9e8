//! `POST /v1/logins/{id}/reply`

use std::time::Duration;

use axum::extract::Request;
use axum::http::StatusCode;
use bytes::Bytes;
use serde_json::json;

use super::judge::{JUDGING_TIME, Judgement};
use super::login::OpenLogin;
use super::{Outcome, refusal};
use crate::api::body;
use crate::api::error::ApiError;
use crate::login::Logins;
use crate::resolver::RequestContext;
use crate::store::{LoginStatus, StoreError, StoredLogin};
use crate::util::backoff::Backoff;

/// A picture of 100 KiB has 178 once its claim and then its token have encoded it. Anyone can have
/// a reply stored, at a write unit for each kilobyte.
pub(super) const MAX_REPLY_BYTES: usize = 256 * 1024;
const LEAST_JUDGING_TIME: Duration = Duration::from_millis(700);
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
    if login.terms.redirect.is_some() {
        return Err(refusal::redirects());
    }
    take(&login, reply).await
}

/// Judges a reply that has just come, and records what follows from it.
pub(super) async fn take(login: &OpenLogin<'_>, reply: Result<Bytes, ApiError>) -> Outcome {
    // A poll that finds nothing after the expiry ends the login, so a slow reply is kept by then.
    let seconds = login.seconds_left().checked_sub(1).ok_or_else(refusal::expired)?;
    let patience = Duration::from_secs(seconds).clamp(LEAST_JUDGING_TIME, JUDGING_TIME);
    let (judgement, reply) = match reply {
        Ok(reply) => (login.judge(&reply, patience).await, reply),
        Err(error) => (Judgement::Refused(error), Bytes::new()),
    };
    let mut backoff = Backoff::new(RETRY_TIME);
    loop {
        match record(login, &judgement, &reply).await {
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
    let StoredLogin { status: LoginStatus::Pending { .. }, kept } = login.items.read().await?
    else {
        return Ok(Err(refusal::answered()));
    };
    // Whoever replies learns nothing of the verdict.
    let answer = |status, word| Ok((status, json!({"status": word}).to_string()));
    Ok(match judgement {
        Judgement::Refused(error) => {
            login.note_refusal(error).await;
            Err(error.clone())
        }
        Judgement::Verified(verdict) if kept == 0 || !login.items.has_kept().await? => {
            let is_first = login.items.answer(verdict.clone()).await?;
            if is_first { answer(StatusCode::OK, "verified") } else { Err(refusal::answered()) }
        }
        Judgement::Verified(_) | Judgement::Undecided(_) => {
            login.items.keep(login.id.seal(&reply)?).await?;
            answer(StatusCode::ACCEPTED, "kept")
        }
    })
}

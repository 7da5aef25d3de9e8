//! `POST /v1/logins/{id}/reply`

use std::pin::pin;
use std::time::Duration;

use axum::extract::Request;
use axum::http::StatusCode;
use bytes::Bytes;
use serde_json::json;
use tokio::time::timeout;

use super::judge::Judgement;
use super::login::OpenLogin;
use super::{Outcome, refusal};
use crate::api::body;
use crate::api::error::ApiError;
use crate::login::Logins;
use crate::resolver::RequestContext;
use crate::store::{LoginStatus, Meter, StoreError, StoredLogin};
use crate::util::backoff::retry;

/// A picture of 100 KiB has 178 once its claim and then its token have encoded it. Anyone can have
/// a reply stored, at a write unit for each kilobyte.
pub(super) const MAX_REPLY_BYTES: usize = 256 * 1024;
/// A reply that takes longer to judge is kept meanwhile, so that a later one cannot overtake it.
const KEEP_AFTER_SECONDS: u64 = 2;
/// How long a failing logins table is tried, since a wallet posts only once.
const RETRY_TIME: Duration = Duration::from_secs(15);
const RATIONED_RETRY_TIME: Duration = Duration::from_millis(100);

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
    // A poll that finds nothing after the expiry ends the login, so the reply is kept by then.
    let seconds = login.seconds_left().checked_sub(1).ok_or_else(refusal::expired)?;
    let patience = Duration::from_secs(seconds.min(KEEP_AFTER_SECONDS));
    let mut judging = pin!(async {
        match &reply {
            Ok(reply) => login.judge(reply).await,
            Err(error) => Judgement::Refused(error.clone()),
        }
    });
    let reply = reply.as_deref().unwrap_or_default();
    let (judgement, is_kept) = match timeout(patience, &mut judging).await {
        Ok(judgement) => (judgement, false),
        Err(_) => {
            let (judgement, kept) = tokio::join!(judging, login.keep(reply));
            (judgement, kept.is_ok())
        }
    };
    let recording = || record(login, &judgement, reply, is_kept);
    // Lambda bills the wait, and a flood of replies can keep the table throttled.
    let patience = if Meter::rationed_for().is_some() { RATIONED_RETRY_TIME } else { RETRY_TIME };
    let recorded = retry(patience, StoreError::is_transient, recording).await;
    if matches!(recorded, Err(StoreError::OverBudget)) {
        login.note_refusal(&ApiError::over_budget()).await;
    }
    recorded?
}

/// The outer error is the logins table's, and says nothing of the reply.
async fn record(
    login: &OpenLogin<'_>,
    judgement: &Judgement,
    reply: &[u8],
    is_kept: bool,
) -> Result<Outcome, StoreError> {
    // Whoever replies learns nothing of the verdict.
    let answer = |status, word| Ok((status, json!({"status": word}).to_string()));
    let is_verified = matches!(judgement, Judgement::Verified(_));
    let StoredLogin { status, kept } = login.items.read(is_verified.into()).await?;
    let is_pending = matches!(status, LoginStatus::Pending { .. });
    Ok(match judgement {
        Judgement::Refused(error) if is_pending => {
            if is_kept {
                login.items.discard_own().await?;
            }
            login.note_refusal(error).await;
            Err(error.clone())
        }
        Judgement::Verified(verdict) if is_pending && kept.first().is_none_or(|it| it.is_own) => {
            match login.items.answer(verdict.clone()).await? {
                true => answer(StatusCode::OK, "verified"),
                false if is_kept => answer(StatusCode::ACCEPTED, "kept"),
                false => Err(refusal::answered()),
            }
        }
        // The app's request may have answered the login with this very reply.
        _ if is_kept => answer(StatusCode::ACCEPTED, "kept"),
        _ if !is_pending => Err(refusal::answered()),
        _ => {
            login.keep(reply).await?;
            answer(StatusCode::ACCEPTED, "kept")
        }
    })
}

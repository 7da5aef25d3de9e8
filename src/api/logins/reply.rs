//! `POST /v1/logins/{id}/reply`

use std::time::Duration;

use axum::extract::Request;
use axum::http::StatusCode;
use bytes::Bytes;
use serde_json::json;

use super::judge::Judgement;
use super::login::OpenLogin;
use super::{Outcome, refusal};
use crate::api::body;
use crate::api::error::ApiError;
use crate::login::{LoginState, Logins, PendingLogin};
use crate::resolver::RequestContext;
use crate::util::backoff::Backoff;

/// All the replies that a login may keep must fit in one DynamoDB item.
const MAX_REPLY_BYTES: usize = 64 * 1024;
/// How long a reply that can be neither judged nor kept is tried again.
const RETRY_TIME: Duration = Duration::from_secs(15);
const LEAST_WAIT: Duration = Duration::from_millis(500);

enum Attempt {
    Done(Outcome),
    TryAgain(ApiError),
}

pub(in crate::api) async fn handle(
    logins: &Logins,
    resolver: &RequestContext,
    id: &str,
    request: Request,
) -> Outcome {
    let reply = body::read_at_most(MAX_REPLY_BYTES, request).await;
    let login = OpenLogin::new(logins, resolver, id)?;
    let mut backoff = Backoff::new(RETRY_TIME);
    loop {
        let error = match attempt(&login, &reply).await {
            Ok(Attempt::Done(outcome)) => return outcome,
            Ok(Attempt::TryAgain(error)) => error,
            Err(error) if error.kind.status().is_server_error() => error,
            Err(error) => return Err(error),
        };
        if !backoff.wait_at_least(LEAST_WAIT).await {
            return Err(error);
        }
    }
}

/// The outer error is the login's or its table's, and says nothing of the reply.
async fn attempt(
    login: &OpenLogin<'_>,
    reply: &Result<Bytes, ApiError>,
) -> Result<Attempt, ApiError> {
    let LoginState::Pending(pending) = login.state().await? else {
        return Err(refusal::answered());
    };
    let reply = match reply {
        Ok(reply) => reply,
        Err(error) => return Ok(refuse(login, &pending, error.clone()).await),
    };
    match login.judge(reply).await {
        Judgement::Verified(verdict) => {
            login.require_unexpired()?;
            let is_first = login.record.answer(&verdict.to_stored()).await?;
            is_first.then(|| done(StatusCode::OK, "verified")).ok_or_else(refusal::answered)
        }
        Judgement::Refused(error) => Ok(refuse(login, &pending, error).await),
        Judgement::NoSource(error) => {
            let is_kept = pending.kept.iter().any(|kept| kept.body == *reply)
                || (pending.has_room() && login.record.keep(reply).await?);
            Ok(if is_kept { done(StatusCode::ACCEPTED, "kept") } else { Attempt::TryAgain(error) })
        }
    }
}

async fn refuse(login: &OpenLogin<'_>, pending: &PendingLogin, error: ApiError) -> Attempt {
    login.note_refusal(pending, &error).await;
    Attempt::Done(Err(error))
}

/// Whoever replies learns nothing of the verdict.
fn done(status: StatusCode, word: &str) -> Attempt {
    Attempt::Done(Ok((status, json!({"status": word}).to_string())))
}

//! `POST /v1/logins/{id}/verdict`

use axum::extract::Request;
use axum::http::StatusCode;
use serde_json::json;

use super::kept::{Kept, judge_kept_replies};
use super::login::OpenLogin;
use super::{Outcome, refusal};
use crate::api::body;
use crate::api::fields::Object;
use crate::login::{LoginStatus, Logins, Secret, Verdict};
use crate::resolver::RequestContext;

const MAX_BODY_BYTES: usize = 1024;

pub(super) async fn handle(
    logins: &Logins,
    resolver: &RequestContext,
    id: &str,
    request: Request,
) -> Outcome {
    let body = body::read_at_most(MAX_BODY_BYTES, request).await?;
    let login = OpenLogin::new(logins, resolver, id)?;
    if !login.id.has_secret(&body::read_object(&body, secret)?) {
        return Err(refusal::unknown());
    }
    login.require_unexpired()?;
    let (mut state, mut is_waiting) = (login.record.read().await?, false);
    if state.has_kept && matches!(state.status, LoginStatus::Pending { .. }) {
        is_waiting = judge_kept_replies(&login).await? == Kept::WaitingForSource;
        state = login.record.read().await?;
    }
    match state.status {
        LoginStatus::Pending { last_refusal } => {
            Ok((StatusCode::ACCEPTED, describe_pending(last_refusal, is_waiting)))
        }
        LoginStatus::Answered(Verdict { json, source }) => {
            // Before the collection, since nothing may fail after it.
            if state.has_kept {
                login.record.discard(login.record.kept().await?.iter().collect()).await?;
            }
            let is_first = login.record.collect().await?;
            source.inspect(|source| resolver.add_answer_source(*source));
            if is_first { Ok((StatusCode::OK, json)) } else { Err(refusal::collected()) }
        }
        LoginStatus::Collected => Err(refusal::collected()),
    }
}

fn secret(body: &Object<'_>) -> Option<Secret> {
    body.allow_only(&["secret"]);
    body.required("secret")?.string().map(Secret)
}

fn describe_pending(last_refusal: Option<String>, is_waiting: bool) -> String {
    let mut answer = json!({"status": "pending"});
    if let Some(note) = last_refusal {
        answer["lastRefusal"] = serde_json::from_str(&note).unwrap_or_default();
    }
    if is_waiting {
        answer["waitingForSource"] = json!(true);
    }
    answer.to_string()
}

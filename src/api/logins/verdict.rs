//! `POST /v1/logins/{id}/verdict`

use std::time::Duration;

use axum::extract::Request;
use axum::http::StatusCode;
use serde_json::json;
use tokio::time::timeout;

use super::judge::Accepted;
use super::kept::settle;
use super::login::OpenLogin;
use super::reply::{self, MAX_REPLY_BYTES};
use super::{Outcome, refusal};
use crate::api::error::{ApiError, CONFLICT, Detail, ErrorKind};
use crate::api::fields::Object;
use crate::api::{body, ration};
use crate::login::{Logins, OpeningKey, Secret};
use crate::resolver::RequestContext;
use crate::store::{LoginStatus, StoredLogin};

/// What is left of the kept replies after it stays sealed until the table's TTL.
const DISCARD_TIME: Duration = Duration::from_secs(1);

pub(super) async fn handle(
    logins: &Logins,
    resolver: &RequestContext,
    id: &str,
    request: Request,
) -> Outcome {
    let body = body::read_at_most(MAX_REPLY_BYTES, request).await?;
    let mut login = OpenLogin::new(logins, resolver, id)?;
    let (secret, jwt) = body::read_object(&body, secret_and_token)?;
    let key = login.id.opening_key(&secret).ok_or_else(refusal::unknown)?;
    login.secret = Some(secret);
    if login.is_past_collection() {
        return Err(refusal::expired());
    }
    if let Some(jwt) = jwt {
        take_token(&login, &jwt).await?;
    }
    collect(&login, &key).await
}

fn secret_and_token(body: &Object<'_>) -> Option<(Secret, Option<String>)> {
    body.allow_only(&["secret", "jwt"]);
    let jwt = body.optional("jwt").and_then(|field| field.string());
    Some((Secret(body.required("secret")?.string()?), jwt))
}

/// The token that the wallet sent the person's browser back with is that login's reply.
async fn take_token(login: &OpenLogin<'_>, jwt: &str) -> Result<(), ApiError> {
    if login.terms.redirect.is_none() {
        let detail = Detail::new(CONFLICT, "jwt", "is only for a login with a `redirectUrl`");
        return Err(ApiError::invalid(vec![detail]));
    }
    match reply::take(login, Ok(json!({"jwt": jwt}).to_string().into())).await {
        // The app may be repeating a request whose token was taken.
        Err(error) if !matches!(error.kind, ErrorKind::Conflict | ErrorKind::Gone) => Err(error),
        _ => Ok(()),
    }
}

async fn collect(login: &OpenLogin<'_>, key: &OpeningKey) -> Outcome {
    // Before the read, or a reply that is recorded in between would count as none.
    let has_expired = login.seconds_left() == 0;
    let StoredLogin { status, kept } = settle(login, key).await?;
    let is_waiting = !kept.is_empty();
    match status {
        LoginStatus::Pending { .. } if has_expired && !is_waiting => Err(refusal::expired()),
        LoginStatus::Pending { last_refusal } => {
            let last_refusal = last_refusal.map(|sealed| key.open(sealed)).transpose()?;
            Ok((StatusCode::ACCEPTED, describe_pending(last_refusal, is_waiting)))
        }
        LoginStatus::Answered(sealed) => {
            // All of this comes before the collection, since nothing may fail after it.
            let accepted: Accepted = key.open(sealed)?;
            let verdict = login.verdict(&accepted)?;
            ration::allow(ration::LOGIN_BYTES, verdict.len())?;
            timeout(DISCARD_TIME, login.items.discard(&kept)).await.ok();
            let is_first = login.items.collect().await?;
            accepted.source.inspect(|source| login.resolver.add_answer_source(*source));
            if is_first { Ok((StatusCode::OK, verdict)) } else { Err(refusal::collected()) }
        }
        LoginStatus::Collected => Err(refusal::collected()),
    }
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

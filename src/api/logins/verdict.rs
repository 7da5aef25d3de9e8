//! `POST /v1/logins/{id}/verdict`

use axum::extract::Request;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::login::OpenLogin;
use super::{Outcome, refusal};
use crate::api::body;
use crate::api::error::ApiError;
use crate::api::fields::Object;
use crate::login::{LoginState, Logins, PendingLogin, Secret};
use crate::resolver::RequestContext;
use crate::resolver::source::AnswerSource;
use crate::util::json::to_json;

const MAX_BODY_BYTES: usize = 1024;

/// A yes, as it is stored until the app collects it.
#[derive(Serialize, Deserialize)]
pub(super) struct Verdict {
    pub json: String,
    /// For the headers that tell the app whether the facts were stale.
    pub source: Option<AnswerSource>,
}

impl Verdict {
    pub fn to_stored(&self) -> String {
        to_json(self)
    }
}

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
    match login.state().await? {
        LoginState::Pending(pending) => Ok((StatusCode::ACCEPTED, describe(&pending).to_string())),
        LoginState::Answered { verdict } => {
            let Verdict { json, source } = serde_json::from_str(&verdict)
                .map_err(|_| ApiError::internal("a stored verdict cannot be read"))?;
            if !login.record.collect().await? {
                return Err(refusal::collected());
            }
            resolver.set_answer_source(source);
            Ok((StatusCode::OK, json))
        }
        LoginState::Collected => Err(refusal::collected()),
    }
}

fn secret(body: &Object<'_>) -> Option<Secret> {
    body.allow_only(&["secret"]);
    body.required("secret")?.string().map(Secret)
}

fn describe(PendingLogin { refusal, kept }: &PendingLogin) -> Value {
    let mut answer = json!({"status": "pending"});
    if let Some(note) = refusal {
        answer["lastRefusal"] = serde_json::from_str(note).unwrap_or_default();
    }
    if !kept.is_empty() {
        answer["keptReplies"] = json!(kept.len());
    }
    answer
}

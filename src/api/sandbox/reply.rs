//! `POST /sandbox/identities/{did}/reply`: answers a login as a wallet would.

use axum::extract::Request;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::identities::{credential_id, find};
use crate::api::error::{ApiError, CONFLICT, INVALID_VALUE};
use crate::api::fields::{Field, Object};
use crate::api::uri::segment_before_action;
use crate::api::{body, logins};
use crate::did::{Credential, Json};
use crate::login::{Logins, WalletLink};
use crate::resolver::RequestContext;
use crate::sandbox::{Sandbox, TestIdentity, WalletReply, WalletRequest};
use crate::verify::MAX_CREDENTIALS;

/// What the Essentials wallet sends when the person declines.
const DECLINED: &str = r#"{"did":null,"presentation":null}"#;

/// What the person does with a request.
enum Decision<'a> {
    /// With these credentials, or else with the wallet's own choice.
    Approve(Option<Vec<&'a Credential>>),
    Decline,
}

pub(super) async fn handle(
    sandbox: &Sandbox,
    logins: &Logins,
    resolver: &RequestContext,
    request: Request,
) -> Result<String, ApiError> {
    let did = segment_before_action(request.uri());
    let body = body::read(request).await?;
    let identity = find(sandbox, &did).await?;
    let (request, decision) = body::read_object(&body, |body| {
        body.allow_only(&["url", "realm", "nonce", "credentials", "decline"]);
        wallet_request(body).zip(decision(body, &identity))
    })?;
    let (token, presentation) = match decision {
        Decision::Approve(chosen) => {
            let WalletReply { token, presentation } =
                sandbox.reply(&identity, &request, chosen).await?;
            (Some(token), presentation)
        }
        Decision::Decline => (None, Json::Null),
    };
    let (mut redirect, mut delivery) = (None, None);
    if let WalletRequest::Link { link, .. } = &request {
        redirect = link.redirect.as_ref().map(|url| Json::text(way_back(url, token.as_deref())));
        if let Some(id) = own_login(logins, link).filter(|_| redirect.is_none()) {
            let posted =
                token.as_ref().map_or(json!({"result": DECLINED}), |it| json!({"jwt": it}));
            delivery = Json::parse(&deliver(logins, resolver, id, posted).await.to_string()).ok();
        }
    }
    let members = [
        ("token", Some(Json::text_or_null(token))),
        ("presentation", Some(presentation)),
        ("redirect", redirect),
        ("delivery", delivery),
    ];
    Ok(Json::object(members).to_string())
}

fn wallet_request(body: &Object<'_>) -> Option<WalletRequest> {
    let Some(url) = body.optional("url") else {
        let [realm, nonce] = ["realm", "nonce"].map(|name| body.required(name)?.string());
        return Some(WalletRequest::Challenge { realm: realm?, nonce: nonce? });
    };
    if let Some(other) = body.optional("realm").or(body.optional("nonce")) {
        return other.refuse(CONFLICT, "cannot be given with `url`");
    }
    match WalletLink::from_url(&url.string()?) {
        Ok((link, jwt)) => Some(WalletRequest::Link { link, jwt: jwt.into() }),
        Err(error) => url.refuse(INVALID_VALUE, error),
    }
}

fn decision<'a>(body: &Object<'_>, identity: &'a TestIdentity) -> Option<Decision<'a>> {
    let held = |field: &Field<'_>| {
        let id = credential_id(field, identity)?;
        let found = identity.credentials.iter().find(|credential| credential.id == id);
        found.or_else(|| field.refuse(INVALID_VALUE, "is no credential of this identity"))
    };
    let listed = body.optional("credentials").and_then(|field| field.list(MAX_CREDENTIALS));
    match body.optional("decline").filter(|field| field.boolean() == Some(true)) {
        None => Some(Decision::Approve(listed.map(|it| it.iter().filter_map(held).collect()))),
        Some(field) if body.optional("url").is_none() => field.refuse(CONFLICT, "needs `url`"),
        Some(_) => Some(Decision::Decline),
    }
}

/// Where the Essentials wallet sends the browser: the token goes before any query.
fn way_back(url: &str, token: Option<&str>) -> String {
    let (start, query) = url.split_at(url.find('?').unwrap_or(url.len()));
    let result = utf8_percent_encode(DECLINED, NON_ALPHANUMERIC);
    match token {
        Some(token) => format!("{start}/{token}{query}"),
        None if query.is_empty() => format!("{url}?result={result}"),
        None => format!("{url}&result={result}"),
    }
}

/// The id of the login that a link is for, if it is one of this server's.
fn own_login<'a>(logins: &Logins, link: &'a WalletLink) -> Option<&'a str> {
    logins.public_url.as_ref()?.id_in(link.callback.as_ref()?)
}

/// Gives the status and the causes that a wallet would get from the callback.
async fn deliver(logins: &Logins, resolver: &RequestContext, id: &str, posted: Value) -> Value {
    let request = Request::new(posted.to_string().into());
    match logins::reply::handle(logins, resolver, id, request).await {
        Ok((status, _)) => json!({"status": status.as_u16()}),
        Err(ApiError { kind, message, details, .. }) => {
            json!({"status": kind.status().as_u16(), "message": message, "details": details})
        }
    }
}

//! `/sandbox/identities`: the sandbox as a wallet.

use axum::extract::Request;
use serde_json::{Value, json};

use super::{chain, new_identity};
use crate::api::error::{ApiError, CONFLICT, Detail, ErrorKind, INVALID_VALUE};
use crate::api::fields::Object;
use crate::api::uri::segment_before_action;
use crate::api::{body, logins};
use crate::did::{Credential, DidUrl, Json};
use crate::login::{Logins, WalletLink};
use crate::resolver::RequestContext;
use crate::sandbox::{Sandbox, TestIdentity, WalletError, WalletReply, WalletRequest};

type Result<T> = std::result::Result<T, ApiError>;

pub(super) async fn list(sandbox: &Sandbox) -> Result<String> {
    let identities = sandbox.identities().await?.iter().map(describe).collect();
    Ok(Json::object([("identities", Some(Json::Array(identities)))]).to_string())
}

pub(super) async fn create(sandbox: &Sandbox, request: Request) -> Result<String> {
    let body = body::read_at_most(new_identity::MAX_BODY_BYTES, request).await?;
    let body = if body.is_empty() { b"{}" } else { &body[..] };
    let identity = sandbox.create_identity(body::read_object(body, new_identity::read)?).await?;
    Ok(describe(&identity).to_string())
}

pub(super) async fn reply(
    sandbox: &Sandbox,
    logins: &Logins,
    resolver: &RequestContext,
    request: Request,
) -> Result<String> {
    let did = segment_before_action(request.uri());
    let body = body::read(request).await?;
    let identity = find(sandbox, &did).await?;
    let request = body::read_object(&body, wallet_request)?;
    let WalletReply { token, presentation } = identity.reply(&request, sandbox.now())?;
    let delivery = match own_login(logins, &request) {
        Some(id) => Some(deliver(logins, resolver, id, &token).await),
        None => None,
    };
    // Spliced as text, since `Value` would round the presentation's numbers.
    let (token, delivery) = (json!(token), delivery.map(|it| format!(r#","delivery":{it}"#)));
    let delivery = delivery.unwrap_or_default();
    Ok(format!(r#"{{"token":{token},"presentation":{presentation}{delivery}}}"#))
}

pub(super) async fn revoke(sandbox: &Sandbox, request: Request) -> Result<String> {
    let did = segment_before_action(request.uri());
    let body = body::read(request).await?;
    let identity = find(sandbox, &did).await?;
    let id = body::read_object(&body, |body| {
        body.allow_only(&["id"]);
        let field = body.required("id")?;
        let text = field.string()?;
        let has_did = text.split_once('#').is_some_and(|(before, _)| before.contains(':'));
        let id = if has_did { text.parse() } else { DidUrl::relative_to(&identity.did, &text) };
        id.map_or_else(|error| field.refuse(INVALID_VALUE, error), Some)
    })?;
    Ok(chain::describe(&sandbox.revoke(&identity, &id).await?))
}

pub(super) async fn deactivate(sandbox: &Sandbox, request: Request) -> Result<String> {
    let identity = find(sandbox, &segment_before_action(request.uri())).await?;
    body::require_nothing(&body::read(request).await?)?;
    Ok(chain::describe(&sandbox.deactivate(&identity).await?))
}

async fn find(sandbox: &Sandbox, did: &str) -> Result<TestIdentity> {
    let did = did.parse().map_err(|error| ApiError::at(ErrorKind::NotFound, "did", error))?;
    Ok(sandbox.identity(&did).await?)
}

fn describe(identity: &TestIdentity) -> Json {
    let credentials = identity.credentials.iter().map(Credential::normal_form).collect();
    Json::object([
        ("did", Some(Json::text(&identity.did))),
        ("credentials", Some(Json::Array(credentials))),
    ])
}

fn wallet_request(body: &Object<'_>) -> Option<WalletRequest> {
    body.allow_only(&["url", "realm", "nonce"]);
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

/// The id of the login that a link is for, if it is one of this server's.
fn own_login<'a>(logins: &Logins, request: &'a WalletRequest) -> Option<&'a str> {
    let WalletRequest::Link { link, .. } = request else { return None };
    logins.public_url.as_ref()?.id_in(&link.callback)
}

/// Gives the status and the causes that a wallet would get from the callback.
async fn deliver(logins: &Logins, resolver: &RequestContext, id: &str, token: &str) -> Value {
    let request = Request::new(json!({"jwt": token}).to_string().into());
    match logins::reply::handle(logins, resolver, id, request).await {
        Ok((status, _)) => json!({"status": status.as_u16()}),
        Err(ApiError { kind, message, details, .. }) => {
            json!({"status": kind.status().as_u16(), "message": message, "details": details})
        }
    }
}

impl From<WalletError> for ApiError {
    fn from(error: WalletError) -> Self {
        let invalid = |code, path: &str| Self::invalid(vec![Detail::new(code, path, &error)]);
        match error {
            WalletError::Unknown(_) => Self::at(ErrorKind::NotFound, "did", error),
            WalletError::UnknownIssuer { position, .. } => {
                invalid(INVALID_VALUE, &format!("credentials[{position}].issuer"))
            }
            WalletError::NameTaken(_) => invalid(CONFLICT, "name"),
            WalletError::Malformed(_) => invalid(INVALID_VALUE, "credentials"),
            WalletError::Rejected(rejection) => rejection.into(),
            WalletError::Resolve(error) => error.into(),
            WalletError::Store(_) | WalletError::Key => Self::internal(error),
        }
    }
}

//! `/sandbox/identities`: the sandbox as a wallet.

use axum::extract::Request;

use super::{chain, new_identity};
use crate::api::body;
use crate::api::error::{ApiError, CONFLICT, Detail, ErrorKind, INVALID_VALUE};
use crate::api::fields::Field;
use crate::api::uri::segment_before_action;
use crate::did::{Credential, DidUrl, Json};
use crate::sandbox::{Sandbox, TestIdentity, WalletError};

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

pub(super) async fn issue(sandbox: &Sandbox, request: Request) -> Result<String> {
    let did = segment_before_action(request.uri());
    let body = body::read_at_most(new_identity::MAX_BODY_BYTES, request).await?;
    let holder = find(sandbox, &did).await?.did;
    let (credential, expires) = body::read_object(&body, new_identity::read_credential)?;
    let refusal = |error| refusal(error, |_, member| member.into());
    Ok(describe(&sandbox.issue(&holder, credential, expires).await.map_err(refusal)?).to_string())
}

pub(super) async fn revoke(sandbox: &Sandbox, request: Request) -> Result<String> {
    let did = segment_before_action(request.uri());
    let body = body::read(request).await?;
    let identity = find(sandbox, &did).await?;
    let id = body::read_object(&body, |body| {
        body.allow_only(&["id"]);
        credential_id(&body.required("id")?, &identity)
    })?;
    Ok(chain::describe(&sandbox.revoke(&identity, &id).await?))
}

pub(super) async fn deactivate(sandbox: &Sandbox, request: Request) -> Result<String> {
    let identity = find(sandbox, &segment_before_action(request.uri())).await?;
    body::require_nothing(&body::read(request).await?)?;
    Ok(chain::describe(&sandbox.deactivate(&identity).await?))
}

pub(super) async fn find(sandbox: &Sandbox, did: &str) -> Result<TestIdentity> {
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

/// A whole id, or one that is relative to the identity's DID.
pub(super) fn credential_id(field: &Field<'_>, identity: &TestIdentity) -> Option<DidUrl> {
    let text = field.string()?;
    let has_did = text.split_once('#').is_some_and(|(before, _)| before.contains(':'));
    let id = if has_did { text.parse() } else { DidUrl::relative_to(&identity.did, &text) };
    id.map_or_else(|error| field.refuse(INVALID_VALUE, error), Some)
}

impl From<WalletError> for ApiError {
    fn from(error: WalletError) -> Self {
        refusal(error, |position, member| format!("credentials[{position}].{member}"))
    }
}

/// `path_of` names a member of the request's credential at a position.
fn refusal(error: WalletError, path_of: fn(usize, &str) -> String) -> ApiError {
    let invalid = |code, path: &str| ApiError::invalid(vec![Detail::new(code, path, &error)]);
    match error {
        WalletError::Unknown(_) => ApiError::at(ErrorKind::NotFound, "did", error),
        WalletError::UnknownIssuer { position, .. } => {
            invalid(INVALID_VALUE, &path_of(position, "issuer"))
        }
        WalletError::FragmentTaken { position, .. } => {
            invalid(CONFLICT, &path_of(position, "fragment"))
        }
        WalletError::TooLarge => ApiError::at(ErrorKind::Limit, "body", error),
        WalletError::NameTaken(_) => invalid(CONFLICT, "name"),
        WalletError::Malformed(_) => invalid(INVALID_VALUE, "body"),
        WalletError::Rejected(rejection) => rejection.into(),
        WalletError::Resolve(error) => error.into(),
        WalletError::Store(_) | WalletError::Key => ApiError::internal(error),
    }
}

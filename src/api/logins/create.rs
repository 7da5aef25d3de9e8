//! `POST /v1/logins`, which reads and writes nothing.

use axum::extract::Request;
use axum::http::StatusCode;
use serde_json::json;

use super::Outcome;
use super::login::MAX_LIFETIME_SECONDS;
use super::terms::Terms;
use crate::api::body;
use crate::api::error::{ApiError, ErrorKind, INVALID_VALUE};
use crate::api::fields::{Field, Object};
use crate::login::{
    CredentialRequest, LoginId, Logins, MAX_QR_BYTES, MAX_TERMS_BYTES, PublicUrl, Secret,
    WalletLink, qr_svg,
};

const DEFAULT_LIFETIME_SECONDS: u64 = 300;

struct NewLogin {
    terms: Terms,
    terms_json: String,
    app_name: Option<String>,
    lifetime: u64,
}

pub(super) async fn handle(logins: &Logins, request: Request) -> Outcome {
    let public_url = logins.public_url.as_ref().or(request.extensions().get::<PublicUrl>());
    let public_url = public_url.cloned().ok_or_else(|| {
        ApiError::internal("the resolver does not know its URL; set DID_RESOLVER_PUBLIC_URL")
    })?;
    let body = body::read_at_most(MAX_TERMS_BYTES, request).await?;
    let NewLogin { terms, terms_json, app_name, lifetime } = body::read_object(&body, new_login)?;

    // A body in UTF-16 can grow as it is decoded.
    if terms_json.len() > MAX_TERMS_BYTES {
        return Err(body::too_large(MAX_TERMS_BYTES));
    }
    let secret = Secret::generate().map_err(|_| ApiError::internal("no random bytes"))?;
    let expires = logins.clock.now().plus_seconds(lifetime);
    let id = LoginId::new(terms_json, expires, &secret).map_err(ApiError::internal)?;
    let link = WalletLink {
        callback: public_url.callback(&id),
        app_name,
        issuer: None,
        request: CredentialRequest::new(
            terms.realm,
            id.nonce(),
            &terms.requested.unwrap_or_default(),
        ),
    };
    let url = link.to_url(&secret);
    let answer = json!({
        "id": id.as_str(),
        "secret": secret.0,
        "url": url,
        "qr": qr_svg(&url).ok_or_else(|| too_long(&url))?,
        "request": link.request,
        "expiresAt": expires,
    });
    Ok((StatusCode::CREATED, answer.to_string()))
}

fn new_login(body: &Object<'_>) -> Option<NewLogin> {
    body.allow_only(&["realm", "requestedClaims", "appName", "expiresIn"]);
    let terms = Terms::read(body);
    let app_name = body.optional("appName").and_then(|field| field.non_empty_string());
    let lifetime = body.optional("expiresIn").map_or(Some(DEFAULT_LIFETIME_SECONDS), lifetime);
    Some(NewLogin {
        terms: terms?,
        terms_json: Terms::json_in(body)?,
        app_name,
        lifetime: lifetime?,
    })
}

fn lifetime(field: Field<'_>) -> Option<u64> {
    match field.count()? {
        seconds @ 1..=MAX_LIFETIME_SECONDS => Some(seconds),
        _ => field.refuse(INVALID_VALUE, format!("must be 1 to {MAX_LIFETIME_SECONDS} seconds")),
    }
}

fn too_long(url: &str) -> ApiError {
    let message = format!(
        "the wallet's link has {} bytes, which exceeds a QR code's limit of {MAX_QR_BYTES}; ask \
         for fewer credentials, issuers or statements",
        url.len()
    );
    ApiError::at(ErrorKind::Limit, "body", message)
}

//! `POST /v1/logins`, which reads and writes nothing.

use axum::extract::Request;
use axum::http::StatusCode;
use serde_json::json;

use super::login::MAX_LIFETIME_SECONDS;
use super::terms::Terms;
use super::{Outcome, refusal};
use crate::api::body;
use crate::api::error::{ApiError, ErrorKind, INVALID_VALUE};
use crate::api::fields::{Field, Object};
use crate::login::{
    CredentialRequest, LoginId, Logins, MAX_QR_BYTES, MAX_TERMS_BYTES, PublicUrl, Secret,
    WalletLink, qr_svg, query,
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

    if !logins.realms.include(&terms.realm) {
        return Err(refusal::other_realm());
    }
    let secret = Secret::generate().map_err(|_| ApiError::internal("no random bytes"))?;
    let expires = logins.clock.now().plus_seconds(lifetime);
    let id = LoginId::new(terms_json, expires, &secret);
    let id = id.ok_or_else(|| ApiError::internal("cannot make a login's id"))?;
    let requested = terms.requested.unwrap_or_default();
    let link_comparing = |types| {
        let link = WalletLink {
            callback: terms.redirect.is_none().then(|| public_url.callback(&id)),
            redirect: terms.redirect.clone(),
            expires: expires.seconds(),
            app_name: app_name.clone(),
            issuer: None,
            request: CredentialRequest::new(terms.realm.clone(), id.nonce(), &requested, types),
        };
        (link.to_url(&secret), link.request)
    };
    // A wallet that offers more credentials than were asked for is better than no login.
    let mut links = (2..=query::TYPES_COMPARED).rev().map(link_comparing);
    let (url, request) =
        links.find(|(url, _)| url.len() <= MAX_QR_BYTES).unwrap_or_else(|| link_comparing(1));
    if id.as_str().len() > MAX_QR_BYTES {
        return Err(too_long("the login's id", id.as_str()));
    }
    let answer = json!({
        "id": id.as_str(),
        "secret": secret.0,
        "url": url,
        "qr": qr_svg(&url).ok_or_else(|| too_long("the wallet's link", &url))?,
        "request": request,
        "expiresAt": expires,
    });
    Ok((StatusCode::CREATED, answer.to_string()))
}

fn new_login(body: &Object<'_>) -> Option<NewLogin> {
    body.allow_only(&["realm", "requestedClaims", "appName", "expiresIn", "redirectUrl"]);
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

fn too_long(what: &str, text: &str) -> ApiError {
    let message = format!(
        "{what} has {} bytes, which exceeds the limit of {MAX_QR_BYTES} that a QR code sets; ask \
         for fewer credentials, issuers or statements",
        text.len()
    );
    ApiError::at(ErrorKind::Limit, "body", message)
}

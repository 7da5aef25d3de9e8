//! `GET /`: one page, with its style and script inside it.

use std::sync::{Arc, LazyLock};

use aws_lc_rs::digest::{SHA256, digest};
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::context::HttpContext;
use crate::resolver::Resolver;

const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = concat!(
    include_str!("dom.js"),
    include_str!("json.js"),
    include_str!("patch.js"),
    include_str!("poll.js"),
    include_str!("place.js"),
    include_str!("late.js"),
    include_str!("copy.js"),
    include_str!("format.js"),
    include_str!("links.js"),
    include_str!("client.js"),
    include_str!("errors.js"),
    include_str!("documents.js"),
    include_str!("pasted.js"),
    include_str!("lookup.js"),
    include_str!("overview.js"),
    include_str!("totals.js"),
    include_str!("home.js"),
    include_str!("activity.js"),
    include_str!("transaction.js"),
    include_str!("identity.js"),
    include_str!("parts.js"),
    include_str!("history.js"),
    include_str!("related.js"),
    include_str!("controlled.js"),
    include_str!("issued.js"),
    include_str!("w3c.js"),
    include_str!("published.js"),
    include_str!("standing.js"),
    include_str!("declared.js"),
    include_str!("issuer-form.js"),
    include_str!("credential.js"),
    include_str!("verdict.js"),
    include_str!("verify.js"),
    include_str!("wallet-link.js"),
    include_str!("wallet-people.js"),
    include_str!("wallet-forms.js"),
    include_str!("wallet.js"),
    include_str!("paging.js"),
    include_str!("search.js"),
    include_str!("declared-search.js"),
    include_str!("letters.js"),
    include_str!("pattern.js"),
    include_str!("claims.js"),
    include_str!("people.js"),
    include_str!("main.js"),
);

static PAGE: LazyLock<String> = LazyLock::new(|| {
    include_str!("page.html")
        .replace("<!-- style -->", &format!("<style>{STYLE}</style>"))
        .replace("<!-- script -->", &format!("<script type=\"module\">{SCRIPT}</script>"))
});

const WALLET_LINK: &str = r#"<a class="view" href="?wallet=">Test wallet</a>"#;

/// A request that verifies on this server. As an extension, it makes the verify page offer it.
#[derive(Clone, Copy)]
pub struct SampleLogin(pub &'static str);

/// Anyone can publish a document, so nothing may run or load but the page's own parts.
static POLICY: LazyLock<String> = LazyLock::new(|| {
    // A browser hashes the text after normalizing its line endings.
    let hash =
        |text: &str| BASE64_STANDARD.encode(digest(&SHA256, text.replace("\r\n", "\n").as_bytes()));
    format!(
        "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; img-src data:; \
         connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
        hash(SCRIPT),
        hash(STYLE),
    )
});

pub(super) fn routes() -> Router<Arc<Resolver>> {
    Router::new().route("/", get(async |context, sample| respond(context, sample, "")))
}

pub(super) fn sandbox_routes() -> Router<Arc<Resolver>> {
    Router::new().route("/", get(async |context, sample| respond(context, sample, WALLET_LINK)))
}

fn respond(
    context: HttpContext,
    sample: Option<Extension<SampleLogin>>,
    wallet_link: &str,
) -> Response {
    let sample = sample.map_or_else(String::new, |Extension(SampleLogin(json))| {
        let text = json.replace('&', "&amp;").replace('<', "&lt;");
        format!(r#"<template id="sample-login">{text}</template>"#)
    });
    let page = PAGE.replace("<!-- sandbox -->", wallet_link).replace("<!-- sample -->", &sample);
    let headers = [
        (CONTENT_TYPE, "text/html; charset=utf-8"),
        (CONTENT_SECURITY_POLICY, POLICY.as_str()),
        (REFERRER_POLICY, "no-referrer"),
    ];
    context.respond("explorer", Ok((headers, page).into_response()))
}

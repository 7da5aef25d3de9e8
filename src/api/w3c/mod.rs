//! [W3C DID Resolution](https://www.w3.org/TR/did-resolution/) over HTTP.

mod accept;
mod dereference;
mod document;
mod problem;
mod respond;
mod target;

use axum::http::header::ACCEPT;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName};
use axum::response::Response;
use serde_json::{Value, json};

use super::context::HttpContext;
use super::{body_bytes, ration};
use crate::did::Did;
use crate::resolver::identity::{self, Version, VersionId};
use crate::resolver::{Needs, View};
use accept::Representation;
use problem::{INVALID_DID_DOCUMENT, NOT_FOUND, Problem, REPRESENTATION_NOT_SUPPORTED};
pub use target::Target;

pub const ROUTE: &str = "/1.0/identifiers/";
const ACCEPT_HINT: &str =
    "accept application/did-resolution, application/did or application/did-url-dereferencing";

/// What a DID or a DID URL leads to.
struct Found {
    /// `None` for a deactivated DID.
    content: Option<Resource>,
    metadata: Value,
}

enum Resource {
    Json(Value),
    /// The endpoints of the selected services.
    Urls(Vec<String>),
}

pub(super) async fn handle(mut context: HttpContext, request: Parts) -> Response {
    let target = Target::read(
        request.uri.path().strip_prefix(ROUTE).unwrap_or_default(),
        request.uri.query(),
    );
    let chosen =
        Representation::choose(&header_list(&request.headers, ACCEPT), target.as_ref().ok());
    let outcome = match (target, chosen) {
        (Ok(target), Some(representation)) => find(&context, &target, representation).await,
        (Ok(_), None) => Err(Problem::new(REPRESENTATION_NOT_SUPPORTED, ACCEPT_HINT)),
        (Err(problem), _) => Err(problem),
    };
    let representation = chosen.unwrap_or(Representation::RESOLUTION);
    let outcome = outcome.and_then(|found| {
        let response = respond::found(found, representation, &request.headers);
        ration::allow(ration::ANSWER_BYTES, body_bytes(&response))?;
        Ok(response)
    });
    context.record("identifiers", outcome.as_ref().err().map(|problem| &problem.error));
    let response =
        outcome.unwrap_or_else(|it| respond::problem(&it, representation, &context.trace_id));
    context.finish(response)
}

/// The values of a header that may be repeated, as one comma-separated list.
fn header_list(headers: &HeaderMap, name: HeaderName) -> String {
    Vec::from_iter(headers.get_all(name).iter().filter_map(|value| value.to_str().ok())).join(",")
}

async fn find(
    context: &HttpContext,
    target: &Target,
    representation: Representation,
) -> Result<Found, Problem> {
    let finding = async {
        let needs =
            Needs::from_iter([(target.did.key(), target.version.wanted(&target.did.key()))]);
        identity::version(
            &View::open(&context.resolver, needs).await?,
            &target.did,
            &target.version,
        )
        .await
    };
    let version = context.within_deadline(finding).await?;
    let version = version.ok_or_else(|| match target.version {
        VersionId::Current => Problem::new(NOT_FOUND, "the DID does not exist"),
        _ => Problem::new(NOT_FOUND, "the DID has no such version"),
    })?;
    let Some(state) = &version.state else {
        return Ok(Found { content: None, metadata: metadata(&version, &target.did) });
    };
    let document = state.document.as_ref().map_err(|cause| {
        Problem::new(INVALID_DID_DOCUMENT, format!("the DID authenticates nobody: {cause}"))
    })?;
    let signing_keys = version.parties.authentication_keys(&target.did);
    let mapped = document::to_did_core(document, &signing_keys, &target.did);
    let content = dereference::select(mapped, target, representation)?;
    Ok(Found { content: Some(content), metadata: metadata(&version, &target.did) })
}

fn metadata(version: &Version, asked: &Did) -> Value {
    let Version { transaction, state, created, next, is_expired, is_deactivated, .. } = version;
    let published = transaction.published();
    let spelling = published
        .map(|published| &published.did)
        .filter(|did| *did == asked && did.as_str() != asked.as_str());
    let mut metadata = json!({
        "created": created,
        "updated": (!transaction.is_create()).then_some(transaction.timestamp),
        "deactivated": is_deactivated.then_some(true),
        "versionId": transaction.txid,
        "nextUpdate": next.as_ref().map(|(_, time)| time),
        "nextVersionId": next.as_ref().map(|(txid, _)| txid),
        "canonicalId": spelling,
        "expires": state.as_ref().and_then(|state| state.expires),
        "expired": is_expired.then_some(true),
    });
    drop_empty_members(&mut metadata);
    metadata
}

fn drop_empty_members(object: &mut Value) {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| {
            !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty())
        });
    }
}

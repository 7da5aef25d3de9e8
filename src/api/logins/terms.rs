//! What an app asks of a login. The login's id carries it as JSON.

use url::Url;

use crate::api::body;
use crate::api::error::INVALID_VALUE;
use crate::api::fields::{Field, Object};
use crate::api::verify::requested;
use crate::did::Json;
use crate::verify::RequestedClaims;

pub(super) struct Terms {
    pub realm: String,
    pub requested: Option<RequestedClaims>,
    pub redirect: Option<String>,
}

impl Terms {
    pub fn read(body: &Object<'_>) -> Option<Self> {
        let realm = body.required("realm").and_then(|field| field.non_empty_string());
        let requested = requested::read(body);
        let redirect = body.optional("redirectUrl").and_then(redirect);
        Some(Self { realm: realm?, requested, redirect })
    }

    pub fn from_json(json: &str) -> Option<Self> {
        body::read_object(json.as_bytes(), Self::read).ok()
    }

    /// The members of a valid request that [`Terms::read`] takes, with no space between them.
    pub fn json_in(body: &Object<'_>) -> Option<String> {
        let request = Json::parse(body.field.text).ok()?;
        let names = ["realm", "requestedClaims", "redirectUrl"];
        Some(Json::object(names.map(|name| (name, request.get(name).cloned()))).to_string())
    }
}

/// As it was written, since the wallet adds to its text. iOS opens only a URL that is encoded.
fn redirect(field: Field<'_>) -> Option<String> {
    let text = field.string()?;
    let is_encoded = text.bytes().all(|it| it.is_ascii_graphic() && !br#""<>\^`{|}"#.contains(&it));
    let is_of_the_web = ["http://", "https://"].iter().any(|scheme| text.starts_with(scheme));
    if is_encoded && is_of_the_web && Url::parse(&text).is_ok() {
        return Some(text);
    }
    let example = "https://shop.example/return#";
    field.refuse(INVALID_VALUE, format!("must be a percent-encoded http(s) URL, such as {example}"))
}

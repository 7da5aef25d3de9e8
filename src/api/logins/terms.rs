//! What an app asks of a login. The login's id carries it as JSON.

use crate::api::body;
use crate::api::fields::Object;
use crate::api::verify::requested;
use crate::did::Json;
use crate::verify::RequestedClaims;

pub(super) struct Terms {
    pub realm: String,
    pub requested: Option<RequestedClaims>,
}

impl Terms {
    pub fn read(body: &Object<'_>) -> Option<Self> {
        let realm = body.required("realm").and_then(|field| field.non_empty_string());
        let requested = requested::read(body);
        Some(Self { realm: realm?, requested })
    }

    pub fn from_json(json: &str) -> Option<Self> {
        body::read_object(json.as_bytes(), Self::read).ok()
    }

    /// The members of a valid request that [`Terms::read`] takes, with no space between them.
    pub fn json_in(body: &Object<'_>) -> Option<String> {
        let request = Json::parse(body.field.text).ok()?;
        let members = ["realm", "requestedClaims"].map(|name| (name, request.get(name).cloned()));
        Some(Json::object(members).to_string())
    }
}

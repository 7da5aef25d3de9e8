//! An Elastos document in the terms of [DID Core](https://www.w3.org/TR/did-core/).

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::drop_empty_members;
use crate::did::{Did, DidUrl, Document, Key};
use crate::util::json::parse_verbatim;

const CONTEXT: [&str; 2] =
    ["https://www.w3.org/ns/did/v1", "https://w3id.org/security/suites/jws-2020/v1"];

/// The result's `id` is `asked` as it was spelled, as DID Resolution requires.
/// Verifiers look no further than this document, so it lists all the `signing_keys`, its
/// controllers' among them. Many disregard relationships and metadata, so it lists no other key.
pub(super) fn to_did_core(document: &Document, signing_keys: &[&Key], asked: &Did) -> Value {
    let respell = |did: &Did| if *did == document.id { asked.clone() } else { did.clone() };
    let absolute = |id: &DidUrl| id.under(respell(id.did()));
    let (mut methods, mut signing, mut invoking) = (Vec::new(), Vec::new(), Vec::new());
    for key in signing_keys {
        let Some((x, y)) = key.public().and_then(|key| key.coordinates()) else { continue };
        let [x, y] = [x, y].map(|coordinate| BASE64_URL_SAFE_NO_PAD.encode(coordinate));
        methods.push(json!({
            "id": absolute(&key.id),
            "type": "JsonWebKey2020",
            "controller": respell(&key.controller),
            "publicKeyJwk": {"kty": "EC", "crv": "P-256", "x": x, "y": y},
        }));
        signing.push(absolute(&key.id));
        let default_key = document.default_key().filter(|default| default.id == key.id);
        invoking.extend(default_key.map(|default| absolute(&default.id)));
    }
    let services = document.services.iter().filter_map(|service| {
        let mut mapped = parse_verbatim(&service.normal_form.to_string()).ok()?;
        mapped["id"] = json!(absolute(&service.id));
        Some(mapped)
    });
    let mut mapped = json!({
        "@context": CONTEXT,
        "id": asked,
        "controller": match document.controllers.as_slice() {
            [only] => json!(only),
            several => json!(several),
        },
        "verificationMethod": methods,
        "authentication": signing,
        "assertionMethod": signing,
        "capabilityInvocation": invoking,
        "service": Vec::from_iter(services),
    });
    drop_empty_members(&mut mapped);
    mapped
}

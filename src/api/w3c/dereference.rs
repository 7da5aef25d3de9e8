//! Picks from a document what a DID URL names.

use percent_encoding::percent_decode_str;
use serde_json::Value;
use url::Url;

use super::Resource;
use super::accept::{Form, Representation};
use super::problem::{INVALID_DID_URL, NOT_FOUND, Problem};
use super::target::Target;
use crate::util::json::one_or_list;

pub(super) fn select(
    mut document: Value,
    target: &Target,
    wanted: Representation,
) -> Result<Resource, Problem> {
    let has_id = |item: &Value, name: &str| {
        let fragment = name.strip_prefix('#').unwrap_or(name);
        item["id"] == name || item["id"] == format!("{}#{fragment}", target.did)
    };
    if target.selects_services() {
        let mut services = one_or_list(&document["service"]).to_vec();
        services.retain(|service| {
            let has_type =
                |name: &str| one_or_list(&service["type"]).iter().any(|listed| listed == name);
            target.service.as_deref().is_none_or(|name| has_id(service, name))
                && target.service_type.as_deref().is_none_or(has_type)
        });
        if services.is_empty() {
            return Err(Problem::new(NOT_FOUND, "the document has no such service"));
        }
        if wanted.form == Form::Redirect || target.relative_ref.is_some() {
            let urls = endpoints(&mut services, target)?;
            if wanted.form == Form::Redirect {
                return Ok(Resource::Urls(urls));
            }
        }
        document["service"] = services.into();
    } else if let Some(fragment) = &target.fragment
        && wanted.form != Form::Resolution
    {
        let mut parts = ["verificationMethod", "service"]
            .iter()
            .flat_map(|member| one_or_list(&document[member]));
        let part = parts.find(|part| has_id(part, &format!("#{fragment}")));
        let part =
            part.ok_or_else(|| Problem::new(NOT_FOUND, "the document has no such fragment"))?;
        return Ok(Resource::Json(part.clone()));
    }
    Ok(Resource::Json(document))
}

/// Applies `relativeRef` and the fragment to each http(s) endpoint, in place.
fn endpoints(services: &mut [Value], target: &Target) -> Result<Vec<String>, Problem> {
    let mut urls = Vec::new();
    for service in services {
        let endpoints = match &mut service["serviceEndpoint"] {
            Value::Array(several) => several.as_mut_slice(),
            one => std::slice::from_mut(one),
        };
        for endpoint in endpoints {
            let url = endpoint.as_str().and_then(|text| Url::parse(text).ok());
            let Some(mut url) = url.filter(|url| matches!(url.scheme(), "http" | "https")) else {
                continue;
            };
            if let Some(reference) = &target.relative_ref {
                let why = "`relativeRef` must stay under the service's endpoint";
                url = join_under(&url, reference)
                    .ok_or_else(|| Problem::new(INVALID_DID_URL, why))?;
            }
            if url.fragment().is_none() {
                url.set_fragment(target.fragment.as_deref());
            }
            *endpoint = url.as_str().into();
            urls.push(url.into());
        }
    }
    if urls.is_empty() {
        Err(Problem::new(NOT_FOUND, "the service has no http(s) endpoint"))
    } else {
        Ok(urls)
    }
}

/// The endpoint is taken as a folder, and a reference that starts with `/` starts from it.
fn join_under(endpoint: &Url, reference: &str) -> Option<Url> {
    if reference.is_empty() || reference.starts_with(['?', '#']) {
        return endpoint.join(reference).ok();
    }
    if Url::parse(reference).is_ok() || reference.starts_with("//") || may_traverse(reference) {
        return None;
    }
    let mut folder = endpoint.clone();
    folder.path_segments_mut().ok()?.pop_if_empty().push("");
    let joined = folder.join(&format!("./{}", reference.trim_start_matches('/'))).ok()?;
    let stays_inside =
        joined.origin() == folder.origin() && joined.path().starts_with(folder.path());
    stays_inside.then_some(joined)
}

/// Whether the server behind the endpoint could read a `..` in it, after any decoding of its own.
fn may_traverse(reference: &str) -> bool {
    const MAX_DECODINGS: usize = 4;
    let mut path = reference.split(['?', '#']).next().unwrap_or_default().to_owned();
    for _ in 0..MAX_DECODINGS {
        let decoded = percent_decode_str(&path).decode_utf8_lossy().into_owned();
        if decoded == path {
            let is_unsafe = |character: char| character == '\\' || character.is_control();
            return path.contains(is_unsafe)
                || path.split(['/', ';']).any(|part| part.trim() == "..");
        }
        path = decoded;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn join(reference: &str) -> Option<String> {
        join_under(&"https://example.com/vault".parse().unwrap(), reference).map(Into::into)
    }

    #[test]
    fn a_reference_goes_under_its_endpoint() {
        assert_eq!(join("/a/b?c").unwrap(), "https://example.com/vault/a/b?c");
        assert_eq!(join("a").unwrap(), "https://example.com/vault/a");
        assert_eq!(join("?c").unwrap(), "https://example.com/vault?c");
    }

    #[test]
    fn no_reference_escapes() {
        for bad in [
            "../a",
            "a/../../b",
            "%2e%2e/a",
            "..%2fa",
            "%252e%252e/",
            "//evil.test",
            "\\\\evil.test",
            "https://evil.test",
            ".\t./a",
            "..;/a",
        ] {
            assert_eq!(join(bad), None, "{bad}");
        }
    }
}

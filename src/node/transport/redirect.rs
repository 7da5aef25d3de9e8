//! Which redirects are followed.

use url::Url;

use crate::node::NodeUrl;
use crate::node::error::Cause;

/// Where to send the request next. The error describes a target that is not followed.
pub(super) fn target(
    configured: &NodeUrl,
    from: &Url,
    location: Option<&str>,
) -> Result<Url, Cause> {
    let target = location.and_then(|location| from.join(location).ok());
    let mut target = target
        .filter(|target| matches!(target.scheme(), "http" | "https"))
        .ok_or("it redirects to no HTTP URL")?;
    let origin = target.origin().ascii_serialization();
    if from.scheme() == "https" && target.scheme() == "http" {
        return Err(configured.quote("it redirects to a URL that is not encrypted", &origin));
    }
    if is_same_server(&configured.0, &target) {
        _ = target.set_username(configured.0.username());
        _ = target.set_password(configured.0.password());
    } else if configured.has_key_in(&target) {
        let finding = "it redirects to another host, which would get the key in our URL";
        return Err(configured.quote(finding, &origin));
    }
    Ok(target)
}

/// Whether `other` has our origin, or only upgrades it from HTTP to HTTPS on the default ports.
fn is_same_server(ours: &Url, other: &Url) -> bool {
    let is_upgrade = other.scheme() == "https" && ours.port().is_none() && other.port().is_none();
    ours.origin() == other.origin() || (is_upgrade && ours.host() == other.host())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn follow(ours: &str, location: &str) -> Result<String, String> {
        let ours: NodeUrl = ours.parse().unwrap();
        target(&ours, &ours.0, Some(location)).map(String::from).map_err(|cause| cause.to_string())
    }

    #[test]
    fn a_redirect_is_followed_where_it_gives_no_key_away() {
        for (ours, location, expected) in [
            ("http://a.test/v1/sesame", "/v2/sesame", "http://a.test/v2/sesame"),
            ("http://a.test/sesame", "https://a.test/sesame", "https://a.test/sesame"),
            ("https://me:sesame@a.test/", "https://a.test/x", "https://me:sesame@a.test/x"),
            ("https://me:sesame@a.test/", "https://b.test/", "https://b.test/"),
            ("https://a.test/eid", "https://b.test/eid", "https://b.test/eid"),
        ] {
            assert_eq!(follow(ours, location).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn any_other_is_named_without_the_key() {
        for (ours, location, expected) in [
            ("https://a.test/sesame", "https://b.test/sesame", "our URL: https://b.test"),
            ("https://a.test/?k=sesame", "//b.test/%73esame", "our URL: https://b.test"),
            ("http://a.test/sesame", "http://a.test:81/sesame", "another host"),
            ("https://sesame-0123456789.a.test", "//sesame-0123456789.b.test", "….b.test"),
            ("https://a.test/sesame", "http://a.test/sesame", "not encrypted"),
            ("https://a.test/sesame", "ftp://a.test/", "no HTTP URL"),
        ] {
            let named = follow(ours, location).unwrap_err();
            assert!(named.contains(expected) && !named.contains("sesame"), "{named}");
        }
    }
}

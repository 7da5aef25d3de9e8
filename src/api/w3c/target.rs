//! The DID or DID URL that a request names, with its options.

use std::borrow::Cow;
use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use super::problem::{
    FEATURE_NOT_SUPPORTED, INVALID_DID, INVALID_DID_URL, INVALID_OPTIONS, METHOD_NOT_SUPPORTED,
    NOT_FOUND, Problem,
};
use crate::did::{Did, IdError, excerpt};
use crate::resolver::identity::VersionId;

const OPTIONS: [&str; 5] = ["versionId", "versionTime", "service", "serviceType", "relativeRef"];
/// What people write for an option, in lower case, and that option.
const ALIASES: [(&str, &str); 5] = [
    ("version", "versionId"),
    ("time", "versionTime"),
    ("block", "versionId"),
    ("blocknumber", "versionId"),
    ("blockhash", "versionId"),
];
/// Standard options that would change the answer, and so cannot be ignored.
const UNSUPPORTED: [&str; 3] = ["hl", "transformKeys", "verificationRelationship"];

#[derive(Debug)]
pub struct Target {
    pub did: Did,
    pub version: VersionId,
    pub fragment: Option<String>,
    pub service: Option<String>,
    pub service_type: Option<String>,
    pub relative_ref: Option<String>,
}

impl Target {
    /// Options may be inside the percent-encoded DID URL, or in the request's own query.
    pub fn read(path: &str, query: Option<&str>) -> Result<Self, Problem> {
        let text = decode(path)?;
        let (text, fragment) = split(&text, '#');
        let (text, inner_query) = split(text, '?');
        let (did, did_path) = split(text, '/');
        let did = read_did(did)?;
        let pairs = [inner_query, query].into_iter().flatten().flat_map(|query| query.split('&'));
        let mut options = BTreeMap::new();
        for (name, value) in pairs.filter(|pair| !pair.is_empty()).map(|pair| split(pair, '=')) {
            if options.insert(decode(name)?, decode(value.unwrap_or_default())?).is_some() {
                let message = format!("`{}` is given twice", excerpt(name));
                return Err(Problem::new(INVALID_OPTIONS, message));
            }
        }
        if let Some(name) = UNSUPPORTED.iter().find(|name| options.contains_key(**name)) {
            return Err(Problem::new(FEATURE_NOT_SUPPORTED, format!("`{name}` is not supported")));
        }
        if let Some((found, meant)) = options.keys().find_map(|it| Some((it, near_miss_of(it)?))) {
            let message = format!("`{}` is not an option; it is written `{meant}`", excerpt(found));
            return Err(Problem::new(INVALID_OPTIONS, message));
        }
        let mut take = |name: &str| options.remove(name).map(Cow::into_owned);
        let target = Self {
            did,
            version: read_version(take("versionId"), take("versionTime"))?,
            fragment: fragment.map(str::to_owned),
            service: take("service"),
            service_type: take("serviceType"),
            relative_ref: take("relativeRef"),
        };
        if target.fragment.as_deref() == Some("") {
            Err(Problem::new(INVALID_DID_URL, "the fragment is empty"))
        } else if target.relative_ref.is_some() && !target.selects_services() {
            Err(Problem::new(INVALID_DID_URL, "`relativeRef` needs `service` or `serviceType`"))
        } else if did_path.is_some() {
            Err(Problem::new(NOT_FOUND, "an Elastos DID has no paths"))
        } else {
            Ok(target)
        }
    }

    pub fn selects_services(&self) -> bool {
        self.service.is_some() || self.service_type.is_some()
    }
}

/// DID Resolution has unknown options ignored, but a mistyped one would give another version.
fn near_miss_of(found: &str) -> Option<&'static str> {
    if OPTIONS.contains(&found) {
        return None;
    }
    let letters = found.replace(['_', '-', ' ', '$'], "").to_ascii_lowercase();
    let is_near = |name: &&str| strsim::osa_distance(&letters, &name.to_ascii_lowercase()) <= 1;
    let alias = ALIASES.into_iter().find(|(alias, _)| *alias == letters);
    OPTIONS.into_iter().find(is_near).or(alias.map(|(_, name)| name))
}

fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(before, after)| (before, Some(after)))
}

/// A `+` stays a `+`, as in a time's offset.
fn decode(text: &str) -> Result<Cow<'_, str>, Problem> {
    percent_decode_str(text)
        .decode_utf8()
        .map_err(|_| Problem::new(INVALID_DID, "the URL is not UTF-8"))
}

fn read_did(text: &str) -> Result<Did, Problem> {
    match text.parse() {
        _ if !text.starts_with("did:") => {
            Err(Problem::new(INVALID_DID, "a DID starts with `did:`"))
        }
        Err(IdError::OtherMethod) => {
            Err(Problem::new(METHOD_NOT_SUPPORTED, "only did:elastos is resolved here"))
        }
        parsed => parsed.map_err(|error| Problem::new(INVALID_DID, error)),
    }
}

fn read_version(id: Option<String>, time: Option<String>) -> Result<VersionId, Problem> {
    let version = match (id, time) {
        (None, None) => Ok(VersionId::Current),
        (Some(id), None) => id.parse().map(VersionId::Txid).map_err(|error| error.to_string()),
        (None, Some(time)) => time.parse().map(VersionId::At).map_err(|error| error.to_string()),
        _ => Err("`versionId` and `versionTime` exclude each other".into()),
    };
    version.map_err(|why| Problem::new(INVALID_OPTIONS, why))
}

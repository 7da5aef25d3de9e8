//! A [JSON Web Token](https://www.rfc-editor.org/rfc/rfc7519) that a DID has signed.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use crate::did::encoding;
use crate::did::encoding::members::{self, Malformed, Members};
use crate::did::encoding::shape::TOKEN_CLAIMS;
use crate::did::{Did, Json, Time};

/// Hive's clients write times in milliseconds. As seconds, this would be the year 5138.
const LEAST_MILLISECONDS: f64 = 1e11;
/// The same year in milliseconds, so this much is in some finer unit.
const LEAST_MALFORMED: f64 = 1e14;

#[derive(Debug, Clone)]
pub struct Token {
    pub algorithm: String,
    /// The `kid` header as written, which may be relative or not a valid id.
    pub key_id: Option<String>,
    pub issuer: Did,
    pub audiences: Vec<String>,
    pub not_before: Option<Time>,
    pub expires: Option<Time>,
    pub claims: Json,
    pub signed_text: String,
    /// Empty unless it is canonical Base64URL, so that a token is no more malleable than ECDSA is.
    pub signature: String,
}

impl Token {
    pub const ALGORITHM: &str = "ES256";

    /// Takes the value of an `Authorization` header too.
    pub fn parse(text: &str) -> Result<Self, Malformed> {
        let text = text.trim();
        let scheme = text
            .split_once(char::is_whitespace)
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let text = scheme.map_or(text, |(_, token)| token.trim_start());
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_=.".contains(&byte);
        let parts = Vec::from_iter(text.splitn(4, '.'));
        if parts.len() != 3 || !text.bytes().all(is_allowed) {
            let problem = "is not a JWT: three Base64URL parts with dots between them";
            return Err(Malformed::new("", problem));
        }
        let (header, claims, signature) = (parts[0], parts[1], parts[2]);
        let signed_text = [header, ".", claims].concat();
        let (algorithm, key_id) = read_header(header).map_err(|error| error.within("header"))?;
        let claims = decode_object(claims).map_err(|error| error.within("claims"))?;
        TOKEN_CLAIMS.require_exact_names(&claims)?;
        let members = Members::of(&claims)?;
        let is_canonical = BASE64_URL_SAFE_NO_PAD.decode(signature).is_ok();
        let audiences = members.get("aud").into_iter().flat_map(Json::items).map(members::string);
        Ok(Self {
            algorithm,
            key_id,
            issuer: members.required("iss", full_did)?,
            audiences: audiences.collect::<Result<_, _>>().map_err(|error| error.within("aud"))?,
            not_before: optional_time(&claims, "nbf")?,
            expires: optional_time(&claims, "exp")?,
            signature: if is_canonical { signature.into() } else { String::new() },
            signed_text,
            claims,
        })
    }

    /// The `presentation` claim: an object, or a string that holds one.
    pub fn presentation(&self) -> Option<&Json> {
        Members::of(&self.claims).ok()?.get("presentation")
    }
}

fn decode_object(part: &str) -> Result<Json, Malformed> {
    let text = encoding::base64::decode(part).and_then(|bytes| String::from_utf8(bytes).ok());
    let text = text.ok_or_else(|| Malformed::new("", "is not Base64URL of UTF-8 text"))?;
    let json =
        Json::parse(&text).map_err(|error| Malformed::new("", format!("is not JSON: {error}")))?;
    Members::of(&json)?;
    Ok(json)
}

fn read_header(part: &str) -> Result<(String, Option<String>), Malformed> {
    let json = decode_object(part)?;
    let header = Members::of(&json)?;
    if header.get("crit").is_some() {
        return Err(Malformed::new(
            "crit",
            "names extensions that must be understood, and none is",
        ));
    }
    Ok((header.required("alg", members::string)?, header.optional("kid", members::string)?))
}

fn full_did(json: &Json) -> Result<Did, Malformed> {
    let did = members::did(json)?;
    if json.as_str() == Some(did.as_str()) {
        Ok(did)
    } else {
        Err(Malformed::new("", "must start with did:elastos:"))
    }
}

/// `null` is refused: it is what JavaScript writes for a time that it failed to compute.
fn optional_time(claims: &Json, name: &str) -> Result<Option<Time>, Malformed> {
    match claims.get(name) {
        None => Ok(None),
        Some(Json::Number(text)) if let Ok(number) = text.parse::<f64>() => {
            if number >= LEAST_MALFORMED {
                let problem = "is too large for seconds or milliseconds; is it in microseconds?";
                return Err(Malformed::new(name, problem));
            }
            let seconds = if number >= LEAST_MILLISECONDS { number / 1000.0 } else { number };
            Ok(Some(Time::from_seconds(seconds as i64)))
        }
        Some(_) => Err(Malformed::new(name, "must be a number of seconds")),
    }
}

//! The link that opens a wallet: a fixed address, and then a JWT with the request.

use aws_lc_rs::hmac;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};

use super::{CredentialRequest, Secret};
use crate::util::json::to_json;

const ADDRESS: &str = "https://did.elastos.net/requestcredentials/";
const HEADER: &str = r#"{"alg":"HS256","typ":"JWT"}"#;

/// The JWT's claims.
#[derive(Debug, Serialize, Deserialize)]
pub struct WalletLink {
    #[serde(rename = "callbackurl", default)]
    pub callback: String,
    /// The wallet shows it as the app's name.
    #[serde(rename = "appPackageId", skip_serializing_if = "Option::is_none")]
    pub app_name: Option<String>,
    /// The wallet makes it the audience of its token. Our links have none.
    #[serde(rename = "iss", skip_serializing_if = "Option::is_none")]
    pub issuer: Option<String>,
    pub request: CredentialRequest,
}

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("must be a wallet's link: {ADDRESS} and then a JWT")]
    NotALink,
    #[error("holds no request that a wallet could read: {0}")]
    Unreadable(#[from] serde_json::Error),
}

impl WalletLink {
    /// No wallet checks the signature. It is there because some JWT parsers refuse an empty one.
    pub fn to_url(&self, secret: &Secret) -> String {
        let signed = [BASE64.encode(HEADER), BASE64.encode(to_json(self))].join(".");
        let key = hmac::Key::new(hmac::HMAC_SHA256, secret.0.as_bytes());
        format!("{ADDRESS}{signed}.{}", BASE64.encode(hmac::sign(&key, signed.as_bytes())))
    }

    /// The link, and the JWT in it.
    pub fn from_url(url: &str) -> Result<(Self, &str), LinkError> {
        let jwt = url.trim().strip_prefix(ADDRESS).ok_or(LinkError::NotALink)?;
        let claims = jwt.split('.').nth(1).and_then(|part| BASE64.decode(part).ok());
        Ok((serde_json::from_slice(&claims.ok_or(LinkError::NotALink)?)?, jwt))
    }
}

//! The link that opens a wallet: a fixed address, and then a JWT with the request.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::hmac;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};

use super::{CredentialRequest, Secret};
use crate::util::json::to_json;

const ADDRESS: &str = "https://did.elastos.net/requestcredentials/";
/// The wallet's own links start with this.
const OTHER_ADDRESS: &str = "https://did.web3essentials.io/requestcredentials/";
const HEADER: &str = r#"{"alg":"HS256","typ":"JWT"}"#;

/// The JWT's claims.
#[derive(Debug, Serialize, Deserialize)]
pub struct WalletLink {
    #[serde(rename = "callbackurl", skip_serializing_if = "Option::is_none")]
    pub callback: Option<String>,
    /// Where the wallet sends the person's browser, instead of posting to the callback.
    #[serde(rename = "redirecturl", skip_serializing_if = "Option::is_none")]
    pub redirect: Option<String>,
    /// Only the test wallet's page reads it.
    #[serde(rename = "exp", skip_deserializing)]
    pub expires: i64,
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
    /// What a wallet puts before the link's JWT, in the `req` claim of its token.
    pub const ECHO_PREFIX: &str = "elastos://requestcredentials/";

    /// No wallet checks the signature. It is for [`Self::is_echoed_by`].
    pub fn to_url(&self, secret: &Secret) -> String {
        let signed = [BASE64.encode(HEADER), BASE64.encode(to_json(self))].join(".");
        format!("{ADDRESS}{signed}.{}", signature(&signed, secret))
    }

    /// Whether a token's `req` holds the very link that was issued with this secret.
    pub fn is_echoed_by(req: &str, secret: &Secret) -> bool {
        let parts = req.strip_prefix(Self::ECHO_PREFIX).and_then(|jwt| jwt.rsplit_once('.'));
        parts.is_some_and(|(signed, given)| {
            verify_slices_are_equal(signature(signed, secret).as_bytes(), given.as_bytes()).is_ok()
        })
    }

    /// The link, and the JWT in it.
    pub fn from_url(url: &str) -> Result<(Self, &str), LinkError> {
        let jwt = [ADDRESS, OTHER_ADDRESS].iter().find_map(|start| url.trim().strip_prefix(start));
        let jwt = jwt.ok_or(LinkError::NotALink)?;
        let claims = jwt.split('.').nth(1).and_then(|part| BASE64.decode(part).ok());
        Ok((serde_json::from_slice(&claims.ok_or(LinkError::NotALink)?)?, jwt))
    }
}

fn signature(signed: &str, secret: &Secret) -> String {
    let key = hmac::Key::new(hmac::HMAC_SHA256, secret.0.as_bytes());
    BASE64.encode(hmac::sign(&key, signed.as_bytes()))
}

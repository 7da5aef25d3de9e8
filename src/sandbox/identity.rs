//! A test identity: a DID whose key and credentials the sandbox holds, as a wallet would.

use serde::{Deserialize, Serialize};

use super::WalletError;
use super::key::SigningKey;
use super::signer::{Signer, text};
use crate::did::{Credential, Did, Json, Time};
use crate::login::WalletLink;
use crate::util::json::to_json;

pub struct TestIdentity {
    pub did: Did,
    pub credentials: Vec<Credential>,
    /// The block that created it.
    pub(super) block: u64,
    pub(super) key: SigningKey,
}

/// What a wallet is asked to answer.
pub enum WalletRequest {
    Link {
        link: WalletLink,
        jwt: String,
    },
    /// Answered with every credential.
    Challenge {
        realm: String,
        nonce: String,
    },
}

pub struct WalletReply {
    pub token: String,
    pub presentation: Json,
}

/// `docs/storage.md` describes it.
#[derive(Serialize, Deserialize)]
struct Stored {
    did: String,
    block: u64,
    key: String,
    credentials: Vec<String>,
}

impl TestIdentity {
    /// Unlike a real wallet it answers even if it lacks a credential, so that refusals can be tried.
    pub fn reply(&self, request: &WalletRequest, now: Time) -> Result<WalletReply, WalletError> {
        let signer = self.signer(now);
        let mut claims = vec![text("type", "requestcredentials"), text("did", &self.did)];
        let presentation = match request {
            WalletRequest::Challenge { realm, nonce } => {
                signer.present(&Vec::from_iter(&self.credentials), realm, nonce)?
            }
            WalletRequest::Link { link: WalletLink { request, issuer, .. }, jwt } => {
                claims.push(text("req", format!("elastos://requestcredentials/{jwt}")));
                claims.push(("aud", issuer.as_ref().map(Json::text)));
                signer.present(&request.pick(&self.credentials), &request.realm, &request.nonce)?
            }
        };
        claims.push(("presentation", Some(presentation.clone())));
        Ok(WalletReply { token: signer.token(claims)?, presentation })
    }

    pub(super) fn signer(&self, now: Time) -> Signer<'_> {
        Signer { did: &self.did, key: &self.key, now }
    }

    pub(super) fn to_stored(&self) -> String {
        to_json(&Stored {
            did: self.did.to_string(),
            block: self.block,
            key: self.key.private_text.clone(),
            credentials: self.credentials.iter().map(|it| it.normal_form().to_string()).collect(),
        })
    }

    pub(super) fn from_stored(json: &str) -> Option<Self> {
        let Stored { did, block, key, credentials } = serde_json::from_str(json).ok()?;
        let read = |text: &String| Credential::read(&Json::parse(text).ok()?, None).ok();
        Some(Self {
            did: did.parse().ok()?,
            block,
            key: SigningKey::from_text(key)?,
            credentials: credentials.iter().map(read).collect::<Option<_>>()?,
        })
    }
}

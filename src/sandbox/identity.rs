//! A test identity: a DID whose key and credentials the sandbox holds, as a wallet would.

use super::WalletError;
use super::key::SigningKey;
use super::signer::{Signer, text};
use crate::did::{Credential, Did, Json, Time};
use crate::login::WalletLink;

pub struct TestIdentity {
    pub did: Did,
    pub credentials: Vec<Credential>,
    /// The block that created it.
    pub(super) block: u64,
    pub(super) key: SigningKey,
}

/// What a wallet is asked to answer.
pub enum WalletRequest {
    Link { link: WalletLink, jwt: String },
    Challenge { realm: String, nonce: String },
}

pub struct WalletReply {
    pub token: String,
    pub presentation: Json,
}

impl TestIdentity {
    pub(super) fn reply(
        &self,
        request: &WalletRequest,
        shown: &[&Credential],
        now: Time,
    ) -> Result<WalletReply, WalletError> {
        let signer = self.signer(now);
        let mut claims = vec![text("type", "requestcredentials"), text("did", &self.did)];
        let presentation = match request {
            WalletRequest::Challenge { realm, nonce } => signer.present(shown, realm, nonce)?,
            WalletRequest::Link { link: WalletLink { request, issuer, .. }, jwt } => {
                claims.push(text("req", [WalletLink::ECHO_PREFIX, jwt].concat()));
                claims.push(("aud", issuer.as_ref().map(Json::text)));
                signer.present(shown, &request.realm, &request.nonce)?
            }
        };
        claims.push(("presentation", Some(presentation.clone())));
        Ok(WalletReply { token: signer.token(claims)?, presentation })
    }

    pub(super) fn signer(&self, now: Time) -> Signer<'_> {
        Signer { did: &self.did, key: &self.key, now }
    }

    pub(super) fn to_stored(&self) -> String {
        let credentials = self.credentials.iter().map(Credential::normal_form).collect();
        let members = [
            text("did", &self.did),
            text("block", self.block),
            text("key", &self.key.private_text),
            ("credentials", Some(Json::Array(credentials))),
        ];
        Json::object(members).to_string()
    }

    pub(super) fn from_stored(json: &str) -> Option<Self> {
        let stored = Json::parse(json).ok()?;
        let text_of = |name| stored.get(name)?.as_str();
        let Json::Array(credentials) = stored.get("credentials")? else { return None };
        let credentials = credentials.iter().map(|json| Credential::read(json, None).ok());
        Some(Self {
            did: text_of("did")?.parse().ok()?,
            block: text_of("block")?.parse().ok()?,
            key: SigningKey::from_text(text_of("key")?.into())?,
            credentials: credentials.collect::<Option<_>>()?,
        })
    }
}

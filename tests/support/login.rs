//! A person with a credential, on a chain.

use serde_json::{Value, json};

use super::chain::Chain;
use super::identity::Identity;

pub const ROUTE: &str = "/v1/presentations/verify";

pub struct Login {
    pub holder: Identity,
    pub issuer: Identity,
    pub credential_id: String,
    /// The holder's transaction.
    pub create: Value,
}

impl Login {
    /// Publishes both DIDs in a new block, of a minute ago.
    pub fn on(chain: &mut Chain) -> Self {
        let (holder, issuer) = (Identity::generate(), Identity::generate());
        let create = holder.create_with(0, &[]);
        chain.mine_at(-60, &[&create, &issuer.create_with(0, &[])]);
        Self { credential_id: format!("{}#badge", holder.did), holder, issuer, create }
    }

    /// The request to [`ROUTE`].
    pub fn body(&self) -> Value {
        let credential = self.issuer.issue(&self.credential_id, json!({}));
        json!({
            "presentation": self.holder.present_as(&self.holder.did, &[&credential]),
            "verificationRequest": {"realm": "realm", "nonce": "nonce"},
        })
    }

    pub fn revocation(&self) -> Value {
        self.issuer.revoke(0, &self.credential_id)
    }

    pub fn deactivation(&self) -> Value {
        self.holder.deactivate(0, &self.holder.did)
    }
}

//! Makes and finds test identities, and publishes what they sign.

use super::key::SigningKey;
use super::signer::{CredentialContent, Signer};
use super::{Accepted, Rejection, Sandbox, TestIdentity};
use crate::did::{Credential, Did, DidStatus, DidUrl, Malformed, Operation, Time};
use crate::resolver::{ResolveError, identity};
use crate::store::StoreError;

/// As long as the SDKs give a new document.
const DEFAULT_LIFETIME_SECONDS: u64 = 5 * 365 * 86_400;

type Result<T> = std::result::Result<T, WalletError>;

#[derive(Debug, thiserror::Error)]
pub enum WalletError {
    #[error("{0} is not a test identity of this sandbox")]
    Unknown(Did),
    #[error("{did} is not a test identity of this sandbox")]
    UnknownIssuer { position: usize, did: Did },
    #[error("{0} is taken")]
    NameTaken(Did),
    #[error(transparent)]
    Rejected(#[from] Rejection),
    #[error(transparent)]
    Malformed(#[from] Malformed),
    #[error(transparent)]
    Resolve(#[from] ResolveError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("a test identity's key cannot be made, read or used")]
    Key,
}

pub struct NewIdentity {
    /// A name to register, with a new address as its controller.
    pub name: Option<Did>,
    pub expires: Option<Time>,
    pub credentials: Vec<NewCredential>,
}

pub struct NewCredential {
    /// `None` is the new identity itself.
    pub issuer: Option<Did>,
    pub content: CredentialContent,
}

impl Sandbox {
    /// Publishes the DID. Its credentials stay off the chain, as a wallet's do.
    pub async fn create_identity(&self, new: NewIdentity) -> Result<TestIdentity> {
        let (key, now) = (SigningKey::generate()?, self.now());
        let expires = new.expires.unwrap_or(now.plus_seconds(DEFAULT_LIFETIME_SECONDS));
        let did = new.name.unwrap_or_else(|| key.address.clone());
        let own = Signer { did: &did, key: &key, now };
        let credentials = self.issue_all(&own, &new.credentials, expires).await?;
        if did != key.address {
            self.require_free(&did).await?;
            self.publish_signed(Signer { did: &key.address, ..own }.create(expires)?).await?;
        }
        let block = self.publish_signed(own.create(expires)?).await?.block;
        let identity = TestIdentity { did, credentials, block, key };
        self.store.save_test_identity(&identity.did.key(), identity.to_stored()).await?;
        Ok(identity)
    }

    pub async fn identity(&self, did: &Did) -> Result<TestIdentity> {
        let stored = self.store.test_identity(&did.key()).await?;
        let stored = stored.ok_or_else(|| WalletError::Unknown(did.clone()))?;
        TestIdentity::from_stored(&stored).ok_or(WalletError::Key)
    }

    /// Newest first.
    pub async fn identities(&self) -> Result<Vec<TestIdentity>> {
        let stored = self.store.test_identities().await?;
        let identities = stored.iter().map(|json| TestIdentity::from_stored(json));
        let mut identities: Vec<_> = identities.collect::<Option<_>>().ok_or(WalletError::Key)?;
        identities.sort_by_key(|identity| std::cmp::Reverse(identity.block));
        Ok(identities)
    }

    pub async fn revoke(&self, by: &TestIdentity, credential: &DidUrl) -> Result<Accepted> {
        self.publish_signed(by.signer(self.now()).revoke(credential)?).await
    }

    pub async fn deactivate(&self, identity: &TestIdentity) -> Result<Accepted> {
        self.publish_signed(identity.signer(self.now()).deactivate()?).await
    }

    async fn issue_all(
        &self,
        holder: &Signer<'_>,
        wanted: &[NewCredential],
        expires: Time,
    ) -> Result<Vec<Credential>> {
        let mut credentials = Vec::new();
        for (position, NewCredential { issuer, content }) in wanted.iter().enumerate() {
            let issuer = match issuer {
                Some(did) => Some(self.identity(did).await.map_err(|error| match error {
                    WalletError::Unknown(did) => WalletError::UnknownIssuer { position, did },
                    other => other,
                })?),
                None => None,
            };
            let other = issuer.as_ref().map(|issuer| issuer.signer(holder.now));
            credentials.push(other.as_ref().unwrap_or(holder).issue(holder.did, content, expires)?);
        }
        Ok(credentials)
    }

    /// Spares the chain a controller for a name that it will refuse.
    async fn require_free(&self, name: &Did) -> Result<()> {
        let view = self.view().await?;
        match identity::current(&view, &name.key()).await?.0.status {
            DidStatus::Unknown | DidStatus::Expired => Ok(()),
            DidStatus::Valid | DidStatus::Deactivated => Err(WalletError::NameTaken(name.clone())),
        }
    }

    async fn publish_signed(&self, operation: Operation) -> Result<Accepted> {
        Ok(self.publish(operation, None).await??)
    }
}

//! Makes and finds test identities, and publishes what they sign.

use super::choice::choose;
use super::key::SigningKey;
use super::signer::{CredentialContent, Signer};
use super::{Accepted, Rejection, Sandbox, TestIdentity, WalletReply, WalletRequest};
use crate::did::{Credential, Did, DidStatus, DidUrl, Malformed, Operation, Time, excerpt};
use crate::resolver::verification::verify_credential;
use crate::resolver::{RequestContext, ResolveError, identity};
use crate::store::{MAX_VALUE_BYTES, StoreError};
use crate::verify::MAX_CREDENTIALS;

/// As long as the SDKs give a new document.
const DEFAULT_LIFETIME_SECONDS: u64 = 5 * 365 * 86_400;

type Result<T> = std::result::Result<T, WalletError>;

#[derive(Debug, thiserror::Error)]
pub enum WalletError {
    #[error("{0} is not a test identity of this sandbox")]
    Unknown(Did),
    #[error("{did} is not a test identity of this sandbox")]
    UnknownIssuer { position: usize, did: Did },
    #[error("the identity already has a credential with the fragment `{}`", excerpt(fragment))]
    FragmentTaken { position: usize, fragment: String },
    #[error(
        "the identity would exceed the limit of {MAX_CREDENTIALS} credentials, or that of \
         {MAX_VALUE_BYTES} bytes"
    )]
    TooLarge,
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
    /// `None` is the holder.
    pub issuer: Option<Did>,
    pub content: CredentialContent,
}

impl Sandbox {
    /// Publishes the DID. Its credentials stay off the chain, as a wallet's do.
    pub async fn create_identity(&self, new: NewIdentity) -> Result<TestIdentity> {
        let (key, now) = (SigningKey::generate()?, self.now());
        let expires = new.expires.unwrap_or(now.plus_seconds(DEFAULT_LIFETIME_SECONDS));
        let did = new.name.unwrap_or_else(|| key.address.clone());
        let mut identity = TestIdentity { did, credentials: Vec::new(), block: 0, key };
        self.issue_all(&mut identity, &new.credentials, expires).await?;
        let own = identity.signer(now);
        if identity.did != own.key.address {
            self.require_free(&identity.did).await?;
            self.publish_signed(Signer { did: &own.key.address, ..own }.create(expires)?).await?;
        }
        identity.block = self.publish_signed(own.create(expires)?).await?.block;
        self.store.save_test_identity(&identity.did.key(), identity.to_stored()).await?;
        Ok(identity)
    }

    /// Gives the holder, whose last credential is the new one.
    pub async fn issue(
        &self,
        holder: &Did,
        new: NewCredential,
        expires: Option<Time>,
    ) -> Result<TestIdentity> {
        let _guard = self.write_lock.lock().await;
        let mut holder = self.identity(holder).await?;
        let expires = expires.unwrap_or(self.now().plus_seconds(DEFAULT_LIFETIME_SECONDS));
        self.issue_all(&mut holder, &[new], expires).await?;
        self.store.save_test_identity(&holder.did.key(), holder.to_stored()).await?;
        Ok(holder)
    }

    /// With no `chosen` credentials, a link gets those that it asks for, and a challenge gets all.
    /// Unlike a real wallet it answers even if it lacks a credential, so refusals can be tried.
    pub async fn reply(
        &self,
        identity: &TestIdentity,
        request: &WalletRequest,
        chosen: Option<Vec<&Credential>>,
    ) -> Result<WalletReply> {
        let shown = match (chosen, request) {
            (Some(chosen), _) => chosen,
            (None, WalletRequest::Challenge { .. }) => identity.credentials.iter().collect(),
            (None, WalletRequest::Link { link, .. }) => {
                choose(&link.request, &self.valid_first(&identity.credentials).await?)
            }
        };
        identity.reply(request, &shown, self.now())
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

    async fn valid_first<'a>(&self, held: &'a [Credential]) -> Result<Vec<&'a Credential>> {
        let (request, mut valid, mut others) =
            (RequestContext::new(self.resolver.clone()), Vec::new(), Vec::new());
        for credential in held {
            let is_valid = verify_credential(&request, credential, None).await?.is_ok();
            if is_valid { &mut valid } else { &mut others }.push(credential);
        }
        Ok([valid, others].concat())
    }

    async fn issue_all(
        &self,
        holder: &mut TestIdentity,
        wanted: &[NewCredential],
        expires: Time,
    ) -> Result<()> {
        for (position, NewCredential { issuer, content }) in wanted.iter().enumerate() {
            let is_free = |it: &str| holder.credentials.iter().all(|held| held.id.fragment() != it);
            let mut numbered =
                (holder.credentials.len() + 1..).map(|it| format!("credential-{it}"));
            let fragment = content.fragment.clone().or_else(|| numbered.find(|it| is_free(it)));
            let fragment = fragment.unwrap_or_default();
            if !is_free(&fragment) {
                return Err(WalletError::FragmentTaken { position, fragment });
            }
            let issuer = match issuer {
                Some(did) => Some(self.identity(did).await.map_err(|error| match error {
                    WalletError::Unknown(did) => WalletError::UnknownIssuer { position, did },
                    other => other,
                })?),
                None => None,
            };
            let signer = issuer.as_ref().unwrap_or(holder).signer(self.now());
            let credential = signer.issue(&holder.did, &fragment, content, expires)?;
            holder.credentials.push(credential);
        }
        let is_too_large = holder.credentials.len() > MAX_CREDENTIALS
            || holder.to_stored().len() > MAX_VALUE_BYTES;
        if is_too_large { Err(WalletError::TooLarge) } else { Ok(()) }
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

//! A login that a request has named.

use tokio::time::Instant;

use super::refusal;
use super::terms::Terms;
use crate::api::error::ApiError;
use crate::login::{LoginId, Logins, Secret};
use crate::resolver::RequestContext;
use crate::store::{LoginItems, StoreError};
use crate::util::clock::Clock;

pub(super) const MAX_LIFETIME_SECONDS: u64 = 3600;
/// How far the clock of the process that made an id may be ahead of ours.
const CLOCK_LEEWAY_SECONDS: u64 = 60;
/// How long after its expiry a login's items last. A reply that came in time can still be
/// collected, and a process whose clock is behind cannot take a collected reply again.
const GRACE_SECONDS: u64 = 60;

pub(super) struct OpenLogin<'a> {
    pub id: LoginId,
    pub terms: Terms,
    pub items: LoginItems,
    pub resolver: &'a RequestContext,
    /// Only the app's requests have it.
    pub secret: Option<Secret>,
    pub request_began: Instant,
    clock: &'a Clock,
}

impl<'a> OpenLogin<'a> {
    /// Anyone can make an id, so it is held to the same limits as a request to create a login.
    pub fn new(
        logins: &'a Logins,
        resolver: &'a RequestContext,
        id: &str,
    ) -> Result<Self, ApiError> {
        let Logins { store, clock, realms, .. } = logins;
        let id = LoginId::parse(id).ok_or_else(refusal::unknown)?;
        let terms = Terms::from_json(&id.terms).ok_or_else(refusal::unknown)?;
        let lifetime = id.expires.seconds_since(clock.now());
        if lifetime > MAX_LIFETIME_SECONDS + CLOCK_LEEWAY_SECONDS || !realms.include(&terms.realm) {
            return Err(refusal::unknown());
        }
        let items = store.login(id.nonce(), id.expires.plus_seconds(GRACE_SECONDS).seconds());
        Ok(Self { id, terms, items, resolver, secret: None, request_began: Instant::now(), clock })
    }

    /// 0 once it has expired.
    pub fn seconds_left(&self) -> u64 {
        self.id.expires.seconds_since(self.clock.now())
    }

    pub fn is_past_collection(&self) -> bool {
        self.clock.now().seconds_since(self.id.expires) >= GRACE_SECONDS
    }

    pub async fn keep(&self, reply: &[u8]) -> Result<(), StoreError> {
        self.items.keep(self.id.seal(&reply)?).await
    }

    /// The note only helps a developer, so the refusal stands even if it cannot be written.
    pub async fn note_refusal(&self, error: &ApiError) {
        let noting = async { self.items.note_refusal(self.id.seal(&refusal::note(error))?).await };
        if let Err(error) = noting.await {
            tracing::warn!(%error, "cannot note why a login's reply was refused");
        }
    }
}

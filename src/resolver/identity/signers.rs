//! Runs the rules of `did::trust` over a history, and fetches what they need to know of other DIDs.

use futures_util::future::BoxFuture;

use crate::did::{Authority, KnownSigners, Missing, PublicKey, SubjectKey, Txid};
use crate::resolver::budget::ReadBudget;
use crate::resolver::{Result, View, Wanted};

pub struct SignerLookup<'a> {
    view: &'a View,
    known: KnownSigners,
    budget: ReadBudget,
}

/// How much of a DID's history is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent<'a> {
    /// All of it, with the keys of every time.
    Timeline,
    /// Only what holds just before this transaction.
    Before(&'a Txid),
}

impl<'a> SignerLookup<'a> {
    pub fn new(view: &'a View) -> Self {
        Self { view, known: KnownSigners::default(), budget: ReadBudget::default() }
    }

    /// Calls `rule` until nothing that it needs is missing.
    pub async fn decide<T>(
        &mut self,
        mut rule: impl FnMut(&KnownSigners) -> Result<T, Missing>,
    ) -> Result<T> {
        loop {
            match rule(&self.known) {
                Ok(decision) => return Ok(decision),
                Err(missing) => self.fetch(missing).await?,
            }
        }
    }

    pub(super) async fn authority(
        &mut self,
        subject: &SubjectKey,
        extent: Extent<'_>,
    ) -> Result<Authority> {
        let (history, now) = (self.view.history(subject).await?, self.view.now);
        let (mut transactions, mut authority) =
            (history.oldest_first()?, Authority::new(subject.clone()));
        while let Some(next) = transactions.next().await? {
            if extent == Extent::Before(&next.txid) {
                break;
            }
            let bytes = authority.bytes();
            self.decide(|known| authority.advance(&next, known, now)).await?;
            if extent != Extent::Timeline {
                authority.forget_past_keys();
            }
            self.budget.spend(authority.bytes().saturating_sub(bytes))?;
        }
        Ok(authority)
    }

    /// Boxed because it recurs, once: a name's authority can rest on an address's.
    fn fetch(&mut self, missing: Missing) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            match missing {
                Missing::Timeline(subject) => {
                    let authority = self.authority(&subject, Extent::Timeline).await?;
                    self.known.timelines.insert(subject, authority.into_timeline());
                }
                Missing::DefaultKeys(addresses) => {
                    let wanted = |address: &SubjectKey| (address.clone(), Wanted::Whole);
                    self.view.load(addresses.iter().map(wanted).collect()).await;
                    for address in addresses {
                        let key = default_key(self.view, &address).await?;
                        self.known.default_keys.insert(address, key);
                    }
                }
            }
            Ok(())
        })
    }
}

async fn default_key(view: &View, address: &SubjectKey) -> Result<Option<PublicKey>> {
    let history = view.history(address).await?;
    // The key is nearly always in the newest transaction, or in the one behind a deactivation.
    let mut entries = history.entries(2).await?;
    while let Some(entry) = entries.next().await? {
        if entry.is_document()
            && let Some(document) = entry.decode()?.transaction.document()
            && let Some(key) = document.default_key().and_then(|key| key.public())
            && key.address() == address.as_str()
        {
            return Ok(Some(key));
        }
    }
    Ok(None)
}

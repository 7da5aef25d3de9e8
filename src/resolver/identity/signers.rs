//! Runs the rules of `did::trust` over a history, and fetches what they need to know of other DIDs.

use futures_util::future::BoxFuture;
use futures_util::{StreamExt, TryStreamExt, stream};

use crate::did::{Authority, KnownSigners, Missing, PublicKey, SubjectKey, Txid};
use crate::resolver::Result;
use crate::resolver::budget::{CONCURRENT_READS, ReadBudget};
use crate::resolver::source::Histories;

pub struct SignerLookup<'a> {
    histories: Histories<'a>,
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
    pub fn new(histories: Histories<'a>) -> Self {
        Self { histories, known: KnownSigners::default(), budget: ReadBudget::default() }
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
        let (history, now) = (self.histories.of(subject).await?, self.histories.now());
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
                    let histories = self.histories;
                    histories.prefetch(addresses.iter().cloned().collect()).await?;
                    let reads = addresses.into_iter().map(|each| default_key(histories, each));
                    let reads =
                        stream::iter(Vec::from_iter(reads)).buffer_unordered(CONCURRENT_READS);
                    self.known.default_keys.extend(reads.try_collect::<Vec<_>>().await?);
                }
            }
            Ok(())
        })
    }
}

async fn default_key(
    histories: Histories<'_>,
    address: SubjectKey,
) -> Result<(SubjectKey, Option<PublicKey>)> {
    let history = histories.of(&address).await?;
    // The key is nearly always in the newest transaction, or in the one behind a deactivation.
    let mut entries = history.entries(2).await?;
    while let Some(entry) = entries.next().await? {
        if entry.is_document()
            && let Some(published) = entry.decode()?.transaction.published()
            && let Some(key) =
                published.document().ok().and_then(|document| document.default_key()?.public())
            && key.address() == address.as_str()
        {
            return Ok((address, Some(key)));
        }
    }
    Ok((address, None))
}

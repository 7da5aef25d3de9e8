//! A DID's document, proved before anything relies on it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use quick_cache::Weighter;

use super::moment::Moment;
use super::resolve::status_of;
use super::{Depth, Limit, MEBIBYTE, Result, Status, View};
use crate::did::authenticity::{self, DefaultKeys, Unproven};
use crate::did::{Content, Did, Document, PublicKey, SubjectKey, Transaction};
use crate::store::{Entry, EntryKind};

pub const MAX_PARTIES: usize = 256;
pub const MAX_PARTY_BYTES: usize = 16 * MEBIBYTE;
pub const CONCURRENT_READS: usize = 8;
/// A name's verdict rests on other transactions too, which an import can still add.
const NAME_VERDICT_LIFETIME: Duration = Duration::from_secs(60);

pub type Proven = Result<Arc<Document>, Unproven>;

pub struct Identity {
    pub status: Status,
    /// If the status is valid.
    pub document: Option<Proven>,
    /// The size of its transaction.
    pub bytes: usize,
}

/// Each subject's last verdict, with the transaction that it is about.
pub(super) struct Verdicts(quick_cache::sync::Cache<SubjectKey, Arc<Verdict>, BySize>);

struct Verdict {
    transaction: String,
    proven: Proven,
    at: Moment,
}

#[derive(Clone)]
struct BySize;

impl Weighter<SubjectKey, Arc<Verdict>> for BySize {
    /// A parsed document takes a few times its text.
    fn weight(&self, _: &SubjectKey, verdict: &Arc<Verdict>) -> u64 {
        5 * verdict.transaction.len() as u64
    }
}

impl Verdicts {
    pub fn new(bytes: usize) -> Self {
        Self(quick_cache::sync::Cache::with_weighter(bytes / 10_000 + 1, bytes as u64, BySize))
    }

    fn get(&self, subject: &SubjectKey, entry: &Entry) -> Option<Proven> {
        let verdict = self.0.get(subject).filter(|verdict| verdict.transaction == entry.json)?;
        let holds = Moment::now().since(verdict.at) < NAME_VERDICT_LIFETIME || subject.is_address();
        holds.then(|| verdict.proven.clone())
    }

    /// A name may be unproven only because a controller has not arrived yet.
    fn put(&self, subject: &SubjectKey, entry: &Entry, proven: &Proven) {
        if proven.is_ok() || subject.is_address() {
            let verdict = Verdict {
                transaction: entry.json.clone(),
                proven: proven.clone(),
                at: Moment::now(),
            };
            self.0.insert(subject.clone(), Arc::new(verdict));
        }
    }
}

impl View {
    pub async fn identity(&self, subject: &SubjectKey) -> Result<Identity> {
        let tip = self.tip(subject.clone(), &Depth::Newest).await?;
        let status = status_of(tip.first(), |expires| Ok(self.now().is_past(expires)))?;
        Ok(match tip.first().filter(|_| status == Status::Valid) {
            Some(newest) => Identity {
                status,
                document: Some(self.prove(subject, newest).await?),
                bytes: newest.json.len(),
            },
            None => Identity { status, document: None, bytes: 0 },
        })
    }

    /// `entry` is a document in the subject's history.
    pub(super) async fn prove(&self, subject: &SubjectKey, entry: &Entry) -> Result<Proven> {
        if let Some(proven) = self.resolver.verdicts.get(subject, entry) {
            return Ok(proven);
        }
        let (mut history, mut keys) = (Vec::new(), DefaultKeys::default());
        if !subject.is_address() {
            history = Box::pin(self.history_within(subject, &mut { MAX_PARTY_BYTES })).await?;
            history.truncate(history.iter().take_while(|each| each.txid != entry.txid).count());
        }
        history.push(entry.decode()?.transaction);
        if !subject.is_address() {
            Box::pin(
                self.find_default_keys(authenticity::controllers_in(&history).collect(), &mut keys),
            )
            .await?;
        }
        let proven = authenticity::prove(subject, &history, &keys, self.now()).map(Arc::new);
        self.resolver.verdicts.put(subject, entry, &proven);
        Ok(proven)
    }

    pub(super) async fn find_default_keys(
        &self,
        dids: Vec<Did>,
        keys: &mut DefaultKeys,
    ) -> Result<()> {
        let addresses = dids.iter().filter(|did| did.is_address()).map(Did::key);
        let wanted: BTreeSet<_> =
            addresses.filter(|address| !keys.0.contains_key(address)).collect();
        if keys.0.len() + wanted.len() > MAX_PARTIES {
            return Err(Limit::Parties(MAX_PARTIES).into());
        }
        self.prefetch(wanted.iter().cloned()).await?;
        let reads: Vec<_> = wanted.into_iter().map(|address| self.default_key(address)).collect();
        let found: Vec<_> =
            stream::iter(reads).buffer_unordered(CONCURRENT_READS).try_collect().await?;
        keys.0.extend(found.into_iter().flatten());
        Ok(())
    }

    async fn default_key(&self, address: SubjectKey) -> Result<Option<(SubjectKey, PublicKey)>> {
        let mut entries = self.source(&address).await?.entries(&address, None, 2).await?;
        while let Some(entry) = entries.next().await? {
            if matches!(entry.kind, EntryKind::Document { .. })
                && let Content::Document(published) = entry.decode()?.transaction.content
                && let Some(key) =
                    published.document().ok().and_then(|document| document.default_key()?.public())
                && key.address() == address.as_str()
            {
                return Ok(Some((address, key)));
            }
        }
        Ok(None)
    }

    /// Oldest first.
    pub(super) async fn history_within(
        &self,
        subject: &SubjectKey,
        room: &mut usize,
    ) -> Result<Vec<Transaction>> {
        self.selection_within(subject, room, |_| true).await
    }

    /// Oldest first. What is not wanted takes no room.
    pub(super) async fn selection_within(
        &self,
        subject: &SubjectKey,
        room: &mut usize,
        mut is_wanted: impl FnMut(&Transaction) -> bool,
    ) -> Result<Vec<Transaction>> {
        let mut entries = self.source(subject).await?.entries(subject, None, usize::MAX).await?;
        let mut history = Vec::new();
        while let Some(entry) = entries.next().await? {
            let transaction = entry.decode()?.transaction;
            if is_wanted(&transaction) {
                *room =
                    room.checked_sub(entry.json.len()).ok_or(Limit::PartyBytes(MAX_PARTY_BYTES))?;
                history.push(transaction);
            }
        }
        history.reverse();
        history.sort_by_key(|transaction| transaction.timestamp);
        Ok(history)
    }
}

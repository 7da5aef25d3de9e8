//! Resolves a DID.

use super::cache::Tip;
use super::history::{HistoryPage, Walk};
use super::point::Point;
use super::source::Source;
use super::{BlockId, Budget, ResolveError, Result, View};
use crate::did::{Did, SubjectKey, Time};
use crate::store::{Entry, EntryKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Valid,
    Expired,
    Deactivated,
    Unknown,
}

/// How much of a history to give.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Depth {
    Newest,
    /// After a deactivation, the last document too.
    ThroughLastDocument,
    All(HistoryPage),
}

#[derive(Debug)]
pub struct Resolution {
    /// As it was published.
    pub did: String,
    pub status: Status,
    /// Newest first.
    pub entries: Tip,
    /// Continues the history, if more of it remains.
    pub next: Option<String>,
}

impl Resolution {
    fn of_tip(
        asked: &Did,
        status: Status,
        tip: Tip,
        depth: &Depth,
        budget: &mut Budget,
    ) -> Result<Self> {
        let did = spelling(asked, &tip);
        let entries = if *depth == Depth::Newest && tip.len() > 1 { tip[..1].into() } else { tip };
        budget.send(entries.iter().map(|entry| entry.json.as_str()))?;
        Ok(Self { did, status, entries, next: None })
    }
}

impl View {
    pub async fn resolve(
        &self,
        did: &Did,
        depth: &Depth,
        block: BlockId,
        budget: &mut Budget,
    ) -> Result<Resolution> {
        if block != BlockId::Latest || matches!(depth, Depth::All(_)) {
            return Box::pin(self.resolve_as_of(did, depth, block, budget)).await;
        }
        let tip = self.tip(did.key(), depth).await?;
        let status = status_of(tip.first(), |expires| Ok(self.now().is_past(expires)))?;
        Resolution::of_tip(did, status, tip, depth, budget)
    }

    pub(super) async fn resolve_at(
        &self,
        did: &Did,
        depth: &Depth,
        source: Source<'_>,
        point: &Point,
        budget: &mut Budget,
    ) -> Result<Resolution> {
        let mut walk = Walk::new(source, did.key(), point, usize::MAX).await?;
        let newest = walk.next().await?;
        let status = status_of(newest.as_ref(), |expires| point.is_past(expires))?;
        let Depth::All(page) = depth else {
            let tip = complete_tip(newest, &mut walk, &did.key(), depth).await?;
            return Resolution::of_tip(did, status, tip.into(), depth, budget);
        };
        let first = Vec::from_iter(newest.clone());
        let (entries, next) = walk.page(newest, page, budget).await?;
        let did = spelling(
            did,
            if status == Status::Deactivated && page.cursor.is_none() { &entries } else { &first },
        );
        Ok(Resolution { did, status, entries: entries.into(), next })
    }

    pub(super) async fn tip(&self, subject: SubjectKey, depth: &Depth) -> Result<Tip> {
        let (index, cache) = (self.index_state().await?, &self.resolver.cache);
        let (indexed, high_water) = (index.condition.indexed_block(), index.high_water);
        let source = self.source_given(&subject, index).await?;
        let is_stored = matches!(source, Source::Store(..));
        if is_stored && let Some(tip) = cache.get(&subject, high_water, self.store()).await {
            return Ok(tip);
        }
        let ticket = cache.ticket();
        let read = async {
            let now = Point::latest(self.now());
            let mut walk = Walk::new(source, subject.clone(), &now, 1).await?;
            complete_tip(walk.next().await?, &mut walk, &subject, depth).await
        };
        let tip = Tip::from(Box::pin(read).await?);
        // A miss is never cached. Nor is a deactivation, whose tip depends on the dialect.
        let is_document = |entry: &Entry| matches!(entry.kind, EntryKind::Document { .. });
        if is_stored && tip.first().is_some_and(is_document) {
            cache.put(subject, tip.clone(), ticket, indexed);
        } else {
            cache.forget(&subject);
        }
        Ok(tip)
    }
}

/// A name is spelled as its last document has it, so that is fetched whatever the depth.
async fn complete_tip(
    newest: Option<Entry>,
    walk: &mut Walk<'_>,
    subject: &SubjectKey,
    depth: &Depth,
) -> Result<Vec<Entry>> {
    let is_deactivated = newest.as_ref().is_some_and(|entry| entry.kind == EntryKind::Deactivation);
    let mut tip = Vec::from_iter(newest);
    if is_deactivated && (*depth == Depth::ThroughLastDocument || subject.is_name()) {
        while let Some(entry) = walk.next().await? {
            if matches!(entry.kind, EntryKind::Document { .. }) {
                tip.push(entry);
                break;
            }
        }
    }
    Ok(tip)
}

pub(super) fn status_of(
    newest: Option<&Entry>,
    is_past: impl Fn(Option<Time>) -> Result<bool>,
) -> Result<Status> {
    let Some(newest) = newest else { return Ok(Status::Unknown) };
    match newest.kind {
        EntryKind::Document { expires } if is_past(expires)? => Ok(Status::Expired),
        EntryKind::Document { .. } => Ok(Status::Valid),
        EntryKind::Deactivation => Ok(Status::Deactivated),
        // The document before it may hold a key that this one withdrew.
        EntryKind::Undecodable | EntryKind::Credential => {
            Err(ResolveError::Undecodable(newest.txid.clone()))
        }
    }
}

fn spelling(asked: &Did, entries: &[Entry]) -> String {
    let document = entries.iter().find(|entry| matches!(entry.kind, EntryKind::Document { .. }));
    let newest = document.or(entries.first());
    let published = newest.filter(|_| !asked.is_address()).and_then(|entry| entry.id.parse().ok());
    published.as_ref().filter(|published| *published == asked).unwrap_or(asked).to_string()
}

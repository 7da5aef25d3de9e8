//! Resolves a DID to its transactions, now or as of a block.

use std::sync::Arc;

use super::page::{HistoryPage, read_page};
use super::status_of;
use crate::did::{Did, DidStatus};
use crate::resolver::view::History;
use crate::resolver::{BlockId, Budget, ResolveError, Result, View, Wanted};
use crate::store::Entry;

/// How much of a history to give.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Depth {
    Newest,
    /// The newest transaction, and the last document too if that is a deactivation.
    ThroughLastDocument,
    All(HistoryPage),
}

impl Depth {
    pub fn wanted(&self) -> Wanted {
        match self {
            Self::Newest => Wanted::Newest,
            Self::ThroughLastDocument => Wanted::NewestDocument,
            Self::All(_) => Wanted::Whole,
        }
    }
}

#[derive(Debug)]
pub struct Resolution {
    /// Spelled as it was published.
    pub did: String,
    pub status: DidStatus,
    /// Newest first.
    pub entries: Arc<[Entry]>,
    /// The cursor of the next page, if more of the history remains.
    pub next: Option<String>,
}

pub async fn resolve(
    view: &View,
    did: &Did,
    depth: &Depth,
    budget: &mut Budget,
) -> Result<Resolution> {
    if let Depth::All(_) = depth {
        let history = view.history(&did.key()).await?;
        return Box::pin(resolve_from(&history, did, depth, budget)).await;
    }
    let newest = view.newest(&did.key(), *depth == Depth::ThroughLastDocument).await?;
    let status = status_of(newest.first(), |expires| Ok(view.now.is_past(expires)))?;
    from_newest(newest, status, did, depth, budget)
}

pub async fn resolve_at(
    view: &View,
    block: BlockId,
    did: &Did,
    depth: &Depth,
    budget: &mut Budget,
) -> Result<Resolution> {
    let mut history = view.history_at(did.key(), block).await?;
    match resolve_from(&history, did, depth, budget).await {
        Err(ResolveError::UnknownBlockTime) => {
            view.fetch_exact_time(&mut history).await?;
            resolve_from(&history, did, depth, budget).await
        }
        outcome => outcome,
    }
}

async fn resolve_from(
    history: &History<'_>,
    did: &Did,
    depth: &Depth,
    budget: &mut Budget,
) -> Result<Resolution> {
    let is_past = |expires| history.point.is_past(expires);
    let Depth::All(page) = depth else {
        let newest = history.newest(*depth == Depth::ThroughLastDocument).await?;
        let status = status_of(newest.first(), is_past)?;
        return from_newest(newest, status, did, depth, budget);
    };
    let mut rest = history.entries(page.limit().saturating_add(1)).await?;
    let newest = rest.next().await?;
    let status = status_of(newest.as_ref(), is_past)?;
    let (entries, next) = read_page(newest.clone(), rest, page, budget).await?;
    // A deactivation is no document, so the spelling is looked for behind it on the first page.
    let is_deactivated = status == DidStatus::Deactivated && page.cursor.is_none();
    let did = spelling(did, if is_deactivated { &entries } else { newest.as_slice() });
    Ok(Resolution { did, status, entries: entries.into(), next })
}

fn from_newest(
    mut entries: Arc<[Entry]>,
    status: DidStatus,
    did: &Did,
    depth: &Depth,
    budget: &mut Budget,
) -> Result<Resolution> {
    let did = spelling(did, &entries);
    if *depth == Depth::Newest && entries.len() > 1 {
        entries = entries[..1].into();
    }
    budget.reserve(entries.iter().map(|entry| entry.json.as_str()))?;
    Ok(Resolution { did, status, entries, next: None })
}

/// A name ignores case, and is spelled as in its newest document. An address stays as asked.
fn spelling(asked: &Did, entries: &[Entry]) -> String {
    if !asked.is_address()
        && let Some(newest) = entries.iter().find(|entry| entry.is_document()).or(entries.first())
        && let Ok(published) = newest.id.parse::<Did>()
        && published == *asked
    {
        return published.to_string();
    }
    asked.to_string()
}

//! One version of a DID's document, and its place in the history.

use std::collections::BTreeSet;

use super::documents::{last_state, state_at};
use crate::did::{Did, DidState, DidStatus, SubjectKey, Time, Transaction, Txid, Unproven};
use crate::resolver::budget::{ReadBudget, limit_parties};
use crate::resolver::view::History;
use crate::resolver::{ResolveError, Result, View, Wanted};
use crate::store::{Entry, EntryKind};
use crate::verify::{Parties, Party};

const CONTROLLERS_READ_AHEAD: usize = 16;

#[derive(Debug, Clone)]
pub enum VersionId {
    Current,
    Txid(Txid),
    /// The version that was in force at this time.
    At(Time),
}

impl VersionId {
    /// How much of the history to read at first. An address's newest document nearly always proves
    /// itself, and most have no more than one before it.
    pub fn wanted(&self, subject: &SubjectKey) -> Wanted {
        if matches!(self, Self::Current) && !subject.is_name() {
            Wanted::NewestDocument
        } else {
            Wanted::Whole
        }
    }

    /// The time at which expiry is judged.
    fn time(&self, view: &View) -> Time {
        if let Self::At(time) = self { *time } else { view.now }
    }
}

#[derive(Debug)]
pub struct Version {
    pub transaction: Transaction,
    /// `None` for a deactivation.
    pub state: Option<DidState>,
    /// The DID and its controllers as they then were, which tells whose keys could sign for it.
    pub parties: Parties,
    /// `None` if the source does not have the create.
    pub created: Option<Time>,
    pub next: Option<(Txid, Time)>,
    /// Judged now, or at the time that was asked for.
    pub is_expired: bool,
    /// Whether the DID is deactivated now, whichever version this is.
    pub is_deactivated: bool,
}

pub async fn version(view: &View, did: &Did, wanted: &VersionId) -> Result<Option<Version>> {
    let subject = did.key();
    if subject.is_name() && view.reads_store() {
        Box::pin(load_controllers(view, &subject)).await?;
    }
    let Some(mut version) = without_parties(view, &subject, wanted).await? else {
        return Ok(None);
    };
    version.created = Box::pin(creation_time(view, &subject, &version)).await?;
    if let Some(state) = &version.state {
        let then = match wanted {
            VersionId::Txid(_) if version.next.is_some() => {
                &VersionId::At(version.transaction.timestamp)
            }
            VersionId::Txid(_) => &VersionId::Current,
            other => other,
        };
        version.parties = Parties::of(did, Party::new(state.clone(), then.time(view)));
        add_controllers(view, did, then, &mut version.parties).await?;
    }
    Ok(Some(version))
}

/// A name's proof would ask for its controllers one transaction at a time. Strangers' documents name
/// controllers too, so only a few are read ahead, and only from the store.
async fn load_controllers(view: &View, name: &SubjectKey) -> Result<()> {
    let (history, mut controllers) = (view.history(name).await?, BTreeSet::new());
    for entry in history.loaded().iter().filter(|entry| entry.is_document()) {
        let document = entry.decode()?.transaction.document();
        let room = CONTROLLERS_READ_AHEAD - controllers.len();
        controllers.extend(document.iter().flat_map(|it| &it.controllers).map(Did::key).take(room));
    }
    view.load(controllers.into_iter().map(|it| (it, Wanted::Whole)).collect()).await;
    Ok(())
}

async fn add_controllers(
    view: &View,
    did: &Did,
    when: &VersionId,
    parties: &mut Parties,
) -> Result<()> {
    let (controllers, mut budget) = (parties.missing_controllers(&[did]), ReadBudget::default());
    limit_parties(controllers.len())?;
    view.load(controllers.iter().map(|it| (it.clone(), Wanted::Whole)).collect()).await;
    for controller in controllers {
        let party = match Box::pin(without_parties(view, &controller, when)).await? {
            None => Party::without_state(DidStatus::Unknown),
            Some(Version { state: None, .. }) => Party::without_state(DidStatus::Deactivated),
            Some(Version { state: Some(state), transaction, .. }) => {
                budget.spend(transaction.operation.payload.len())?;
                Party::new(state, when.time(view))
            }
        };
        parties.insert(controller, party);
    }
    Ok(())
}

async fn without_parties(
    view: &View,
    subject: &SubjectKey,
    wanted: &VersionId,
) -> Result<Option<Version>> {
    let history = view.history_for(subject, wanted.wanted(subject)).await?;
    let Some(Found { entry, next, deactivated }) = find(view, subject, &history, wanted).await?
    else {
        return Ok(None);
    };
    let mut state = match entry.kind {
        EntryKind::Document { .. } => Some(state_at(view, subject, &entry).await?),
        EntryKind::Deactivation => None,
        EntryKind::Undecodable | EntryKind::Credential => {
            return Err(ResolveError::Undecodable(entry.txid));
        }
    };
    // The chain lets a deactivated name be created again.
    if let Some(state) = &mut state
        && deactivated.is_some_and(|time| time < entry.timestamp)
    {
        state.document = Err(Unproven::Deactivated);
    }
    let transaction = entry.decode()?.transaction;
    Ok(Some(Version {
        created: None,
        is_expired: wanted.time(view).is_past(state.as_ref().and_then(|it| it.expires)),
        is_deactivated: deactivated.is_some(),
        parties: Parties::default(),
        transaction,
        state,
        next,
    }))
}

struct Found {
    entry: Entry,
    next: Option<(Txid, Time)>,
    deactivated: Option<Time>,
}

/// Walks back from the newest transaction, and skips ahead once it would have to read more.
async fn find(
    view: &View,
    subject: &SubjectKey,
    history: &History<'_>,
    wanted: &VersionId,
) -> Result<Option<Found>> {
    let can_skip = history.goes_on_in_store() && !view.status().lacks().txid_keys;
    let mut entries = history.entries(if can_skip { 1 } else { usize::MAX }).await?;
    let (mut next, mut deactivated, mut passed) = (None, None, 0);
    while let Some(entry) = entries.next().await? {
        if entry.kind == EntryKind::Deactivation {
            deactivated = Some(entry.timestamp);
        }
        let is_wanted = match wanted {
            VersionId::Current => true,
            VersionId::Txid(txid) => entry.txid == *txid,
            VersionId::At(time) => entry.timestamp <= *time,
        };
        if is_wanted {
            return Ok(Some(Found { entry, next, deactivated }));
        }
        next = Some((entry.txid, entry.timestamp));
        passed += 1;
        if can_skip && passed == history.loaded().len().max(1) {
            let Some(successor) = successor(view, subject, wanted).await? else { break };
            entries.skip_through(&successor.position)?;
            next = Some((successor.txid, successor.timestamp));
        }
    }
    Ok(None)
}

/// The stored transaction that follows a past version.
async fn successor(view: &View, subject: &SubjectKey, wanted: &VersionId) -> Result<Option<Entry>> {
    let store = view.store()?;
    let position = match wanted {
        VersionId::Current => None,
        VersionId::At(time) => Some(Entry::position_ending(*time)),
        VersionId::Txid(txid) => {
            let own = store.with_txid(txid).await?.into_iter().filter(|(it, _)| it == subject);
            own.map(|(_, entry)| entry.position).filter(|it| Entry::is_position(it)).max()
        }
    };
    let Some(position) = position else { return Ok(None) };
    Ok(store.first_entry(subject, Some(&position)).await?)
}

/// A lapsed name may have been created again, so the create that counts is the nearest earlier one.
/// In a long history, that is the one which the name's proof found, or else the first transaction.
async fn creation_time(
    view: &View,
    subject: &SubjectKey,
    version: &Version,
) -> Result<Option<Time>> {
    let Version { transaction, state, .. } = version;
    if transaction.is_create() {
        return Ok(Some(transaction.timestamp));
    }
    let time_if_create = |entry: &Entry| {
        let is_create = entry.decode()?.transaction.is_create();
        Ok((is_create && entry.timestamp <= transaction.timestamp).then_some(entry.timestamp))
    };
    let history = view.history_for(subject, Wanted::NewestDocument).await?;
    let mut earlier = history.loaded().iter().skip_while(|entry| entry.txid != transaction.txid);
    if let Some(found) = earlier.find_map(|entry| time_if_create(entry).transpose()) {
        return found.map(Some);
    }
    if !history.goes_on_in_store() {
        return Ok(None);
    }
    let state = match state {
        None if subject.is_name() => match last_state(view, subject).await {
            // A deactivation stands, whatever came before it.
            Err(ResolveError::Limit(_) | ResolveError::Undecodable(_)) => return Ok(None),
            state => state?,
        },
        state => state.clone(),
    };
    if let Some(again) = state.and_then(|it| it.recreation)
        && again.timestamp <= transaction.timestamp
    {
        return Ok(Some(again.timestamp));
    }
    view.store()?.first_entry(subject, None).await?.as_ref().map_or(Ok(None), time_if_create)
}

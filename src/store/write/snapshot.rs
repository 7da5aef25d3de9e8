//! What is stored for a subject, read before a write. A write reads only as far back as it reaches,
//! so that its cost does not grow with the history.

use std::collections::{HashMap, HashSet};

use crate::did::{Network, SubjectKey, Time, Txid};
use crate::store::dynamo::item::{self, Attributes, Item, ItemAddress, SORT, unreadable};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::projection::{DECLARATION, History, Projection, Row, WriteGroup};
use crate::store::layout::record::{FINAL, ORPHAN, VOID, parse_position};
use crate::store::layout::term::{ENTRY_PREFIX, UNDECODABLE};
use crate::store::layout::{body, listing};
use crate::store::{Result, Store, Term};

/// The attribute of a head whose write takes further steps. It holds the snapshot's `since`.
pub const UNFINISHED: &str = "unfinishedSince";

/// Which of a subject's records a write needs.
#[derive(Debug, Clone)]
pub enum Scope {
    /// All, with their payloads.
    Unabridged,
    Whole,
    /// Those with these txids, and the canonical ones from the earliest of them, or that time, on.
    Since(Time, Vec<Txid>),
}

/// A subject's stored items. The head is read first and every write changes its revision, so a
/// write that is conditional on that revision succeeds only if the snapshot is still current.
pub struct Snapshot {
    pub subject: SubjectKey,
    pub head: Option<Item>,
    /// `None` for a whole history.
    pub since: Option<Time>,
    /// The group and the fingerprint of each item.
    pub rows: HashMap<ItemAddress, (WriteGroup, u64)>,
    pub history: History,
}

impl Snapshot {
    pub fn empty(subject: SubjectKey) -> Self {
        Self { subject, head: None, since: None, rows: HashMap::new(), history: History::default() }
    }

    fn add_row(&mut self, row: Row) {
        self.rows.insert(row.address, (row.group, body::fingerprint(&row.item)));
    }

    /// The terms of undecodable transactions that were not read are left out, and so left alone.
    fn add_terms(&mut self, entries: Vec<(Term, ItemAddress, u64)>) {
        let History { records, earlier, .. } = &self.history;
        let all = records.iter().chain(earlier.iter().map(|(_, record)| record));
        let read: HashSet<_> = all.map(|it| Term::undecodable(&it.transaction.txid)).collect();
        for (term, address, fingerprint) in entries {
            if self.since.is_none() || term.counter() != UNDECODABLE || read.contains(&term) {
                self.rows.insert(address, (WriteGroup::Term(term), fingerprint));
            }
        }
    }

    fn add_listing(&mut self) {
        let position = self.head.as_ref().and_then(|head| head.optional_text("listing"));
        let Some(position) = position else { return };
        if listing::time_of(position).is_some_and(|time| Some(time) < self.since) {
            self.history.earlier_listing = Some(position.into());
        } else if let Some(key) = listing::key_of(&self.subject, position) {
            self.add_row(Row::new(WriteGroup::Listing, Table::Lookups, key));
        }
    }
}

impl Store {
    pub(in crate::store) async fn snapshot(
        &self,
        subject: SubjectKey,
        scope: Scope,
    ) -> Result<Snapshot> {
        let head = self.get(Table::Documents, item::partition_key(subject.as_str())).await?;
        let mut snapshot = Snapshot { head, ..Snapshot::empty(subject.clone()) };
        let records = async {
            match scope {
                Scope::Since(time, txids) => self.add_latest(&mut snapshot, time, &txids).await,
                Scope::Whole => self.add_whole(&mut snapshot, true).await,
                Scope::Unabridged => self.add_whole(&mut snapshot, false).await,
            }
        };
        let (terms, ()) = tokio::try_join!(self.term_entries(&subject), records)?;
        snapshot.add_terms(terms);
        snapshot.add_listing();
        Ok(snapshot)
    }

    /// What the subject's transactions say that the store should hold.
    pub(in crate::store) async fn stored_projection(
        &self,
        subject: &SubjectKey,
        network: Network,
    ) -> Result<Projection> {
        let (mut entries, mut history) = (self.entries(subject), History::default());
        // The last is mostly the current document, so it alone is not abridged.
        let mut last_position = None;
        while let Some(entry) = entries.next().await? {
            let before = history.records.last_mut().zip(last_position.take());
            before.into_iter().for_each(|(record, position)| record.abridge(position));
            history.records.push(entry.decode()?);
            last_position = Some(entry.position);
        }
        self.projection(subject, history, network).await
    }

    pub(in crate::store) async fn projection(
        &self,
        subject: &SubjectKey,
        history: History,
        network: Network,
    ) -> Result<Projection> {
        let mut projection = Projection::of(subject, history, network);
        if let Some(current) = projection.current_mut()
            && let Some(original) = current.original.take()
        {
            current.transaction = self.unabridged(subject.as_str(), &original).await?;
        }
        Ok(projection)
    }

    async fn term_entries(&self, subject: &SubjectKey) -> Result<Vec<(Term, ItemAddress, u64)>> {
        let partition = format!("{ENTRY_PREFIX}{}", subject.as_str());
        let (mut rows, mut all) = (Rows::from(self.partition(Table::Lookups, &partition)), vec![]);
        while let Some(entry) = rows.next().await? {
            let address = ItemAddress::of(Table::Lookups, &entry);
            all.push((Term(entry.required(SORT)?), address, body::fingerprint(&entry)));
        }
        Ok(all)
    }

    async fn add_whole(&self, snapshot: &mut Snapshot, abridges: bool) -> Result<()> {
        let query = self.partition(Table::Transactions, snapshot.subject.as_str());
        let mut rows = Rows::growing(query, Rows::FEW);
        while let Some(item) = rows.next().await? {
            self.add_record(snapshot, item, abridges).await?;
        }
        Ok(())
    }

    async fn add_latest(&self, snapshot: &mut Snapshot, time: Time, txids: &[Txid]) -> Result<()> {
        let subject = snapshot.subject.clone();
        let unfinished = snapshot.head.as_ref().map(|head| head.optional(UNFINISHED));
        let mut since =
            unfinished.transpose()?.flatten().map_or(time, Time::from_seconds).min(time);
        // The orphans, and the declaration that stands, are outside the ranges that are read.
        let mut apart = Vec::new();
        for txid in txids {
            for (_, position) in self.positions_of(txid).await?.iter().filter(|it| it.0 == subject)
            {
                match parse_position(position) {
                    _ if position.starts_with(ORPHAN) => apart.push(position.clone()),
                    parsed => since = since.min(parsed.ok_or_else(|| unreadable(SORT))?.0),
                }
            }
        }
        snapshot.since = Some(since);
        let declaration = snapshot.head.as_ref().and_then(|head| head.optional_text(DECLARATION));
        snapshot.history.was_declared = declaration.is_some();
        apart.extend(declaration.map(String::from));
        let mut served = Rows::growing(self.served(&subject).scan_index_forward(false), 2);
        while let Some(item) = served.next().await? {
            let is_final = item.text(SORT)?.starts_with(FINAL);
            if self.add_record(snapshot, item, true).await? && !is_final {
                break;
            }
        }
        let (first, last) = (format!("{VOID}{:012}", since.seconds()), format!("{VOID}~"));
        let void = self.between(Table::Transactions, subject.as_str(), first, last);
        let mut void = Rows::growing(void, Rows::FEW);
        while let Some(item) = void.next().await? {
            self.add_record(snapshot, item, true).await?;
        }
        for position in apart {
            let key = item::key(subject.as_str(), position);
            if !snapshot.rows.contains_key(&ItemAddress::of(Table::Transactions, &key))
                && let Some(item) = self.get(Table::Transactions, key).await?
            {
                self.add_record(snapshot, item, true).await?;
            }
        }
        Ok(())
    }

    /// Returns whether the record is from before the snapshot's `since`.
    async fn add_record(
        &self,
        snapshot: &mut Snapshot,
        item: Item,
        abridges: bool,
    ) -> Result<bool> {
        let entry = self.entry(item.clone()).await?;
        let mut record = entry.decode()?;
        Row::all_of(&snapshot.subject, &record, entry.rank, item)
            .into_iter()
            .for_each(|it| snapshot.add_row(it));
        if abridges {
            record.abridge(entry.position);
        }
        let is_earlier = record.is_canonical() && Some(entry.timestamp) < snapshot.since;
        if is_earlier {
            snapshot.history.earlier.push((entry.rank, record));
        } else {
            snapshot.history.records.push(record);
        }
        Ok(is_earlier)
    }
}

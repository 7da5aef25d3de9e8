//! Derives all of a subject's items from its transactions. The writer and the audit share this pure
//! function, so they cannot disagree about what belongs in the store.

use std::borrow::Borrow;

use super::record::ranked;
use super::{blocks, body, listing, txid_key};
use crate::did::{Content, Effect, Network, SubjectKey, Transaction, Txid, effects, sort_history};
use crate::store::dynamo::item::{Attributes, Item, ItemAddress, SORT, partition_key, text};
use crate::store::dynamo::table::Table;
use crate::store::{Record, Term};

/// Items of the same group are always written in the same DynamoDB transaction.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum WriteGroup {
    Transaction(Txid),
    Term(Term),
    Listing,
}

#[derive(Debug, Clone)]
pub struct Row {
    pub group: WriteGroup,
    pub address: ItemAddress,
    pub item: Item,
}

impl Row {
    pub fn new(group: WriteGroup, table: Table, item: Item) -> Self {
        Self { group, address: ItemAddress::of(table, &item), item }
    }

    /// A transaction's own item, and those that find it by block and by txid.
    pub fn all_of(subject: &SubjectKey, record: &Record, item: Item) -> impl Iterator<Item = Self> {
        let group = || WriteGroup::Transaction(record.transaction.txid.clone());
        let indexed = blocks::items_of(subject, record).chain(txid_key::item_of(&item));
        let own = Self::new(group(), Table::Transactions, item);
        [own].into_iter().chain(indexed.map(move |item| Self::new(group(), Table::Lookups, item)))
    }
}

pub struct Projection {
    /// The subject's head item, which is its one item in the documents table, without `revision`.
    pub head: Item,
    /// Transactions first, oldest first.
    pub rows: Vec<Row>,
    pub parts: Vec<Item>,
}

impl Borrow<Transaction> for Record {
    fn borrow(&self) -> &Transaction {
        &self.transaction
    }
}

impl Projection {
    pub fn of(subject: &SubjectKey, records: Vec<Record>, network: Network) -> Self {
        let (mut history, orphans): (Vec<_>, Vec<_>) =
            records.into_iter().partition(Record::is_canonical);
        // Starting from txid order makes the result independent of the order of arrival.
        history.sort_by(|a, b| a.transaction.txid.cmp(&b.transaction.txid));
        sort_history(&mut history);
        let effects = effects(subject, &history, network);

        let head = partition_key(subject.as_str());
        let mut projection = Self { head, rows: Vec::new(), parts: Vec::new() };
        for ((rank, record), effect) in ranked(&history).zip(&effects) {
            projection.add_record(subject, record, rank, *effect);
        }
        for orphan in &orphans {
            projection.add_record(subject, orphan, 0, Effect::Ordinary);
        }
        for record in history.iter().filter(|record| record.transaction.is_undecodable()) {
            let term = Term::undecodable(&record.transaction.txid);
            let entry = term.entry(subject, None);
            projection.rows.push(Row::new(WriteGroup::Term(term), Table::Lookups, entry));
        }
        projection.add_listing(&history);
        let last = |wanted| effects.iter().rposition(|effect| *effect == wanted);
        match last(Effect::Final).or(last(Effect::Ordinary)) {
            Some(newest) => projection.with_document(subject, &history[newest].transaction),
            None => projection,
        }
    }

    fn add_record(&mut self, subject: &SubjectKey, record: &Record, rank: usize, effect: Effect) {
        let item = record.to_item(subject, rank, effect, &mut self.parts);
        self.rows.extend(Row::all_of(subject, record, item));
    }

    fn add_listing(&mut self, history: &[Record]) {
        let listing = history.iter().find_map(|record| match &record.transaction.content {
            Content::Declaration { id, id_belongs_to_subject: true, .. } => {
                Some(listing::item_of(id, &record.transaction))
            }
            _ => None,
        });
        if let Some(listing) = listing {
            if let Some(position) = listing.get(SORT) {
                self.head.insert("listing".to_owned(), position.clone());
            }
            self.rows.push(Row::new(WriteGroup::Listing, Table::Lookups, listing));
        }
    }

    fn with_document(mut self, subject: &SubjectKey, newest: &Transaction) -> Self {
        let Some(published) = newest.published() else { return self };
        // A name that is spelled like an address would pass for that address in search results.
        if published.did.key() != *subject {
            return self;
        }
        let head = self.head.with("did", text(&published.did));
        self.head = body::attach(head, published.text.clone(), &mut self.parts);
        for term in Term::all_in(&published.text) {
            let entry = term.entry(subject, Some(&published.did));
            self.rows.push(Row::new(WriteGroup::Term(term), Table::Lookups, entry));
        }
        self
    }
}

//! Derives a subject's items from its transactions. The writer and the audit share these pure
//! functions, so they cannot disagree about what belongs in the store.

use std::borrow::Borrow;
use std::collections::BTreeSet;

use super::record::{Original, position_of, ranked};
use super::term::listed_id;
use super::{blocks, body, listing, txid_key};
use crate::did::{
    Content, Effect, Network, Published, SubjectKey, Transaction, Txid, effects, sort_history,
};
use crate::store::dynamo::item::{Attributes, Item, ItemAddress, SORT, partition_key, text};
use crate::store::dynamo::table::Table;
use crate::store::{Record, Term};

/// The attribute of a credential's head that holds the sort key of the declaration that stands.
pub const DECLARATION: &str = "declaration";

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
    pub parts: Vec<Item>,
    /// Where the body is, if the item has only its digest.
    pub original: Option<Original>,
}

impl Row {
    pub fn new(group: WriteGroup, table: Table, item: Item) -> Self {
        let address = ItemAddress::of(table, &item);
        Self { group, address, item, parts: Vec::new(), original: None }
    }

    /// A transaction's own item, and those that find it by block and by txid.
    pub fn all_of(subject: &SubjectKey, record: &Record, rank: usize, item: Item) -> Vec<Self> {
        let row = |table, item| {
            Self::new(WriteGroup::Transaction(record.transaction.txid.clone()), table, item)
        };
        let indexed = blocks::items_of(subject, record, rank).chain(txid_key::item_of(&item));
        let own = Self { original: record.original.clone(), ..row(Table::Transactions, item) };
        [own].into_iter().chain(indexed.map(|item| row(Table::Lookups, item))).collect()
    }
}

/// A subject's records from some second on, or all of them.
#[derive(Default)]
pub struct History {
    pub records: Vec<Record>,
    /// With their ranks, the served records that stand for all earlier ones: the last, a name's
    /// deactivation, and the declaration that stands.
    pub earlier: Vec<(usize, Record)>,
    /// The sort key of the listing, if that is of an earlier declaration.
    pub earlier_listing: Option<String>,
    /// Whether a declaration stood when the records were read.
    pub was_declared: bool,
}

impl History {
    /// Whether the effects of the records are those that they have in the whole history. An address
    /// takes only what follows its own transactions, and a document shows that it is in use.
    pub fn is_sufficient(&self, subject: &SubjectKey) -> bool {
        let is_plain = |(_, last): &(usize, Record)| {
            last.transaction.published().is_some()
                && !self.records.iter().any(|record| record.transaction.is_undecodable())
        };
        // With none left, only the whole history tells whether the subject still has a head.
        let has_any = !self.records.is_empty() || !self.earlier.is_empty();
        // A declaration that is undone makes way for one that may not have been read.
        let mut all = self.records.iter().chain(self.earlier.iter().map(|(_, record)| record));
        let is_declared =
            all.any(|it| it.is_canonical() && it.transaction.counted_issuer().is_some());
        has_any
            && (is_declared || !self.was_declared)
            && (!subject.is_address() || self.earlier.iter().all(is_plain))
    }
}

pub struct Projection {
    subject: SubjectKey,
    /// Each with its rank and effect: the canonical ones in order, and then the orphans.
    records: Vec<(Record, usize, Effect)>,
    /// The position in `records` of the declaration that stands, or else of the one that is served
    /// first.
    current: Option<usize>,
    earlier_listing: Option<String>,
}

impl Borrow<Transaction> for Record {
    fn borrow(&self) -> &Transaction {
        &self.transaction
    }
}

impl Projection {
    pub fn of(subject: &SubjectKey, history: History, network: Network) -> Self {
        let History { records, mut earlier, earlier_listing, .. } = history;
        let (mut later, orphans): (Vec<_>, Vec<_>) =
            records.into_iter().partition(Record::is_canonical);
        // Starting from txid order makes the result independent of the order of arrival.
        later.sort_by(|a, b| a.transaction.txid.cmp(&b.transaction.txid));
        sort_history(&mut later);
        earlier.sort_by_key(|(rank, record)| (record.transaction.timestamp, *rank));
        let (mut ranks, mut canonical): (Vec<_>, Vec<_>) = earlier.into_iter().unzip();
        ranks.extend(ranked(&later).map(|(rank, _)| rank));
        canonical.extend(later);

        let effects = effects(subject, &canonical, network);
        let last = |wanted| effects.iter().rposition(|effect| *effect == wanted);
        let declaration =
            canonical.iter().rposition(|it| it.transaction.counted_issuer().is_some());
        let current = declaration.or(last(Effect::Final)).or(last(Effect::Ordinary));
        let canonical = canonical.into_iter().zip(ranks).zip(effects);
        let records = canonical.map(|((record, rank), effect)| (record, rank, effect));
        let orphans = orphans.into_iter().map(|orphan| (orphan, 0, Effect::Ordinary));
        let records = records.chain(orphans).collect();
        Self { subject: subject.clone(), records, current, earlier_listing }
    }

    /// The record that has the current document or credential. It must not be left abridged.
    pub fn current_mut(&mut self) -> Option<&mut Record> {
        Some(&mut self.records[self.current?].0)
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The subject's one item in the documents table, without `revision`, and the item's parts.
    pub fn head(&self) -> (Item, Vec<Item>) {
        let listing = self.listing().and_then(|mut listing| listing.take_text(SORT));
        let listing = self.earlier_listing.clone().or(listing);
        let (mut head, mut parts) = (partition_key(self.subject.as_str()), Vec::new());
        if let Some(published) = self.document() {
            head = head.with("did", text(&published.did));
            head = body::attach(head, published.text.clone(), &mut parts);
        }
        let head = head.with(DECLARATION, self.declaration_position().map(text));
        (head.with("listing", listing.map(text)), parts)
    }

    /// Transactions first, oldest first. Each is made when it is asked for.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let subject = &self.subject;
        let transactions = self.records.iter().flat_map(|(record, rank, effect)| {
            let mut parts = Vec::new();
            let item = record.to_item(subject, *rank, *effect, &mut parts);
            let mut rows = Row::all_of(subject, record, *rank, item);
            rows[0].parts = parts;
            rows
        });
        let undecodable = self.canonical().filter(|transaction| transaction.is_undecodable());
        let undecodable = undecodable.map(|it| (Term::undecodable(&it.txid), None));
        let listed = self
            .terms()
            .into_iter()
            .flat_map(|(terms, id)| terms.into_iter().map(move |term| (term, Some(id.clone()))));
        let terms = undecodable.chain(listed).map(|(term, id)| {
            let entry = term.entry(subject, id.as_deref());
            Row::new(WriteGroup::Term(term), Table::Lookups, entry)
        });
        let listing = self.listing().map(|it| Row::new(WriteGroup::Listing, Table::Lookups, it));
        transactions.chain(terms).chain(listing)
    }

    fn canonical(&self) -> impl Iterator<Item = &Transaction> {
        let records = self.records.iter().map(|(record, ..)| record);
        records.filter(|record| record.is_canonical()).map(|record| &record.transaction)
    }

    /// The subject's terms, and the id that they list it under.
    fn terms(&self) -> Option<(BTreeSet<Term>, String)> {
        if let Some(published) = self.document() {
            return Some((Term::all_in(&published.text), published.did.to_string()));
        }
        let credential = self.records[self.current?].0.transaction.declared()?;
        Some((Term::all_of(&credential), listed_id(credential.id)))
    }

    fn declaration_position(&self) -> Option<String> {
        let (Record { transaction, .. }, rank, effect) = &self.records[self.current?];
        transaction.counted_issuer()?;
        Some(position_of(transaction.timestamp, *rank, &transaction.txid, *effect))
    }

    fn listing(&self) -> Option<Item> {
        let first = self.canonical().find_map(|transaction| match &transaction.content {
            Content::Declaration { id, id_belongs_to_subject: true, .. } => {
                Some(listing::item_of(id, transaction))
            }
            _ => None,
        });
        first.filter(|_| self.earlier_listing.is_none())
    }

    fn document(&self) -> Option<&Published> {
        let published = self.records[self.current?].0.transaction.published();
        // A name that is spelled like an address would pass for that address in search results.
        published.filter(|published| published.did.key() == self.subject)
    }
}

//! Reads of the GSIs, and of the lists of declared credentials.

use std::collections::HashMap;

use crate::did::SubjectKey;
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, text};
use crate::store::dynamo::rows::{ITEMS_PER_PAGE, Rows, page_limit};
use crate::store::dynamo::table::Table;
use crate::store::layout::listing::declared_partition;
use crate::store::layout::projection::DECLARATION;
use crate::store::layout::term::{ENTRY_PREFIX, listed_id};
use crate::store::{Found, Result, Store, Term};

/// What a GSI lists under one term, in byte order of id. A GSI may lag behind the tables.
pub struct Listed<'a> {
    store: &'a Store,
    term: &'a Term,
    entries: Rows,
}

/// The items of some of those. A body that is in parts is fetched only when it is reached.
pub struct Holders<'a> {
    store: &'a Store,
    term: &'a Term,
    /// Each with the id that it is listed under.
    items: std::vec::IntoIter<(String, Item)>,
}

impl<'a> Listed<'a> {
    /// Makes the first request now.
    pub async fn preload(&mut self) -> Result<()> {
        self.entries.refill().await
    }

    pub fn is_finished(&self) -> bool {
        self.entries.is_finished()
    }

    /// False at the end of the list.
    pub async fn skip_one(&mut self) -> Result<bool> {
        Ok(self.entries.next().await?.is_some())
    }

    /// Reads the next `count` documents or declarations at once.
    pub async fn take(&mut self, count: usize) -> Result<Holders<'a>> {
        let Self { store, term, .. } = *self;
        let (mut ids, mut subjects) = (Vec::new(), Vec::new());
        for entry in self.entries.take(count).await? {
            let subject = entry.text(PARTITION)?.replacen(ENTRY_PREFIX, "", 1);
            subjects.push(SubjectKey::from_stored(subject));
            ids.push(entry.required("did")?);
        }
        let mut items = store.heads(&subjects, None).await?;
        if term.is_of_declarations() {
            items = store.declarations(items).await?;
        }
        let with_item =
            |(id, subject): (_, SubjectKey)| Some((id, items.remove(subject.as_str())?));
        let items = Vec::from_iter(ids.into_iter().zip(subjects).filter_map(with_item));
        Ok(Holders { store, term, items: items.into_iter() })
    }
}

impl Holders<'_> {
    /// Leaves out what the GSI still lists although it has changed.
    pub async fn next(&mut self) -> Result<Option<Found>> {
        while let Some((id, mut item)) = self.items.next() {
            let text = if self.term.is_of_declarations() {
                let transaction = self.store.entry(item).await?.decode()?.transaction;
                let credential = transaction.declared().filter(|it| listed_id(it.id) == id);
                credential.filter(|it| Term::all_of(it).contains(self.term)).map(|it| it.text)
            } else if item.optional_text("did") == Some(&id) {
                let document = self.store.take_body(&mut item).await?;
                Term::all_in(&document).contains(self.term).then_some(document)
            } else {
                None
            };
            if let Some(text) = text {
                return Ok(Some(Found { id, text }));
            }
        }
        Ok(None)
    }
}

impl Store {
    /// Each request reads `expected` entries.
    pub fn listed<'a>(
        &'a self,
        term: &'a Term,
        after: Option<&str>,
        expected: usize,
    ) -> Listed<'a> {
        let gsi = term.gsi();
        let range = if after.is_some() { " AND did > :after" } else { "" };
        let mut query = self
            .client
            .query()
            .table_name(self.name(Table::Lookups))
            .index_name(gsi.name)
            .key_condition_expression(format!("{} = :term{range}", gsi.partition))
            .expression_attribute_values(":term", text(term.as_str()))
            .limit(page_limit(expected, 5 * ITEMS_PER_PAGE));
        if let Some(after) = after {
            query = query.expression_attribute_values(":after", text(after));
        }
        Listed { store: self, term, entries: query.into() }
    }

    /// Takes credentials' heads, and gives the items of their declarations, both by subject.
    async fn declarations(&self, heads: HashMap<String, Item>) -> Result<HashMap<String, Item>> {
        let key =
            |(subject, head): (_, Item)| Some(item::key(subject, head.optional_text(DECLARATION)?));
        let keys = Vec::from_iter(heads.into_iter().filter_map(key));
        let items = self.get_many(Table::Transactions, &keys, None).await?;
        items.into_iter().map(|item| Ok((item.required(PARTITION)?, item))).collect()
    }

    /// The ids that `owner` has declared, newest first.
    pub async fn declared_credentials(
        &self,
        owner: &SubjectKey,
        skip: usize,
        limit: usize,
    ) -> Result<Vec<String>> {
        let wanted = skip.saturating_add(limit);
        let query = self
            .partition(Table::Lookups, &declared_partition(owner))
            .scan_index_forward(false)
            .limit(page_limit(wanted, ITEMS_PER_PAGE));
        let items = Rows::from(query).take(wanted).await?;
        Ok(items.into_iter().skip(skip).filter_map(|mut item| item.take_text("id")).collect())
    }
}

//! Reads of the GSIs, and of the lists of declared credentials.

use crate::did::{Did, SubjectKey};
use crate::store::dynamo::item::{Attributes, text};
use crate::store::dynamo::rows::{ITEMS_PER_PAGE, Rows, page_limit};
use crate::store::dynamo::table::Table;
use crate::store::layout::listing::declared_partition;
use crate::store::{Result, Store, Term};

/// The DIDs that a GSI lists under one term, in byte order. A GSI may lag behind the tables.
pub struct ListedDids(Rows);

impl ListedDids {
    /// Makes the first request now.
    pub async fn preload(&mut self) -> Result<()> {
        self.0.refill().await
    }

    pub async fn next(&mut self) -> Result<Option<String>> {
        self.0.next().await?.map(|entry| entry.required("did")).transpose()
    }

    /// Returns fewer than `count` DIDs only at the end of the list.
    pub async fn take(&mut self, count: usize) -> Result<Vec<String>> {
        self.0.take(count).await?.iter().map(|entry| entry.required("did")).collect()
    }
}

impl Store {
    /// Each request reads `expected` entries.
    pub fn listed(&self, term: &Term, after: Option<&Did>, expected: usize) -> ListedDids {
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
        ListedDids(query.into())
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

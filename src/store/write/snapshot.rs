//! What is stored for a subject, read before a write.

use crate::did::SubjectKey;
use crate::store::dynamo::item::{Attributes, Item, SORT};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::listing;
use crate::store::layout::projection::{Row, WriteGroup};
use crate::store::layout::term::ENTRY_PREFIX;
use crate::store::{Record, Result, Store, Term};

/// A subject's stored items. The head is read first and every write changes its revision, so a
/// write that is conditional on that revision succeeds only if the snapshot is still current.
pub struct Snapshot {
    pub subject: SubjectKey,
    pub head: Option<Item>,
    pub rows: Vec<Row>,
}

impl Store {
    /// Reads the rest of a subject, given its head.
    pub(in crate::store) async fn snapshot(
        &self,
        subject: SubjectKey,
        head: Option<Item>,
    ) -> Result<(Snapshot, Vec<Record>)> {
        let (mut rows, mut records) = (Vec::new(), Vec::new());
        let terms_partition = format!("{ENTRY_PREFIX}{}", subject.as_str());
        let entries = Rows::from(self.partition(Table::Lookups, &terms_partition));
        let transactions = Rows::from(self.partition(Table::Transactions, subject.as_str()));
        let (entries, transactions) = tokio::try_join!(entries.all(), transactions.all())?;
        for item in transactions {
            let record = self.entry(item.clone()).await?.decode()?;
            rows.extend(Row::all_of(&subject, &record, item));
            records.push(record);
        }
        for entry in entries {
            rows.push(Row::new(
                WriteGroup::Term(Term(entry.required(SORT)?)),
                Table::Lookups,
                entry,
            ));
        }
        let position = head.as_ref().and_then(|head| head.optional_text("listing"));
        let listing = position.and_then(|position| listing::key_of(&subject, position));
        rows.extend(listing.map(|key| Row::new(WriteGroup::Listing, Table::Lookups, key)));
        Ok((Snapshot { subject, head, rows }, records))
    }
}

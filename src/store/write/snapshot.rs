//! What is stored for a subject, read before a write.

use crate::did::SubjectKey;
use crate::store::dynamo::item::{Attributes, Item, SORT};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::projection::{Owner, Row};
use crate::store::layout::term::ENTRY_PREFIX;
use crate::store::layout::{blocks, listing};
use crate::store::{Record, Result, Store, Term};

/// The head is read first and every write changes its revision, so a write that is conditional
/// on that revision succeeds only if all of this still holds.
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
        let entries = Rows::from(
            self.partition(Table::Index, &format!("{ENTRY_PREFIX}{}", subject.as_str())),
        );
        let transactions = Rows::from(self.partition(Table::Transactions, subject.as_str()));
        let (entries, transactions) = tokio::try_join!(entries.all(), transactions.all())?;
        for item in transactions {
            let record = self.entry(item.clone()).await?.decode()?;
            let owner = || Owner::Transaction(record.transaction.txid.clone());
            rows.push(Row::new(owner(), Table::Transactions, item));
            rows.extend(
                blocks::items_of(&subject, &record)
                    .map(|item| Row::new(owner(), Table::Index, item)),
            );
            records.push(record);
        }
        for entry in entries {
            rows.push(Row::new(Owner::Term(Term(entry.required(SORT)?)), Table::Index, entry));
        }
        let position = head.as_ref().and_then(|head| head.optional_text("listing"));
        let listing = position.and_then(|position| listing::key_of(&subject, position));
        rows.extend(listing.map(|key| Row::new(Owner::Listing, Table::Index, key)));
        Ok((Snapshot { subject, head, rows }, records))
    }
}

//! The one item that says which files make up the index.

use crate::store::dynamo::bulk::try_update;
use crate::store::dynamo::item::{self, Attributes, Item, text};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store};

fn key() -> Item {
    item::key("values#catalog", "current")
}

impl Store {
    pub async fn catalog(&self) -> Result<Option<String>> {
        let item = self.get(Table::Lookups, key()).await?;
        Ok(item.and_then(|mut item| item.take_text("contents")))
    }

    /// False if the catalog is no longer `old`.
    pub async fn replace_catalog(&self, old: Option<&str>, new: &str) -> Result<bool> {
        // `OR contents = :new` lets a retry succeed when the first reply was lost.
        let condition = match old {
            Some(_) => "contents = :old OR contents = :new",
            None => "attribute_not_exists(contents) OR contents = :new",
        };
        let values = Item::new().with(":new", text(new)).with(":old", old.map(text));
        let update = self
            .update(Table::Lookups, key())
            .update_expression("SET contents = :new")
            .condition_expression(condition)
            .set_expression_attribute_values(Some(values));
        try_update(update).await
    }
}

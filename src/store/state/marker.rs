//! The marker of a store's format and origin.

use crate::store::dynamo::bulk::try_update;
use crate::store::dynamo::item::{self, Item, text};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};

/// The partition of the lookup table that describes the store itself.
pub const STORE_PARTITION: &str = "store";
pub const FORMAT_MARKER: &str = "format";
/// The format that this release writes.
pub const FORMAT: u8 = 4;

/// Where a store's transactions come from. The first writer sets the origin permanently.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    #[default]
    Chain,
    Sandbox,
}

pub fn read_origin(marker: &Item) -> Origin {
    if marker.contains_key("sandbox") { Origin::Sandbox } else { Origin::Chain }
}

pub fn marker_key() -> Item {
    item::key(STORE_PARTITION, FORMAT_MARKER)
}

impl Store {
    /// Records the format and the origin in a new store, and checks them in another. Writers call
    /// this first. It begins any migration that is due, which [`Store::migrate`] carries out.
    pub async fn claim(&self, origin: Origin) -> Result<()> {
        let mark = if origin == Origin::Sandbox { ", sandbox = :format" } else { "" };
        let claim = self
            .update(Table::Lookups, marker_key())
            .update_expression(format!("SET version = :format{mark}"))
            .condition_expression("attribute_not_exists(version)")
            .expression_attribute_values(":format", text(FORMAT));
        try_update(claim).await?;
        let is_ours = self.begun_status().await?.origin == origin;
        if is_ours { Ok(()) } else { Err(StoreError::MixedOrigins) }
    }
}

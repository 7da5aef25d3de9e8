//! The marker of a store's format and origin.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;

use crate::store::dynamo::bulk::try_update;
use crate::store::dynamo::item::{self, Attributes, Item, text};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};

/// The partition of the index table that describes the store itself.
pub const STORE_PARTITION: &str = "store";
pub const FORMAT_MARKER: &str = "format";

/// `docs/internals/storage.md` describes how the formats differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    One = 1,
    #[default]
    Two = 2,
}

/// Where a store's transactions come from. The first writer sets the origin permanently.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    #[default]
    Chain,
    Sandbox,
}

pub fn read_origin(marker: Option<&Item>) -> Origin {
    if marker.is_some_and(|marker| marker.contains_key("sandbox")) {
        Origin::Sandbox
    } else {
        Origin::Chain
    }
}

/// Refuses a format that this release does not know. A store with no marker has no data yet.
pub fn read_format(marker: Option<&Item>) -> Result<Format> {
    match marker.map(|marker| marker.text("version")).transpose()? {
        Some("1") => Ok(Format::One),
        None | Some("2") => Ok(Format::Two),
        Some(other) => Err(StoreError::UnknownFormat(other.into())),
    }
}

fn marker_key() -> Item {
    item::key(STORE_PARTITION, FORMAT_MARKER)
}

impl Store {
    pub async fn check_format(&self) -> Result<Format> {
        read_format(self.get(Table::Index, marker_key()).await?.as_ref())
    }

    /// Checks the format and the origin, and records them in a new store. Writers call this first.
    pub async fn claim(&self, origin: Origin) -> Result<()> {
        let mark = if origin == Origin::Sandbox { ", sandbox = :format" } else { "" };
        let claim = self.update_marker(&format!("SET version = :format{mark}"));
        try_update(claim.condition_expression("attribute_not_exists(version)")).await?;
        let marker = self.get(Table::Index, marker_key()).await?;
        read_format(marker.as_ref())?;
        if read_origin(marker.as_ref()) == origin { Ok(()) } else { Err(StoreError::MixedOrigins) }
    }

    /// Records the current format. Call this only after an audit has found nothing to repair.
    pub async fn upgrade_format(&self) -> Result<()> {
        try_update(self.update_marker("SET version = :format")).await.map(drop)
    }

    fn update_marker(&self, expression: &str) -> UpdateItemFluentBuilder {
        self.update(Table::Index, marker_key())
            .update_expression(expression)
            .expression_attribute_values(":format", text(Format::default() as u8))
    }
}

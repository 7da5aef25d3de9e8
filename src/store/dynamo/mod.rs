//! DynamoDB primitives: connections, tables, items, pages and batches.

pub mod bulk;
pub mod connect;
pub mod create;
pub mod item;
pub mod rows;
pub mod table;

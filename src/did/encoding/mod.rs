//! Signed JSON: how it is read, and how it is written for a signature.

pub mod base64;
pub mod json;
pub mod members;
mod order;
pub mod payload;
pub mod shape;
mod text;

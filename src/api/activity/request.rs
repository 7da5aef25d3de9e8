//! What the path and the query ask for.

use std::fmt::Display;

use axum::http::Uri;

use crate::api::error::{ApiError, Detail, INVALID_VALUE};
use crate::api::uri::{allow_only, last_segment, query_parameter};
use crate::did::{BlockHash, Did, DidUrl, Quantity, SubjectKey, Txid};
use crate::resolver::activity::Position;
use crate::resolver::cursor;

pub(super) struct UriParams<'a>(pub &'a Uri);

pub(super) enum BlockName {
    Number(u64),
    Hash(BlockHash),
}

impl UriParams<'_> {
    pub fn txid(&self) -> Result<Txid, ApiError> {
        allow_only(self.0, &["id"])?;
        last_segment(self.0).parse().map_err(|error| invalid("txid", error))
    }

    pub fn block(&self) -> Result<BlockName, ApiError> {
        let text = last_segment(self.0);
        if let Ok(hash) = text.parse() {
            return Ok(BlockName::Hash(hash));
        }
        let expected = "must be a number, such as 436 or 0x1b4, or `0x` and 64 hex digits";
        match text.parse() {
            // A hash that has lost a digit parses as a Quantity, saturated at `u64::MAX`.
            Ok(Quantity(number)) if number < u64::MAX => Ok(BlockName::Number(number)),
            _ => text.parse().map(BlockName::Number).map_err(|_| invalid("block", expected)),
        }
    }

    pub fn subject(&self) -> Result<Option<SubjectKey>, ApiError> {
        let Some(id) = query_parameter(self.0, "id") else { return Ok(None) };
        let key = if id.contains('#') {
            id.parse().map(|id: DidUrl| id.key())
        } else {
            id.parse().map(|did: Did| did.key())
        };
        key.map(Some).map_err(|error| invalid("id", error))
    }

    pub fn position(&self) -> Result<Option<Position>, ApiError> {
        allow_only(self.0, &["cursor"])?;
        let read = |token: &str| cursor::decode(token, None, Position::new);
        let position = query_parameter(self.0, "cursor").as_deref().map(read);
        position.transpose().map_err(|error| invalid("cursor", error))
    }
}

fn invalid(path: &str, problem: impl Display) -> ApiError {
    ApiError::invalid(vec![Detail::new(INVALID_VALUE, path, problem)])
}

//! Builds the RLP that the chain hashes from the hex that JSON-RPC gives.

use alloy_primitives::hex;
use alloy_rlp::{Encodable, Header};

/// The name of a member that is absent or malformed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Unusable(pub &'static str);

#[derive(Default)]
pub(super) struct List {
    payload: Vec<u8>,
    /// A buffer that is reused between members, since a sync encodes millions of headers.
    decoded: Vec<u8>,
}

impl List {
    pub fn with_capacity(bytes: usize) -> Self {
        Self { payload: Vec::with_capacity(bytes), decoded: Vec::with_capacity(bytes) }
    }

    pub fn push(&mut self, item: impl Encodable) {
        item.encode(&mut self.payload);
    }

    /// Appends JSON-RPC data, such as `0x00ff`.
    pub fn push_data(&mut self, name: &'static str, text: Option<&str>) -> Result<(), Unusable> {
        let digits = digits(name, text)?;
        self.decoded.resize(digits.len() / 2, 0);
        hex::decode_to_slice(digits, &mut self.decoded).map_err(|_| Unusable(name))?;
        self.decoded.as_slice().encode(&mut self.payload);
        Ok(())
    }

    /// Appends a JSON-RPC quantity, such as `0xff`.
    pub fn push_number(&mut self, name: &'static str, text: Option<&str>) -> Result<(), Unusable> {
        self.push(u128::from_str_radix(digits(name, text)?, 16).map_err(|_| Unusable(name))?);
        Ok(())
    }

    pub fn push_list(&mut self, list: Self) {
        self.push_encoded_list(&list.payload);
    }

    /// Appends a list, given the encodings of its items.
    pub fn push_encoded_list(&mut self, items: &[u8]) {
        Header { list: true, payload_length: items.len() }.encode(&mut self.payload);
        self.payload.extend(items);
    }

    pub fn encode(self) -> Vec<u8> {
        let Self { payload, decoded: mut encoded } = self;
        encoded.clear();
        Header { list: true, payload_length: payload.len() }.encode(&mut encoded);
        encoded.extend(payload);
        encoded
    }
}

/// Decodes a hash, or another member of 32 bytes.
pub(super) fn word(name: &'static str, text: Option<&str>) -> Result<[u8; 32], Unusable> {
    hex::decode_to_array(digits(name, text)?).map_err(|_| Unusable(name))
}

fn digits<'a>(name: &'static str, text: Option<&'a str>) -> Result<&'a str, Unusable> {
    text.and_then(|text| text.strip_prefix("0x")).ok_or(Unusable(name))
}

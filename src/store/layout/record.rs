//! The items of the transactions table.

use std::borrow::Borrow;

use serde::Deserialize;

use super::body;
use crate::did::{
    BlockHash, Content, Effect, Network, Operation, Placement, SubjectKey, Time, Transaction, Txid,
    effects,
};
use crate::store::dynamo::item::{
    self, Attributes, Item, SORT, number, sha256_hex, text, unreadable,
};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};
use crate::util::json::to_json;

/// Sorts after the keys of everything that is not served, and before every timestamp.
pub const FIRST_SERVED: &str = "0";
pub const VOID: &str = "!void#";
/// Sorts after every timestamp.
pub const FINAL: &str = "~final#";
pub const ORPHAN: &str = "!orphan#";

/// A transaction as it is stored.
#[derive(Debug, Clone)]
pub struct Record {
    pub transaction: Transaction,
    pub canonicity: Canonicity,
    /// Set if the transaction is abridged, so that a long history fits in memory.
    pub(in crate::store) original: Option<Original>,
}

/// Where the whole text of an abridged transaction is stored.
#[derive(Debug, Clone)]
pub struct Original {
    pub position: String,
    pub digest: String,
    pub bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Canonicity {
    Canonical,
    /// The block left the chain. `follows` is that fork's previous block with an ID transaction.
    Orphaned {
        follows: Option<BlockHash>,
    },
}

impl Record {
    pub fn new(transaction: Transaction, canonicity: Canonicity) -> Self {
        Self { transaction, canonicity, original: None }
    }

    pub fn canonical(transaction: Transaction) -> Self {
        Self::new(transaction, Canonicity::Canonical)
    }

    /// `position` is the sort key of the item that the record was read from.
    pub(in crate::store) fn abridge(&mut self, position: String) {
        let json = to_json(&self.transaction);
        self.original = Some(Original { position, digest: sha256_hex(&json), bytes: json.len() });
        self.transaction.abridge();
    }

    pub fn is_canonical(&self) -> bool {
        self.canonicity == Canonicity::Canonical
    }

    /// `rank` is the record's position among the subject's transactions of the same second. The item
    /// of an abridged record has only the digest of its body.
    pub(in crate::store) fn to_item(
        &self,
        subject: &SubjectKey,
        rank: usize,
        effect: Effect,
        parts: &mut Vec<Item>,
    ) -> Item {
        let Entry { json, kind, id, placement, position, .. } =
            Entry::of(&self.transaction, rank, effect);
        let (prefix, follows) = match self.canonicity {
            Canonicity::Orphaned { follows } => (orphan_prefix(placement.hash), follows),
            Canonicity::Canonical => (String::new(), None),
        };
        let (kind, expires) = match kind {
            EntryKind::Document { expires } => ("document", expires),
            EntryKind::Deactivation => ("deactivation", None),
            EntryKind::Credential => ("credential", None),
            EntryKind::Undecodable => ("undecodable", None),
        };
        let item = item::key(subject.as_str(), prefix + &position)
            .with("kind", text(kind))
            .with("id", text(id))
            .with("expires", expires.map(|time| number(time.seconds())))
            .with("blockNumber", placement.number.map(number))
            .with("blockHash", placement.hash.map(text))
            .with("blockIndex", placement.index.map(number))
            .with("follows", follows.map(text));
        match &self.original {
            Some(original) => item.with("digest", text(&original.digest)),
            None => body::attach(item, json, parts),
        }
    }
}

/// The sort key of a canonical transaction.
pub fn position_of(time: Time, rank: usize, txid: &Txid, effect: Effect) -> String {
    let prefix = match effect {
        Effect::Ordinary => "",
        Effect::Void => VOID,
        Effect::Final => FINAL,
    };
    format!("{prefix}{:012}#{rank:06}#{txid}", time.seconds())
}

/// What the sort key of an orphan has before that.
pub fn orphan_prefix(block: Option<BlockHash>) -> String {
    format!("{ORPHAN}{}#", block.map(|hash| hash.to_string()).unwrap_or_default())
}

/// Reads a transaction's sort key, in which the seconds, the rank and the txid follow any prefix.
pub fn parse_position(mut position: &str) -> Option<(Time, usize, Txid)> {
    loop {
        let (field, rest) = position.split_once('#')?;
        if let Ok(seconds) = field.parse() {
            let (rank, txid) = rest.split_once('#')?;
            return Some((Time::from_seconds(seconds), rank.parse().ok()?, txid.parse().ok()?));
        }
        position = rest;
    }
}

/// Pairs each transaction of a sorted history with its rank among those of the same second.
pub fn ranked<T: Borrow<Transaction>>(history: &[T]) -> impl Iterator<Item = (usize, &T)> {
    let seconds = history.chunk_by(|a, b| a.borrow().timestamp == b.borrow().timestamp);
    seconds.flat_map(|second| second.iter().enumerate())
}

/// A stored transaction, with its payload not yet decoded.
#[derive(Debug, Clone)]
pub struct Entry {
    /// The specification's transaction object.
    pub json: String,
    pub kind: EntryKind,
    /// The DID or the credential id, as the transaction spells it.
    pub id: String,
    pub txid: Txid,
    pub timestamp: Time,
    /// Among the subject's transactions of the same second.
    pub rank: usize,
    pub placement: Placement,
    /// The item's sort key, which is also the cursor for paging through a history.
    pub position: String,
    pub canonicity: Canonicity,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EntryKind {
    Document { expires: Option<Time> },
    Deactivation,
    Credential,
    Undecodable,
}

impl Store {
    pub(in crate::store) async fn entry(&self, mut item: Item) -> Result<Entry> {
        let json = self.take_body(&mut item).await?;
        Entry::from_item(item, json)
    }

    /// Reads an abridged record's transaction again.
    pub(in crate::store) async fn unabridged(
        &self,
        subject: &str,
        original: &Original,
    ) -> Result<Transaction> {
        let item = self.get(Table::Transactions, item::key(subject, &original.position)).await?;
        let item =
            item.ok_or_else(|| StoreError::Conflict("a transaction has just moved".into()))?;
        Ok(self.entry(item).await?.decode()?.transaction)
    }
}

impl Entry {
    /// The entries that the store would serve for this sorted history, newest first.
    pub fn served(subject: &SubjectKey, history: &[Transaction], network: Network) -> Vec<Self> {
        let served = ranked(history)
            .zip(effects(subject, history, network))
            .filter(|(_, effect)| *effect != Effect::Void);
        let mut entries: Vec<_> =
            served.map(|((rank, each), effect)| Self::of(each, rank, effect)).collect();
        entries.sort_by(|a, b| b.position.cmp(&a.position));
        entries
    }

    pub fn is_document(&self) -> bool {
        matches!(self.kind, EntryKind::Document { .. })
    }

    /// A position after those of this second, and before all later ones.
    pub fn position_ending(second: Time) -> String {
        format!("{:012}#~", second.seconds().max(0))
    }

    /// Whether `text` could be the position of a served transaction.
    pub fn is_position(text: &str) -> bool {
        text.len() <= 256
            && text
                .trim_start_matches(FINAL)
                .starts_with(|character: char| character.is_ascii_digit())
    }

    fn of(transaction: &Transaction, rank: usize, effect: Effect) -> Self {
        let Transaction { txid, timestamp, placement, content, .. } = transaction;
        let (kind, id) = match content {
            Content::Document(it) => {
                (EntryKind::Document { expires: it.expires }, it.did.to_string())
            }
            Content::Deactivation(did) => (EntryKind::Deactivation, did.to_string()),
            Content::Declaration { id, .. } | Content::Revocation(id) => {
                (EntryKind::Credential, id.to_string())
            }
            Content::Undecodable { subject } => (EntryKind::Undecodable, subject.clone()),
        };
        Self {
            json: to_json(transaction),
            kind,
            id,
            txid: txid.clone(),
            timestamp: *timestamp,
            rank,
            placement: *placement,
            position: position_of(*timestamp, rank, txid, effect),
            canonicity: Canonicity::Canonical,
        }
    }

    fn from_item(mut item: Item, json: String) -> Result<Self> {
        let position = item.take_text(SORT).ok_or_else(|| unreadable(SORT))?;
        let (timestamp, rank, txid) = parse_position(&position).ok_or_else(|| unreadable(SORT))?;
        let canonicity = match position.starts_with(ORPHAN) {
            true => Canonicity::Orphaned { follows: item.optional("follows")? },
            false => Canonicity::Canonical,
        };
        let kind = match item.text("kind")? {
            "document" => {
                EntryKind::Document { expires: item.optional("expires")?.map(Time::from_seconds) }
            }
            "deactivation" => EntryKind::Deactivation,
            "credential" => EntryKind::Credential,
            "undecodable" => EntryKind::Undecodable,
            _ => return Err(unreadable("kind")),
        };
        let placement = Placement {
            number: item.optional("blockNumber")?,
            hash: item.optional("blockHash")?,
            index: item.optional("blockIndex")?,
        };
        let id = item.take_text("id").ok_or_else(|| unreadable("id"))?;
        Ok(Self { json, kind, id, txid, timestamp, rank, placement, position, canonicity })
    }

    /// Leaves the payload as it is, so this works for an undecodable transaction too.
    pub fn operation(&self) -> Result<Operation> {
        #[derive(Deserialize)]
        struct Served {
            operation: Operation,
        }
        let served: Served =
            serde_json::from_str(&self.json).map_err(|error| self.damaged(error))?;
        Ok(served.operation)
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> StoreError {
        StoreError::Damaged(format!("transaction {}: {cause}", self.txid))
    }

    pub fn decode(&self) -> Result<Record> {
        let operation = self.operation()?;
        let content = match self.kind {
            EntryKind::Undecodable => Content::decode_again(&self.id, &operation),
            _ => Content::decode(&operation).map_err(|error| self.damaged(error))?,
        };
        let (txid, timestamp, placement) = (self.txid.clone(), self.timestamp, self.placement);
        let transaction = Transaction { txid, timestamp, operation, placement, content };
        Ok(Record::new(transaction, self.canonicity))
    }
}

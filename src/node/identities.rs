//! The node's own index of identities. Only its transactions are taken: its statuses count
//! strangers' revocations.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::json;

use super::batch::Null;
use super::{Node, NodeError, Result};
use crate::did::{Content, Did, DidUrl, Operation, Placement, SubjectKey, Transaction};

const UNKNOWN: u8 = 3;
const IDS_PER_PAGE: usize = 256;
const MAX_PAGES: usize = 64;

#[derive(Deserialize)]
struct Biography {
    status: u8,
    transaction: Option<Vec<Listed>>,
}

#[derive(Deserialize)]
struct Listed {
    txid: String,
    timestamp: String,
    operation: Operation,
}

#[derive(Deserialize)]
struct Page {
    #[serde(deserialize_with = "Option::deserialize")]
    credentials: Option<Vec<String>>,
}

impl Node {
    /// The transactions of a DID or a credential, oldest first. They have no blocks.
    pub async fn history(&self, subject: &SubjectKey) -> Result<Vec<Transaction>> {
        self.list(subject, true).await
    }

    /// Only a DID's newest document, and its deactivation if it has one.
    pub async fn end_of_history(&self, subject: &SubjectKey) -> Result<Vec<Transaction>> {
        self.list(subject, false).await
    }

    async fn list(&self, subject: &SubjectKey, all: bool) -> Result<Vec<Transaction>> {
        let id = subject.to_id();
        // With no `issuer`, the node lists everyone's revocations back to the last that it honours.
        let (method, params) = match subject.credential_owner() {
            Some(_) => ("did_resolveCredential", json!([{"id": id}])),
            None => ("did_resolveDID", json!([{"did": id, "all": all}])),
        };
        let Biography { status, transaction } = self.call(method, params, Null::Retry).await?;
        let listed = transaction.unwrap_or_default();
        // The node leaves out a transaction that it cannot look up.
        if listed.is_empty() && status != UNKNOWN {
            return Err(self.failure("it gave a status and no transaction"));
        }
        let read = listed.into_iter().rev().map(|listed| self.read_listed(listed, &id));
        let mut history = read.collect::<Result<Vec<_>>>()?;
        // Asked for an address that it does not know, it answers for a name that is spelled so.
        let mut seen = HashSet::new();
        history.retain(|entry| entry.subject() == *subject && seen.insert(entry.txid.clone()));
        history.sort_by_key(|transaction| transaction.timestamp);
        Ok(history)
    }

    fn read_listed(&self, listed: Listed, subject: &str) -> Result<Transaction> {
        let Listed { txid, timestamp, operation } = listed;
        let unreadable = || self.failure("it gave a transaction with a bad txid or time");
        Ok(Transaction {
            txid: txid.parse().map_err(|_| unreadable())?,
            timestamp: timestamp.parse().map_err(|_| unreadable())?,
            placement: Placement::default(),
            content: Content::decode_again(subject, &operation),
            operation,
        })
    }

    /// The ids that `owner` has declared, each once, by its first declaration, newest first.
    pub async fn declared_credentials(&self, owner: &Did) -> Result<Vec<DidUrl>> {
        let mut listed = Vec::new();
        for page in 0..MAX_PAGES {
            let ids = self.credentials_page(owner, page * IDS_PER_PAGE).await?;
            let is_last = ids.len() < IDS_PER_PAGE;
            listed.extend(ids.iter().filter_map(|id| DidUrl::relative_to(owner, id).ok()));
            if is_last {
                let mut seen = HashSet::new();
                listed.reverse();
                listed.retain(|id| id.did() == owner && seen.insert(id.key()));
                listed.reverse();
                return Ok(listed);
            }
        }
        Err(self.failure(&format!("it lists over {} credentials", MAX_PAGES * IDS_PER_PAGE)))
    }

    async fn credentials_page(&self, owner: &Did, skip: usize) -> Result<Vec<String>> {
        let params = json!([{"did": owner, "skip": skip, "limit": IDS_PER_PAGE}]);
        match self.call::<Page>("did_listCredentials", params, Null::Retry).await {
            Err(NodeError::InvalidParams(message)) if message.contains("not exist") => {
                Ok(Vec::new())
            }
            page => Ok(page?.credentials.unwrap_or_default()),
        }
    }
}

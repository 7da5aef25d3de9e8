//! Queries the node's own index of DIDs and credentials. Only the transactions are used, because
//! the node's statuses count revocations by unauthorised signers.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::json;

use super::status::RawAnswer;
use super::transport::{Call, Expect, required};
use super::{Node, NodeError, Result, WithStatus};
use crate::did::{Content, Did, DidUrl, Operation, Placement, SubjectKey, Transaction, union};

const STATUS_NOT_FOUND: u8 = 3;
const IDS_PER_PAGE: usize = 256;
pub const MAX_LISTED_CREDENTIALS: usize = 64 * IDS_PER_PAGE;

/// How much of a DID's history to ask for. A credential's always comes whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HistoryScope {
    Whole,
    /// Only the newest document, and the deactivation if there is one.
    Newest,
}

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
    /// The transactions of each DID or credential, oldest first, without block numbers or hashes.
    /// For an address, the node may also list those of a name with the same spelling.
    pub async fn histories(
        &self,
        subjects: &[SubjectKey],
        scope: HistoryScope,
    ) -> Result<WithStatus<Vec<Vec<Transaction>>>> {
        let ids = Vec::from_iter(
            subjects
                .iter()
                .map(|subject| subject.spellings().unwrap_or_else(|| vec![subject.to_id()])),
        );
        let questions = ids.iter().flatten().map(|id| history_call(id, scope)).collect();
        self.ask_its_index(questions).await?.try_map(|answers| {
            let mut biographies = answers.into_iter().map(|it| required(self.parse(it)));
            let history = |spellings: &Vec<String>| {
                spellings.iter().zip(&mut biographies).try_fold(Vec::new(), |all, (id, it)| {
                    let listed = read_history(it?, id)?;
                    // A union sorts again, and would lose the node's order within a second.
                    Ok(if all.is_empty() { listed } else { union(all, listed) })
                })
            };
            ids.iter().map(history).collect()
        })
    }

    /// Fetches the subject's own transactions without the node's status, for a caller that already has the status.
    pub async fn history(
        &self,
        subject: &SubjectKey,
        scope: HistoryScope,
    ) -> Result<Vec<Transaction>> {
        let id = subject.to_id();
        let biography = required(self.call(history_call(&id, scope)).await)?;
        let mut history = read_history(biography, &id)?;
        history.retain(|transaction| transaction.subject() == *subject);
        Ok(history)
    }

    /// A node that was fast-synced says of every older DID and revocation that it does not exist.
    async fn ask_its_index(&self, mut questions: Vec<Call>) -> Result<WithStatus<Vec<RawAnswer>>> {
        let knew = self.cache.lock().knows_oldest_did;
        let Some(oldest) = self.oldest_did.as_ref().filter(|_| knew != Some(true)) else {
            return self.ask(questions).await.inspect(|answered| self.note_methods(answered));
        };
        questions.push(history_call(oldest, HistoryScope::Newest));
        let mut answered = self.ask(questions).await?;
        self.note_methods(&answered);
        let found = self.parse::<Biography>(answered.value.pop().unwrap_or(Ok(None)));
        // An error on that one DID shows nothing, and must not hold up the others.
        let Ok(Some(Biography { status, .. })) = found else { return Ok(answered) };
        self.cache.lock().knows_oldest_did = Some(status != STATUS_NOT_FOUND);
        if status != STATUS_NOT_FOUND {
            return Ok(answered);
        }
        let cause = "it lacks the chain's older DIDs, as a node does without `--syncmode full`";
        if knew.is_none() {
            tracing::warn!(node = self.number, cause, "a node serves only to fill the index");
        }
        Err(NodeError::Refused { method: "did_resolveDID", cause: cause.into() })
    }

    fn note_methods(&self, answered: &WithStatus<Vec<RawAnswer>>) {
        if let Some(Err(cause @ NodeError::NoSuchMethod(_))) = answered.value.first()
            && !std::mem::replace(&mut self.cache.lock().lacks_did_methods, true)
        {
            tracing::warn!(node = self.number, %cause, "a node serves only to fill the index");
        }
    }

    /// The distinct ids that `owner` has declared, ordered by first declaration, newest first.
    pub async fn declared_credentials(&self, owner: &Did) -> Result<WithStatus<Vec<DidUrl>>> {
        let mut pages = self.credentials_page(owner, 0).await?;
        let mut is_last = pages.value.len() < IDS_PER_PAGE;
        while !is_last {
            if pages.value.len() >= MAX_LISTED_CREDENTIALS {
                let cause = format!("it lists over {MAX_LISTED_CREDENTIALS} credentials");
                return Err(NodeError::failed(cause));
            }
            let page = self.credentials_page(owner, pages.value.len()).await?;
            is_last = page.value.len() < IDS_PER_PAGE;
            pages.value.extend(page.value);
            pages.head_after = pages.head_after.max(page.head_after);
        }
        Ok(pages.map(|listed| {
            let mut seen = HashSet::new();
            let oldest_first =
                listed.iter().rev().filter_map(|id| DidUrl::relative_to(owner, id).ok());
            let mut ids = Vec::from_iter(oldest_first);
            ids.retain(|id| id.did() == owner && seen.insert(id.key()));
            ids.reverse();
            ids
        }))
    }

    async fn credentials_page(&self, owner: &Did, skip: usize) -> Result<WithStatus<Vec<String>>> {
        let params = json!([{"did": owner, "skip": skip, "limit": IDS_PER_PAGE}]);
        let answered =
            self.ask_its_index(vec![Call::new("did_listCredentials", params, Expect::Value)]);
        answered.await?.try_map(|mut answers| match answers.pop().unwrap_or(Ok(None)) {
            // Only its words tell the node's unknown DID from a gateway's refusal with that code.
            Err(NodeError::InvalidParams(cause)) if cause.to_string().contains("not exist") => {
                Ok(Vec::new())
            }
            page => Ok(required::<Page>(self.parse(page))?.credentials.unwrap_or_default()),
        })
    }
}

fn read_history(biography: Biography, id: &str) -> Result<Vec<Transaction>> {
    let listed = biography.transaction.unwrap_or_default();
    // The node leaves out a transaction that it cannot look up.
    if listed.is_empty() && biography.status != STATUS_NOT_FOUND {
        return Err(NodeError::failed("it gave a status and no transaction"));
    }
    let read = listed.into_iter().rev().map(|listed| read_listed(listed, id));
    let mut history = read.collect::<Result<Vec<_>>>()?;
    let mut seen = HashSet::new();
    history.retain(|entry| seen.insert(entry.txid.clone()));
    history.sort_by_key(|transaction| transaction.timestamp);
    Ok(history)
}

fn read_listed(listed: Listed, subject: &str) -> Result<Transaction> {
    let Listed { txid, timestamp, operation } = listed;
    let unreadable = || NodeError::failed("it gave a transaction with a bad txid or time");
    Ok(Transaction {
        txid: txid.parse().map_err(|_| unreadable())?,
        timestamp: timestamp.parse().map_err(|_| unreadable())?,
        placement: Placement::default(),
        content: Content::decode_again(subject, &operation),
        operation,
    })
}

fn history_call(id: &str, scope: HistoryScope) -> Call {
    // With no `issuer`, the node lists everyone's revocations back to the last that it honours.
    let (method, params) = match id.contains('#') {
        true => ("did_resolveCredential", json!([{"id": id}])),
        false => ("did_resolveDID", json!([{"did": id, "all": scope == HistoryScope::Whole}])),
    };
    Call::new(method, params, Expect::Value)
}

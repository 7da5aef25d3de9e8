//! ID transactions, and what their payloads say.

use std::fmt;

use alloy_primitives::hex;
use aws_lc_rs::digest::{SHA256, digest};
use serde::Serialize;

use crate::did::encoding::members::{self, Malformed, Members};
use crate::did::encoding::payload::Payload;
use crate::did::encoding::shape::CREDENTIAL;
use crate::did::{
    Did, DidUrl, Document, Header, Json, Operation, OperationKind, OperationProof, Placement,
    Published, SubjectKey, Time, TransferTicket, Txid, excerpt,
};

/// Serializes as the specification's transaction object.
#[derive(Debug, Clone, Serialize)]
pub struct Transaction {
    pub txid: Txid,
    pub timestamp: Time,
    pub operation: Operation,
    #[serde(skip)]
    pub placement: Placement,
    #[serde(skip)]
    pub content: Content,
}

#[derive(Debug, Clone)]
pub enum Content {
    /// A create, an update or a transfer.
    Document(Published),
    Deactivation(Did),
    Declaration {
        id: DidUrl,
        issuer: Did,
        /// Whether the id belongs to the credential's subject, which the chain does not check.
        id_belongs_to_subject: bool,
    },
    Revocation(DidUrl),
    /// An operation that the chain accepted for `subject`, but that we cannot decode.
    Undecodable {
        subject: String,
    },
}

/// A declared credential, as it was published.
pub struct Declared<'a> {
    pub id: &'a DidUrl,
    pub issuer: &'a Did,
    pub types: Vec<String>,
    pub text: String,
}

impl Content {
    pub fn decode(operation: &Operation) -> Result<Self, Malformed> {
        let Some(kind) = operation.kind() else {
            let name = excerpt(&operation.header.operation);
            return Err(Malformed::new("header.operation", format!("`{name}` is not known")));
        };
        Self::decode_payload(kind, &operation.payload).map_err(|error| error.within("payload"))
    }

    /// Decodes an operation that the chain logged for `subject`, and refuses one about another id.
    pub fn decode_for(subject: &str, operation: &Operation) -> Result<Self, Malformed> {
        let content = Self::decode(operation)?;
        if content.contradicts(subject) {
            return Err(Malformed::new("payload", "the chain logged it for another id"));
        }
        Ok(content)
    }

    /// Retries an operation that was recorded as undecodable, since a later release may decode it.
    pub fn decode_again(subject: &str, operation: &Operation) -> Self {
        Self::decode_for(subject, operation).unwrap_or_else(|_| Self::undecodable(subject))
    }

    pub fn undecodable(subject: &str) -> Self {
        const LONGEST_SUBJECT: usize = 2000;
        Self::Undecodable { subject: subject.chars().take(LONGEST_SUBJECT).collect() }
    }

    /// Whether the content is about an id other than `subject`. False if either cannot be parsed.
    fn contradicts(&self, subject: &str) -> bool {
        match self {
            Self::Document(Published { did, .. }) | Self::Deactivation(did) => subject
                .parse()
                .is_ok_and(|other: Did| !other.as_str().eq_ignore_ascii_case(did.as_str())),
            Self::Declaration { id, .. } | Self::Revocation(id) => {
                subject.parse().is_ok_and(|other: DidUrl| other != *id)
            }
            Self::Undecodable { .. } => false,
        }
    }

    fn decode_payload(kind: OperationKind, payload: &str) -> Result<Self, Malformed> {
        let whole = |problem: &dyn fmt::Display| Malformed::new("", problem);
        match kind {
            OperationKind::Create | OperationKind::Update | OperationKind::Transfer => {
                Published::decode(payload, kind == OperationKind::Transfer).map(Self::Document)
            }
            OperationKind::Deactivate => {
                payload.parse().map(Self::Deactivation).map_err(|error| whole(&error))
            }
            OperationKind::Revoke => {
                DidUrl::as_filed(payload).map(Self::Revocation).map_err(|error| whole(&error))
            }
            OperationKind::Declare => {
                let credential = Payload::decode(payload, &CREDENTIAL)?.json;
                let fields = Members::of(&credential)?;
                let subject = fields.get("credentialSubject").and_then(|subject| subject.get("id"));
                let owner = subject.and_then(|id| members::did(id).ok());
                let id = fields.required("id", |id| {
                    let filed_under = id.as_str().and_then(DidUrl::as_the_node_reads);
                    filed_under.map_or_else(|| members::url(owner.as_ref())(id), Ok)
                })?;
                let issuer = fields.optional("issuer", members::did)?.unwrap_or(id.did().clone());
                let id_belongs_to_subject = subject.is_none() || owner.as_ref() == Some(id.did());
                Ok(Self::Declaration { id, issuer, id_belongs_to_subject })
            }
        }
    }
}

impl Transaction {
    /// The key of the DID or credential whose history this transaction belongs to.
    pub fn subject(&self) -> SubjectKey {
        match &self.content {
            Content::Document(published) => published.key().clone(),
            Content::Deactivation(did) => did.key(),
            Content::Declaration { id, .. } | Content::Revocation(id) => id.key(),
            Content::Undecodable { subject } => {
                // Anyone may revoke or declare, so neither may enter the history of a DID.
                let kind = self.operation.kind();
                let is_credential =
                    matches!(kind, Some(OperationKind::Declare | OperationKind::Revoke));
                if !is_credential && let Ok(did) = subject.parse::<Did>() {
                    did.key()
                } else if let Ok(id) = DidUrl::as_filed(subject) {
                    id.key()
                } else {
                    SubjectKey(format!("?{}", hex::encode(digest(&SHA256, subject.as_bytes()))))
                }
            }
        }
    }

    pub fn published(&self) -> Option<&Published> {
        if let Content::Document(published) = &self.content { Some(published) } else { None }
    }

    /// The document as the node reads it, if there is one that can be read. No proof is checked.
    pub fn document(&self) -> Option<Document> {
        self.published()?.document().ok()
    }

    /// The issuer, if this transaction declares a credential whose id belongs to its subject.
    pub fn declared_issuer(&self) -> Option<&Did> {
        match &self.content {
            Content::Declaration { issuer, id_belongs_to_subject: true, .. } => Some(issuer),
            _ => None,
        }
    }

    /// As [`Self::declared_issuer`], for a declaration that counts. The last such one stands.
    pub fn counted_issuer(&self) -> Option<&Did> {
        self.declared_issuer().filter(|_| self.operation.has_standard_header())
    }

    /// The credential of a declaration that counts. No signature is checked.
    pub fn declared(&self) -> Option<Declared<'_>> {
        let (Content::Declaration { id, .. }, issuer) = (&self.content, self.counted_issuer()?)
        else {
            return None;
        };
        let Payload { text, json, .. } =
            Payload::decode(&self.operation.payload, &CREDENTIAL).ok()?;
        let types = json.get("type").into_iter().flat_map(Json::items).filter_map(Json::as_str);
        Some(Declared { id, issuer, types: types.map(String::from).collect(), text })
    }

    pub fn is_create(&self) -> bool {
        self.operation.kind() == Some(OperationKind::Create)
    }

    pub fn is_deactivation(&self) -> bool {
        matches!(self.content, Content::Deactivation(_))
    }

    pub fn is_undecodable(&self) -> bool {
        matches!(self.content, Content::Undecodable { .. })
    }

    /// The transaction that this one says it follows.
    pub fn follows(&self) -> Option<Txid> {
        match self.operation.kind()? {
            OperationKind::Update => self.operation.previous_txid().parse().ok(),
            OperationKind::Transfer => {
                TransferTicket::decode(self.operation.ticket()).ok()?.txid.parse().ok()
            }
            _ => None,
        }
    }

    /// Keeps only what decides the transaction's place and effect in a history, and whether its
    /// operation is the same as another abridged one.
    pub fn abridge(&mut self) {
        let Operation { header, proof, .. } = &self.operation;
        let request = [&self.operation.signed_text(), &proof.signature, &proof.verification_method];
        let payload = request.map(|text| hex::encode(digest(&SHA256, text.as_bytes()))).concat();
        // A transfer is ordered as an update is, and its ticket can be large.
        let operation = match self.operation.kind() {
            Some(OperationKind::Transfer) if !self.is_undecodable() => "update",
            Some(_) => &header.operation,
            None => "",
        };
        let previous_txid = self.follows().map(|txid| txid.to_string());
        let signer = if self.is_deactivation() { &proof.verification_method } else { "" };
        let specification = self.counted_issuer().map(|_| header.specification.clone());
        self.operation = Operation {
            header: Header {
                specification: specification.unwrap_or_default(),
                operation: operation.into(),
                previous_txid,
                ..Header::default()
            },
            proof: OperationProof { verification_method: signer.into(), ..Default::default() },
            payload,
        };
        if let Content::Document(published) = &mut self.content {
            published.text = String::new();
        }
    }

    /// The key that signed the operation. A relative id belongs to the subject's DID.
    pub fn signing_key(&self) -> Option<DidUrl> {
        let base = match &self.content {
            Content::Document(Published { did, .. }) | Content::Deactivation(did) => did,
            Content::Declaration { id, .. } | Content::Revocation(id) => id.did(),
            Content::Undecodable { .. } => return None,
        };
        self.signing_key_under(base)
    }

    /// The key that signed the operation, if a relative id belongs to `base`.
    pub fn signing_key_under(&self, base: &Did) -> Option<DidUrl> {
        DidUrl::relative_to(base, &self.operation.proof.verification_method).ok()
    }
}

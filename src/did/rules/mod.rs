//! Decides whether the chain could have accepted a transaction, as of its own time.

mod credentials;
mod documents;
mod succession;

use super::encoding::payload::Payload;
use super::encoding::shape::Shape;
use super::signed::proof::KEY_TYPE;
use super::trust::directory::Candidates;
use super::{
    Content, Did, DidUrl, Directory, Json, Malformed, OperationKind, Proof, SignatureFault, Time,
    Transaction, Txid,
};

/// The rule that a transaction breaks.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    #[error("malformed: {0}")]
    Malformed(#[from] Malformed),
    #[error("derivation: the DID is not the address of any of its keys")]
    NotDerived,
    #[error("controllers: {0}")]
    Controllers(&'static str),
    #[error("controllers: {0} was not a valid address DID at the time")]
    ControllerNotValid(Did),
    #[error("{what}: needs {needed} distinct signatures and has {found}")]
    TooFewProofs { what: &'static str, needed: usize, found: usize },
    #[error("{what}: {fault}")]
    Signature { what: &'static str, fault: SignatureFault },
    #[error("ticket: {0}")]
    TransferTicket(&'static str),
    #[error("history: {0}")]
    History(&'static str),
    #[error("history: it is dated before the transaction that it follows")]
    Early,
    #[error("history: forks from an older transaction; the one before it is {0}")]
    Fork(Txid),
    #[error("history: it contradicts the later transaction {0}")]
    Contradicts(Txid),
    #[error("credential: {0}")]
    Credential(&'static str),
}

/// What a transaction is judged against.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The subject's accepted transactions before this one, oldest first.
    pub before: &'a [&'a Transaction],
    /// The subject's accepted transactions after this one, if this one fills a gap.
    pub after: &'a [&'a Transaction],
    /// The DIDs of [`parties`] and their controllers, as they were at the transaction's time.
    pub directory: &'a Directory,
    /// A ledger file's timestamps are not signed, so a name must also have lapsed by this time.
    pub now: Time,
    /// Whether proofs must sign the text as the node serializes it, which can differ from the SDKs.
    pub uses_node_serialization: bool,
}

/// The other DIDs whose documents are needed to check `transaction`.
pub fn parties(transaction: &Transaction, before: &[&Transaction]) -> Vec<Did> {
    let signer = transaction.signing_key().map(|key| key.did().clone());
    match &transaction.content {
        Content::Declaration { id, issuer, .. } => vec![id.did().clone(), issuer.clone()],
        Content::Revocation(_) => Vec::from_iter(signer),
        _ if transaction.subject().is_address() => Vec::new(),
        _ => [Some(transaction), before.last().copied()]
            .into_iter()
            .filter_map(|each| each?.document())
            .flat_map(|document| document.controllers)
            .collect(),
    }
}

/// Whether signers count even if their documents had expired. Withdrawing trust is always allowed.
pub fn tolerates_expired_signers(transaction: &Transaction) -> bool {
    matches!(transaction.content, Content::Deactivation(_) | Content::Revocation(_))
}

pub fn validate(transaction: &Transaction, context: &Context<'_>) -> Result<(), Violation> {
    let key = check_envelope(transaction)?;
    let signed = SignedRequest { transaction, key, context };
    match &transaction.content {
        Content::Document(_) => documents::check_document(&signed)?,
        Content::Deactivation(_) => documents::check_deactivation(&signed)?,
        Content::Declaration { .. } => credentials::check_declaration(&signed)?,
        Content::Revocation(_) => credentials::check_revocation(&signed)?,
        Content::Undecodable { .. } => return Err(malformed("payload", "cannot be decoded")),
    }
    succession::check(transaction, context)
}

/// An operation with the key that it names, and what it is judged against.
struct SignedRequest<'a> {
    transaction: &'a Transaction,
    key: DidUrl,
    context: &'a Context<'a>,
}

impl SignedRequest<'_> {
    /// Stricter than `Operation::is_signed_with`, which reads a signature up to its first flaw.
    fn check_signature(&self, what: &'static str, keys: Candidates<'_>) -> Result<(), Violation> {
        let operation = &self.transaction.operation;
        let signer = keys.verify(&self.key, [operation.signed_text()], &operation.proof.signature);
        signer.map(drop).map_err(|fault| Violation::Signature { what, fault })
    }

    /// The payload, refused if JSON parsers could read it in different ways.
    fn payload(&self, shape: &Shape) -> Result<Json, Violation> {
        let payload = Payload::decode(&self.transaction.operation.payload, shape);
        Ok(payload.and_then(Payload::unambiguous).map_err(|error| error.within("payload"))?)
    }
}

/// Stricter than `Operation::has_standard_header`, which lets a part be missing and takes either
/// specification.
fn check_envelope(transaction: &Transaction) -> Result<DidUrl, Violation> {
    let operation = &transaction.operation;
    let kind = operation.kind().ok_or_else(|| malformed("header.operation", "is not known"))?;
    if operation.header.specification != kind.specification() {
        let problem = format!("must be {}", kind.specification());
        return Err(malformed("header.specification", &problem));
    }
    // The signed text joins its parts without separators, so an extra part would make it ambiguous.
    if operation.previous_txid().is_empty() == (kind == OperationKind::Update) {
        return Err(malformed("header.previousTxid", "belongs on every update and nothing else"));
    }
    if operation.ticket().is_empty() == (kind == OperationKind::Transfer) {
        return Err(malformed("header.ticket", "belongs on every transfer and nothing else"));
    }
    if operation.proof.kind.as_ref().is_some_and(|kind| !kind.is_empty() && kind != KEY_TYPE) {
        return Err(malformed("proof.type", &format!("must be {KEY_TYPE}")));
    }
    transaction.signing_key().ok_or_else(|| malformed("proof.verificationMethod", "is no key id"))
}

fn malformed(path: &str, problem: &str) -> Violation {
    Malformed::new(path, problem).into()
}

/// Every proof must sign one of `texts` with one of the keys that its key's id may stand for.
fn check_proofs<'a>(
    what: &'static str,
    proofs: &[Proof],
    texts: &[String],
    keys: impl Fn(&DidUrl) -> Candidates<'a>,
) -> Result<(), Violation> {
    let verify = |proof: &Proof| keys(&proof.key).verify_proof(proof, texts).map(drop);
    proofs.iter().try_for_each(verify).map_err(|fault| Violation::Signature { what, fault })
}

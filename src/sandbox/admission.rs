//! What a real node would say to an operation now. An import asks less, since a ledger is history
//! and may have gaps.

use crate::did::rules::{self, Context, Violation};
use crate::did::{Content, Did, DidStatus, DidUrl, OperationKind, Transaction, Txid};
use crate::ingest::Signers;
use crate::resolver::identity::Documents;
use crate::resolver::{ResolveError, credential};
use crate::store::Store;

const MAX_OPERATION_BYTES: usize = 128 * 1024;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error(transparent)]
    Rule(#[from] Violation),
    #[error("the document has already expired")]
    Expired,
    #[error("{0} is not on this chain")]
    Unpublished(Did),
    #[error("previousTxid must be {0}, without `0x`")]
    NotLatest(Txid),
    #[error("the credential is already revoked")]
    Revoked,
    #[error("only its owner or its issuer may revoke a declared credential")]
    Stranger,
    #[error(
        "the real chain would refuse this: it verifies proofs with &, <, >, U+2028 and U+2029 \
         escaped and without Unicode NFC, which is not how the SDKs sign them"
    )]
    Spelling,
    #[error("the real chain would refuse this: it takes at most {MAX_OPERATION_BYTES} bytes")]
    TooLarge,
}

/// Gives warnings, or a refusal. The outer error is no verdict.
pub(super) async fn judge(
    transaction: &Transaction,
    store: &Store,
    documents: Documents<'_>,
) -> Result<Result<Vec<Refusal>, Refusal>, ResolveError> {
    let now = documents.histories.now();
    let history = store.transactions(&transaction.subject()).await?;
    let before = Vec::from_iter(&history);
    let directory = Signers::new(store).directory(transaction, &before).await?;
    let context = Context {
        before: &before,
        after: &[],
        directory: &directory,
        now,
        uses_node_serialization: false,
    };
    let refusal = match (rules::validate(transaction, &context), &transaction.content) {
        (Err(violation), _) => Some(violation.into()),
        (_, Content::Document(published)) if now.is_past(published.expires) => {
            Some(Refusal::Expired)
        }
        (_, Content::Document(published)) => {
            update_refusal(transaction, &published.did, history.last())
        }
        (_, Content::Declaration { id, issuer, .. }) => {
            credential::status(documents.histories, id, Some(issuer))
                .await?
                .revocation
                .map(|_| Refusal::Revoked)
        }
        (_, Content::Revocation(id)) => {
            revocation_refusal(transaction, id, store, documents).await?
        }
        _ => None,
    };
    if let Some(refusal) = refusal {
        return Ok(Err(refusal));
    }
    let is_misspelled =
        rules::validate(transaction, &Context { uses_node_serialization: true, ..context })
            .is_err();
    let is_too_large = transaction.operation.signed_text().len() > MAX_OPERATION_BYTES;
    let warnings =
        [is_misspelled.then_some(Refusal::Spelling), is_too_large.then_some(Refusal::TooLarge)];
    Ok(Ok(warnings.into_iter().flatten().collect()))
}

fn update_refusal(
    transaction: &Transaction,
    did: &Did,
    last: Option<&Transaction>,
) -> Option<Refusal> {
    let operation = &transaction.operation;
    match last {
        _ if operation.kind() != Some(OperationKind::Update) => None,
        None => Some(Refusal::Unpublished(did.clone())),
        Some(last) if last.txid.as_str().eq_ignore_ascii_case(operation.previous_txid()) => None,
        Some(last) => Some(Refusal::NotLatest(last.txid.clone())),
    }
}

async fn revocation_refusal(
    revocation: &Transaction,
    id: &DidUrl,
    store: &Store,
    documents: Documents<'_>,
) -> Result<Option<Refusal>, ResolveError> {
    if documents.current(&id.did().key()).await?.0.status == DidStatus::Unknown {
        return Ok(Some(Refusal::Unpublished(id.did().clone())));
    }
    let Some(signer) = revocation.signing_key().map(|key| key.did().clone()) else {
        return Ok(None);
    };
    let status = credential::status(documents.histories, id, Some(&signer)).await?;
    let mut may_revoke = status.declaration.is_none();
    for party in
        status.declaration.iter().filter_map(Transaction::declared_issuer).chain([id.did()])
    {
        let document = store
            .transactions(&party.key())
            .await?
            .iter()
            .rev()
            .find_map(|each| each.published()?.document().ok());
        may_revoke |= *party == signer
            || document.is_some_and(|document| document.controllers.contains(&signer));
    }
    Ok(status.revocation.map(|_| Refusal::Revoked).or((!may_revoke).then_some(Refusal::Stranger)))
}

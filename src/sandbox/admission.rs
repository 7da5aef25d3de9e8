//! Whether a real node would accept an operation now. An import checks less, since a ledger is
//! history and may have gaps.

use crate::did::rules::{self, Context, Violation};
use crate::did::{Content, Did, DidStatus, DidUrl, OperationKind, Transaction, Txid};
use crate::ingest::Signers;
use crate::resolver::credential::Credentials;
use crate::resolver::{ResolveError, View, identity};
use crate::store::Store;

const MAX_OPERATION_BYTES: usize = 128 * 1024;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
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
    NotOwnerOrIssuer,
    #[error(
        "the real chain would refuse this: it verifies proofs with &, <, >, U+2028 and U+2029 \
         escaped and without Unicode NFC, which is not how the SDKs sign them"
    )]
    NodeSerialization,
    #[error("the real chain would refuse this: it takes at most {MAX_OPERATION_BYTES} bytes")]
    TooLarge,
}

/// Gives the warnings for an accepted operation, or its rejection. The outer error is neither.
pub(super) async fn validate(
    transaction: &Transaction,
    store: &Store,
    view: &View,
) -> Result<Result<Vec<Rejection>, Rejection>, ResolveError> {
    let now = view.now;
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
    if let Err(violation) = rules::validate(transaction, &context) {
        return Ok(Err(violation.into()));
    }
    let rejection = match &transaction.content {
        Content::Document(published) if now.is_past(published.expires) => Some(Rejection::Expired),
        Content::Document(published) => check_update(transaction, &published.did, history.last()),
        Content::Declaration { id, issuer, .. } => {
            let status = Credentials::new(view).status(id, Some(issuer)).await?;
            status.revocation.map(|_| Rejection::Revoked)
        }
        Content::Revocation(id) => check_revocation(transaction, id, store, view).await?,
        _ => None,
    };
    if let Some(rejection) = rejection {
        return Ok(Err(rejection));
    }
    let mut warnings = Vec::new();
    let as_the_node = Context { uses_node_serialization: true, ..context };
    if rules::validate(transaction, &as_the_node).is_err() {
        warnings.push(Rejection::NodeSerialization);
    }
    if transaction.operation.signed_text().len() > MAX_OPERATION_BYTES {
        warnings.push(Rejection::TooLarge);
    }
    Ok(Ok(warnings))
}

fn check_update(
    transaction: &Transaction,
    did: &Did,
    last: Option<&Transaction>,
) -> Option<Rejection> {
    let operation = &transaction.operation;
    match last {
        _ if operation.kind() != Some(OperationKind::Update) => None,
        None => Some(Rejection::Unpublished(did.clone())),
        Some(last) if last.txid.as_str().eq_ignore_ascii_case(operation.previous_txid()) => None,
        Some(last) => Some(Rejection::NotLatest(last.txid.clone())),
    }
}

async fn check_revocation(
    revocation: &Transaction,
    id: &DidUrl,
    store: &Store,
    view: &View,
) -> Result<Option<Rejection>, ResolveError> {
    if identity::current(view, &id.did().key()).await?.0.status == DidStatus::Unknown {
        return Ok(Some(Rejection::Unpublished(id.did().clone())));
    }
    let Some(key) = revocation.signing_key() else { return Ok(None) };
    let signer = key.did();
    let status = Credentials::new(view).status(id, Some(signer)).await?;
    // Anyone may revoke an undeclared credential. A declared one needs its issuer, its owner, or a
    // controller of either.
    let mut may_revoke = status.declaration.is_none();
    let issuer = status.declaration.as_ref().and_then(Transaction::declared_issuer);
    for party in issuer.into_iter().chain([id.did()]) {
        let history = store.transactions(&party.key()).await?;
        let newest = history.iter().rev().find_map(Transaction::document);
        may_revoke |= party == signer || newest.is_some_and(|it| it.controllers.contains(signer));
    }
    if status.revocation.is_some() {
        return Ok(Some(Rejection::Revoked));
    }
    Ok((!may_revoke).then_some(Rejection::NotOwnerOrIssuer))
}

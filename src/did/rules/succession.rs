//! Checks that a transaction fits between its neighbours in a DID's history.

use std::collections::BTreeSet;

use super::{Context, Violation};
use crate::did::trust::ownership::{LAPSE_SECONDS, comes_after_grace};
use crate::did::{OperationKind, SubjectKey, Time, Transaction};

pub(super) fn check(transaction: &Transaction, context: &Context<'_>) -> Result<(), Violation> {
    if transaction.subject().credential_owner().is_some() {
        return Ok(());
    }
    check_follows(transaction, context.before, context.now)?;
    let previous = transaction.follows();
    if context.after.iter().any(|later| previous.as_ref() == Some(&later.txid)) {
        return Err(Violation::Early);
    }
    // A transaction may fill a gap in the history, but the next stored one must stay valid.
    let Some(next) = context.after.first() else { return Ok(()) };
    // A stored first create cannot be given a predecessor, even a registration that had lapsed.
    if context.before.is_empty() && next.is_create() {
        return Err(Violation::Contradicts(next.txid.clone()));
    }
    let before_next = [context.before, &[transaction]].concat();
    check_follows(next, &before_next, context.now)
        .map_err(|_| Violation::Contradicts(next.txid.clone()))
}

fn check_follows(
    transaction: &Transaction,
    before: &[&Transaction],
    now: Time,
) -> Result<(), Violation> {
    let is_address = transaction.subject().is_address();
    let kind = transaction.operation.kind();
    let Some(last) = before.last() else {
        return match kind {
            Some(OperationKind::Create) => Ok(()),
            Some(OperationKind::Update) if is_address => Ok(()),
            // Only a name's earlier history shows that those who signed are its controllers.
            _ => Err(Violation::History("the DID's earlier history is needed, and is absent")),
        };
    };
    if kind == Some(OperationKind::Create) {
        let last_document = before.iter().rev().find_map(|earlier| earlier.published());
        let expires = last_document.and_then(|published| published.expires);
        let has_lapsed = !is_address && comes_after_grace(transaction, expires, LAPSE_SECONDS, now);
        return if has_lapsed { Ok(()) } else { Err(Violation::History("a second create")) };
    }
    if last.is_deactivation() {
        return Err(Violation::History("nothing may follow a deactivation"));
    }
    if let Some(previous) = transaction.follows().filter(|previous| *previous != last.txid) {
        let shows_fork = |earlier: &&Transaction| {
            earlier.txid == previous || earlier.follows().as_ref() == Some(&previous)
        };
        if previous == transaction.txid || before.iter().any(shows_fork) {
            return Err(Violation::Fork(last.txid.clone()));
        }
    }
    if kind == Some(OperationKind::Update)
        && controllers_and_quorum(transaction) != controllers_and_quorum(last)
    {
        return Err(Violation::Controllers("only a transfer may change them or their quorum"));
    }
    Ok(())
}

/// Unlike a `Quorum`, this tells two spellings of one `multisig` apart.
fn controllers_and_quorum(transaction: &Transaction) -> (BTreeSet<SubjectKey>, Option<String>) {
    let document = transaction.document();
    document.map(|document| (document.controller_keys(), document.multisig)).unwrap_or_default()
}

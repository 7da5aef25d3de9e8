//! Fetches what decides whether a credential is declared or revoked. The rule itself is
//! [`CredentialRecord::status`].

use std::collections::BTreeSet;

use super::Result;
use super::budget::ReadBudget;
use super::identity::find_default_keys;
use super::source::Histories;
use crate::did::revocation::{CredentialRecord, CredentialStatus, is_relevant};
use crate::did::{Did, DidUrl, SubjectKey, Transaction};

/// `issuer` may revoke, beside the owner and any issuer that the owner has declared.
pub async fn status(
    histories: Histories<'_>,
    id: &DidUrl,
    issuer: Option<&Did>,
) -> Result<CredentialStatus> {
    let history = histories.of(&id.key()).await?;
    // Anyone can revoke any id. So that strangers cost no memory, a first pass notes only who has.
    let (mut budget, mut revokers) = (ReadBudget::default(), BTreeSet::new());
    let is_kept = |each: &Transaction| {
        revokers.extend(revoker_of(each));
        is_relevant(each) && !each.is_revocation()
    };
    let transactions = history.transactions(&mut budget, is_kept).await?;
    let mut record = CredentialRecord { id, issuer, transactions, signers: Default::default() };

    if !revokers.is_empty() {
        let entitled = Box::pin(fetch_entitled(histories, &mut record, &mut budget)).await?;
        revokers = &revokers & &entitled.iter().map(Did::key).collect();
        if !revokers.is_empty() {
            let may_count =
                |each: &Transaction| revoker_of(each).is_some_and(|key| revokers.contains(&key));
            record.transactions.extend(history.transactions(&mut budget, may_count).await?);
            Box::pin(fetch_keys(histories, &entitled, &mut record, &mut budget)).await?;
        }
    }
    if record.transactions.iter().any(Transaction::is_undecodable) {
        let owner = [id.did().clone()];
        Box::pin(find_default_keys(histories, &owner, &mut record.signers.keys)).await?;
    }
    Ok(record.status(histories.has_used_a_node(), histories.now())?)
}

/// Fetches the history of each party that is a name, which tells who has controlled it.
async fn fetch_entitled(
    histories: Histories<'_>,
    record: &mut CredentialRecord<'_>,
    budget: &mut ReadBudget,
) -> Result<Vec<Did>> {
    let names = record.parties().filter(|did| !did.is_address()).map(Did::key);
    for name in BTreeSet::from_iter(names) {
        let history = histories.transactions(&name, budget).await?;
        record.signers.histories.insert(name, history);
    }
    Ok(record.possible_revokers())
}

/// Fetches their default keys, and the whole history of any who has signed with another key.
async fn fetch_keys(
    histories: Histories<'_>,
    entitled: &[Did],
    CredentialRecord { transactions, signers, .. }: &mut CredentialRecord<'_>,
    budget: &mut ReadBudget,
) -> Result<()> {
    find_default_keys(histories, entitled, &mut signers.keys).await?;
    let entitled = BTreeSet::from_iter(entitled.iter().map(Did::key));
    for transaction in transactions.iter() {
        let Some(key) = transaction.signing_key() else { continue };
        let signer = key.did().key();
        if entitled.contains(&signer) && signers.needs_history(key.did(), transaction) {
            let history = histories.transactions(&signer, budget).await?;
            signers.histories.insert(signer, history);
        }
    }
    Ok(())
}

fn revoker_of(transaction: &Transaction) -> Option<SubjectKey> {
    if !transaction.is_revocation() {
        return None;
    }
    Some(transaction.signing_key()?.did().key())
}

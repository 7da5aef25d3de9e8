//! Fetches what decides whether a credential is declared or revoked. The rule itself is
//! [`CredentialRecord::status`].

use std::collections::BTreeSet;

use super::Result;
use super::budget::ReadBudget;
use super::identity::find_default_keys;
use super::source::Histories;
use crate::did::authenticity::controllers_in;
use crate::did::revocation::{CredentialRecord, CredentialStatus, SignerRecords};
use crate::did::{Content, Did, DidUrl, SubjectKey, Transaction};

/// `issuer` may revoke, beside the owner and any issuer that the owner has declared.
pub async fn status(
    histories: Histories<'_>,
    id: &DidUrl,
    issuer: Option<&Did>,
) -> Result<CredentialStatus> {
    let record = fetch_record(histories, id, issuer).await?;
    Ok(record.status(histories.now())?)
}

async fn fetch_record<'a>(
    histories: Histories<'_>,
    id: &'a DidUrl,
    issuer: Option<&'a Did>,
) -> Result<CredentialRecord<'a>> {
    let history = histories.of(&id.key()).await?;
    // Anyone can revoke any id. So that strangers cost no memory, a first pass notes only who has.
    let (mut budget, mut revokers) = (ReadBudget::default(), BTreeSet::new());
    let is_kept = |each: &Transaction| match each.content {
        Content::Revocation(_) => {
            revokers.extend(signer_of(each));
            false
        }
        Content::Declaration { id_belongs_to_subject, .. } => id_belongs_to_subject,
        _ => true,
    };
    let transactions = history.transactions(&mut budget, is_kept).await?;
    let (signers, is_from_node) = (SignerRecords::default(), history.is_from_node());
    let mut record = CredentialRecord { id, issuer, transactions, signers, is_from_node };

    if !revokers.is_empty() {
        let entitled = Box::pin(fetch_entitled(histories, &mut record, &mut budget)).await?;
        revokers = &revokers & &entitled.iter().map(Did::key).collect();
        if !revokers.is_empty() {
            let may_count = |each: &Transaction| {
                each.is_revocation()
                    && signer_of(each).is_some_and(|signer| revokers.contains(&signer))
            };
            record.transactions.extend(history.transactions(&mut budget, may_count).await?);
            Box::pin(fetch_keys(histories, &entitled, &mut record, &mut budget)).await?;
        }
    }
    if record.transactions.iter().any(Transaction::is_undecodable) {
        let owner = [id.did().clone()];
        Box::pin(find_default_keys(histories, &owner, &mut record.signers.keys)).await?;
    }
    Ok(record)
}

/// Everyone who may be entitled to revoke: the parties, and whoever has controlled one that is a name.
async fn fetch_entitled(
    histories: Histories<'_>,
    record: &mut CredentialRecord<'_>,
    budget: &mut ReadBudget,
) -> Result<Vec<Did>> {
    let mut entitled = Vec::from_iter(record.parties().cloned());
    for name in BTreeSet::from_iter(entitled.iter().filter(|did| !did.is_address()).map(Did::key)) {
        let history = histories.transactions(&name, budget).await?;
        entitled.extend(controllers_in(&history));
        record.signers.histories.insert(name, history);
    }
    Ok(entitled)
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
        if entitled.contains(&signer)
            && !signers.histories.contains_key(&signer)
            && !signers.is_by_default_key(key.did(), transaction)
        {
            let history = histories.transactions(&signer, budget).await?;
            signers.histories.insert(signer, history);
        }
    }
    Ok(())
}

fn signer_of(transaction: &Transaction) -> Option<SubjectKey> {
    transaction.signing_key().map(|key| key.did().key())
}

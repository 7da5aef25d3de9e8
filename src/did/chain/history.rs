//! The order of one subject's transactions.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use crate::did::{Network, OperationKind, SubjectKey, Time, Transaction, Txid};

/// Sorts oldest first. Within one second the order is by block, then by index in the block, then
/// by `previousTxid`, with a create first and a deactivation last. Ties keep their places.
pub fn sort_history<T: Borrow<Transaction>>(history: &mut [T]) {
    history.sort_by_key(|transaction| transaction.borrow().timestamp);
    for second in history.chunk_by_mut(|a, b| a.borrow().timestamp == b.borrow().timestamp) {
        if second.len() > 1 {
            sort_within_second(second);
        }
    }
}

/// Merges two sorted histories of one subject. For a txid in both, `preferred`'s version is kept.
pub fn union(mut history: Vec<Transaction>, preferred: Vec<Transaction>) -> Vec<Transaction> {
    let count = history.len();
    let positions: HashMap<Txid, usize> =
        history.iter().enumerate().map(|(position, each)| (each.txid.clone(), position)).collect();
    for transaction in preferred {
        match positions.get(&transaction.txid) {
            Some(&position) => history[position] = transaction,
            None => history.push(transaction),
        }
    }
    if history.len() > count {
        sort_history(&mut history);
    } else {
        // Within a second, `history` is in the chain's order, which its fields may not reveal.
        history.sort_by_key(|transaction| transaction.timestamp);
    }
    history
}

fn sort_within_second<T: Borrow<Transaction>>(second: &mut [T]) {
    let all = |has: fn(&Transaction) -> bool| second.iter().all(|each| has(each.borrow()));
    let has_blocks = all(|transaction| transaction.placement.number.is_some());
    let has_indexes = has_blocks && all(|transaction| transaction.placement.index.is_some());
    let depths = link_depths(second);
    second.sort_by_cached_key(|transaction| {
        let transaction = transaction.borrow();
        let stage = match transaction.operation.kind() {
            Some(OperationKind::Transfer) | None => OperationKind::Update,
            Some(kind) => kind,
        };
        // A deactivation sorts last in its block, though the chain lets an update follow it there.
        let is_final = stage == OperationKind::Deactivate;
        (
            transaction.placement.number.filter(|_| has_blocks),
            is_final,
            transaction.placement.index.filter(|_| has_indexes),
            stage,
            depths.get(&transaction.txid).copied(),
        )
    });
}

/// How many `previousTxid` links lead back from each transaction within `group`.
fn link_depths<T: Borrow<Transaction>>(group: &[T]) -> HashMap<Txid, usize> {
    let txids: HashSet<&Txid> = group.iter().map(|each| &each.borrow().txid).collect();
    let mut followers: HashMap<Txid, Vec<&Txid>> = HashMap::new();
    let mut reached = Vec::new();
    for transaction in group.iter().map(Borrow::borrow) {
        match transaction.follows().filter(|previous| txids.contains(previous)) {
            Some(previous) => followers.entry(previous).or_default().push(&transaction.txid),
            None => reached.push((&transaction.txid, 0)),
        }
    }
    let mut depths = HashMap::new();
    while let Some((txid, depth)) = reached.pop() {
        depths.insert(txid.clone(), depth);
        reached.extend(followers.remove(txid).into_iter().flatten().map(|next| (next, depth + 1)));
    }
    depths
}

/// What a transaction does to its subject's history.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Ordinary,
    /// Another subject's transaction, a second deactivation, or anything after an address's
    /// deactivation, which is permanent.
    Void,
    /// A name's deactivation, which is served as the newest though the name was created again.
    Final,
}

/// The effect of each transaction of a sorted history.
pub fn effects<T: Borrow<Transaction>>(
    subject: &SubjectKey,
    history: &[T],
    network: Network,
) -> Vec<Effect> {
    let (mut own, mut deactivation) = (HashSet::new(), None);
    let mut effects = vec![Effect::Void; history.len()];
    for (position, transaction) in history.iter().map(Borrow::borrow).enumerate() {
        let is_created_address = !own.is_empty() && subject.is_address();
        // A name that is spelled like an address can be deactivated in that spelling.
        let deactivates_a_name = own.is_empty()
            && transaction.is_deactivation()
            && subject.is_address()
            && transaction.signing_key().is_some_and(|key| key.did().key() != *subject);
        let is_unlinked = is_created_address
            && transaction.is_undecodable()
            && !may_be_own(transaction, &own, network);
        let is_foreign = transaction.subject() != *subject || deactivates_a_name || is_unlinked;
        let is_void_if_deactivated = is_created_address || transaction.is_deactivation();
        if is_foreign || (deactivation.is_some() && is_void_if_deactivated) {
            continue;
        }
        effects[position] = Effect::Ordinary;
        match deactivation {
            Some(earlier) if !subject.is_address() => effects[earlier] = Effect::Final,
            // A deactivation before an address's first document was of a name with that spelling.
            _ => deactivation = transaction.is_deactivation().then_some(position),
        }
        if !own.is_empty() || transaction.published().is_some() {
            own.insert(&transaction.txid);
        }
    }
    effects
}

/// Whether an undecodable transaction may belong to the address, and not to a name with the same
/// spelling. `own` has the txids of the address's transactions so far.
fn may_be_own(transaction: &Transaction, own: &HashSet<&Txid>, network: Network) -> bool {
    let is_migrated =
        transaction.placement.number.is_some_and(|number| number <= network.last_migrated_block());
    match transaction.operation.kind() {
        Some(OperationKind::Create | OperationKind::Transfer) => false,
        _ => is_migrated || transaction.follows().is_none_or(|previous| own.contains(&previous)),
    }
}

/// When a transaction was made, as far as its source tells.
#[derive(Debug, Clone, Copy)]
pub struct ChainTime {
    timestamp: Time,
    block: Option<u64>,
}

impl ChainTime {
    pub fn of(transaction: &Transaction) -> Self {
        Self { timestamp: transaction.timestamp, block: transaction.placement.number }
    }

    /// The versions, of those given oldest first, that may have been the newest at this time.
    /// There are several only if they share its second and no block tells their order.
    pub fn in_force<T>(self, versions: &[T], since: impl Fn(&T) -> Self) -> &[T] {
        let order = |version: &T| {
            let Self { timestamp, block } = since(version);
            // The chain checks a transaction against the state either before its block or after the
            // block's earlier transactions, so transactions of one block count as unordered.
            let by_block = block.zip(self.block).map_or(Ordering::Equal, |(a, b)| a.cmp(&b));
            timestamp.cmp(&self.timestamp).then(by_block)
        };
        let before = versions.iter().take_while(|each| order(each).is_lt()).count();
        let unordered = versions[before..].iter().take_while(|each| order(each).is_le()).count();
        &versions[before.saturating_sub(1)..before + unordered]
    }
}

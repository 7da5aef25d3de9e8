//! A throwaway chain to publish into: each operation that a real one would take becomes a block.
//! It is also a wallet, with test identities of its own.

mod admission;
mod choice;
mod identity;
mod key;
mod signer;
mod wallet;

use std::sync::Arc;

use tokio::sync::Mutex;

pub use admission::Rejection;
pub use identity::{TestIdentity, WalletReply, WalletRequest};
pub use signer::CredentialContent;
pub use wallet::{NewCredential, NewIdentity, WalletError};

use crate::did::{Content, Network, Operation, Placement, SubjectKey, Time, Transaction, Txid};
use crate::resolver::{Needs, RequestContext, ResolveError, Resolver, View};
use crate::store::{Edit, Origin, Record, Store, StoreError, Table};
use crate::util::clock::Clock;
use crate::value_index::Maintenance;

/// A store that takes operations.
pub struct Sandbox {
    store: Store,
    clock: Clock,
    resolver: Arc<Resolver>,
    /// Whether a warning rejects the operation.
    is_strict: bool,
    /// Serializes writes, since each operation is validated against all before it.
    write_lock: Mutex<()>,
}

#[derive(Debug)]
pub struct Accepted {
    pub txid: Txid,
    pub block: u64,
    /// Why the real chain would have refused it.
    pub warnings: Vec<Rejection>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ResetScope {
    /// Also puts the clock back.
    Everything,
    /// Also forgets the test identities.
    Dids,
    Credentials,
}

impl Sandbox {
    /// Marks the store as a sandbox. `resolver` must read it with no cache, to see each write.
    pub async fn open(
        store: Store,
        clock: Clock,
        resolver: Arc<Resolver>,
        is_strict: bool,
    ) -> Result<Self, StoreError> {
        store.claim(Origin::Sandbox).await?;
        Maintenance::new(store.clone()).begin().await?;
        store.note_imported(0, false).await?;
        store.create_tables(&[Table::Sandbox]).await?;
        clock.advance(store.clock_offset().await?);
        Ok(Self { store, clock, resolver, is_strict, write_lock: Mutex::default() })
    }

    /// The inner error rejects the operation. The outer one means that it could not be judged.
    /// With no `txid`, a random one is used.
    pub async fn publish(
        &self,
        operation: Operation,
        txid: Option<Txid>,
    ) -> Result<Result<Accepted, Rejection>, ResolveError> {
        let content = match Content::decode(&operation) {
            Ok(content) => content,
            Err(malformed) => return Ok(Err(Rejection::Rule(malformed.into()))),
        };
        let _guard = self.write_lock.lock().await;
        let (last, now) = (self.store.block_at_or_before(u64::MAX).await?, self.clock.now());
        let block = last.as_ref().and_then(|last| last.number).unwrap_or(0) + 1;
        let transaction = Transaction {
            txid: txid.unwrap_or_else(|| Txid::from_hash(random_hash())),
            timestamp: last.map_or(now, |last| last.time.max(now)),
            placement: Placement {
                number: Some(block),
                hash: Some(random_hash().into()),
                index: Some(0),
            },
            operation,
            content,
        };
        let view = self.view().await?;
        let mut warnings = match admission::validate(&transaction, &self.store, &view).await? {
            Ok(warnings) => warnings,
            Err(rejection) => return Ok(Err(rejection)),
        };
        if self.is_strict && !warnings.is_empty() {
            return Ok(Err(warnings.remove(0)));
        }
        let txid = transaction.txid.clone();
        for warning in &warnings {
            tracing::warn!(%txid, "{warning}");
        }
        self.store.writer(0, Network::Private).edit([Edit::Add(transaction.into())]).await?;
        Maintenance::new(self.store.clone()).run_or_warn().await;
        Ok(Ok(Accepted { txid, block, warnings }))
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub async fn advance_clock(&self, seconds: i64) -> Result<Time, StoreError> {
        let _guard = self.write_lock.lock().await;
        self.move_clock(seconds).await
    }

    pub async fn reset(&self, scope: ResetScope) -> Result<(), StoreError> {
        let _guard = self.write_lock.lock().await;
        let mut subjects = Vec::from_iter(self.store.subjects().await?);
        subjects.retain(|subject| match scope {
            ResetScope::Everything => true,
            ResetScope::Dids => subject.credential_owner().is_none(),
            ResetScope::Credentials => subject.credential_owner().is_some(),
        });
        let mut clear = |_: &SubjectKey, records: &mut Vec<Record>| records.clear();
        self.store.writer(0, Network::Private).revise(subjects, &mut clear).await?;
        Maintenance::new(self.store.clone()).run_or_warn().await;
        if scope != ResetScope::Credentials {
            self.store.delete_test_identities().await?;
        }
        if scope == ResetScope::Everything {
            self.move_clock(-self.clock.offset()).await?;
        }
        Ok(())
    }

    async fn view(&self) -> Result<View, ResolveError> {
        View::open(&RequestContext::new(self.resolver.clone()), Needs::default()).await
    }

    /// The offset is stored, or a kept sandbox would restart before its own credentials' dates.
    async fn move_clock(&self, seconds: i64) -> Result<Time, StoreError> {
        self.store.save_clock_offset(self.clock.offset() + seconds).await?;
        self.clock.advance(seconds);
        Ok(self.now())
    }
}

fn random_hash() -> [u8; 32] {
    std::array::from_fn(|_| fastrand::u8(..))
}

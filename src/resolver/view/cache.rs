//! What requests have read from the store at one revision. Nothing here is ever invalidated: the
//! next revision has a cache of its own.

use std::sync::Arc;

use crate::did::{DidState, SubjectKey, Txid};
use crate::resolver::search::SearchCache;
use crate::store::Entry;
use crate::util::sized_cache::SizedCache;

const TYPICAL_ENTRY_BYTES: usize = 2500;
const ENTRY_OVERHEAD_BYTES: usize = 512;
/// A parsed document takes about this many times the bytes of its text.
const PARSED_SIZE_FACTOR: usize = 5;

pub struct RevisionCache {
    /// The newest transaction of each DID, alone in its slice.
    newest: SizedCache<SubjectKey, Arc<[Entry]>>,
    /// What each DID's history proved through one of its transactions.
    proofs: SizedCache<SubjectKey, Arc<(Txid, DidState)>>,
    pub searches: SearchCache,
}

impl RevisionCache {
    pub(super) fn new(bytes: usize) -> Self {
        Self {
            newest: SizedCache::new(bytes, TYPICAL_ENTRY_BYTES),
            proofs: SizedCache::new(bytes / 2, PARSED_SIZE_FACTOR * TYPICAL_ENTRY_BYTES),
            searches: SearchCache::default(),
        }
    }

    pub(super) fn newest(&self, subject: &SubjectKey) -> Option<Arc<[Entry]>> {
        self.newest.get(subject)
    }

    /// Keeps only a document: no miss, and no deactivation, which may be served with more.
    pub(super) fn offer_newest(&self, subject: &SubjectKey, newest: &Arc<[Entry]>) {
        if let [entry] = &newest[..]
            && entry.is_document()
        {
            let bytes = subject.as_str().len() + entry.json.capacity() + ENTRY_OVERHEAD_BYTES;
            self.newest.insert(subject.clone(), newest.clone(), bytes);
        }
    }

    pub fn proof(&self, subject: &SubjectKey, entry: &Entry) -> Option<DidState> {
        let (txid, state) = &*self.proofs.get(subject)?;
        (*txid == entry.txid).then(|| state.clone())
    }

    /// A name's failure is not kept, since it may rest on a controller that was not found.
    pub fn offer_proof(&self, subject: &SubjectKey, entry: &Entry, state: &DidState) {
        if state.document.is_ok() || subject.is_address() {
            let proof = Arc::new((entry.txid.clone(), state.clone()));
            self.proofs.insert(subject.clone(), proof, PARSED_SIZE_FACTOR * entry.json.len());
        }
    }
}

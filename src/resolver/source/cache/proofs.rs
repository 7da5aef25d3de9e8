//! Whether each subject's document proved authentic, so that its signatures are checked once.

use std::sync::Arc;
use std::time::Duration;

use crate::did::SubjectKey;
use crate::did::authenticity::Proven;
use crate::resolver::source::moment::Moment;
use crate::store::Entry;
use crate::util::sized_cache::SizedCache;

/// A name's proof rests on other transactions too, and an import can still add to those.
const NAME_PROOF_LIFETIME: Duration = Duration::from_secs(60);
/// A parsed document takes about this many times the bytes of its text.
const PARSED_SIZE_FACTOR: usize = 5;
const TYPICAL_BYTES: usize = 10_000;

pub struct ProofCache(SizedCache<SubjectKey, Arc<Checked>>);

struct Checked {
    transaction: String,
    proven: Proven,
    at: Moment,
}

impl ProofCache {
    pub fn new(bytes: usize) -> Self {
        Self(SizedCache::new(bytes, TYPICAL_BYTES))
    }

    pub fn get(&self, subject: &SubjectKey, entry: &Entry) -> Option<Proven> {
        let checked = self.0.get(subject).filter(|checked| checked.transaction == entry.json)?;
        let holds = subject.is_address() || Moment::now().since(checked.at) < NAME_PROOF_LIFETIME;
        holds.then(|| checked.proven.clone())
    }

    /// A name's failure is not kept, since a controller's document may just not have arrived yet.
    pub fn insert(&self, subject: &SubjectKey, entry: &Entry, proven: &Proven) {
        if proven.is_ok() || subject.is_address() {
            let (transaction, proven) = (entry.json.clone(), proven.clone());
            let checked = Arc::new(Checked { transaction, proven, at: Moment::now() });
            self.0.insert(subject.clone(), checked, PARSED_SIZE_FACTOR * entry.json.len());
        }
    }
}

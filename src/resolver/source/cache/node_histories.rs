//! The histories that one request has fetched from nodes, so that it asks for none twice.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::did::SubjectKey;
use crate::resolver::budget::MAX_PARTY_BYTES;
use crate::resolver::source::merge::MergedHistory;

#[derive(Default)]
pub struct NodeHistories(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    histories: HashMap<SubjectKey, MergedHistory>,
    bytes: usize,
}

impl NodeHistories {
    pub fn get(&self, subject: &SubjectKey) -> Option<MergedHistory> {
        self.0.lock().histories.get(subject).cloned()
    }

    pub fn is_full(&self) -> bool {
        self.0.lock().bytes >= MAX_PARTY_BYTES
    }

    pub fn insert(&self, subject: &SubjectKey, history: &MergedHistory) {
        if !self.is_full() {
            let mut contents = self.0.lock();
            contents.bytes += history.entries.iter().map(|entry| entry.json.len()).sum::<usize>();
            contents.histories.insert(subject.clone(), history.clone());
        }
    }

    pub fn clear(&self) {
        *self.0.lock() = Contents::default();
    }
}

//! A cache that is limited by the bytes that its values take.

use std::hash::Hash;

use quick_cache::sync::Cache;
use quick_cache::{Equivalent, Weighter};

pub struct SizedCache<K, V>(Cache<K, (V, usize), StatedSize>);

#[derive(Clone)]
struct StatedSize;

impl<K, V> Weighter<K, (V, usize)> for StatedSize {
    fn weight(&self, _: &K, (_, bytes): &(V, usize)) -> u64 {
        *bytes as u64
    }
}

impl<K: Hash + Eq, V: Clone> SizedCache<K, V> {
    /// A cache of 0 bytes keeps nothing.
    pub fn new(bytes: usize, typical_value_bytes: usize) -> Self {
        Self(Cache::with_weighter(bytes / typical_value_bytes + 1, bytes as u64, StatedSize))
    }

    pub fn get(&self, key: &(impl Hash + Equivalent<K> + ?Sized)) -> Option<V> {
        self.0.get(key).map(|(value, _)| value)
    }

    pub fn insert(&self, key: K, value: V, bytes: usize) {
        self.0.insert(key, (value, bytes));
    }

    pub fn clear(&self) {
        self.0.clear();
    }
}

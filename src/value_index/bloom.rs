//! A Bloom filter of one leaf's keys, so that a lookup skips the segments that lack its value.
//!
//! Filters are stored, so the hash must never change, which no Bloom filter crate promises.

use flate2::Crc;

/// With one byte of filter for each key, the false positive rate is about one in forty.
const BITS_SET_PER_KEY: u32 = 5;

#[derive(Clone, Copy)]
pub(super) struct KeyHash(u32);

impl KeyHash {
    pub fn of(key: &[u8]) -> Self {
        let mut crc = Crc::new();
        crc.update(key);
        Self(crc.sum())
    }

    /// Returns false only if the key is absent.
    pub fn may_be_in(self, filter: &[u8]) -> bool {
        self.bits(filter.len())
            .all(|(byte, mask)| filter.get(byte).is_none_or(|set| set & mask != 0))
    }

    /// The key's bits in a filter of `bytes` bytes, each as a byte index and a mask.
    fn bits(self, bytes: usize) -> impl Iterator<Item = (usize, u8)> {
        let stride = self.0.rotate_left(15);
        (0..BITS_SET_PER_KEY).map(move |step| {
            let bit = self.0.wrapping_add(stride.wrapping_mul(step));
            ((bit / 8) as usize % bytes.max(1), 1 << (bit % 8))
        })
    }
}

pub(super) fn filter_of(keys: &[KeyHash]) -> Vec<u8> {
    let mut filter = vec![0; keys.len()];
    for (byte, mask) in keys.iter().flat_map(|key| key.bits(keys.len())) {
        filter[byte] |= mask;
    }
    filter
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_passes_and_few_others_do() {
        let hash = |number| KeyHash::of(format!("holder{number}@example.com").as_bytes());
        for count in [1, 7, 128, 150] {
            let keys = Vec::from_iter((0..count).map(hash));
            let filter = filter_of(&keys);
            assert!(keys.iter().all(|key| key.may_be_in(&filter)));
            let others = (count..count + 10_000).filter(|other| hash(*other).may_be_in(&filter));
            assert!(count < 100 || others.count() < 400);
        }
    }
}

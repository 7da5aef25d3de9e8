//! Keccak-256 of many messages at once. Hashing headers is the largest cost of a backfill, and a
//! processor with vector instructions permutes four states in little more time than one.

use keccak::{Backend, BackendClosure, Keccak, ParState1600, State1600};

/// How many bytes of a message are absorbed per permutation.
const RATE: usize = 136;

pub(super) fn keccak256_each(messages: &[&[u8]]) -> Vec<[u8; 32]> {
    let mut hashes = vec![[0; 32]; messages.len()];
    Keccak::new().with_backend(Hashing { messages, hashes: &mut hashes });
    hashes
}

struct Hashing<'a> {
    messages: &'a [&'a [u8]],
    hashes: &'a mut [[u8; 32]],
}

impl BackendClosure for Hashing<'_> {
    fn call_once<B: Backend>(self) {
        let (permute, blank) = (B::get_par_f1600(), ParState1600::<B>::default());
        let groups = self.messages.chunks(blank.len()).zip(self.hashes.chunks_mut(blank.len()));
        for (messages, hashes) in groups {
            let mut states = blank.clone();
            let longest = messages.iter().map(|message| message.len()).max().unwrap_or(0);
            for offset in (0..=longest).step_by(RATE) {
                for (message, state) in messages.iter().zip(&mut states) {
                    absorb(state, message.get(offset..).unwrap_or_default());
                }
                permute(&mut states);
                for ((message, state), hash) in messages.iter().zip(&states).zip(&mut *hashes) {
                    if (offset..offset + RATE).contains(&message.len()) {
                        squeeze(state, hash);
                    }
                }
            }
        }
    }
}

/// Absorbs the next part of a message, with the padding if that part is the last.
fn absorb(state: &mut State1600, rest: &[u8]) {
    let mut padded = [0; RATE];
    let part = rest.first_chunk().unwrap_or_else(|| {
        padded[..rest.len()].copy_from_slice(rest);
        padded[rest.len()] = 0x01;
        padded[RATE - 1] |= 0x80;
        &padded
    });
    for (lane, bytes) in state.iter_mut().zip(part.as_chunks().0) {
        *lane ^= u64::from_le_bytes(*bytes);
    }
}

fn squeeze(state: &State1600, hash: &mut [u8; 32]) {
    for (bytes, lane) in hash.as_chunks_mut().0.iter_mut().zip(state) {
        *bytes = lane.to_le_bytes();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_every_length_hash_as_they_do_alone_in_any_company() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut messages = Vec::from_iter(
            (0..=5 * RATE).map(|length| Vec::from_iter((0..length).map(|_| random.u8(..)))),
        );
        for _ in 0..2 {
            let slices = Vec::from_iter(messages.iter().map(Vec::as_slice));
            let alone = slices.iter().map(|message| alloy_primitives::keccak256(message).0);
            assert_eq!(keccak256_each(&slices), Vec::from_iter(alone));
            random.shuffle(&mut messages);
        }
    }
}

//! The checkpoints that a reorganisation can restart from: every recent block, and a few old ones.

use crate::node::Block;
use crate::store::Checkpoint;

/// More than a node will undo, and few enough to keep the saved state under 4 KB.
const RECENT_BLOCKS: u64 = 8;

pub(super) fn checkpoint(block: &Block) -> Checkpoint {
    Checkpoint { number: block.number.0, hash: block.hash, time: block.time().seconds() }
}

pub(super) fn extend(trail: &mut Vec<Checkpoint>, blocks: &[Block]) {
    let Some(newest) = blocks.last().map(|block| block.number.0) else { return };
    trail.retain(|checkpoint| is_kept(checkpoint.number, newest));
    trail.extend(blocks.iter().filter(|block| is_kept(block.number.0, newest)).map(checkpoint));
}

/// Keeps about one block for each doubling of age, so a fork costs a replay of a few times its depth.
fn is_kept(number: u64, newest: u64) -> bool {
    let age = newest.saturating_sub(number);
    age < RECENT_BLOCKS || number.trailing_zeros() >= age.ilog2()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::store::{BlockChecks, SyncState};
    use crate::util::json::to_json;

    const LEASE_AND_KEY_BYTES: usize = 150;

    #[test]
    fn the_trail_is_short_and_never_far_behind_a_fork() {
        for newest in [100, 65_536, 1_000_003] {
            let kept: Vec<u64> = (0..=newest).filter(|number| is_kept(*number, newest)).collect();
            assert!(kept.len() <= 40, "{kept:?}");
            for depth in [0, 1, 15, 16, 17, 99] {
                let restart = kept.iter().rev().find(|number| **number <= newest - depth).unwrap();
                assert!(newest - restart <= 4 * depth, "{newest} {depth}");
            }
        }
    }

    /// The bill counts on it: each save costs a unit for each kilobyte.
    #[test]
    fn the_state_of_a_chain_of_a_hundred_million_blocks_is_under_4_kb() {
        let (hash, time) = ([0; 32].into(), i64::from(u32::MAX));
        for newest in 100_000_000..100_000_020_u64 {
            let round =
                (0..27).flat_map(|bits| [0, 1].map(|back| ((newest >> bits) - back) << bits));
            let numbers = BTreeSet::from_iter(round.chain(newest - RECENT_BLOCKS..=newest));
            let kept = numbers.into_iter().filter(|number| is_kept(*number, newest));
            let state = SyncState {
                trail: kept.map(|number| Checkpoint { number, hash, time }).collect(),
                genesis: Some(hash),
                head: newest,
                checked_at: time,
                checks: Some(BlockChecks::default()),
                witnessed: Some(newest),
                ..SyncState::default()
            };
            let bytes = to_json(&state).len() + LEASE_AND_KEY_BYTES;
            assert!(bytes < 4096, "{bytes}");
        }
    }

    #[test]
    fn what_is_dropped_is_never_wanted_again() {
        let pairs = (0..200).flat_map(|number| (number..400).map(move |newest| (number, newest)));
        for (number, newest) in pairs {
            assert!(is_kept(number, newest) || !is_kept(number, newest + 1));
        }
    }
}

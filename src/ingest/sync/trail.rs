//! The checkpoints that a reorganisation can restart from: every recent block, and a few old ones.

use crate::node::Block;
use crate::store::Checkpoint;

const RECENT_BLOCKS: u64 = 16;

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
    use super::*;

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

    #[test]
    fn what_is_dropped_is_never_wanted_again() {
        let pairs = (0..200).flat_map(|number| (number..400).map(move |newest| (number, newest)));
        for (number, newest) in pairs {
            assert!(is_kept(number, newest) || !is_kept(number, newest + 1));
        }
    }
}

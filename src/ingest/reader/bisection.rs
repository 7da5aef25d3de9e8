//! Chooses the blocks to read. It starts from a grid of them, and halves each range whose ends have
//! different states, until every change is between two neighbours. No I/O.

use std::collections::{BTreeMap, BTreeSet};

/// So many of the last blocks are all read: more than a node will undo, and than a minute brings.
const LAST_BLOCKS: u64 = 16;
/// The grid starts fine, so that the first blocks come after a few requests. Its steps are powers
/// of two, as are the numbers that a trail of checkpoints keeps.
const FINEST_STEP: u64 = 64;
const COARSEST_STEP: u64 = 1024;
const POINTS_PER_STEP: u64 = 256;
/// Past this much, the furthest blocks are dropped, and asked for again later.
const MAX_BYTES: usize = 12 * 1024 * 1024;

pub(super) trait Probe {
    type State: PartialEq + Copy;

    /// `None` equals no other.
    fn state(&self) -> Option<Self::State>;
    fn is_busy(&self) -> bool;
    fn bytes(&self) -> usize;
}

pub(super) struct Bisection<T: Probe> {
    first: u64,
    last: u64,
    skips: bool,
    next_on_grid: Option<u64>,
    wanted: BTreeSet<u64>,
    asked: BTreeSet<u64>,
    read: BTreeMap<u64, T>,
    bytes: usize,
    /// The last block that [`Bisection::pop`] gave.
    popped: Option<(u64, Option<T::State>)>,
}

impl<T: Probe> Bisection<T> {
    pub fn new(first: u64, last: u64, skips: bool) -> Self {
        let (wanted, asked, read) = Default::default();
        let next_on_grid = Some(first);
        Self { first, last, skips, next_on_grid, wanted, asked, read, bytes: 0, popped: None }
    }

    /// The earliest `count` blocks to read. Gives fewer only if no answer can bring more.
    pub fn ask(&mut self, count: usize) -> Vec<u64> {
        while self.wanted.len() < count
            && self.bytes < MAX_BYTES / 2
            && let Some(number) = self.next_on_grid
        {
            self.wanted.insert(number);
            self.next_on_grid = self.on_grid_after(number);
        }
        if self.wanted.len() < count && !self.asked.is_empty() {
            return Vec::new();
        }
        let numbers = Vec::from_iter((0..count).map_while(|_| self.wanted.pop_first()));
        self.asked.extend(&numbers);
        numbers
    }

    /// `blocks` answers the first of `numbers`. The others will be asked for again.
    pub fn answer(&mut self, numbers: &[u64], blocks: Vec<T>) {
        let mut blocks = blocks.into_iter();
        for &number in numbers {
            self.asked.remove(&number);
            match blocks.next() {
                Some(block) => self.insert(number, block),
                None => _ = self.wanted.insert(number),
            }
        }
        while self.bytes > MAX_BYTES
            && self.read.len() > 1
            && let Some((number, block)) = self.read.pop_last()
        {
            self.bytes -= block.bytes();
            self.wanted.insert(number);
        }
    }

    /// The next block, once it is known that none before it is needed.
    pub fn pop(&mut self) -> Option<T> {
        let number = *self.read.first_key_value()?.0;
        let block = self.is_settled(0, number).then(|| self.read.remove(&number))??;
        self.bytes -= block.bytes();
        self.popped = Some((number, block.state()));
        Some(block)
    }

    fn insert(&mut self, number: u64, block: T) {
        self.bytes += block.bytes();
        let this = Some((number, block.state()));
        self.read.insert(number, block);
        let end = |(number, block): (&u64, &T)| (*number, block.state());
        let before = self.read.range(..number).next_back().map(end).or(self.popped);
        let after = self.read.range(number..).nth(1).map(end);
        for ((low, a), (high, b)) in [before.zip(this), this.zip(after)].into_iter().flatten() {
            if high - low > 1 && (a.is_none() || a != b) && self.is_settled(low, high) {
                // A busy block's parent is needed anyway, and may show that no other change is
                // left. But a run of busy blocks is halved, and not walked back one by one.
                let is_lone = self.read.get(&high).is_some_and(T::is_busy)
                    && !self.read.contains_key(&high.saturating_add(1));
                self.wanted.insert(if is_lone { high - 1 } else { low.midpoint(high) });
            }
        }
    }

    /// Whether no block from `low` up to `high` is still to come.
    fn is_settled(&self, low: u64, high: u64) -> bool {
        [&self.wanted, &self.asked].iter().all(|open| open.range(low..high).next().is_none())
    }

    /// The second block is always read, so that its hash ties it to the first.
    fn on_grid_after(&self, number: u64) -> Option<u64> {
        let next = number.checked_add(1).filter(|next| *next <= self.last)?;
        let step = ((number - self.first) / POINTS_PER_STEP).next_power_of_two();
        let ahead = next.checked_next_multiple_of(step.clamp(FINEST_STEP, COARSEST_STEP));
        let ahead = ahead.unwrap_or(next).min(self.last.saturating_sub(LAST_BLOCKS - 1));
        Some(if self.skips && number > self.first { ahead.max(next) } else { next })
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    struct Header {
        number: u64,
        changes: usize,
        is_busy: bool,
        bytes: usize,
    }

    impl Probe for Header {
        type State = usize;

        fn state(&self) -> Option<usize> {
            Some(self.changes)
        }

        fn is_busy(&self) -> bool {
            self.is_busy
        }

        fn bytes(&self) -> usize {
            self.bytes
        }
    }

    /// Answers requests out of order. Returns the blocks that came out, and each request's size.
    fn walk(busy: &[u64], last: u64, batch: usize, bytes: usize) -> (Vec<u64>, Vec<usize>) {
        let (mut bisection, mut random) = (Bisection::new(0, last, true), Rng::with_seed(last));
        let (mut in_flight, mut popped, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            popped.extend(std::iter::from_fn(|| bisection.pop()).map(|it: Header| it.number));
            let requests = std::iter::repeat_with(|| bisection.ask(batch));
            let room = 4 - in_flight.len();
            in_flight.extend(requests.take(room).filter(|numbers| !numbers.is_empty()));
            if in_flight.is_empty() {
                return (popped, sizes);
            }
            let numbers = in_flight.swap_remove(random.usize(..in_flight.len()));
            let header = |&number: &u64| Header {
                number,
                changes: busy.partition_point(|it| *it <= number),
                is_busy: busy.binary_search(&number).is_ok(),
                bytes,
            };
            bisection.answer(&numbers, numbers.iter().map(header).collect());
            assert!(bisection.bytes <= MAX_BYTES);
            sizes.push(numbers.len());
        }
    }

    #[test]
    fn every_change_comes_in_order_after_its_parent_whatever_is_dropped() {
        for seed in 0..100 {
            let mut random = Rng::with_seed(seed);
            let (last, one_in) = (random.u64(..20_000), random.choice([1, 3, 100, 5000]).unwrap());
            let busy = Vec::from_iter((1..=last).filter(|_| random.u32(..one_in) == 0));
            let bytes = random.choice([300, 300, 40_000]).unwrap();
            let (popped, sizes) = walk(&busy, last, random.usize(1..=60), bytes);
            assert!(popped.is_sorted_by(|a, b| a < b), "seed {seed}");
            let needed = busy.iter().flat_map(|number| [number - 1, *number]).chain([0, last]);
            assert!(needed.into_iter().all(|it| popped.binary_search(&it).is_ok()), "seed {seed}");
            let most = popped.len() * if bytes == 300 { 1 } else { 3 };
            assert!(sizes.iter().sum::<usize>() <= most, "seed {seed}");
        }
    }

    #[test]
    fn one_busy_block_in_a_hundred_costs_about_seven_in_full_batches() {
        let mut random = Rng::with_seed(1);
        let scattered = Vec::from_iter((1..=300_000).filter(|_| random.u8(..100) == 0));
        for busy in [scattered, (0..=300_000).step_by(100).collect()] {
            let (popped, sizes) = walk(&busy, 300_000, 250, 300);
            assert!(popped.len() <= 22_000, "{}", popped.len());
            assert!(sizes.iter().filter(|size| **size < 250).count() <= 16, "{sizes:?}");
        }
    }
}

//! The highest block that this process has lately told anyone of. No source may be behind it.

use std::collections::VecDeque;
use std::time::Duration;

use parking_lot::Mutex;

use crate::util::clock::Clock;
use crate::util::moment::Moment;

/// A mark lapses, so that a block which has left the chain cannot hold answers back for good.
const LIFETIME: Duration = Duration::from_secs(120);

pub struct HighWaterMark {
    clock: Clock,
    /// Oldest and highest first. Each mark applies once those before it have lapsed.
    marks: Mutex<VecDeque<Mark>>,
}

struct Mark {
    block: u64,
    at: Moment,
}

impl HighWaterMark {
    pub fn new(clock: Clock) -> Self {
        Self { clock, marks: Mutex::default() }
    }

    /// 0 if no mark is in force.
    pub fn get(&self) -> u64 {
        let mut marks = self.marks.lock();
        while marks.pop_front_if(|mark| self.clock.moment().since(mark.at) > LIFETIME).is_some() {}
        marks.front().map_or(0, |mark| mark.block)
    }

    pub fn raise(&self, block: u64) {
        let mut marks = self.marks.lock();
        while marks.pop_back_if(|mark| mark.block <= block).is_some() {}
        marks.push_back(Mark { block, at: self.clock.moment() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_highest_block_of_the_last_two_minutes() {
        let clock = Clock::stopped(crate::did::Time::from_seconds(0));
        let mark = HighWaterMark::new(clock.clone());
        for (wait, raised_to, expected) in
            [(0, 7, 7), (10, 9, 9), (100, 8, 9), (20, 0, 9), (1, 0, 8), (100, 0, 0)]
        {
            clock.advance(wait);
            mark.raise(raised_to);
            assert_eq!(mark.get(), expected);
        }
    }
}

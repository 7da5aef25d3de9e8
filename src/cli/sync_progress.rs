//! A sync's progress: a bar on a terminal, and otherwise a line now and then.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};

use super::progress;
use crate::store::SyncState;

const NOTABLE_LAG: u64 = 10;
const LOG_INTERVAL: Duration = Duration::from_secs(10);
/// The checkpoint moves in leaps, so the rate is taken over this many lines.
const LINES_PER_RATE: usize = 6;

#[derive(Default)]
pub(super) struct SyncProgress {
    bar: Option<ProgressBar>,
    has_advanced: bool,
    /// When the last few lines were due, and the block that had been reached.
    lines: VecDeque<(Instant, u64)>,
}

impl SyncProgress {
    pub fn show(&mut self, state: &SyncState) {
        let block = state.head - state.lag();
        // A caught-up indexer lags briefly at each new block, which is not worth showing.
        if state.caught_up && state.lag() > 0 && state.lag() < NOTABLE_LAG && self.bar.is_none() {
            return;
        }
        if state.lag() == 0 {
            if self.bar.take().is_some() || self.lines.is_empty() {
                tracing::info!(block, "reached the node's head");
            }
            self.lines = [(Instant::now(), block)].into();
            return;
        }
        // The indexer logs why it is stuck, and a bar would show a false estimate.
        if state.stuck.is_some() {
            *self = Self::default();
            return;
        }
        // A rollback ends an estimate too.
        self.bar.take_if(|bar| bar.position() > block);
        let bar = self.bar.get_or_insert_with(|| {
            self.has_advanced = false;
            progress::bar("blocks").with_position(block)
        });
        let has_advanced = block > bar.position();
        bar.set_length(state.head);
        bar.set_position(block);
        // The time before the first step goes to checks and to reading ahead, and tells no rate.
        if has_advanced && !std::mem::replace(&mut self.has_advanced, true) {
            bar.reset_eta();
            self.lines = [(Instant::now(), block)].into();
        }
        if let (Some(&(since, from)), Some((last, _))) = (self.lines.front(), self.lines.back())
            && has_advanced
            && last.elapsed() >= LOG_INTERVAL
            && !io::stderr().is_terminal()
        {
            if let Some(line) = describe(from, block, state.head, since.elapsed()) {
                tracing::info!("{line}");
            }
            self.lines.push_back((Instant::now(), block));
            self.lines.drain(..self.lines.len().saturating_sub(LINES_PER_RATE));
        }
    }
}

/// `None` if no block was read, since nothing can be estimated from that.
fn describe(from: u64, block: u64, head: u64, took: Duration) -> Option<String> {
    let rate = block.saturating_sub(from) as f64 / took.as_secs_f64();
    let left = Duration::try_from_secs_f64(((head - block) as f64 / rate).ceil()).ok()?;
    Some(format!("block {block} of {head}, {rate:.0} blocks/s, {} left", HumanDuration(left)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_progress_gives_an_estimate() {
        let line = describe(0, 10_000, 310_000, LOG_INTERVAL);
        assert_eq!(line.unwrap(), "block 10000 of 310000, 1000 blocks/s, 5 minutes left");
        assert_eq!(describe(10_000, 10_000, 310_000, LOG_INTERVAL), None);
    }
}

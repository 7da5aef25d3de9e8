//! A sync's progress: a bar on a terminal, and otherwise a line now and then.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};

use super::progress;
use crate::store::SyncState;

const NOTABLE_LAG: u64 = 10;
const LOG_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct SyncProgress {
    bar: Option<ProgressBar>,
    /// When the last line was due, and the block that had been reached.
    last_line: Option<(Instant, u64)>,
}

impl SyncProgress {
    pub fn show(&mut self, state: &SyncState) {
        let block = state.head - state.lag();
        // A caught-up indexer lags briefly at each new block, which is not worth showing.
        if state.caught_up && state.lag() > 0 && state.lag() < NOTABLE_LAG && self.bar.is_none() {
            return;
        }
        if state.lag() == 0 {
            if self.bar.take().is_some() || self.last_line.is_none() {
                tracing::info!(block, "reached the node's head");
            }
            self.last_line = Some((Instant::now(), block));
            return;
        }
        // The indexer logs why it is stuck, and a bar would show a false estimate.
        if state.stuck.is_some() {
            (self.bar, self.last_line) = (None, None);
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let bar = progress::bar("blocks").with_position(block);
            bar.reset_eta();
            bar
        });
        let has_advanced = block > bar.position();
        bar.set_length(state.head);
        bar.set_position(block);
        let (since, from) = *self.last_line.get_or_insert((Instant::now(), block));
        if has_advanced && since.elapsed() >= LOG_INTERVAL && !io::stderr().is_terminal() {
            if let Some(line) = describe(from, block, state.head, since.elapsed()) {
                tracing::info!("{line}");
            }
            self.last_line = Some((Instant::now(), block));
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

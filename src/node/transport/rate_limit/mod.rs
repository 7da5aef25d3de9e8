//! Keeps within a gateway's limit on the rate of requests, and leaves part of it to people.
//!
//! When the gateway refuses a request, every caller pauses. Background work then takes only a
//! share of the rate that it had reached. It counts nothing but its own requests, so it leaves
//! room for callers in other processes too. Its pace grows back, slowly at first, in case the
//! limit is gone.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

const BACKGROUND_SHARE: f64 = 0.7;
/// In requests a second.
const SLOWEST_PACE: f64 = 0.5;
/// A refusal may come before there is anything to measure. So one refusal at most halves the
/// estimate of the limit, and an estimate that is missing or higher counts as this.
const ASSUMED_LIMIT: f64 = 12.0;

/// How long the pace takes to double after a refusal that may be an accident, and after one that
/// has measured a limit or confirmed one.
const QUICK_GROWTH: Duration = Duration::from_secs(4);
const SLOW_GROWTH: Duration = Duration::from_secs(25);
/// A refusal confirms the last one if the pace has grown by less than this factor since.
const CONFIRMING_GROWTH: f64 = 16.0;

const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_OWN_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(300);

/// A limit is taken to count requests by the second, unless it shuts us out for longer than this.
const LONG_REFUSAL: Duration = Duration::from_secs(10);
const LONGEST_WINDOW: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct RateLimit {
    paused_until: Option<Instant>,
    throttling: Option<Throttling>,
    /// `None` until the first refusal.
    pace: Option<Pace>,
    last_slot: Option<Instant>,
    /// When background requests were sent that were not refused, oldest first.
    sent: VecDeque<Instant>,
}

/// The time from a refusal to the next request that passes.
#[derive(Debug, Clone, Copy)]
struct Throttling {
    began: Instant,
    paused_at: Instant,
    pause: Duration,
    pace_before: Option<Pace>,
}

#[derive(Debug, Clone, Copy)]
struct Pace {
    /// In requests a second.
    initial_rate: f64,
    since: Instant,
    doubles_after: Duration,
    /// The period over which the gateway seems to count.
    window: Duration,
}

impl Pace {
    fn growth(self, now: Instant) -> f64 {
        1.0 + (now - self.since).div_duration_f64(self.doubles_after).powi(3)
    }

    fn rate(self, now: Instant) -> f64 {
        self.initial_rate * self.growth(now)
    }
}

impl RateLimit {
    pub fn pause_ends(&self, now: Instant) -> Option<Instant> {
        self.paused_until.filter(|end| *end > now)
    }

    /// When the next background request may go.
    pub fn reserve_background_slot(&mut self, now: Instant) -> Instant {
        let next = self.pace.zip(self.last_slot);
        let next = next.map(|(pace, last)| last + Duration::from_secs_f64(1.0 / pace.rate(now)));
        *self.last_slot.insert(next.map_or(now, |next| next.max(now)))
    }

    pub fn note_background_request(&mut self, now: Instant) {
        let measured_until = self.throttling.map_or(now, |throttling| throttling.began);
        while self.sent.pop_front_if(|sent| measured_until - *sent > LONGEST_WINDOW).is_some() {}
        self.sent.push_back(now);
    }

    pub fn note_accepted(&mut self, sent_at: Instant, now: Instant) {
        if let Some(ended) = self.throttling.take_if(|throttling| sent_at > throttling.paused_at) {
            self.pace = Some(self.pace_after(ended, now));
        }
    }

    pub fn note_throttled(&mut self, asked: Option<Duration>, sent_at: Instant, now: Instant) {
        if let Some(position) = self.sent.iter().rposition(|sent| *sent == sent_at) {
            self.sent.remove(position);
        }
        let throttling = match self.throttling {
            None => Throttling {
                began: now,
                paused_at: now,
                pause: FIRST_PAUSE,
                pace_before: self.pace,
            },
            // It was already on its way, so it says nothing new.
            Some(known) if sent_at <= known.paused_at => known,
            Some(known) => {
                let pause = (known.pause * 2).min(LONGEST_OWN_PAUSE);
                Throttling { paused_at: now, pause, ..known }
            }
        };
        let pause = asked.unwrap_or_default().clamp(throttling.pause, LONGEST_ASKED_PAUSE);
        self.paused_until = self.paused_until.max(Some(now + pause));
        self.throttling = Some(throttling);
        self.pace = Some(self.pace_after(throttling, self.paused_until.unwrap_or(now)));
    }

    fn pace_after(&self, throttling: Throttling, ended: Instant) -> Pace {
        let Throttling { began, pace_before, .. } = throttling;
        let confirmed = pace_before.filter(|pace| pace.growth(began) < CONFIRMING_GROWTH);
        let mut window = confirmed.map_or(Duration::from_secs(1), |pace| pace.window);
        if ended - began > LONG_REFUSAL {
            window = window.max(ended - began).min(LONGEST_WINDOW);
        }
        let passed = self.sent.iter().filter(|sent| **sent <= began && began - **sent < window);
        let measured = passed.count() as f64 / window.as_secs_f64();
        let before = pace_before.map_or(ASSUMED_LIMIT, |pace| pace.rate(began).min(ASSUMED_LIMIT));
        let least_credible = before / 2.0;
        let is_a_limit = confirmed.is_some() || measured >= least_credible;
        Pace {
            initial_rate: (BACKGROUND_SHARE * measured.max(least_credible)).max(SLOWEST_PACE),
            since: ended,
            doubles_after: match is_a_limit {
                true => SLOW_GROWTH.mul_f64(window.as_secs_f64()),
                false => QUICK_GROWTH,
            },
            window,
        }
    }
}

#[cfg(test)]
mod tests;

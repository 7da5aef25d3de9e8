//! Keeps within a gateway's rate limit, and leaves part of the limit for interactive requests.
//!
//! When the gateway refuses a request, every caller pauses. Background work then slows to a share
//! of the rate that its own requests had reached, which leaves room for other processes too. The
//! pace grows back, slowly at first, in case the limit is gone.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

const BACKGROUND_SHARE: f64 = 0.7;
/// In requests a second.
const SLOWEST_PACE: f64 = 0.5;
/// A refusal may come before there is anything to measure, so one refusal at most halves the
/// estimated limit. This rate is used when the previous estimate is missing or higher.
const ASSUMED_LIMIT: f64 = 12.0;

/// How long the pace takes to double: quickly after a refusal that may be a one-off, and slowly
/// after a refusal that measured or confirmed a limit.
const QUICK_GROWTH: Duration = Duration::from_secs(4);
const SLOW_GROWTH: Duration = Duration::from_secs(25);
/// A refusal confirms the previous refusal if the pace has since grown by less than this factor.
const CONFIRMING_GROWTH: f64 = 16.0;

const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_OWN_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(300);

/// A limit is assumed to be per second, unless requests are refused for longer than this.
const LONG_REFUSAL: Duration = Duration::from_secs(10);
const LONGEST_WINDOW: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct RateLimit {
    paused_until: Option<Instant>,
    throttling: Option<Throttling>,
    /// `None` until the first refusal.
    pace: Option<Pace>,
    last_slot: Option<Instant>,
    /// The send times of background requests that were not refused, oldest first.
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

    /// Returns when the next background request may be sent.
    pub fn reserve_background_slot(&mut self, now: Instant) -> Instant {
        let mut slot = now;
        if let (Some(pace), Some(last)) = (self.pace, self.last_slot) {
            slot = now.max(last + Duration::from_secs_f64(1.0 / pace.rate(now)));
        }
        *self.last_slot.insert(slot)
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
            // The request was sent before the pause began, so its refusal adds no information.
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

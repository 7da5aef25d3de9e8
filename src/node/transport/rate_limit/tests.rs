//! An indexer and an API in separate processes behind one gateway, in simulated time.

use super::*;

const TICK: Duration = Duration::from_millis(5);

/// Given the seconds since the start: `Ok` if a request passes, or else its `Retry-After`.
type Gateway = Box<dyn FnMut(f64) -> Result<(), Option<f64>>>;

fn fixed_window(allowed: usize, seconds: f64, tells: bool) -> Gateway {
    let (mut window, mut used) = (0.0, 0);
    Box::new(move |now| {
        if (now / seconds).floor() != window {
            (window, used) = ((now / seconds).floor(), 0);
        }
        used += 1;
        let left = ((window + 1.0) * seconds - now).ceil();
        if used <= allowed { Ok(()) } else { Err(tells.then_some(left)) }
    })
}

fn sliding_window(allowed: usize, retry_after: Option<f64>) -> Gateway {
    let mut passed = Vec::new();
    Box::new(move |now| {
        passed.retain(|at| now - at < 1.0);
        (passed.len() < allowed).then(|| passed.push(now)).ok_or(retry_after)
    })
}

fn token_bucket(rate: f64) -> Gateway {
    let (mut tokens, mut filled_at) = (rate, 0.0);
    Box::new(move |now| {
        (tokens, filled_at) = ((tokens + (now - filled_at) * rate).min(rate), now);
        (tokens >= 1.0).then(|| tokens -= 1.0).ok_or(None)
    })
}

#[derive(Debug, Default)]
struct Outcome {
    /// When each background request passed.
    indexed: Vec<f64>,
    /// How long each login waited. One arrives each second.
    waits: Vec<f64>,
}

impl Outcome {
    fn rate(&self, from: f64, to: f64) -> f64 {
        self.indexed.iter().filter(|at| (from..to).contains(*at)).count() as f64 / (to - from)
    }
}

fn simulate(mut gateway: Gateway, seconds: u32) -> Outcome {
    let (start, mut outcome) = (Instant::now(), Outcome::default());
    let (mut indexer, mut api, mut slot) = (RateLimit::default(), RateLimit::default(), None);
    for tick in 0..seconds * 200 {
        let (now, elapsed) = (start + TICK * tick, (TICK * tick).as_secs_f64());
        let mut send = |limit: &mut RateLimit| {
            let outcome = gateway(elapsed);
            match outcome {
                Ok(()) => limit.note_accepted(now, now),
                Err(asked) => limit.note_throttled(asked.map(Duration::from_secs_f64), now, now),
            }
            outcome.is_ok()
        };
        if indexer.pause_ends(now).is_none()
            && *slot.get_or_insert_with(|| indexer.reserve_background_slot(now)) <= now
        {
            slot = None;
            indexer.note_background_request(now);
            outcome.indexed.extend(send(&mut indexer).then_some(elapsed));
        }
        let arrived = outcome.waits.len() as f64 + 0.5;
        if arrived <= elapsed && api.pause_ends(now).is_none() && send(&mut api) {
            outcome.waits.push(elapsed - arrived);
        }
    }
    outcome
}

#[test]
fn at_ten_requests_a_second_logins_pass_and_the_sync_gets_over_four() {
    let gateways = [
        fixed_window(10, 1.0, false),
        fixed_window(10, 1.0, true),
        sliding_window(10, None),
        sliding_window(10, Some(1.0)),
        sliding_window(10, Some(2.0)),
        token_bucket(10.0),
    ];
    for (row, gateway) in gateways.into_iter().enumerate() {
        let outcome = simulate(gateway, 300);
        let rates = [outcome.rate(0.0, 10.0), outcome.rate(10.0, 300.0)];
        assert!(rates.iter().all(|rate| *rate > 5.0), "row {row}: {rates:?}");
        let delayed = outcome.waits.iter().filter(|wait| **wait > 0.1).count();
        let longest = outcome.waits.iter().copied().fold(0.0, f64::max);
        assert!(outcome.waits.len() >= 298, "row {row}");
        assert!(delayed < 30 && longest < 4.5, "row {row}: {delayed} waited, up to {longest} s");
    }
}

#[test]
fn a_quota_by_the_minute_is_spread_over_the_minute() {
    let outcome = simulate(fixed_window(600, 60.0, true), 900);
    let delayed = outcome.waits[180..].iter().filter(|wait| **wait > 5.0).count();
    assert!(outcome.rate(180.0, 900.0) > 4.0 && delayed < 20, "{delayed}");
}

#[test]
fn a_low_limit_is_found() {
    let outcome = simulate(sliding_window(3, None), 120);
    assert!(outcome.rate(20.0, 120.0) > 1.0 && outcome.waits.len() >= 118, "{outcome:?}");
}

#[test]
fn one_stray_refusal_is_soon_forgotten() {
    let mut refusals = 1..;
    let gateway = move |_| if refusals.next() == Some(1) { Err(None) } else { Ok(()) };
    let outcome = simulate(Box::new(gateway), 20);
    assert!(outcome.rate(15.0, 20.0) > 150.0, "{}", outcome.rate(15.0, 20.0));
}

#[test]
fn the_pause_is_as_long_as_asked_within_reason() {
    for (asked, expected) in [(0, 200), (7_000, 7_000), (86_400_000, 300_000)] {
        let (mut limit, now) = (RateLimit::default(), Instant::now());
        limit.note_throttled(Some(Duration::from_millis(asked)), now, now);
        assert_eq!(limit.pause_ends(now), Some(now + Duration::from_millis(expected)));
    }
}

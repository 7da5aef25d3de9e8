//! Instants, to the second, as the chain keeps them.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{self, Date};

use super::excerpt;

/// Seconds since 1970, UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, derive_more::Display)]
#[display("{}", Timestamp::from_second(*_0).unwrap_or(Timestamp::MAX))]
pub struct Time(i64);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not an RFC 3339 time such as 2024-05-01T12:00:00Z")]
pub struct TimeError(String);

impl Time {
    /// Clamps to the range that can be printed.
    pub fn from_seconds(seconds: i64) -> Self {
        Self(seconds.clamp(Timestamp::MIN.as_second(), Timestamp::MAX.as_second()))
    }

    pub fn seconds(self) -> i64 {
        self.0
    }

    pub fn plus_seconds(self, seconds: u64) -> Self {
        Self::from_seconds(self.0.saturating_add_unsigned(seconds))
    }

    /// Returns 0 if `earlier` is later than this time.
    pub fn seconds_since(self, earlier: Self) -> u64 {
        u64::try_from(self.0 - earlier.0).unwrap_or(0)
    }

    /// Whether this time is after `expires`, where `None` means never.
    pub fn is_past(self, expires: Option<Self>) -> bool {
        expires.is_some_and(|expires| self > expires)
    }
}

/// Whether the expiry `a` is later than `b`, where `None` means never.
pub fn outlasts(a: Option<Time>, b: Option<Time>) -> bool {
    b.is_some_and(|b| a.is_none_or(|a| a > b))
}

pub fn earlier_expiry(a: Option<Time>, b: Option<Time>) -> Option<Time> {
    if outlasts(a, b) { b } else { a }
}

impl FromStr for Time {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        let strictly = text.parse().ok().map(Timestamp::as_second);
        // People write the last day of 9999 for "never", which is just past jiff's range.
        let never = || text.starts_with("9999-12-3").then_some(i64::MAX);
        strictly
            .or_else(never)
            .or_else(|| parse_like_go(text))
            .map(Self::from_seconds)
            .ok_or_else(|| TimeError(excerpt(text)))
    }
}

/// The node's parser also takes a one-digit hour, a fraction of any length, and odd offsets.
fn parse_like_go(text: &str) -> Option<i64> {
    let number = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<i8>().ok())?
    };
    let (date, rest) = text.split_once('T')?;
    let (clock, zone) = rest.split_at(rest.find(['Z', '+', '-'])?);
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let [hour, minute, second] = Vec::from_iter(clock.split(':').map(number)).try_into().ok()?;
    let civil =
        date.parse::<Date>().ok()?.to_datetime(civil::Time::new(hour?, minute?, second?, 0).ok()?);
    let offset = match zone.split_at(1) {
        ("Z", "") => 0,
        ("Z", _) => return None,
        (sign, offset) => {
            let (hours, minutes) = offset.split_once(':')?;
            let seconds = i64::from(number(hours)?) * 3600 + i64::from(number(minutes)?) * 60;
            if sign == "-" { -seconds } else { seconds }
        }
    };
    let is_fraction = !fraction.is_empty() && fraction.bytes().all(|byte| byte.is_ascii_digit());
    is_fraction.then(|| civil.duration_since(civil::date(1970, 1, 1).into()).as_secs() - offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_and_fractions_become_utc_seconds() {
        let time: Time = "2024-05-01T14:00:00.75+02:00".parse().unwrap();
        assert_eq!(time.to_string(), "2024-05-01T12:00:00Z");
    }

    #[test]
    fn what_the_node_parses_is_parsed() {
        for text in [
            "2031-01-01T1:00:00Z",
            "2031-01-01T01:00:00,5Z",
            "2031-01-01T1:00:00.12345678901Z",
            "2031-01-02T2:00:00+24:60",
        ] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), "2031-01-01T01:00:00Z", "{text}");
        }
        for text in [
            "2031-01-01T1:00:00",
            "2031-02-30T1:00:00Z",
            "2031-01-01T24:00:00Z",
            "2031-01-01T1:00:00.Z",
        ] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn the_end_of_time_parses() {
        let never: Time = "9999-12-31T23:59:59Z".parse().unwrap();
        assert!(never > "9999-01-01T00:00:00Z".parse().unwrap());
    }
}

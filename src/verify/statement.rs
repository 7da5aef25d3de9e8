//! What a verifier may require of a claim.

use std::str::FromStr;

use bigdecimal::BigDecimal;
use isocountry::CountryCode;
use jiff::Timestamp;
use jiff::civil::Date;

use crate::did::{Credential, Json, to_nfc};

#[derive(Debug, Clone)]
pub struct Statement {
    pub tag: Tag,
    pub condition: Condition,
}

#[derive(Debug, Clone)]
pub enum Condition {
    /// Both bounds are inclusive.
    InRange(Decimal, Decimal),
    InSet(Vec<String>),
    NotInSet(Vec<String>),
}

/// The name of a claim.
#[derive(Debug, Clone)]
pub struct Tag(pub String);

impl Tag {
    const COUNTRIES: [&str; 4] = ["countryOfResidence", "nationality", "country", "idDocIssuer"];
    const OTHER_TEXTS: [&str; 9] = [
        "name",
        "firstName",
        "middleName",
        "lastName",
        "givenName",
        "familyName",
        "fullName",
        "nickname",
        "email",
    ];

    pub fn is_date(&self) -> bool {
        ["dob", "dateOfBirth", "birthDate"].contains(&self.0.as_str())
    }

    /// The other dates' names could always be given a set, so they still can.
    pub fn takes_no_set(&self) -> bool {
        self.0 == "dob"
    }

    pub fn is_country(&self) -> bool {
        Self::COUNTRIES.contains(&self.0.as_str())
    }

    pub fn is_text(&self) -> bool {
        self.is_country() || Self::OTHER_TEXTS.contains(&self.0.as_str())
    }

    /// A claim or a bound as a range compares it. A date is the number YYYYMMDD.
    pub fn magnitude(&self, value: &str) -> Option<Decimal> {
        if self.is_date() {
            date(value)?.strftime("%Y%m%d").to_string().parse().ok()
        } else {
            value.parse().ok()
        }
    }

    /// Whether a set for this claim can have the member: for a country, an ISO 3166-1 alpha-2 code.
    pub fn admits_member(&self, member: &str) -> bool {
        !self.is_country() || CountryCode::for_alpha2(member).is_ok()
    }

    /// A claim as a set would hold it.
    fn as_member(&self, value: &str) -> Option<String> {
        if self.is_country() {
            let country =
                CountryCode::for_alpha2(value).or_else(|_| CountryCode::for_alpha3(value));
            return Some(country.ok()?.alpha2().into());
        }
        // The signature covers the NFC form, so a holder can present any other.
        Some(to_nfc(value))
    }
}

/// Only forms that start with the year, since 03/04/1990 is two dates. A time gives the day that
/// it names, whatever its offset.
fn date(text: &str) -> Option<Date> {
    let has_form = |text: &str, form: &str| {
        let fits = |(byte, mark): (u8, u8)| {
            if mark == b'0' { byte.is_ascii_digit() } else { byte == mark }
        };
        text.len() == form.len() && text.bytes().zip(form.bytes()).all(fits)
    };
    let (day, is_whole) = match text.split_once(['T', 't']) {
        Some((day, _)) => (day, has_form(day, "0000-00-00") && text.parse::<Timestamp>().is_ok()),
        None => (text, has_form(text, "00000000") || has_form(text, "0000-00-00")),
    };
    day.parse::<Date>().ok().filter(|date| is_whole && date.year() > 0)
}

/// An exact number, of a size that compares quickly.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Decimal(BigDecimal);

impl FromStr for Decimal {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = digits.strip_prefix(['-', '+']).unwrap_or(digits);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
        let are_digits =
            |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let is_modest = text.len() <= 200
            && exponent.parse().is_ok_and(|power: i32| power.unsigned_abs() < 1000);
        let is_valid = are_digits(whole) && are_digits(fraction) && is_modest;
        is_valid.then(|| text.parse().ok()).flatten().map(Self).ok_or(())
    }
}

impl Statement {
    /// A claim that is missing, is not a single value, or does not fit its name meets nothing:
    /// `"usa"` must not pass for "not in `["US"]`".
    pub fn is_met_by(&self, credential: &Credential) -> bool {
        let claim = credential.claim(&self.tag.0);
        let value = match claim {
            Some(Json::String(text) | Json::Number(text)) => text.as_str(),
            Some(Json::Bool(true)) => "true",
            Some(Json::Bool(false)) => "false",
            _ => return false,
        };
        let is_among = |set: &[String]| {
            let (text, number) = (self.tag.as_member(value)?, value.parse::<Decimal>().ok());
            Some(set.iter().any(|member| match (claim, &number) {
                (Some(Json::Number(_)), Some(number)) => member.parse().as_ref() == Ok(number),
                _ => to_nfc(member) == text,
            }))
        };
        match &self.condition {
            Condition::InRange(lower, upper) => {
                self.tag.magnitude(value).is_some_and(|found| (lower..=upper).contains(&&found))
            }
            Condition::InSet(set) => is_among(set) == Some(true),
            Condition::NotInSet(set) => is_among(set) == Some(false),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_compare_exactly_and_not_as_text() {
        let number = |text: &str| text.parse::<Decimal>().unwrap();
        assert!(number("9") < number("10"));
        assert!(number("9007199254740992") < number("9007199254740993"));
        assert_eq!(number("1e2"), number("100.0"));
        for bad in ["", "NaN", "inf", "0x10", "1_0", " 1", ".5", "1.", "1e", "1e999999999"] {
            assert!(bad.parse::<Decimal>().is_err(), "{bad}");
        }
    }

    #[test]
    fn dates_are_real() {
        for good in
            ["20000229", "2000-02-29", "2000-02-29T00:00:00Z", "2000-02-29T23:30:00.5-05:00"]
        {
            assert_eq!(date(good), Some(jiff::civil::date(2000, 2, 29)), "{good}");
        }
        for bad in [
            "19000229",
            "20001301",
            "2000011",
            "2000-1-1",
            "00000101",
            "03/04/1990",
            "03-04-1990",
            "2000-01-01Tea",
            "2000-01-01 ",
            "+002000-01-01",
        ] {
            assert_eq!(date(bad), None, "{bad}");
        }
    }
}

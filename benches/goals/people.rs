//! Made-up claims.

use fastrand::Rng;

pub const COUNTRIES: [&str; 12] =
    ["BR", "CA", "CN", "DE", "FR", "GB", "IN", "IT", "JP", "NG", "SG", "US"];

pub fn word(random: &mut Rng, syllables: usize) -> String {
    let letters = ["bdfgklmnprstvz", "aeiou"].into_iter().cycle().take(2 * syllables);
    letters.map(|choices| char::from(*random.choice(choices.as_bytes()).unwrap())).collect()
}

pub fn name(random: &mut Rng) -> String {
    format!("{} {}", word(random, 3), word(random, 3).to_uppercase())
}

pub fn age(random: &mut Rng) -> u8 {
    random.u8(18..80)
}

pub fn email_of(number: usize) -> String {
    format!("holder{number}@example.com")
}

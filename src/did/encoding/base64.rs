//! Base64, as leniently as the node reads it.

use base64::Engine;
use base64::alphabet::URL_SAFE;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

/// Decodes either alphabet, padded or not, and skips line breaks.
pub fn decode(text: &str) -> Option<Vec<u8>> {
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &URL_SAFE,
        GeneralPurposeConfig::new()
            .with_decode_padding_mode(DecodePaddingMode::Indifferent)
            .with_decode_allow_trailing_bits(true),
    );
    let plain = || text.replace('+', "-").replace('/', "_").replace(['\r', '\n'], "");
    LENIENT.decode(text).or_else(|_| LENIENT.decode(plain())).ok()
}

/// The digits before the first padding or flaw, which is where the node stops reading.
pub fn leading_digits(text: &str) -> String {
    let is_digit =
        |character: &char| character.is_ascii_alphanumeric() || "+/-_".contains(*character);
    text.chars().filter(|character| !"\r\n".contains(*character)).take_while(is_digit).collect()
}

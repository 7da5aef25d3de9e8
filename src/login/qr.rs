//! Draws a QR code.

use std::fmt::Write;

use qrcodegen::{QrCode, QrCodeEcc};

/// What the largest QR code holds.
pub const MAX_QR_BYTES: usize = 2953;
/// The blank border that the standard requires, in modules.
const QUIET_ZONE: i32 = 4;
const PIXELS_PER_MODULE: i32 = 4;

/// `None` if the text has more than [`MAX_QR_BYTES`].
pub fn qr_svg(text: &str) -> Option<String> {
    // A screen is not smudged, so the least error correction and the largest modules scan best.
    let code = QrCode::encode_binary(text.as_bytes(), QrCodeEcc::Low).ok()?;
    let modules = code.size() + 2 * QUIET_ZONE;
    let (pixels, dark) = (modules * PIXELS_PER_MODULE, dark_modules(&code));
    Some(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{pixels}\" height=\"{pixels}\" \
         viewBox=\"0 0 {modules} {modules}\" shape-rendering=\"crispEdges\">\
         <rect width=\"{modules}\" height=\"{modules}\" fill=\"#fff\"/>\
         <path stroke=\"#000\" d=\"{dark}\"/></svg>"
    ))
}

/// A stroke for each dark run of each row, which is the shortest way to write them.
fn dark_modules(code: &QrCode) -> String {
    let (mut path, columns) = (String::new(), Vec::from_iter(0..code.size()));
    for row in 0..code.size() {
        _ = write!(path, "M{QUIET_ZONE} {}.5", row + QUIET_ZONE);
        let is_dark = |column: &i32| code.get_module(*column, row);
        for run in columns.chunk_by(|a, b| is_dark(a) == is_dark(b)) {
            _ = match run.first().is_some_and(is_dark) {
                true => write!(path, "h{}", run.len()),
                false => write!(path, "m{} 0", run.len()),
            };
        }
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_that_of_the_largest_code() {
        assert!(qr_svg(&"a".repeat(MAX_QR_BYTES)).is_some());
        assert!(qr_svg(&"a".repeat(MAX_QR_BYTES + 1)).is_none());
    }
}

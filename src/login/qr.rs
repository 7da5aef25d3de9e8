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
         <path fill=\"#000\" d=\"{dark}\"/></svg>"
    ))
}

/// A path with one rectangle for each dark run of each row.
fn dark_modules(code: &QrCode) -> String {
    let (mut path, columns) = (String::new(), Vec::from_iter(0..code.size()));
    for row in 0..code.size() {
        let is_dark = |column: &i32| code.get_module(*column, row);
        for run in columns.split(|column| !is_dark(column)) {
            if let Some(first) = run.first() {
                let (x, y, width) = (first + QUIET_ZONE, row + QUIET_ZONE, run.len());
                _ = write!(path, "M{x} {y}h{width}v1H{x}z");
            }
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

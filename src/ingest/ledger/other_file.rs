//! Refuses a file that is no ledger, such as a picture, once and not line by line.

use super::NumberedLine;
use super::split::NOT_AN_OBJECT;
use crate::util::text::NOT_TEXT;

/// A file of JSON with this few lines is taken for a ledger whose lines each have a fault.
const FEW_LINES: usize = 20;
/// Of the bad lines before a file's first good one, this many are remembered.
const MAX_HELD_LINES: usize = 10_000;

/// Holds back the bad lines at the start, until it is known whether a good one follows.
pub(super) fn refuse_once(
    mut lines: impl Iterator<Item = NumberedLine>,
) -> impl Iterator<Item = NumberedLine> {
    let (mut bad, mut last_bad, mut first_good) = (Vec::new(), 0, None);
    for (number, line) in lines.by_ref() {
        let Err(cause) = line else {
            first_good = Some((number, line));
            break;
        };
        bad.extend((bad.len() < MAX_HELD_LINES).then_some((number, cause)));
        last_bad = number;
    }
    let has_several = bad.len() > 1;
    let is_long = bad.len() > FEW_LINES;
    if let Some((_, cause)) = bad.first_mut()
        && first_good.is_none()
        && (is_long || (has_several && [NOT_AN_OBJECT, NOT_TEXT].contains(&cause.as_str())))
    {
        *cause += ". No other line is a transaction either, so this file is not a ledger";
        bad.truncate(1);
    } else if let Some((_, cause)) = bad.last_mut().filter(|(number, _)| *number < last_bad) {
        *cause += &format!(". Nor can the lines through {last_bad} be read");
    }
    bad.into_iter().map(|(number, cause)| (number, Err(cause))).chain(first_good).chain(lines)
}

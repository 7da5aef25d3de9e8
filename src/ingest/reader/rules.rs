//! What an operator can say about how blocks are read.

use std::ops::RangeInclusive;
use std::str::FromStr;

#[derive(Debug, Clone, Default)]
pub struct ReadRules {
    /// The blocks that may be stored unchecked if they fail their checks.
    pub trusted: BlockRanges,
    /// Whether to read even the blocks that leave the state as it was.
    pub every_block: bool,
}

/// `N`, `N-M` or `N-`, in decimal and separated by commas.
#[derive(Debug, Clone, Default)]
pub struct BlockRanges(pub Vec<RangeInclusive<u64>>);

impl BlockRanges {
    pub fn contains(&self, number: u64) -> bool {
        self.0.iter().any(|range| range.contains(&number))
    }
}

impl FromStr for BlockRanges {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |range: &str| {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let last = if last.is_empty() { u64::MAX } else { last.trim().parse().ok()? };
            Some(first.trim().parse().ok()?..=last).filter(|range| !range.is_empty())
        };
        let ranges = text.split(',').map(str::trim).filter(|range| !range.is_empty());
        ranges.map(parse).collect::<Option<_>>().map(Self).ok_or(
            "give blocks in decimal as N, N-M with N first, or N-, and separate them with commas",
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_single_closed_or_open() {
        let BlockRanges(ranges) = " 7, 10 - 12,15000- ,".parse().unwrap();
        assert_eq!(ranges, [7..=7, 10..=12, 15_000..=u64::MAX]);
        for bad in ["-", "-5", "9-3", "1-2-3", "0x10", "1..3", "1 2"] {
            assert!(bad.parse::<BlockRanges>().is_err(), "{bad}");
        }
    }
}

//! Evaluates a probe's set expression over the results of its lookups.

use roaring::RoaringBitmap;

use super::{Probe, ROW_STRIDE, Set};

/// The rows in `sure` match, and those in `open` (usually empty) may. The two sets can overlap.
#[derive(Debug, Default)]
pub struct Bounds {
    pub sure: RoaringBitmap,
    pub open: RoaringBitmap,
}

impl Probe<'_> {
    /// `found` has the rows of each lookup, in the order of [`Probe::lookups`].
    pub fn decide(&self, documents: &RoaringBitmap, found: &[RoaringBitmap]) -> Bounds {
        self.root.evaluate(documents, found)
    }
}

impl Set {
    fn evaluate(&self, documents: &RoaringBitmap, found: &[RoaringBitmap]) -> Bounds {
        let evaluate = |set: &Set| set.evaluate(documents, found);
        let exactly = |rows: &RoaringBitmap| Bounds { sure: rows.clone(), ..Bounds::default() };
        let combine = |sets: &[Set], operator: fn(Bounds, Bounds) -> Bounds| {
            sets.iter().map(evaluate).reduce(operator).unwrap_or_default()
        };
        match self {
            Self::Documents => exactly(documents),
            Self::Found(position) => exactly(&found[*position]),
            Self::Union(sets) => combine(sets, Bounds::or),
            Self::Intersection(sets) => combine(sets, Bounds::and),
            Self::Without(kept, removed) => evaluate(kept).without(evaluate(removed)),
            Self::DocumentsOf(rows) => {
                let Bounds { sure, open } = evaluate(rows);
                Bounds { sure: documents_of(sure), open: documents_of(open) }
            }
            Self::Candidates(set) => {
                let Bounds { sure, open } = evaluate(set);
                Bounds { sure: RoaringBitmap::new(), open: sure | open }
            }
        }
    }
}

impl Bounds {
    fn or(self, other: Self) -> Self {
        Self { sure: self.sure | other.sure, open: self.open | other.open }
    }

    fn and(self, other: Self) -> Self {
        let open =
            (&self.open & &other.sure) | (&other.open & &self.sure) | (self.open & other.open);
        Self { sure: self.sure & other.sure, open }
    }

    fn without(self, other: Self) -> Self {
        let open = (self.open | (&self.sure & &other.open)) - &other.sure;
        Self { sure: self.sure - other.sure - other.open, open }
    }
}

fn documents_of(mut rows: RoaringBitmap) -> RoaringBitmap {
    if rows.max().is_none_or(|last| last < ROW_STRIDE) {
        return rows;
    }
    let mut bits = vec![0_u8; ROW_STRIDE as usize / 8];
    for row in rows.range(ROW_STRIDE..) {
        bits[(row % ROW_STRIDE / 8) as usize] |= 1 << (row % 8);
    }
    rows.remove_range(ROW_STRIDE..);
    rows | RoaringBitmap::from_lsb0_bytes(0, &bits)
}

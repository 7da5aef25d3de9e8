//! Works a probe out, once its lookups are answered.

use roaring::RoaringBitmap;

use super::{Probe, ROW_STRIDE, Set};

/// The matches are all of `sure` and any of `open`, which is usually empty. The two may overlap.
#[derive(Debug, Default)]
pub struct Bounds {
    pub sure: RoaringBitmap,
    pub open: RoaringBitmap,
}

impl Probe<'_> {
    /// `found` has the rows of each lookup, in their order.
    pub fn decide(&self, documents: &RoaringBitmap, found: &[RoaringBitmap]) -> Bounds {
        Answers { documents, found }.bounds(&self.root)
    }
}

struct Answers<'a> {
    documents: &'a RoaringBitmap,
    found: &'a [RoaringBitmap],
}

impl Answers<'_> {
    fn bounds(&self, set: &Set) -> Bounds {
        let exactly = |rows: &RoaringBitmap| Bounds { sure: rows.clone(), ..Bounds::default() };
        let combine = |sets: &[Set], operator: fn(Bounds, Bounds) -> Bounds| {
            sets.iter().map(|set| self.bounds(set)).reduce(operator).unwrap_or_default()
        };
        match set {
            Set::Documents => exactly(self.documents),
            Set::Found(position) => exactly(&self.found[*position]),
            Set::Union(sets) => combine(sets, Bounds::or),
            Set::Intersection(sets) => combine(sets, Bounds::and),
            Set::Without(kept, removed) => self.bounds(kept).without(self.bounds(removed)),
            Set::Owners(rows) => {
                let Bounds { sure, open } = self.bounds(rows);
                Bounds { sure: owners(sure), open: owners(open) }
            }
            Set::Perhaps(set) => {
                let Bounds { sure, open } = self.bounds(set);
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

fn owners(mut rows: RoaringBitmap) -> RoaringBitmap {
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

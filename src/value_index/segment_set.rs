//! The opened segments of one catalog.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::try_join_all;
use roaring::RoaringBitmap;

use super::catalog::{Catalog, SegmentRef};
use super::file::FileReader;
use super::{Result, Segment};

pub struct SegmentSet {
    pub(super) catalog: Catalog,
    /// Each segment with its live documents, which are those that no later segment replaces.
    pub segments: Vec<(Arc<Segment>, RoaringBitmap)>,
}

impl SegmentSet {
    /// Reuses the segments that are already open in `earlier`.
    pub(super) async fn open(
        catalog: Catalog,
        file_reader: &FileReader,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let known = earlier.map_or(&[][..], |earlier| &earlier.segments);
        let open = |reference: SegmentRef| async move {
            match known.iter().find(|(segment, _)| segment.reference == reference) {
                Some((segment, _)) => Ok(segment.clone()),
                None => Segment::open(reference, file_reader).await.map(Arc::new),
            }
        };
        let segments = try_join_all(catalog.segments.iter().copied().map(open)).await?;
        let mut replaced: HashMap<_, RoaringBitmap> = HashMap::new();
        for (file, rows) in segments.iter().flat_map(|segment| &segment.header.replaces) {
            rows.add_to(replaced.entry(*file).or_default())?;
        }
        let with_live = |segment: Arc<Segment>| {
            let live = segment.documents() - replaced.remove(&segment.id()).unwrap_or_default();
            (segment, live)
        };
        Ok(Self { catalog, segments: segments.into_iter().map(with_live).collect() })
    }

    pub fn documents(&self) -> u64 {
        self.segments.iter().map(|(_, live)| live.len()).sum()
    }
}

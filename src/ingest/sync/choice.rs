//! Which node to read from in this round.

use super::Indexer;
use crate::did::Chain;
use crate::ingest::{IngestError, Result, same_chain};
use crate::node::{NodeError, Sighting};

/// A node whose head is this recent is not worth waiting for others.
const RECENT_SECONDS: u64 = 60;

pub(super) struct Choice {
    pub source: Sighting,
    /// The newest block that any node knows of.
    pub highest_block: u64,
    pub is_recent: bool,
}

impl Indexer {
    /// `ours` is the store's chain, once it has one.
    pub(super) async fn choose(&self, ours: Option<Chain>, is_under_way: bool) -> Result<Choice> {
        let is_recent = |sighting: &Sighting| {
            self.clock.now().seconds_since(sighting.head.time()) < RECENT_SECONDS
        };
        let is_ours =
            |sighting: &Sighting| ours.is_some_and(|ours| !ours.differs_from(sighting.chain));
        let will_do = |sighting: &Sighting| {
            is_ours(sighting) && !sighting.is_syncing() && is_recent(sighting)
        };
        let mut sightings = self.nodes.survey(will_do).await?;
        // One provider's mistake must not stop a follower that has others, or has had.
        if self.follows && (is_under_way || sightings.iter().any(is_ours)) {
            for stray in sightings.extract_if(.., |sighting| !is_ours(sighting)) {
                tracing::error!(
                    node = stray.node.number(),
                    "passing over a node on {}",
                    stray.chain
                );
            }
        }
        for sighting in &sightings {
            ours.map_or(Ok(()), |ours| same_chain(ours, sighting.chain))?;
        }
        if let Some([a, b]) = sightings.array_windows().find(|[a, b]| a.chain != b.chain) {
            let [a, b] = [a, b].map(|sighting| (sighting.node.number(), sighting.chain));
            return Err(IngestError::MixedChains(Box::new([a, b])));
        }
        let highest_block = Sighting::highest_block(&sightings).unwrap_or_default();
        let source = sightings.into_iter().next();
        let source =
            source.ok_or_else(|| NodeError::Failed("none of the store's chain answered".into()))?;
        Ok(Choice { is_recent: is_recent(&source), source, highest_block })
    }
}

//! Has the nodes confirm the index for one another, so that one of them cannot hide a transaction.
//!
//! A node confirms the blocks that it supplies. Another keeps step by giving the same header for
//! each change of state. One that has fallen behind reads the chain as a sync does, in the
//! background, and what it finds is compared with the store.

mod compare;
mod survey;
mod tally;

use std::cmp::Reverse;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};

use super::Indexer;
use crate::ingest::reader::{BlockReader, Span};
use crate::node::Node;
use crate::store::{SETTLED_DEPTH, SyncState};
use compare::{Comparison, Finding, compare_headers};
use survey::Report;
use tally::Tally;
pub(super) use tally::{dispute, first_in_doubt, is_dissenter, is_outvoted};

const INTERVAL: Duration = Duration::from_secs(10);
/// Outlasts a survey.
const LONGEST_WAIT: Duration = Duration::from_secs(survey::TIMEOUT.as_secs() + 1);

pub(super) struct Witnesses {
    indexer: Indexer,
    /// When the nodes were last asked, and our newest block at that time.
    asked: Option<(Instant, u64)>,
    /// From the nodes that answered the last survey, and have not failed since.
    reports: Vec<Report>,
    /// How many are under way.
    surveys: usize,
    /// Whether another comparison may get further than the last.
    is_comparison_due: bool,
    is_comparing: bool,
    tasks: JoinSet<()>,
    sender: UnboundedSender<Event>,
    events: UnboundedReceiver<Event>,
}

enum Event {
    Surveyed(Vec<Report>),
    /// The node has what the store has, through this block.
    Reached(Node, u64),
    /// The node has what the store has, through its newest settled block, or it has not.
    Compared(Node, Finding),
    ComparedAll,
}

impl Witnesses {
    pub fn new(indexer: &Indexer) -> Self {
        let (sender, events) = unbounded_channel();
        Self {
            indexer: indexer.clone(),
            asked: None,
            reports: Vec::new(),
            surveys: 0,
            is_comparison_due: false,
            is_comparing: false,
            tasks: JoinSet::new(),
            sender,
            events,
        }
    }

    /// Records any answers that have arrived, and asks the nodes again if due. Never waits.
    pub fn poll(&mut self, state: &mut SyncState, source: &Node) {
        while let Ok(event) = self.events.try_recv() {
            self.record(state, event);
        }
        let is_due = self.asked.is_none_or(|(at, block)| {
            at.elapsed() >= INTERVAL || (state.lag() == 0 && block != state.indexed_block())
        });
        if is_due && self.surveys == 0 {
            self.ask(state, source);
        }
    }

    /// Waits a while for answers. Returns whether all have come.
    pub async fn wait(&mut self, state: &mut SyncState) -> bool {
        let deadline = Instant::now() + LONGEST_WAIT;
        while !self.is_idle() {
            let Ok(Some(event)) = timeout_at(deadline, self.events.recv()).await else {
                return false;
            };
            self.record(state, event);
        }
        true
    }

    /// After a rollback, discards pending answers and what was recorded about the undone blocks.
    pub fn forget_undone_blocks(&mut self, state: &mut SyncState) {
        *self = Self::new(&self.indexer);
        tally::forget_undone_blocks(state);
    }

    /// Has the nodes that have confirmed all before the span confirm it too.
    pub async fn confirm(&mut self, state: &mut SyncState, span: &Span, reader: &BlockReader) {
        let (source, is_checked) = (&reader.node, reader.verifies && span.is_proven());
        let parent = span.parent.as_ref().map(|parent| parent.number.0);
        let mut tally = Tally::new(state, &self.indexer.nodes);
        let is_in_step =
            |node: &Node| tally.disputed_by(node).is_none() && tally.confirmed_by(node) >= parent;
        let is_source_in_step = is_in_step(source);
        let witnesses = self.reports.iter().filter(|report| {
            is_checked && report.node().number() != source.number() && is_in_step(report.node())
        });
        let compare = async |report: &Report| {
            let landmarks = report.settled.map(|settled| span.landmarks(settled));
            (
                report.node().clone(),
                compare_headers(report.node(), landmarks.unwrap_or_default()).await,
            )
        };
        let mut failed = Vec::new();
        for (node, outcome) in join_all(witnesses.map(compare)).await {
            match outcome {
                Ok(Some(Finding::Agrees(block))) => tally.confirm(&node, block),
                Ok(Some(Finding::Differs(block))) => tally.dissent(&node, block),
                Ok(None) => {}
                Err(error) => {
                    tracing::warn!(node = node.number(), %error, "a witness falls behind");
                    failed.push(node.number());
                }
            }
        }
        if is_source_in_step {
            tally.confirm(source, *span.numbers().end());
        }
        self.reports.retain(|report| !failed.contains(&report.node().number()));
    }

    pub fn ask(&mut self, state: &SyncState, source: &Node) {
        if self.indexer.nodes.all().len() <= 1 {
            return;
        }
        while self.tasks.try_join_next().is_some() {}
        self.asked = Some((Instant::now(), state.indexed_block()));
        self.surveys += 1;
        let (nodes, now) = (self.indexer.nodes.clone(), self.indexer.clock.now());
        let (source, state, sender) = (source.clone(), state.clone(), self.sender.clone());
        self.tasks.spawn(async move {
            _ = sender.send(Event::Surveyed(survey::ask_all(&nodes, &source, &state, now).await));
        });
    }

    pub fn warn_if_behind(&self, state: &SyncState) {
        let is_behind = state.witnessed.unwrap_or(0) + 2 * SETTLED_DEPTH < state.indexed_block();
        if is_behind && self.indexer.nodes.all().len() > 1 {
            let witnessed = state.witnessed;
            tracing::warn!(witnessed, "no second node has confirmed the whole index");
        }
    }

    fn is_idle(&self) -> bool {
        self.surveys == 0 && !self.is_comparing
    }

    fn record(&mut self, state: &mut SyncState, event: Event) {
        let mut tally = Tally::new(state, &self.indexer.nodes);
        match event {
            Event::Surveyed(reports) => {
                for report in &reports {
                    if let Some(Finding::Differs(block)) = report.finding {
                        tally.dissent(report.node(), block);
                    }
                }
                self.surveys -= 1;
                (self.reports, self.is_comparison_due) = (reports, true);
            }
            Event::Reached(node, block) => {
                // A comparison that fails is taken up again for as long as it gets further.
                self.is_comparison_due |= tally.confirmed_by(&node) < Some(block);
                tally.confirm(&node, block);
            }
            Event::Compared(node, Finding::Agrees(block)) => tally.acquit(&node, block),
            Event::Compared(node, Finding::Differs(block)) => tally.dissent(&node, block),
            Event::ComparedAll => self.is_comparing = false,
        }
        if !self.is_comparing && std::mem::take(&mut self.is_comparison_due) {
            self.start_comparisons(state);
        }
    }

    /// One node at a time, to bound the memory, and first the one that has least to read.
    fn start_comparisons(&mut self, state: &mut SyncState) {
        let mut due = Vec::new();
        for report in &self.reports {
            let Some(Finding::Agrees(last)) = report.finding else { continue };
            // It asks no other node, which could then keep it from speaking.
            let reader =
                BlockReader::new(&report.status, state.checks.is_some(), &self.indexer.rules, &[]);
            let tally = Tally::new(state, &self.indexer.nodes);
            let (after, disputed) =
                (tally.confirmed_by(report.node()), tally.disputed_by(report.node()));
            if after < Some(last) || disputed.is_some() {
                due.push(Comparison { reader, after, disputed, last });
            }
        }
        due.sort_by_key(|comparison| Reverse(comparison.after));
        let (store, sender) = (self.indexer.store.clone(), self.sender.clone());
        self.is_comparing = true;
        self.tasks.spawn(async move {
            for comparison in due {
                let node = comparison.reader.node.clone();
                let reach = |block| _ = sender.send(Event::Reached(node.clone(), block));
                match comparison.run(&store, reach).await {
                    Ok(finding) => _ = sender.send(Event::Compared(node, finding)),
                    Err(error) => tracing::warn!(node = node.number(), %error, "a witness cannot confirm the index"),
                }
            }
            _ = sender.send(Event::ComparedAll);
        });
    }
}

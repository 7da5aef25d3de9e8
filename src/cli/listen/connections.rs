//! Limits the time and the memory that clients can hold by being slow.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::time::Instant;

/// For a request's headers, and for a client to take more of its response.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(10);
/// Longer than a balancer keeps a connection, or it would send a request into one that is closing.
const IDLE_TIMEOUT: Duration = Duration::from_secs(100);
pub(super) const MAX_HEAD_BYTES: usize = 64 * 1024;
/// For the requests and responses of all connections together.
const MAX_HELD_BYTES: usize = 40 * 1024 * 1024;
const BYTES_PER_CONNECTION: usize = 8 * 1024;

pub(super) enum Event {
    Received(usize),
    /// The headers are whole.
    Asked,
    Answered(usize),
    SentSome,
    SentAll,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Headers,
    /// The route has its own limits on time.
    Working,
    Sending,
}

struct State {
    phase: Phase,
    last_progress: Instant,
    /// When the request or the response began, or the last response ended.
    since: Instant,
    /// Of the request, and then of its response.
    bytes: usize,
    /// The read buffer keeps the size that it has grown to.
    buffer: usize,
    /// Dropping it closes the connection.
    _open: oneshot::Sender<()>,
}

impl State {
    fn held(&self) -> usize {
        BYTES_PER_CONNECTION + self.buffer.max(self.bytes)
    }

    fn note(&mut self, event: Event, now: Instant) {
        match (event, self.phase) {
            (Event::Received(bytes), phase) => {
                self.bytes += bytes;
                self.buffer = self.buffer.max(self.bytes.min(MAX_HEAD_BYTES));
                if phase == Phase::Idle {
                    (self.phase, self.since, self.last_progress) = (Phase::Headers, now, now);
                }
            }
            (Event::Asked, _) => self.phase = Phase::Working,
            (Event::Answered(bytes), _) => {
                (self.phase, self.bytes) = (Phase::Sending, bytes);
                (self.since, self.last_progress) = (now, now);
            }
            (Event::SentSome, _) => self.last_progress = now,
            (Event::SentAll, Phase::Sending) => {
                (self.phase, self.bytes, self.since) = (Phase::Idle, 0, now);
            }
            // A `100 Continue`.
            (Event::SentAll, _) => {}
        }
    }

    fn is_overdue(&self) -> bool {
        match self.phase {
            Phase::Idle => self.since.elapsed() > IDLE_TIMEOUT,
            Phase::Headers | Phase::Sending => self.last_progress.elapsed() > CLIENT_TIMEOUT,
            Phase::Working => false,
        }
    }
}

#[derive(Default)]
pub(super) struct Connections(Mutex<Table>);

#[derive(Default)]
struct Table {
    states: HashMap<u64, State>,
    held: usize,
    last_id: u64,
}

impl Table {
    fn close(&mut self, id: u64) {
        self.held -= self.states.remove(&id).map_or(0, |state| state.held());
    }

    /// Whoever has held the most for the longest, so that a client that is quick is served.
    fn close_most_wasteful(&mut self) {
        let now = Instant::now();
        let waste = |state: &State| state.held() as u128 * (now - state.since).as_micros();
        if let Some((&id, _)) = self.states.iter().max_by_key(|(_, state)| waste(state)) {
            self.close(id);
        }
    }

    fn make_room(&mut self) {
        while self.held > MAX_HELD_BYTES {
            self.close_most_wasteful();
        }
    }
}

impl Connections {
    /// The receiver completes when the connection is to be closed.
    pub fn open(self: &Arc<Self>) -> (Arc<Connection>, oneshot::Receiver<()>) {
        let ((_open, closed), now) = (oneshot::channel(), Instant::now());
        let state = State {
            phase: Phase::Headers,
            last_progress: now,
            since: now,
            bytes: 0,
            buffer: 0,
            _open,
        };
        let table = &mut *self.0.lock();
        table.last_id += 1;
        table.held += state.held();
        table.states.insert(table.last_id, state);
        table.make_room();
        (Connection { all: self.clone(), id: table.last_id }.into(), closed)
    }

    pub fn close_overdue(&self) {
        let table = &mut *self.0.lock();
        let overdue = table.states.extract_if(|_, state| state.is_overdue());
        table.held -= overdue.map(|(_, state)| state.held()).sum::<usize>();
    }

    pub fn close_most_wasteful(&self) {
        self.0.lock().close_most_wasteful();
    }
}

pub(super) struct Connection {
    all: Arc<Connections>,
    id: u64,
}

impl Connection {
    pub fn note(&self, event: Event) {
        let table = &mut *self.all.0.lock();
        let Some(state) = table.states.get_mut(&self.id) else { return };
        table.held -= state.held();
        state.note(event, Instant::now());
        table.held += state.held();
        table.make_room();
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.all.0.lock().close(self.id);
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot::error::TryRecvError;
    use tokio::time::advance;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_small_request_outlasts_a_burst_of_large_ones_and_then_may_idle() {
        let all = Arc::<Connections>::default();
        let ((small, mut closed), mut large) = (all.open(), Vec::new());
        for _ in 0..200 {
            advance(Duration::from_millis(1)).await;
            let (connection, _) = all.open();
            connection.note(Event::Asked);
            connection.note(Event::Received(1024 * 1024));
            large.push(connection);
            assert!(all.0.lock().held <= MAX_HELD_BYTES);
        }
        [Event::Asked, Event::Answered(1), Event::SentAll]
            .into_iter()
            .for_each(|it| small.note(it));
        for (seconds, state) in [(99, TryRecvError::Empty), (2, TryRecvError::Closed)] {
            advance(Duration::from_secs(seconds)).await;
            all.close_overdue();
            assert_eq!(closed.try_recv(), Err(state));
        }
    }
}

//! Sets up logging. Libraries may log only errors: at lower levels they print URLs and
//! request bodies, which hold keys and claims.

use std::fmt::{Debug, Display};
use std::io::Write;

use parking_lot::Mutex;
use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::{self, MakeWriter};
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;

/// The target of each request's line.
pub const REQUESTS: &str = concat!(env!("CARGO_CRATE_NAME"), "::requests");

/// `Some` while warnings are being captured: empty at first, then the first warning.
static CAPTURED: Mutex<Option<String>> = Mutex::new(None);

fn targets(level: Level) -> Targets {
    Targets::new().with_default(Level::ERROR).with_target(env!("CARGO_CRATE_NAME"), level)
}

/// Whoever serves requests writes each one's line itself.
pub fn as_json(level: Level, writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static) {
    let lines = fmt::layer().json().flatten_event(true).with_current_span(false);
    let lines = lines.with_span_list(false).with_writer(writer).log_internal_errors(false);
    tracing_subscriber::registry()
        .with(lines.with_target(false))
        .with(CaptureWarnings)
        .with(targets(level).with_target(REQUESTS, LevelFilter::OFF))
        .try_init()
        .ok();
}

pub fn as_text(
    level: Level,
    logs_requests: bool,
    writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static,
) {
    let lines = fmt::layer()
        .with_writer(writer)
        .with_ansi(false)
        .with_target(false)
        .log_internal_errors(false);
    let requests = if logs_requests { level.into() } else { LevelFilter::OFF };
    let targets = targets(level).with_target(REQUESTS, requests);
    tracing_subscriber::registry().with(lines).with(targets).try_init().ok();
}

/// Unlike `println!`, this does not panic when standard output is closed.
pub fn print_line(line: &impl Display) {
    std::io::stdout().write_all(format!("{line}\n").as_bytes()).ok();
}

/// Keeps the whole process's warnings out of the JSON log during `work`, and gives the first. It
/// suits a Lambda function, which has one request at a time.
pub async fn capture_warnings<T>(work: impl Future<Output = T>) -> (T, Option<String>) {
    *CAPTURED.lock() = Some(String::new());
    let outcome = work.await;
    (outcome, CAPTURED.lock().take().filter(|warning| !warning.is_empty()))
}

struct CaptureWarnings;

impl<S: Subscriber> Layer<S> for CaptureWarnings {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        if *event.metadata().level() > Level::WARN {
            return true;
        }
        let mut parts = Vec::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            parts.push(match field.name() {
                "message" => format!("{value:?}"),
                name => format!("{name}={value:?}"),
            });
        });
        let mut captured = CAPTURED.lock();
        if let Some(first) = captured.as_mut().filter(|first| first.is_empty()) {
            *first = parts.join(" ");
        }
        captured.is_none()
    }
}

/// One line of at most `max_bytes`, with nothing that JSON would lengthen by escaping.
pub fn clip(text: &str, max_bytes: usize) -> String {
    const CUT: &str = "…";
    let (kept, ending) = match text.len() > max_bytes {
        true => (&text[..text.floor_char_boundary(max_bytes.saturating_sub(CUT.len()))], CUT),
        false => (text, ""),
    };
    let plain = kept.chars().map(|character| match character {
        '"' => '\'',
        '\\' => '/',
        _ if character.is_control() => ' ',
        _ => character,
    });
    plain.chain(ending.chars()).collect()
}

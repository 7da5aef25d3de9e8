//! Standard error: progress bars on a terminal, and lines that do not garble them.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Hidden unless standard error is a terminal.
pub(super) fn bar(unit: &str) -> ProgressBar {
    let template =
        format!("{{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{per_sec:0}}, {{eta}} left");
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    BARS.add(ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear))
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub(super) fn print_stderr(line: impl Display) {
    let line = line.to_string();
    match line.split_once(": ") {
        _ if !is_json() => print_as_it_is(line),
        Some(("error", cause)) => tracing::error!("{cause}"),
        Some(("warning", cause)) => tracing::warn!("{cause}"),
        _ => tracing::info!("{line}"),
    }
}

pub(super) fn print_as_it_is(line: impl Display) {
    Stderr.write_all(format!("{line}\n").as_bytes()).ok();
}

/// From now on, each line is a JSON object.
pub(super) fn use_json() {
    IS_JSON.store(true, Ordering::Relaxed);
}

pub(super) fn is_json() -> bool {
    IS_JSON.load(Ordering::Relaxed)
}

pub(super) struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        BARS.suspend(|| io::stderr().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

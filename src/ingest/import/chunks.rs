//! Groups the lines of an import into units of work.

use std::sync::Arc;

use crate::did::SubjectKey;
use crate::ingest::spool::SpoolRange;

const SUBJECTS_PER_CHUNK: usize = 100;
const BYTES_PER_CHUNK: usize = 2 * 1024 * 1024;

/// A line that is read and not yet stored.
pub(super) struct Pending {
    pub subject: SubjectKey,
    pub range: SpoolRange,
    pub file: Arc<str>,
    pub line: u64,
}

/// The chunks of one phase may be stored concurrently, once the previous phase is stored.
pub(super) fn by_phase(mut lines: Vec<Pending>) -> [Vec<Vec<Pending>>; 3] {
    lines.sort_by(|a, b| a.subject.cmp(&b.subject));
    let mut phases = [Vec::new(), Vec::new(), Vec::new()];
    for line in lines {
        phases[phase(&line.subject)].push(line);
    }
    phases.map(into_chunks)
}

/// Addresses depend on nobody, names on addresses, and credentials on both.
fn phase(subject: &SubjectKey) -> usize {
    match subject.credential_owner() {
        None if subject.is_address() => 0,
        None => 1,
        Some(_) => 2,
    }
}

/// A subject's lines stay together.
fn into_chunks(lines: Vec<Pending>) -> Vec<Vec<Pending>> {
    let (mut chunks, mut chunk) = (Vec::new(), Vec::<Pending>::new());
    let (mut subjects, mut bytes) = (0, 0);
    for line in lines {
        if chunk.last().is_none_or(|last| last.subject != line.subject) {
            if subjects == SUBJECTS_PER_CHUNK || bytes >= BYTES_PER_CHUNK {
                chunks.push(std::mem::take(&mut chunk));
                (subjects, bytes) = (0, 0);
            }
            subjects += 1;
        }
        bytes += line.range.length;
        chunk.push(line);
    }
    chunks.extend((!chunk.is_empty()).then_some(chunk));
    chunks
}

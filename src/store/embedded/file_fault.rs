//! The failures of the SQLite file that no retry mends.

use dynoxide::DynoxideError;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum FileFault {
    #[error(
        "the store's file is corrupt, which `check --repair` cannot mend; move its folder away, \
         and fill a new store with `sync` or `import`"
    )]
    Corrupt,
    #[error(
        "the store is read-only; make its folder and the files in it writable, or use a copy \
         (SQLite writes to the folder even while it only reads)"
    )]
    ReadOnly,
}

impl FileFault {
    /// Dynoxide turns most of SQLite's errors into an `InternalServerError`, which keeps only text.
    pub(super) fn of(error: &DynoxideError) -> Option<Self> {
        let text = error.to_string();
        let says = |phrase| error.status_code() == 500 && text.contains(phrase);
        if ["image is malformed", "malformed database", "not a valid SQLite"].into_iter().any(says)
        {
            Some(Self::Corrupt)
        } else {
            says("readonly database").then_some(Self::ReadOnly)
        }
    }
}

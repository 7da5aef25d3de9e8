//! An error's chain of causes. The AWS SDK and reqwest name the real one only at its end.

use std::error::Error;

/// The error's own text first.
pub fn causes(error: &dyn Error) -> impl Iterator<Item = String> {
    std::iter::successors(Some(error), |&cause| cause.source()).map(ToString::to_string)
}

pub fn with_causes(error: &dyn Error) -> String {
    Vec::from_iter(causes(error)).join(": ")
}

//! What one HTTP request keeps of the resolver: a way to open its view, and where its answer is from.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{AnswerSource, Budget, Resolver};

#[derive(Clone)]
pub struct RequestContext {
    pub(super) resolver: Arc<Resolver>,
    answer_source: Arc<Mutex<Option<AnswerSource>>>,
}

impl RequestContext {
    pub fn new(resolver: Arc<Resolver>) -> Self {
        Self { resolver, answer_source: Arc::default() }
    }

    pub fn budget(&self) -> Budget {
        Budget::new(&self.resolver.settings)
    }

    pub fn has_gateway_limits(&self) -> bool {
        self.resolver.settings.has_gateway_limits
    }

    /// `None` if nothing was read.
    pub fn answer_source(&self) -> Option<AnswerSource> {
        *self.answer_source.lock()
    }

    pub fn add_answer_source(&self, new: AnswerSource) {
        let mut recorded = self.answer_source.lock();
        let old = recorded.unwrap_or(new);
        *recorded = Some(AnswerSource {
            is_from_node: old.is_from_node || new.is_from_node,
            is_stale: old.is_stale || new.is_stale,
            age: old.age.max(new.age),
        });
    }
}

//! How many calls a node takes in one request, found by bisection.

const LARGEST_BATCH: usize = 250;
/// A refused size is tried again after this many answers, since the refusal may have had another
/// cause. Each further refusal makes the wait longer.
const FIRST_RETRY_AFTER: u32 = 4;
const LAST_RETRY_AFTER: u32 = 1024;

#[derive(Debug, Clone, Copy)]
pub(super) struct BatchLimit {
    /// The largest size that is known to pass.
    accepted: usize,
    /// The smallest size that was refused.
    refused: Option<usize>,
    answers_since_refusal: u32,
    retry_after: u32,
}

impl Default for BatchLimit {
    fn default() -> Self {
        Self {
            accepted: 1,
            refused: None,
            answers_since_refusal: 0,
            retry_after: FIRST_RETRY_AFTER,
        }
    }
}

impl BatchLimit {
    /// The most calls to put in the next request.
    pub fn size(self) -> usize {
        match self.refused {
            None => LARGEST_BATCH,
            Some(refused) if self.is_retry_due() => refused,
            Some(refused) => self.accepted.midpoint(refused),
        }
    }

    pub fn has_accepted(self, size: usize) -> bool {
        size <= self.accepted
    }

    /// Whether there is reason to think that a request of this size may be too large.
    pub fn is_doubtful(self, size: usize) -> bool {
        !self.has_accepted(size) && (self.accepted == 1 || self.refused.is_some())
    }

    pub fn note_accepted(&mut self, size: usize) {
        self.accepted = self.accepted.max(size);
        self.answers_since_refusal = self.answers_since_refusal.saturating_add(1);
        if self.refused.is_some_and(|refused| refused <= size) {
            *self = Self { accepted: self.accepted, ..Self::default() };
        }
    }

    pub fn note_refused(&mut self, size: usize) {
        if self.refused == Some(size) && self.is_retry_due() {
            self.retry_after = (self.retry_after * 4).min(LAST_RETRY_AFTER);
        }
        if self.has_accepted(size) {
            // This size passed before, so the limit has changed or the refusal is not about size.
            *self = Self::default();
        }
        self.refused = Some(self.refused.map_or(size, |refused| refused.min(size)).max(2));
        self.answers_since_refusal = 0;
    }

    fn is_retry_due(self) -> bool {
        self.answers_since_refusal >= self.retry_after
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sizes of `count` requests to a gateway with that cap.
    fn send(limit: &mut BatchLimit, cap: usize, count: usize) -> Vec<usize> {
        let request = |_| {
            let size = limit.size();
            if size <= cap {
                limit.note_accepted(size)
            } else {
                limit.note_refused(size)
            }
            size
        };
        (0..count).map(request).collect()
    }

    #[test]
    fn any_cap_is_found_exactly_and_seldom_tried_again() {
        for cap in 1..=LARGEST_BATCH {
            let sizes = send(&mut BatchLimit::default(), cap, 1000);
            assert!(sizes.iter().filter(|size| **size != cap).count() <= 13, "{cap}: {sizes:?}");
        }
    }

    #[test]
    fn one_failure_costs_a_few_smaller_batches() {
        let mut limit = BatchLimit::default();
        limit.note_accepted(LARGEST_BATCH);
        limit.note_refused(LARGEST_BATCH);
        assert_eq!(send(&mut limit, usize::MAX, 6), [125, 187, 218, 234, 250, 250]);
    }

    #[test]
    fn an_outage_behind_a_cap_is_soon_forgotten() {
        let mut limit = BatchLimit::default();
        send(&mut limit, 10, 3000);
        send(&mut limit, 1, 4);
        assert_eq!(send(&mut limit, 10, 20).last(), Some(&10));
    }

    #[test]
    fn a_cap_that_changes_is_followed() {
        let mut limit = BatchLimit::default();
        for cap in [100, 10, 50] {
            assert_eq!(send(&mut limit, cap, 3000).last(), Some(&cap));
        }
    }
}

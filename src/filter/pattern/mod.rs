//! Regular expressions. Matching takes linear time, and ends at the request's deadline.

mod allowance;
mod pcre;

use parking_lot::Mutex;
use regex_automata::Input;
use regex_automata::MatchKind;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_syntax::ast::parse::ParserBuilder;
use regex_syntax::hir::translate::TranslatorBuilder;
use tokio::time::Instant;

pub use allowance::PatternAllowance;

use super::{FilterError, MAX_COMPILED_PATTERN_BYTES, MAX_PATTERN_BYTES};

/// For the states of a filter's first pattern. Its nth pattern gets an nth of this.
const CACHE_BYTES: usize = 512 * 1024;
const BYTES_BETWEEN_LOOKS_AT_CLOCK: usize = 512;
const TOO_BIG: &str = "bytes for a compiled regular expression; write + in place of a large count";

#[derive(Debug)]
pub(super) struct Pattern {
    automaton: DFA,
    deadline: Option<Instant>,
    /// With the bytes that it may read before it looks at the clock again.
    cache: Mutex<(Cache, usize)>,
}

impl Pattern {
    /// `number` counts the filter's patterns, from 1.
    pub fn compile(
        source: &str,
        flags: &str,
        number: usize,
        allowance: &mut PatternAllowance,
    ) -> Result<Box<Self>, FilterError> {
        let invalid = |problem: &dyn std::fmt::Display| {
            FilterError::Invalid(format!("$regex /{source}/: {problem}"))
        };
        if source.len() > MAX_PATTERN_BYTES {
            let unit = "bytes in a regular expression";
            return Err(FilterError::TooLarge { limit: MAX_PATTERN_BYTES, unit });
        }
        if let Some(flag) = flags.chars().find(|flag| !"imsxu".contains(*flag)) {
            return Err(invalid(&format_args!("$options does not know {flag:?}")));
        }
        let text = pcre::rewrite(source).map_err(|problem| invalid(&problem))?;
        let syntax =
            ParserBuilder::new().ignore_whitespace(flags.contains('x')).build().parse(&text);
        let syntax = syntax.map_err(|error| invalid(error.kind()))?;
        allowance.spend_on_classes(&text, &syntax, flags.contains('i'))?;
        let meaning = TranslatorBuilder::new()
            .case_insensitive(flags.contains('i'))
            .multi_line(flags.contains('m'))
            .dot_matches_new_line(flags.contains('s'))
            .build()
            .translate(&text, &syntax)
            .map_err(|error| invalid(error.kind()))?;
        let limit = MAX_COMPILED_PATTERN_BYTES;
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(limit));
        let compiled = Compiler::new().configure(config).build_from_hir(&meaning);
        allowance.spend_on_automaton(compiled.as_ref().map_or(limit, |it| it.memory_usage()))?;
        let compiled = compiled.map_err(|error| match error.size_limit() {
            Some(_) => FilterError::TooLarge { limit, unit: TOO_BIG },
            None => invalid(&error),
        })?;
        let config = DFA::config()
            .match_kind(MatchKind::All)
            .cache_capacity(CACHE_BYTES / number)
            .skip_cache_capacity_check(true);
        let automaton = DFA::builder().configure(config).build_from_nfa(compiled);
        let automaton = automaton.map_err(|error| invalid(&error))?;
        let cache = Mutex::new((automaton.create_cache(), 0));
        Ok(Box::new(Self { automaton, deadline: allowance.deadline, cache }))
    }

    /// Means nothing once the deadline has passed.
    pub fn is_match(&self, text: &str) -> bool {
        self.search(text).unwrap_or(false)
    }

    /// Goes byte by byte, since one long text can take minutes and the library's own search cannot
    /// be interrupted. The automaton has no setting that could make a step fail.
    fn search(&self, text: &str) -> Option<bool> {
        let (automaton, (cache, unchecked)) = (&self.automaton, &mut *self.cache.lock());
        let mut state = automaton.start_state_forward(cache, &Input::new(text)).ok()?;
        for (position, byte) in text.bytes().enumerate() {
            if *unchecked == 0 {
                self.deadline.is_none_or(|deadline| Instant::now() < deadline).then_some(())?;
                *unchecked = BYTES_BETWEEN_LOOKS_AT_CLOCK;
            }
            *unchecked -= 1;
            state = automaton.next_state(cache, state, byte).ok()?;
            // A match shows one byte late. `\B` could put one inside a character.
            if state.is_dead() || (state.is_match() && text.is_char_boundary(position)) {
                return Some(state.is_match());
            }
        }
        Some(automaton.next_eoi_state(cache, state).ok()?.is_match())
    }
}

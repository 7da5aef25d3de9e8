//! Limits the work of compiling one request's regular expressions.

use regex_syntax::ast::{self, Ast, ClassSetItem, Visitor};
use regex_syntax::hir::translate::Translator;
use regex_syntax::hir::{Class, HirKind};
use tokio::time::Instant;

use crate::filter::FilterError;

/// A step is the work of finding one character's other cases, or some nanoseconds.
const MAX_STEPS: usize = 16_000_000;
const STEPS_PER_PATTERN: usize = 10_000;
const STEPS_PER_COMPILED_BYTE: usize = 6;
/// For looking up a class such as `\p{L}`, and merging it with its neighbours.
const STEPS_PER_NAMED_CLASS: usize = 20_000;
/// About so many characters have another case, and each of them takes some more steps.
const CASED_CHARACTERS: usize = 3_000;
const STEPS_PER_CASED_CHARACTER: usize = 8;
const EVERY_CHARACTER: usize = char::MAX as usize;

#[derive(Debug, Default)]
pub struct PatternAllowance {
    steps: usize,
    pub(super) deadline: Option<Instant>,
}

impl PatternAllowance {
    pub fn until(deadline: Instant) -> Self {
        Self { steps: 0, deadline: Some(deadline) }
    }

    /// Is paid before the work, since ignoring case takes a step for each character of a class.
    pub(super) fn spend_on_classes(
        &mut self,
        text: &str,
        syntax: &Ast,
        ignores_case: bool,
    ) -> Result<(), FilterError> {
        self.spend(STEPS_PER_PATTERN)?;
        ast::visit(syntax, Classes { allowance: self, text, ignores_case })
    }

    pub(super) fn spend_on_automaton(&mut self, bytes: usize) -> Result<(), FilterError> {
        self.spend(bytes * STEPS_PER_COMPILED_BYTE)
    }

    fn spend(&mut self, steps: usize) -> Result<(), FilterError> {
        self.steps += steps;
        if self.steps > MAX_STEPS { Err(FilterError::TooCostly(MAX_STEPS)) } else { Ok(()) }
    }
}

struct Classes<'a> {
    allowance: &'a mut PatternAllowance,
    text: &'a str,
    ignores_case: bool,
}

impl Classes<'_> {
    fn fold(&mut self, characters: usize) -> Result<(), FilterError> {
        let steps = characters + characters.min(CASED_CHARACTERS) * STEPS_PER_CASED_CHARACTER;
        self.allowance.spend(if self.ignores_case { steps } else { 0 })
    }

    fn named(
        &mut self,
        class: &ast::ClassUnicode,
        is_in_brackets: bool,
    ) -> Result<(), FilterError> {
        self.allowance.spend(STEPS_PER_NAMED_CLASS)?;
        if !self.ignores_case {
            return Ok(());
        }
        let meaning = Translator::new().translate(self.text, &Ast::class_unicode(class.clone()));
        let size = match meaning.as_ref().map(|it| it.kind()) {
            Ok(HirKind::Class(Class::Unicode(set))) => set.iter().map(|range| range.len()).sum(),
            _ => 0,
        };
        // A class is folded before it is negated, and then again with all else in its brackets.
        let positive = if class.is_negated() { EVERY_CHARACTER.saturating_sub(size) } else { size };
        self.fold(positive + if is_in_brackets { size } else { 0 })
    }
}

impl Visitor for Classes<'_> {
    type Output = ();
    type Err = FilterError;

    fn finish(self) -> Result<(), FilterError> {
        Ok(())
    }

    fn visit_pre(&mut self, syntax: &Ast) -> Result<(), FilterError> {
        let flags = match syntax {
            Ast::ClassUnicode(class) => return self.named(class, false),
            Ast::Flags(set) => Some(&set.flags),
            Ast::Group(group) => group.flags(),
            _ => None,
        };
        self.ignores_case |=
            flags.is_some_and(|it| it.flag_state(ast::Flag::CaseInsensitive) == Some(true));
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), FilterError> {
        match item {
            ClassSetItem::Unicode(class) => self.named(class, true),
            ClassSetItem::Range(it) => self.fold((it.start.c..=it.end.c).count()),
            ClassSetItem::Ascii(class) if class.negated => self.fold(EVERY_CHARACTER),
            ClassSetItem::Bracketed(class) if class.negated => self.fold(EVERY_CHARACTER),
            _ => Ok(()),
        }
    }
}

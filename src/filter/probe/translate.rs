//! From conditions to sets of rows. Where the keys cannot decide, the set is a [`Set::Perhaps`].

use std::collections::HashMap;

use serde_json::Value;

use super::key::{Kind, Path};
use super::{Lookup, Probe, Set};
use crate::filter::evaluate::index;
use crate::filter::{Condition, Filter, Test};

/// Conditions past this many, or on a longer path, are left open, which bounds a probe's work.
const MAX_FIELDS: usize = 512;
const MAX_PATH: usize = 24;

/// What a condition is asked of.
#[derive(Clone, Copy)]
enum Scope<'a> {
    Documents,
    /// The rows of this top-level member.
    Rows(&'a str),
}

#[derive(Default)]
pub(super) struct Translator<'a> {
    pub lookups: Vec<Lookup<'a>>,
    /// The lookups of single values, so that each is made once.
    pub positions: HashMap<Vec<u8>, usize>,
    fields: usize,
}

impl Filter {
    pub fn probe(&self) -> Probe<'_> {
        let mut translator = Translator::default();
        let root = translator.condition(Scope::Documents, &self.root);
        Probe { lookups: translator.lookups, root }
    }
}

impl<'a> Translator<'a> {
    fn condition(&mut self, scope: Scope<'a>, condition: &'a Condition) -> Set {
        match condition {
            Condition::And(all) if all.is_empty() => self.everything(scope),
            Condition::And(all) => {
                Set::Intersection(all.iter().map(|each| self.condition(scope, each)).collect())
            }
            Condition::Or(any) => {
                Set::Union(any.iter().map(|each| self.condition(scope, each)).collect())
            }
            Condition::Not(inner) => self.everything(scope).without(self.condition(scope, inner)),
            Condition::Field(path, test) => self.field(scope, &joined(&[], path), test),
        }
    }

    fn field(&mut self, scope: Scope<'a>, path: &[&'a str], test: &'a Test) -> Set {
        self.fields += 1;
        if self.fields > MAX_FIELDS || path.len() > MAX_PATH {
            return self.everything(scope).perhaps();
        }
        if let Some(at) = path.iter().position(|name| index(name).is_some()) {
            return self.by_position(scope, path, at, test).perhaps();
        }
        match (scope, path, test) {
            (Scope::Documents, [member], Test::HasDocument(inner)) => {
                self.in_one_row(member, inner)
            }
            (_, _, Test::HasDocument(inner) | Test::HasElement(inner)) => {
                let (arrays, nested) = (
                    self.marked(scope, path, Kind::Array),
                    self.marked(scope, path, Kind::NestedArray),
                );
                let needed = self.needed_by_an_element(scope, path, inner);
                Set::Intersection(vec![arrays, Set::Union(vec![nested, needed])]).perhaps()
            }
            _ => {
                let found = scope.lift(path, self.passing(scope.path(path), test));
                let missing = test.holds_for(None).then(|| self.missing(scope, path));
                Set::Union([found].into_iter().chain(missing).collect())
            }
        }
    }

    /// The keys have no positions, so any element may be the one that the number at `at` names.
    fn by_position(
        &mut self,
        scope: Scope<'a>,
        path: &[&'a str],
        at: usize,
        test: &'a Test,
    ) -> Set {
        if at == 0 || test.holds_for(None) {
            return self.everything(scope);
        }
        Set::Union(vec![
            self.field(scope, &[&path[..at], &path[at + 1..]].concat(), test),
            self.marked(scope, &path[..at], Kind::NestedArray),
            self.marked(scope, &path[..=at], Kind::Present),
        ])
    }

    /// `$elemMatch` on a top-level array.
    fn in_one_row(&mut self, member: &'a str, inner: &'a Condition) -> Set {
        let elements = self.mark(Path::of(&[member]), Kind::Element);
        let rows = Set::Intersection(vec![elements, self.condition(Scope::Rows(member), inner)]);
        let crowded = Set::Intersection(vec![
            self.mark(Path::of(&[member]), Kind::Crowded),
            self.needed_by_an_element(Scope::Documents, &[member], inner),
        ]);
        let mut sets = vec![Set::Owners(rows.into()), crowded.perhaps()];
        if names_a_position(inner) || inner.holds_for(&Value::Array(Vec::new())) {
            sets.push(self.mark(Path::of(&[member]), Kind::NestedArray).perhaps());
        }
        Set::Union(sets)
    }

    /// What must be true of the array at `parent`, if an element that is no array meets `inner`.
    fn needed_by_an_element(
        &mut self,
        scope: Scope<'a>,
        parent: &[&'a str],
        inner: &'a Condition,
    ) -> Set {
        let mut each = |conditions: &'a [Condition]| {
            conditions.iter().map(|each| self.needed_by_an_element(scope, parent, each)).collect()
        };
        match inner {
            Condition::And(all) if !all.is_empty() => Set::Intersection(each(all)),
            Condition::Or(any) => Set::Union(each(any)),
            Condition::And(_) | Condition::Not(_) => self.everything(scope),
            Condition::Field(path, test) => self.field(scope, &joined(parent, path), test),
        }
    }

    /// The rows in which the path reaches a missing field.
    fn missing(&mut self, scope: Scope<'a>, path: &[&'a str]) -> Set {
        if let (Scope::Documents, [member, rest @ ..]) = (scope, path)
            && !rest.is_empty()
        {
            let containers =
                [Kind::Array, Kind::Object].map(|kind| self.mark(Path::of(&[member]), kind));
            let in_rows = self.missing(Scope::Rows(member), rest);
            let at_the_top = Set::Documents.without(Set::Union(containers.into()));
            return Set::Union(vec![at_the_top, Set::Owners(in_rows.into())]);
        }
        let dead_ends = (1..path.len()).map(|end| self.marked(scope, &path[..end], Kind::DeadEnd));
        let mut others = Vec::from_iter(dead_ends);
        others.push(self.marked(scope, path, Kind::Present));
        let only_missing = self.everything(scope).without(Set::Union(others));
        Set::Union(vec![only_missing, self.marked(scope, path, Kind::AlsoMissing)])
    }

    fn everything(&mut self, scope: Scope<'a>) -> Set {
        match scope {
            Scope::Documents => Set::Documents,
            Scope::Rows(member) => self.mark(Path::of(&[member]), Kind::Row),
        }
    }

    fn marked(&mut self, scope: Scope<'a>, path: &[&str], kind: Kind) -> Set {
        scope.lift(path, self.mark(scope.path(path), kind))
    }
}

impl Scope<'_> {
    fn path(self, names: &[&str]) -> Path {
        match self {
            Self::Documents => Path::of(names),
            Self::Rows(member) => Path::of(&[&[member], names].concat()),
        }
    }

    /// Keys below the top level name rows, where a document's condition wants documents.
    fn lift(self, path: &[&str], found: Set) -> Set {
        match self {
            Self::Documents if path.len() > 1 => Set::Owners(found.into()),
            _ => found,
        }
    }
}

impl Set {
    fn without(self, other: Self) -> Self {
        Self::Without(self.into(), other.into())
    }

    pub(super) fn perhaps(self) -> Self {
        Self::Perhaps(self.into())
    }
}

fn joined<'a>(parent: &[&'a str], path: &'a [String]) -> Vec<&'a str> {
    parent.iter().copied().chain(path.iter().map(String::as_str)).collect()
}

/// Any other condition finds every field of an array missing, whatever the array holds.
fn names_a_position(condition: &Condition) -> bool {
    match condition {
        Condition::And(each) | Condition::Or(each) => each.iter().any(names_a_position),
        Condition::Not(inner) => names_a_position(inner),
        Condition::Field(path, _) => path.first().is_some_and(|name| index(name).is_some()),
    }
}

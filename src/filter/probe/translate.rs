//! Translates conditions to sets of rows, with [`Set::Candidates`] where the keys cannot decide.

use std::collections::HashMap;

use serde_json::Value;

use super::key::{Kind, Path};
use super::{Lookup, Probe, Set};
use crate::filter::evaluate::array_index;
use crate::filter::projection::fields_read_by;
use crate::filter::{Condition, Filter, Test};

/// To bound a probe's work, a condition beyond either limit is checked on the documents instead.
const MAX_FIELDS: usize = 512;
const MAX_PATH_PARTS: usize = 24;

/// The rows that a condition is evaluated on.
#[derive(Clone, Copy)]
enum Scope<'a> {
    Documents,
    /// The rows of this top-level member.
    Rows(&'a str),
}

#[derive(Default)]
pub(super) struct Translator<'a> {
    pub lookups: Vec<Lookup<'a>>,
    /// The position in `lookups` of each single-value lookup, by key, so that none is repeated.
    pub positions: HashMap<Vec<u8>, usize>,
    field_count: usize,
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
            Condition::And(all) if all.is_empty() => self.all_rows(scope),
            Condition::And(all) => {
                Set::Intersection(all.iter().map(|each| self.condition(scope, each)).collect())
            }
            Condition::Or(any) => {
                Set::Union(any.iter().map(|each| self.condition(scope, each)).collect())
            }
            Condition::Not(inner) => self.all_rows(scope).without(self.condition(scope, inner)),
            Condition::Field(path, test) => self.field(scope, &joined(&[], path), test),
        }
    }

    fn field(&mut self, scope: Scope<'a>, path: &[&'a str], test: &'a Test) -> Set {
        self.field_count += 1;
        if self.field_count > MAX_FIELDS || path.len() > MAX_PATH_PARTS {
            return self.all_rows(scope).candidates();
        }
        if let Some(at) = path.iter().position(|name| array_index(name).is_some()) {
            return self.by_position(scope, path, at, test).candidates();
        }
        match (scope, path, test) {
            (Scope::Documents, [member], Test::HasDocument(inner)) => {
                self.top_level_elem_match(member, inner)
            }
            (_, _, Test::HasDocument(inner) | Test::HasElement(inner)) => {
                let arrays = self.scoped_marker(scope, path, Kind::Array);
                let nested = self.scoped_marker(scope, path, Kind::NestedArray);
                let needed = self.element_candidates(scope, path, inner);
                Set::Intersection(vec![arrays, Set::Union(vec![nested, needed])]).candidates()
            }
            _ => {
                let mut sets = vec![scope.scoped(path, self.passing(scope.path(path), test))];
                if test.holds_for(None) {
                    sets.push(self.missing(scope, path));
                }
                Set::Union(sets)
            }
        }
    }

    /// Candidates where `path[at]` is an array index. Keys hold no indices, so any element counts.
    fn by_position(
        &mut self,
        scope: Scope<'a>,
        path: &[&'a str],
        at: usize,
        test: &'a Test,
    ) -> Set {
        if at == 0 || test.holds_for(None) {
            return self.all_rows(scope);
        }
        Set::Union(vec![
            self.field(scope, &[&path[..at], &path[at + 1..]].concat(), test),
            self.scoped_marker(scope, &path[..at], Kind::NestedArray),
            self.scoped_marker(scope, &path[..=at], Kind::Present),
        ])
    }

    /// `$elemMatch` on a top-level array.
    fn top_level_elem_match(&mut self, member: &'a str, inner: &'a Condition) -> Set {
        let elements = self.marker(Path::of(&[member]), Kind::Element);
        let rows = Set::Intersection(vec![elements, self.condition(Scope::Rows(member), inner)]);
        let overflow = Set::Intersection(vec![
            self.marker(Path::of(&[member]), Kind::Overflow),
            self.element_candidates(Scope::Documents, &[member], inner),
        ]);
        let mut sets = vec![Set::DocumentsOf(rows.into()), overflow.candidates()];
        if uses_array_index(inner) || inner.holds_for(&Value::Array(Vec::new())) {
            sets.push(self.marker(Path::of(&[member]), Kind::NestedArray).candidates());
        }
        Set::Union(sets)
    }

    /// A superset of the rows whose array at `parent` has a non-array element that meets `inner`.
    fn element_candidates(
        &mut self,
        scope: Scope<'a>,
        parent: &[&'a str],
        inner: &'a Condition,
    ) -> Set {
        let mut each = |conditions: &'a [Condition]| {
            conditions.iter().map(|each| self.element_candidates(scope, parent, each)).collect()
        };
        match inner {
            Condition::And(all) if !all.is_empty() => Set::Intersection(each(all)),
            Condition::Or(any) => Set::Union(each(any)),
            Condition::And(_) | Condition::Not(_) => self.all_rows(scope),
            Condition::Field(path, test) => self.field(scope, &joined(parent, path), test),
        }
    }

    /// The rows in which the path reaches a missing field.
    fn missing(&mut self, scope: Scope<'a>, path: &[&'a str]) -> Set {
        if let (Scope::Documents, [member, rest @ ..]) = (scope, path)
            && !rest.is_empty()
        {
            let containers =
                [Kind::Array, Kind::Object].map(|kind| self.marker(Path::of(&[member]), kind));
            let in_rows = self.missing(Scope::Rows(member), rest);
            let at_the_top = Set::Documents.without(Set::Union(containers.into()));
            return Set::Union(vec![at_the_top, Set::DocumentsOf(in_rows.into())]);
        }
        let leaf_arrays =
            (1..path.len()).map(|end| self.scoped_marker(scope, &path[..end], Kind::LeafArray));
        let mut others = Vec::from_iter(leaf_arrays);
        others.push(self.scoped_marker(scope, path, Kind::Present));
        let only_missing = self.all_rows(scope).without(Set::Union(others));
        Set::Union(vec![only_missing, self.scoped_marker(scope, path, Kind::AlsoMissing)])
    }

    fn all_rows(&mut self, scope: Scope<'a>) -> Set {
        match scope {
            Scope::Documents => Set::Documents,
            Scope::Rows(member) => self.marker(Path::of(&[member]), Kind::Row),
        }
    }

    fn scoped_marker(&mut self, scope: Scope<'a>, path: &[&str], kind: Kind) -> Set {
        scope.scoped(path, self.marker(scope.path(path), kind))
    }
}

impl Scope<'_> {
    fn path(self, names: &[&str]) -> Path {
        match self {
            Self::Documents => Path::of(names),
            Self::Rows(member) => Path::of(&[&[member], names].concat()),
        }
    }

    /// In document scope, maps the rows that a key below the top level finds to their documents.
    fn scoped(self, path: &[&str], found: Set) -> Set {
        match self {
            Self::Documents if path.len() > 1 => Set::DocumentsOf(found.into()),
            _ => found,
        }
    }
}

impl Set {
    fn without(self, other: Self) -> Self {
        Self::Without(self.into(), other.into())
    }

    pub(super) fn candidates(self) -> Self {
        Self::Candidates(self.into())
    }
}

fn joined<'a>(parent: &[&'a str], path: &'a [String]) -> Vec<&'a str> {
    parent.iter().copied().chain(path.iter().map(String::as_str)).collect()
}

/// A condition with no path that starts with an index treats every array as it does an empty one.
fn uses_array_index(condition: &Condition) -> bool {
    fields_read_by(condition).iter().any(|name| array_index(name).is_some())
}

//! Reads a request's JSON into types, gathering every problem on the way.

use std::cell::RefCell;
use std::fmt::Display;
use std::str::FromStr;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::error::{
    ApiError, CONFLICT, Detail, ErrorKind, INVALID_TYPE, INVALID_VALUE, REQUIRED, UNKNOWN_MEMBER,
};
use crate::did::{excerpt, to_nfc};
pub use crate::util::json::RawMembers;

/// Keeps the answer to a body full of mistakes smaller than the body.
const MAX_DETAILS: usize = 1000;

/// Each problem has the memory address of its text in the body, which sorts them in body order.
#[derive(Default)]
pub(super) struct Problems(RefCell<Vec<(usize, Detail)>>);

impl Problems {
    pub fn root<'a>(&'a self, path: &str, json: &'a str) -> Field<'a> {
        Field { problems: self, path: path.into(), text: json }
    }

    /// `parsed` is `None` only if a problem was noted.
    pub fn finish<T>(&self, parsed: Option<T>) -> Result<T, ApiError> {
        let mut found = self.0.take();
        found.sort_by_key(|(address, _)| *address);
        let details: Vec<_> = found.into_iter().map(|(_, detail)| detail).collect();
        if details.iter().any(|detail| detail.code == ErrorKind::OverBudget.name()) {
            return Err(ApiError::over_budget());
        }
        if let Some(limit) = details.iter().find(|detail| detail.code == ErrorKind::Limit.name()) {
            let error = ApiError::new(ErrorKind::Limit, &limit.message);
            return Err(ApiError { details, ..error });
        }
        parsed.filter(|_| details.is_empty()).ok_or_else(|| ApiError::invalid(details))
    }
}

#[derive(Clone)]
pub(super) struct Field<'a> {
    problems: &'a Problems,
    path: String,
    pub text: &'a str,
}

impl<'a> Field<'a> {
    /// Notes a problem with this field. It always gives `None`, for the caller to return.
    pub fn refuse<T>(&self, code: &'static str, message: impl Display) -> Option<T> {
        let mut found = self.problems.0.borrow_mut();
        if found.len() < MAX_DETAILS {
            let path = if self.path.is_empty() { "body" } else { &self.path };
            found.push((self.text.as_ptr().addr(), Detail::new(code, path, message)));
        }
        None
    }

    /// For a field that stands where only `names` may.
    pub fn refuse_as_unknown(&self, names: &[&str]) {
        if !asks_for_nothing(self.text) {
            self.refuse::<()>(UNKNOWN_MEMBER, not_one_of(names));
        }
    }

    /// Names something inside this field.
    pub fn child(&self, name: &str, text: &'a str) -> Self {
        let dot =
            if self.path.is_empty() || name.is_empty() || name.starts_with('[') { "" } else { "." };
        Self { problems: self.problems, path: [&self.path, dot, name].concat(), text }
    }

    /// The same text, under another path.
    pub fn renamed(self, path: &str) -> Self {
        Self { path: path.into(), ..self }
    }

    fn read<T: Deserialize<'a>>(&self, expected: &str) -> Option<T> {
        let read = serde_json::from_str(self.text).ok();
        read.or_else(|| self.refuse(INVALID_TYPE, format!("must be {expected}")))
    }

    pub fn string(&self) -> Option<String> {
        self.read("a string")
    }

    pub fn non_empty_string(&self) -> Option<String> {
        let text = self.string()?;
        if text.is_empty() { self.refuse(INVALID_VALUE, "must not be empty") } else { Some(text) }
    }

    /// The text of an object, or of a string that should hold one.
    pub fn object_text(&self, expected: &str) -> Option<String> {
        match self.text.as_bytes().first() {
            Some(b'{') => Some(self.text.into()),
            Some(b'"') => self.string(),
            _ => self.refuse(INVALID_TYPE, format!("must be {expected}")),
        }
    }

    /// In NFC, as every id is.
    pub fn fragment(&self) -> Option<String> {
        let text = self.non_empty_string()?;
        if text.contains('#') {
            return self.refuse(INVALID_VALUE, "must be only what follows the `#` in an id");
        }
        Some(to_nfc(&text))
    }

    pub fn boolean(&self) -> Option<bool> {
        self.read("true or false")
    }

    /// Some languages write every number with a fraction, as in `10.0`.
    pub fn count(&self) -> Option<u64> {
        let whole = self.text.strip_suffix(".0").unwrap_or(self.text).parse().ok();
        whole.or_else(|| self.refuse(INVALID_TYPE, "must be a whole number, 0 or more"))
    }

    pub fn parse<T: FromStr<Err: Display>>(&self) -> Option<T> {
        self.string()?.parse().map_or_else(|error| self.refuse(INVALID_VALUE, error), Some)
    }

    pub fn list(&self, limit: usize) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = self.read("an array")?;
        if items.len() > limit {
            let message = format!("{} exceeds the limit of {limit} items", self.path);
            return self.refuse(ErrorKind::Limit.name(), message);
        }
        let field =
            |(index, item): (usize, &'a RawValue)| self.child(&format!("[{index}]"), item.get());
        Some(items.into_iter().enumerate().map(field).collect())
    }

    pub fn object(self) -> Option<Object<'a>> {
        Some(Object { members: self.read("an object")?, field: self })
    }
}

pub(super) struct Object<'a> {
    pub field: Field<'a>,
    members: RawMembers<'a>,
}

impl<'a> Object<'a> {
    /// Also a member that is `null`.
    pub fn given(&self, name: &str) -> Option<Field<'a>> {
        let mut named = self.members.0.iter().filter(|(key, _)| key == name);
        let field = self.field.child(name, named.next()?.1.get());
        if named.next().is_some() {
            field.refuse::<()>(CONFLICT, "is given twice");
        }
        Some(field)
    }

    /// `null` counts as absent.
    pub fn optional(&self, name: &str) -> Option<Field<'a>> {
        self.given(name).filter(|field| field.text != "null")
    }

    pub fn required(&self, name: &str) -> Option<Field<'a>> {
        self.optional(name).or_else(|| self.missing(name).refuse(REQUIRED, "is required"))
    }

    /// A field for an absent member. Its problems sort at the object's closing brace.
    pub fn missing(&self, name: &str) -> Field<'a> {
        self.field.child(name, &self.field.text[self.field.text.len() - 1..])
    }

    /// Refuses every other member by name, since its sender expects it to do something.
    pub fn allow_only(&self, names: &[&str]) {
        for (name, value) in self.members.0.iter().filter(|(name, _)| !names.contains(&&**name)) {
            self.field.child(&excerpt(name), value.get()).refuse_as_unknown(names);
        }
    }
}

/// Some clients send each of their options with every request, as in `sort: {}`.
pub(super) fn asks_for_nothing(json: &str) -> bool {
    let inside = json.strip_prefix(['[', '{']).map(str::trim_start);
    json == "null" || matches!(inside, Some("]" | "}"))
}

/// The message for a name that is none of `names`.
pub(super) fn not_one_of(names: &[&str]) -> String {
    match names {
        [] => "is not known, and nothing may be given here".into(),
        _ => format!("is not one of {}", names.join(", ")),
    }
}

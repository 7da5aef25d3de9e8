//! Reads the members of a signed object, naming the path of whatever is wrong.

use std::fmt::Display;

use crate::did::{Did, DidUrl, Json, Time};

/// A signed object that does not have the shape the method requires.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}{problem}", if path.is_empty() { String::new() } else { format!("{path}: ") })]
pub struct Malformed {
    pub path: String,
    pub problem: String,
}

impl Malformed {
    pub(in crate::did) fn new(path: &str, problem: impl Display) -> Self {
        Self { path: path.to_owned(), problem: problem.to_string() }
    }

    /// Puts `parent` in front of the path.
    pub fn within(self, parent: &str) -> Self {
        let separator = if self.path.is_empty() { "" } else { "." };
        Self { path: format!("{parent}{separator}{}", self.path), ..self }
    }
}

/// A time together with its text, which is what a proof signs.
#[derive(Debug, Clone)]
pub struct TimeText {
    pub time: Time,
    pub text: String,
}

impl TimeText {
    pub fn to_json(&self) -> Json {
        Json::text(&self.text)
    }
}

#[derive(Clone, Copy)]
pub struct Members<'a>(&'a Json);

impl<'a> Members<'a> {
    pub fn of(json: &'a Json) -> Result<Self, Malformed> {
        match json {
            Json::Object(_) => Ok(Self(json)),
            _ => Err(Malformed::new("", "must be an object")),
        }
    }

    /// A null member counts as absent.
    pub fn get(self, name: &str) -> Option<&'a Json> {
        self.0.get(name).filter(|value| **value != Json::Null)
    }

    /// An empty string counts as absent, since some writers use one to mean the default.
    pub fn optional<T>(
        self,
        name: &str,
        read: impl FnOnce(&'a Json) -> Result<T, Malformed>,
    ) -> Result<Option<T>, Malformed> {
        let is_given = self.get(name).is_some_and(|value| value.as_str() != Some(""));
        is_given.then(|| self.required(name, read)).transpose()
    }

    pub fn required<T>(
        self,
        name: &str,
        read: impl FnOnce(&'a Json) -> Result<T, Malformed>,
    ) -> Result<T, Malformed> {
        let value = self.get(name).ok_or_else(|| Malformed::new(name, "is required"))?;
        read(value).map_err(|error| error.within(name))
    }

    /// Reads a member that may be absent, one item, or an array of them.
    pub fn list<T>(
        self,
        name: &str,
        read: impl FnMut(&'a Json) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, Malformed> {
        let mut defect = None;
        let items = self.valid_items(name, read, &mut defect);
        defect.map_or(Ok(items), Err)
    }

    /// Like [`Members::list`], but skips malformed items and records the first error in `defect`.
    pub fn valid_items<T>(
        self,
        name: &str,
        mut read: impl FnMut(&'a Json) -> Result<T, Malformed>,
        defect: &mut Option<Malformed>,
    ) -> Vec<T> {
        let keep =
            |item: Result<T, Malformed>| item.map_err(|error| _ = defect.get_or_insert(error)).ok();
        let Some(Json::Array(items)) = self.get(name) else {
            return Vec::from_iter(self.optional(name, read).transpose().and_then(keep));
        };
        let read_at =
            |(at, item)| read(item).map_err(|error| error.within(&format!("{name}[{at}]")));
        items.iter().enumerate().map(read_at).filter_map(keep).collect()
    }
}

pub fn string(json: &Json) -> Result<String, Malformed> {
    json.as_str().map(str::to_owned).ok_or_else(|| Malformed::new("", "must be a string"))
}

pub fn did(json: &Json) -> Result<Did, Malformed> {
    string(json)?.parse().map_err(|error| Malformed::new("", error))
}

pub fn time(json: &Json) -> Result<TimeText, Malformed> {
    let text = string(json)?;
    Ok(TimeText { time: text.parse().map_err(|error| Malformed::new("", error))?, text })
}

/// Reads an id that may be relative, if there is a `base`.
pub fn url(base: Option<&Did>) -> impl Fn(&Json) -> Result<DidUrl, Malformed> {
    move |json| {
        let text = string(json)?;
        base.map_or_else(|| text.parse(), |base| DidUrl::relative_to(base, &text))
            .map_err(|error| Malformed::new("", error))
    }
}

/// Sorts as the SDKs do, by UTF-16 code unit.
pub fn sorted_by<T, K: Display>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_by_cached_key(|item| Vec::from_iter(key(item).to_string().encode_utf16()));
    items
}

pub fn sorted_texts(items: &[impl Display]) -> impl Iterator<Item = Json> {
    sorted_by(items, |item| *item).into_iter().map(Json::text)
}

/// Refuses two entries with one id, since a lookup by that id would be ambiguous.
pub fn require_distinct<'a>(
    name: &str,
    ids: impl Iterator<Item = &'a DidUrl>,
) -> Result<(), Malformed> {
    let mut seen = std::collections::HashSet::new();
    match ids.into_iter().find(|id| !seen.insert(id.key())) {
        Some(id) => Err(Malformed::new(name, format!("{id} appears twice"))),
        None => Ok(()),
    }
}

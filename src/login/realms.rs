//! Whose logins a resolver serves.

use std::str::FromStr;

/// With none listed, any realm is served.
#[derive(Debug, Clone, Default)]
pub struct Realms(Vec<String>);

impl Realms {
    pub fn include(&self, realm: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|listed| listed == realm)
    }
}

impl FromStr for Realms {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let realms = text.split(',').map(str::trim).filter(|realm| !realm.is_empty());
        let realms = Some(Vec::from_iter(realms.map(String::from))).filter(|it| !it.is_empty());
        realms.map(Self).ok_or("give a realm, or several with commas between them")
    }
}

impl FromIterator<Self> for Realms {
    fn from_iter<T: IntoIterator<Item = Self>>(lists: T) -> Self {
        Self(lists.into_iter().flat_map(|list| list.0).collect())
    }
}

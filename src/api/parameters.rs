//! Tells which unknown parameters are refused. Most are ignored, as the node ignores them, but not
//! one whose sender expects it to change the answer.

/// The words with which the names of options usually start, in MongoDB's drivers and in web APIs.
#[rustfmt::skip]
const OPTION_WORDS: &[&str] = &[
    // Order and comparison.
    "sort", "order", "reverse", "asc", "ascending", "desc", "direction", "collation", "case", "ignore",
    // The shape of the answer.
    "projection", "field", "select", "include", "exclude", "only", "all", "distinct", "group", "count",
    "aggregate", "pipeline", "options",
    // Paging.
    "page", "per", "size", "limit", "skip", "offset", "cursor", "next", "take", "top", "first", "last",
    "max", "min",
    // Ranges of time or of blocks.
    "since", "after", "before", "until", "from", "to", "start", "end", "at", "date", "block", "height",
    "asOf", "versionId", "versionTime", "requireCanonical", "newer", "older",
    // Conditions.
    "filter", "query", "q", "search", "where", "match", "status", "standing", "kind", "type", "op", "operation",
    "expire", "deactivated", "revoked", "valid", "active", "did", "txid", "address", "name", "email",
    "owner", "subject", "issuer", "controller", "service", "credential",
];
/// A word this long also counts without a break after it, as in `sortby`.
const SHORTEST_PREFIX: usize = 4;

/// The parameters of a method or a route.
pub(super) struct Parameters {
    pub names: &'static [&'static str],
    /// What people write for a name, and that name.
    pub aliases: &'static [(&'static str, &'static str)],
    /// What to tell someone who asks for an option that does not exist.
    pub advice: &'static str,
}

impl Parameters {
    /// Why this parameter is refused, if it is. `value` is its JSON, or its text in a query string.
    pub fn objection(&self, found: &str, value: &str) -> Option<String> {
        if self.names.contains(&found) {
            None
        } else if let Some(name) = self.near_miss_of(found) {
            Some(format!("is not a parameter; it is written `{name}`"))
        } else {
            let asks_in_vain = looks_like_an_option(found) && !asks_for_nothing(found, value);
            asks_in_vain.then(|| format!("is not supported; {}", self.advice))
        }
    }

    /// The name that `found` spells, or is an alias of, when case, `_`, `-` and spaces are ignored.
    fn near_miss_of(&self, found: &str) -> Option<&'static str> {
        let lowercase = |byte: u8| byte.to_ascii_lowercase();
        let letters = || found.bytes().filter(|byte| !b"_- $".contains(byte)).map(lowercase);
        let own = self.names.iter().map(|name| (*name, *name));
        let mut spellings = own.chain(self.aliases.iter().copied());
        let (_, name) =
            spellings.find(|(spelling, _)| letters().eq(spelling.bytes().map(lowercase)))?;
        Some(name)
    }
}

/// Some clients send each of their options with every request, as in `sort: {}`.
fn asks_for_nothing(name: &str, value: &str) -> bool {
    let bare = String::from_iter(value.split_whitespace().take(3));
    matches!(
        (name, &*bare),
        (_, "" | r#""""# | "{}" | "[]") | ("skip" | "offset", "0") | ("all", "false")
    )
}

fn looks_like_an_option(name: &str) -> bool {
    let name = name.trim_start_matches(['$', '_']).as_bytes();
    OPTION_WORDS.iter().any(|word| {
        name.split_at_checked(word.len()).is_some_and(|(start, rest)| {
            let continues_word = rest.first().is_some_and(|next| {
                let is_in_capitals = start.last().is_some_and(u8::is_ascii_uppercase);
                next.is_ascii_lowercase() || (is_in_capitals && next.is_ascii_uppercase())
            });
            start.eq_ignore_ascii_case(word.as_bytes())
                && (word.len() >= SHORTEST_PREFIX || !continues_word)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_is_known_by_its_first_word_in_any_style() {
        for name in
            ["sort", "sortby", "$orderBy", "_limit", "per_page", "toBlock", "MAX", "page[size]"]
        {
            assert!(looks_like_an_option(name), "{name}");
        }
        for name in [
            "",
            "_",
            "t",
            "token",
            "TOKEN",
            "apikey",
            "projectId",
            "utm_source",
            "comment",
            "timestamp",
            "é",
        ] {
            assert!(!looks_like_an_option(name), "{name}");
        }
    }
}

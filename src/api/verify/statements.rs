//! Reads the statements of `requestedClaims`.

use crate::api::error::INVALID_VALUE;
use crate::api::fields::{Field, Object};
use crate::did::excerpt;
use crate::verify::{Condition, Decimal, Statement, Tag};

const IN_RANGE: &str = "AttributeInRange";
const MAX_SET: usize = 1000;

/// What differs between the two kinds of set statement.
struct SetKind {
    name: &'static str,
    bad_tag: &'static str,
    bad_country: &'static str,
    condition: fn(Vec<String>) -> Condition,
}

const IN_SET: SetKind = SetKind {
    name: "AttributeInSet",
    bad_tag: "ATTRIBUTE_IN_SET_STATEMENT_ATTRIBUTE_TAG_NOT_VALID",
    bad_country: "ATTRIBUTE_IN_SET_STATEMENT_COUNTRY_CODE_NOT_VALID",
    condition: Condition::InSet,
};

const NOT_IN_SET: SetKind = SetKind {
    name: "AttributeNotInSet",
    bad_tag: "ATTRIBUTE_NOT_IN_SET_STATEMENT_ATTRIBUTE_TAG_NOT_VALID",
    bad_country: "ATTRIBUTE_NOT_IN_SET_STATEMENT_COUNTRY_CODE_NOT_VALID",
    condition: Condition::NotInSet,
};

pub(super) fn type_name(condition: &Condition) -> &'static str {
    match condition {
        Condition::InRange(..) => IN_RANGE,
        Condition::InSet(_) => IN_SET.name,
        Condition::NotInSet(_) => NOT_IN_SET.name,
    }
}

pub(super) fn read(field: Field<'_>) -> Option<Statement> {
    let statement = field.object()?;
    let tag_field = statement.required("attributeTag");
    let tag = tag_field.as_ref().and_then(Field::non_empty_string).map(Tag);
    let refuse_tag = |applies: fn(&Tag) -> bool, code, message: &str| {
        if let Some(field) = tag_field.as_ref().filter(|_| tag.as_ref().is_some_and(applies)) {
            field.refuse::<()>(code, message);
        }
    };
    let kind = statement.required("type")?;
    let name = kind.string()?;
    let condition = match [IN_SET, NOT_IN_SET].iter().find(|set| set.name == name) {
        Some(kind) => {
            refuse_tag(Tag::takes_no_set, kind.bad_tag, "a date takes a range, not a set");
            set(&statement, tag.as_ref(), kind)
        }
        None if name == IN_RANGE => {
            let code = "ATTRIBUTE_IN_RANGE_STATEMENT_INVALID_ATTRIBUTE_TAG";
            refuse_tag(Tag::is_text, code, "this claim is text, so it takes a set, not a range");
            range(&statement, tag.as_ref())
        }
        None => {
            let known = [IN_RANGE, IN_SET.name, NOT_IN_SET.name].join(", ");
            kind.refuse("UNKNOWN_VARIANT", format!("`{}` is not one of {known}", excerpt(&name)))
        }
    };
    Some(Statement { tag: tag?, condition: condition? })
}

fn range(statement: &Object<'_>, tag: Option<&Tag>) -> Option<Condition> {
    statement.allow_only(&["type", "attributeTag", "lower", "upper"]);
    let [lower, upper] = ["lower", "upper"].map(|name| {
        let field = statement.required(name)?;
        Some((bound(&field, tag)?, field))
    });
    let ((lower, lower_field), (upper, _)) = lower.zip(upper)?;
    if lower > upper {
        let code = "ATTRIBUTE_IN_RANGE_STATEMENT_RANGE_INVALID";
        return lower_field.refuse(code, "`lower` is greater than `upper`");
    }
    Some(Condition::InRange(lower, upper))
}

fn bound(field: &Field<'_>, tag: Option<&Tag>) -> Option<Decimal> {
    let text = serde_json::from_str(field.text).unwrap_or_else(|_| field.text.to_owned());
    let (number, date_tag) = (text.parse().ok(), tag.filter(|tag| tag.is_date()));
    // A bad bound of a date counts as a bad date only if it looks like a number or a date.
    let looks_numeric = number.is_some() || text.starts_with(|first: char| first.is_ascii_digit());
    let bound = date_tag.map_or(number, |tag| tag.magnitude(&text));
    let (code, expected) = if date_tag.is_some() && looks_numeric {
        let expected = "a real date as YYYYMMDD, YYYY-MM-DD or an RFC 3339 time";
        ("ATTRIBUTE_IN_RANGE_STATEMENT_DOB_RANGE_NOT_VALID", expected)
    } else {
        ("ATTRIBUTE_IN_RANGE_STATEMENT_RANGE_NOT_NUMERIC", "a number or a numeric string")
    };
    bound.or_else(|| field.refuse(code, format!("`{}` is not {expected}", excerpt(&text))))
}

fn set(statement: &Object<'_>, tag: Option<&Tag>, kind: &SetKind) -> Option<Condition> {
    statement.allow_only(&["type", "attributeTag", "set"]);
    let field = statement.required("set")?;
    let items = field.list(MAX_SET)?;
    if items.is_empty() {
        return field.refuse(INVALID_VALUE, "must not be empty");
    }
    let members: Vec<_> = items.iter().filter_map(Field::string).collect();
    let is_bad = |member: &&str| tag.is_some_and(|tag| !tag.admits_member(member));
    let bad: Vec<_> = members.iter().map(String::as_str).filter(is_bad).collect();
    if !bad.is_empty() {
        let message =
            format!("these are not ISO 3166-1 alpha-2 codes: {}", excerpt(&bad.join(", ")));
        return field.refuse(kind.bad_country, message);
    }
    Some((kind.condition)(members))
}

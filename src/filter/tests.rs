use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// Filter, document, and what MongoDB answers.
const MEANINGS: &[(&str, &str, bool)] = &[
    ("{a: null}", "{}", true),
    ("{a: null}", r#"{"a":[]}"#, false),
    ("{a: null}", r#"{"a":[1,null]}"#, true),
    ("{'a.b': null}", r#"{"a":[{"b":1},{}]}"#, true),
    ("{'a.b': null}", r#"{"a":[1]}"#, false),
    ("{'a.b': null}", r#"{"a":1}"#, true),
    ("{a: {$gte: null}}", "{}", true),
    ("{a: {$gt: null}}", "{}", false),
    ("{a: {$type: 'null'}}", "{}", false),
    ("{a: {$exists: true}}", r#"{"a":null}"#, true),
    ("{a: {$gt: '1'}}", r#"{"a":2}"#, false),
    ("{a: {$gt: 1, $lt: 3}}", r#"{"a":[0,4]}"#, true),
    ("{a: {$elemMatch: {$gt: 1, $lt: 3}}}", r#"{"a":[0,4]}"#, false),
    ("{a: {$elemMatch: {$eq: 1}}}", r#"{"a":[[1]]}"#, false),
    ("{a: 1}", r#"{"a":1.0}"#, true),
    ("{a: 9007199254740993}", r#"{"a":9007199254740992}"#, false),
    ("{a: 1}", r#"{"a":[[1]]}"#, false),
    ("{a: [1]}", r#"{"a":[[1]]}"#, true),
    ("{a: {x: 1, y: 2}}", r#"{"a":{"y":2,"x":1}}"#, false),
    ("{'a.1.b': 2}", r#"{"a":[{"b":1},{"b":2}]}"#, true),
    ("{'a.0': 5}", r#"{"a":[{"0":5}]}"#, true),
    ("{a: {$ne: 1}}", r#"{"a":[1,2]}"#, false),
    ("{a: {$nin: [1]}}", "{}", true),
    ("{a: {$all: []}}", r#"{"a":[]}"#, false),
    ("{a: {$all: [1]}}", r#"{"a":1}"#, true),
    ("{a: {$size: 1}}", r#"{"a":[[1,2],[3]]}"#, false),
    ("{a: {$mod: [4, -1]}}", r#"{"a":-5.9}"#, true),
    ("{a: {$mod: [-1, 0]}}", r#"{"a":-9223372036854775808}"#, true),
    ("{a: {$type: ['array']}}", r#"{"a":[]}"#, true),
    ("{a: {$not: /x/}}", "{}", true),
    ("{a: {$in: [/^x/i, 3]}, /* note */}", r#"{"a":"Xy"}"#, true),
    (r"{a: /^\d$/}", r#"{"a":"٣"}"#, false),
    (r"{a: /^x$/}", r#"{"a":"x\n"}"#, true),
    (r"{a: /^[\w-.]+[/[]{x}\<$/}", r#"{"a":"a-.[{x}<"}"#, true),
    (r"{a: /^[a-c&&-]{2}$/}", r#"{"a":"b&"}"#, true),
    (r"{a: {$regex: '^\\Qa.b+[$\\E$'}}", r#"{"a":"a.b+[$"}"#, true),
    (r"{a: /\Qa.b\E/}", r#"{"a":"axb"}"#, false),
    (r"{a: /^\Qab\E+\E\Q\E$/}", r#"{"a":"abbb"}"#, true),
    (r"{a: /^\QÉ #(/xi}", r#"{"a":"é #("}"#, true),
    (r"{a: /^[\Q^]a-c\E]+$/}", r#"{"a":"]-^"}"#, true),
    (r"{a: /^[\Qa-c\E]$/}", r#"{"a":"b"}"#, false),
    (r"{a: /^\Qa\E\\E\Q\d\E$/}", r#"{"a":"a\\E\\d"}"#, true),
    (r"{a: /^\\Q.$/}", r#"{"a":"\\Qx"}"#, true),
    (r"{a: {$regularExpression: {pattern: '^\\QA.\\E', options: 'i'}}}", r#"{"a":"a."}"#, true),
    (r"{a: {$not: {$regularExpression: {options: '', pattern: 'x'}}}}", r#"{"a":"x"}"#, false),
    ("{a: {$gt: {$numberLong: '9007199254740992'}}}", r#"{"a":9007199254740993}"#, true),
    ("{a: {$in: [{$numberInt: '1'}, {$numberDouble: '2.5'}]}}", r#"{"a":2.5}"#, true),
    (r"{a: {$regex: 'a [ ] b', $options: 'x'}}", r#"{"a":"a b"}"#, true),
    (
        "{'credential.0.subject.x': 1}",
        r#"{"verifiableCredential":[{"credentialSubject":{"x":1}}]}"#,
        true,
    ),
    ("{service: {type: ['A'], x: 1}}", r#"{"service":[{"type":"A"},{"x":1}]}"#, false),
    ("{$or: [{service: {x: {y: 1}}}]}", r#"{"service":[{"x":{"z":0,"y":1}}]}"#, true),
];

#[test]
fn filters_mean_what_they_mean_in_mongodb() {
    for (filter, document, expected) in MEANINGS {
        let matches =
            Filter::parse(filter, &mut Default::default()).unwrap().matches(document).unwrap();
        assert_eq!(matches, *expected, "{filter} on {document}");
    }
}

#[test]
fn errors_name_the_operator_or_the_position() {
    let cases = [
        ("{$where: 'x'}", "$where"),
        ("{a: {$near: 1}}", "$near"),
        ("{credential: {subject: {$expr: 1}}}", "$expr"),
        ("{a: {b: {$gt: 1}}}", "$gt"),
        ("{a: {$gt: 1, b: 2}}", "$gt"),
        ("{a: {$options: 'i'}}", "$options"),
        ("{a: {$size: -1}}", "$size"),
        ("{a: {$mod: [0, 1]}}", "$mod"),
        ("{a: {$type: 'text'}}", "$type"),
        ("{$or: []}", "$or"),
        ("{a: /(?=x)/}", "look-around"),
        ("{a: /x++/}", "possessive"),
        ("{a: /x/g}", "'g'"),
        ("{é: 1 b: 2}", "position 6"),
        ("{a: 1, a: 2}", "position 7"),
        ("{a: ISODate('x')}", "position 4: times in documents are text"),
        ("{a: {$lt: new Date()}}", "are text"),
        ("{a: {$date: '2030-01-01T02:00:00+02:00'}}", "such as \"2030-01-01T00:00:00Z\""),
        ("{a: {$gt: {$date: {$numberLong: '86400000'}}}}", "such as \"1970-01-02T00:00:00Z\""),
        ("{a: {$numberDouble: 'NaN'}}", "$numberDouble needs a finite number"),
        ("{a: {$regularExpression: {pattern: 'x'}}}", "`options`"),
        ("{a: NaN}", "position 4"),
        ("{} x", "position 3"),
        ("[]", "must be an object"),
    ];
    for (filter, expected) in cases {
        let message = Filter::parse(filter, &mut Default::default()).unwrap_err().to_string();
        assert!(message.contains(expected), "{filter}: {message}");
    }
}

#[test]
fn limits_are_named() {
    let too_large = |filter: &str| {
        matches!(Filter::parse(filter, &mut Default::default()), Err(FilterError::TooLarge { .. }))
    };
    assert!(too_large(&"[".repeat(5000)));
    assert!(too_large(&format!("{{a: '{}'}}", "x".repeat(MAX_FILTER_BYTES))));
    assert!(too_large(&format!("{{a: /{}/}}", "x".repeat(MAX_PATTERN_BYTES + 1))));
    assert!(too_large(&format!("{{a: {{$in: [{}]}}}}", "/x/,".repeat(MAX_PATTERNS + 1))));
    assert!(too_large("{a: /((x{100}){100}){100}/}"));
}

#[test]
fn ids_are_named_only_if_every_match_has_one_of_them() {
    let ids = |filter: &str| {
        Filter::parse(filter, &mut Default::default()).unwrap().ids().map(|ids| ids.join(" "))
    };
    assert_eq!(ids("{$or: [{id: 'a', x: 1}, {id: {$in: ['b', 'c']}}]}").unwrap(), "a b c");
    for open in ["{id: {$ne: 'a'}}", "{id: {$in: ['a', /b/]}}", "{$or: [{id: 'a'}, {x: 1}]}"] {
        assert_eq!(ids(open), None, "{open}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_parser_never_panics_and_points_inside_the_text(
        text in r#"\{?([{}\[\]:,'"/\\ .*é😀-]|\$(or|not|in|regex|all|elemMatch|mod)|a|u|1|d83d|null){0,30}"#
    ) {
        if let Err(FilterError::Syntax { position, .. }) = Filter::parse(&text, &mut Default::default()) {
            prop_assert!(position <= text.chars().count());
        }
    }
}

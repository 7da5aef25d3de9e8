//! Work that is done before a call, or beside its result, counts against the request's limits.

use std::time::Duration;

use elastos_did_resolver::internals::{Filter, Settings};
use serde_json::{Value, json};

use crate::limits::LAMBDA_BYTES;
use crate::support::identity::{Identity, named, time};
use crate::support::world::{World, defaults};

fn batch(count: usize, method: &str, params: &Value) -> Value {
    json!(vec![json!({"id": 1, "method": method, "params": params}); count])
}

fn by_pattern(pattern: &str, options: &str) -> Value {
    json!({"query": {"service.type": {"$regex": pattern, "$options": options}}})
}

/// How many of a batch's calls got a result. All the others must have met a limit.
fn results(responses: &Value) -> usize {
    let errors = responses.as_array().unwrap().iter().filter_map(|it| it.get("error"));
    responses.as_array().unwrap().len()
        - errors.inspect(|it| assert_eq!(it["code"], -32005)).count()
}

#[tokio::test]
async fn the_patterns_of_a_batch_share_a_limit_on_compiling() {
    let world = World::with_corpus().await;
    for (pattern, options) in [
        (r"\p{Any}".repeat(146), "i"),
        (format!("(?i){}", r"\p{Any}".repeat(100)), ""),
        (format!("(?i:{})", r"[\x00-\x{10ffff}]".repeat(50)), ""),
        ("[ -\u{10ffff}]".repeat(100), "i"),
        (r"[a\S]".repeat(200), "i"),
        (r"[a\P{Han}]".repeat(100), "i"),
        (r"[[:\S]]{0}".repeat(100), "i"),
        ("[a[:^alpha:]]".repeat(70), "i"),
    ] {
        let error = world.error("query", by_pattern(&pattern, options)).await;
        assert!(error["data"]["message"].as_str().unwrap().contains("steps to compile"), "{error}");
    }
    for (pattern, options) in [(r"\p{Any}{2}\p{Any}", "i"), (r"\p{L}{12}", "")] {
        let responses = world.post("/", batch(100, "query", &by_pattern(pattern, options))).await;
        assert!((1..20).contains(&results(&responses.json)), "{pattern}");
    }
    let mut ordinary = by_pattern(r"^hive\w+|[à-ÿ]$", "i");
    ordinary["limit"] = json!(1);
    assert_eq!(results(&world.post("/", batch(100, "query", &ordinary)).await.json), 100);
}

#[test]
fn ordinary_patterns_in_any_script_match() {
    for (pattern, text, matches) in [
        (r"^\p{L}+ \p{L}+$", "José Ñandú", true),
        (r"^[\p{L}\p{M}\s'-]{2,20}$", "O'Néil-Smith", true),
        ("^[а-я]+$", "ИВАН", true),
        ("^σοφ.α$", "ΣΟΦΊΑ", true),
        (r"^[\x{4e00}-\x{9fff}]{2,4}$", "张伟", true),
        (r"\p{Arabic}|\p{Hangul}|\p{Devanagari}", "김", true),
        (r"^[^@\s]+@[\S]+$", "ada@example.com", true),
        (r"^[\s\S]*é", "\nÉ", true),
        (r"\B", "aéa", false),
        (r"\B", "aéab", true),
        ("a.{20}b", "a😀2345678901234567890b", true),
    ] {
        let filter = json!({"a": {"$regex": pattern, "$options": "i"}}).to_string();
        let filter = Filter::parse(&filter, &mut Default::default()).expect(pattern);
        assert_eq!(filter.matches(&json!({"a": text}).to_string()).unwrap(), matches, "{pattern}");
    }
}

/// Matching would take minutes, so without the limit this test does not end.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_pattern_ends_with_its_time_within_one_text_and_holds_nobody_up() {
    let (owner, mut random) = (Identity::generate(), fastrand::Rng::with_seed(1));
    let text = String::from_iter((0..400_000).map(|_| random.choice(['a', 'b']).unwrap()));
    let document = owner.document(json!({"service": [{"id": "#a", "type": text}]}));
    let mut world = World::empty().await;
    world.import(&owner.create(0, &document).to_string(), true).await;
    world.configure(Settings { scan_time: Duration::from_secs(3), ..defaults() }, None);
    let world = std::sync::Arc::new(world);
    let slow = json!({"query": {"service.type": {"$not": {"$regex": "a(?:[ab]{999}){5}c"}}}});
    let search = tokio::spawn({
        let (world, slow) = (world.clone(), slow.clone());
        async move { world.error("query", slow).await }
    });
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert_eq!(world.get("/health", &[]).await.status, 200);
    assert!(!search.is_finished(), "{:?}", search.await);
    for error in [search.await.unwrap(), world.error("query", slow).await] {
        assert!(error["data"]["message"].as_str().unwrap().contains("3 seconds"), "{error}");
    }
}

#[tokio::test]
async fn errors_count_against_the_size_of_the_response() {
    let world = World::empty().await;
    let unknown = Value::from_iter((0..800).map(|number| (format!("p{number}"), json!(1))));
    let reply = world.post("/", batch(100, "resolvedid", &unknown)).await;
    assert!(json!(String::from_utf8(reply.bytes).unwrap()).to_string().len() < LAMBDA_BYTES);
    let codes = [0, 99].map(|call| reply.json[call]["error"]["code"].clone());
    assert_eq!(codes, [-32602, -32005]);
}

#[tokio::test]
async fn skipped_entries_and_missing_documents_count_as_scanned() {
    let creates = (0..200).map(|_| Identity::generate().create_with(0, &["Vault"]));
    let mut world = World::with(&Vec::from_iter(creates)).await;
    world.configure(Settings { scan_bytes: 150_000, ..defaults() }, None);
    let skipping = json!({"service": "Vault", "skip": 199, "limit": 1});
    let responses = world.post("/", batch(100, "query", &skipping)).await.json;
    assert_eq!(results(&responses), 3);
    assert!(responses[3]["error"]["data"]["message"].as_str().unwrap().contains("`cursor`"));

    let ids = Vec::from_iter((0..37).map(|number| format!("did:elastos:nobody{number}")));
    assert_eq!(world.error("query", json!({"query": {"id": {"$in": ids}}})).await["code"], -32005);
}

#[tokio::test]
async fn a_version_of_a_long_history_is_read_by_key() {
    let (owner, name) = (Identity::generate(), "did:elastos:corp");
    let of_name = named(name, &[&owner], json!({}), &[&owner]);
    let mut lines = vec![owner.create_with(0, &[]), owner.create(1, &of_name)];
    let mut previous = [0, 1];
    for step in 1..=300 {
        for (at, document) in previous.iter_mut().zip([&owner.document(json!({})), &of_name]) {
            lines.push(owner.update(10 * step, &lines[*at], document));
            *at = lines.len() - 1;
        }
    }
    let world = World::with(&lines).await;
    let txid = |line: usize| lines[line]["txid"].clone();
    let path = format!("/1.0/identifiers/{}", owner.did);
    for (query, line) in [
        (String::new(), Some(600)),
        (format!("?versionId={}", txid(200).as_str().unwrap()), Some(200)),
        (format!("?versionTime={}", time(1000)), Some(200)),
        (format!("?versionTime={}", time(999)), Some(198)),
        (format!("?versionTime={}", time(5)), Some(0)),
        (format!("?versionTime={}", time(-5)), None),
        (format!("?versionId={}", txid(201).as_str().unwrap()), None),
    ] {
        world.proxy.take();
        let reply = world.get(&format!("{path}{query}"), &[]).await;
        let metadata = &reply.json["didDocumentMetadata"];
        assert_eq!(metadata["versionId"], line.map(txid).unwrap_or_default(), "{query}");
        let next = line.filter(|line| *line < 600).map(|line| txid(line + 2));
        assert_eq!(metadata["nextVersionId"], next.unwrap_or_default(), "{query}");
        assert_eq!(metadata["created"], json!(line.map(|_| time(0))), "{query}");
        assert!(world.proxy.take().iter().map(|seen| seen.units).sum::<usize>() <= 12, "{query}");
    }

    // Only a name's proof needs all of its history, and it is kept.
    let path = format!("/1.0/identifiers/{name}");
    world.get(&path, &[]).await;
    world.proxy.take();
    assert_eq!(world.get(&path, &[]).await.json["didDocumentMetadata"]["created"], time(1));
    assert!(world.proxy.take().iter().map(|seen| seen.units).sum::<usize>() <= 20);
}

use std::io::Write;

use elastos_did_resolver::internals::ImportCounts;
use serde_json::{Value, json};

use crate::support::corpus::{self, AWKWARD, LEDGER};
use crate::support::identity::Identity;
use crate::support::world::{World, to_ledger, txids_of};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
async fn every_order_and_encoding_gives_the_same_store() {
    let expected = World::with_corpus().await.export().await;
    let mut lines = corpus::lines(LEDGER);
    fastrand::Rng::with_seed(1).shuffle(&mut lines);
    let shuffled = to_ledger(&lines);
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let (first, second) = shuffled.split_at(shuffled.len() / 2);
    for (form, bytes) in [
        (
            "marked, with CRLF and blank lines",
            format!("\u{feff}{}", shuffled.replace('\n', "\r\n\r\n")).into_bytes(),
        ),
        ("an array", json!(lines).to_string().into_bytes()),
        ("a pretty array", format!("{:#}", json!(lines)).into_bytes()),
        ("two gzip members", [gzip(first.as_bytes()), gzip(second.as_bytes())].concat()),
        ("UTF-16LE, gzipped", gzip(&utf16(&format!("\u{feff}{shuffled}"), u16::to_le_bytes))),
        ("UTF-16BE", utf16(&format!("\u{feff}{shuffled}"), u16::to_be_bytes)),
    ] {
        let world = World::empty().await;
        assert_eq!(
            world.import(bytes, false).await.0,
            ImportCounts { stored: 63, present: 0, refused: 0 },
            "{form}"
        );
        assert_eq!(world.export().await, expected, "{form}");
    }
}

#[tokio::test]
async fn a_second_copy_is_already_present_and_writes_nothing() {
    let world = World::empty().await;
    assert_eq!(
        world.import(LEDGER.repeat(2), false).await.0,
        ImportCounts { stored: 63, present: 63, refused: 0 }
    );
    world.proxy.take();
    assert_eq!(
        world.import(LEDGER, false).await.0,
        ImportCounts { stored: 0, present: 63, refused: 0 }
    );
    assert!(world.proxy.take().iter().all(|seen| seen.action != "TransactWriteItems"));
}

#[tokio::test]
async fn saved_responses_import_and_a_ledger_adds_their_blocks() {
    let (source, world) = (World::with_corpus().await, World::empty().await);
    let ask = async |did: String| source.rpc("resolvedid", json!({"did": did, "all": true})).await;
    let (busy, unknown) = (ask(corpus::did("busy")).await, ask("nobody".into()).await);
    assert_eq!(world.import(format!("{busy:#}\n{unknown}\n"), false).await.1, [""; 0]);
    assert_eq!(
        world.rpc("resolvedid", json!({"did": corpus::did("busy"), "all": true})).await,
        busy
    );
    world.import(LEDGER, false).await;
    assert_eq!(world.export().await, source.export().await);
}

#[tokio::test]
async fn every_response_of_the_reference_resolver_imports() {
    let responses =
        corpus::lines(corpus::REFERENCE).into_iter().map(|mut case| case["response"].take());
    assert_eq!(
        World::empty().await.import(to_ledger(&Vec::from_iter(responses)), false).await.1,
        [""; 0]
    );
}

#[tokio::test]
async fn a_bad_line_is_named_and_the_good_ones_are_kept() {
    let good = [(); 2].map(|()| Identity::generate().create_with(0, &[]));
    let with = |pointer: &str, value: Value| {
        let mut line = good[0].clone();
        line["blockNumber"] = json!("0x1");
        *line.pointer_mut(pointer).unwrap() = value;
        line.to_string().into_bytes()
    };
    let bad = [
        (good[0].to_string().as_bytes()[..200].to_vec(), "inside a string"),
        (b"{\"txid\": \"\xff\"}".to_vec(), "not JSON"),
        (b"hello".to_vec(), "not a JSON object"),
        (br#"{"id": 1, "error": {"code": -32001}}"#.to_vec(), "is an error"),
        (with("/txid", json!(null)), "txid: invalid type: null"),
        (with("/timestamp", json!("yesterday")), "timestamp: `yesterday`"),
        (with("/blockNumber", json!("0x01")), "blockNumber: a Quantity"),
        (with("/operation/payload", json!("!")), "operation.payload: is not Base64"),
        (with("/operation/header/operation", json!("merge")), "`merge` is not known"),
        (with("/operation/proof/signature", json!("A".repeat(1 << 20))), "limit of 1048576 bytes"),
        (
            with("/timestamp", json!("2026-06-01T00:00:00Z")),
            "already stored with another timestamp",
        ),
    ];
    let lines = bad.iter().map(|(line, _)| line.clone());
    let lines = [good[0].to_string().into_bytes()]
        .into_iter()
        .chain(lines)
        .chain([good[1].to_string().into_bytes()]);
    let (counts, refusals) =
        World::empty().await.import(Vec::from_iter(lines).join(&b'\n'), false).await;
    assert_eq!(counts, ImportCounts { stored: 2, present: 0, refused: bad.len() as u64 });
    for (line, (refusal, (_, cause))) in (2..).zip(refusals.iter().zip(&bad)) {
        assert!(refusal.starts_with(&format!("{line}: ")) && refusal.contains(cause), "{refusal}");
    }
}

#[tokio::test]
async fn what_cannot_be_read_gets_one_message_that_says_what_was_lost() {
    let unmarked = |bytes: fn(u16) -> [u8; 2]| LEDGER.encode_utf16().flat_map(bytes).collect();
    let good = Identity::generate().create_with(0, &[]);
    let too_long = format!("{{\"a\":\"{}\"}}\n{good}", "a".repeat(64 << 20));
    for (bytes, stored, cause) in [
        (unmarked(u16::to_le_bytes), 0, "UTF-16 with a byte order mark"),
        (unmarked(u16::to_be_bytes), 0, "UTF-16 with a byte order mark"),
        (format!("[{good},{{,}},{good}]").into_bytes(), 1, "skipped the rest of the line"),
        (format!("{{\n  ,\n}}\n{good:#}").into_bytes(), 1, "skipped to line 4"),
        (format!("{{\"a\":\"cut\r\n{good}").into_bytes(), 1, "ends inside a string"),
        (too_long.into_bytes(), 1, "limit of 67108864 bytes"),
    ] {
        let (counts, refusals) = World::empty().await.import(bytes, false).await;
        assert_eq!(counts, ImportCounts { stored, present: 0, refused: 1 }, "{cause}");
        assert!(refusals[0].contains(cause), "{refusals:?}");
    }
}

#[tokio::test]
async fn a_gzip_that_is_cut_short_is_reported_and_its_start_is_kept() {
    let zipped = gzip(LEDGER.as_bytes());
    let (counts, refusals) = World::empty().await.import(&zipped[..zipped.len() / 2], false).await;
    assert!(
        counts.stored > 10 && refusals.last().unwrap().contains("cannot read on"),
        "{refusals:?}"
    );
}

#[tokio::test]
async fn transactions_of_one_second_follow_their_links() {
    let owner = Identity::generate();
    let mut lines = vec![owner.create_with(0, &[])];
    for _ in 0..5 {
        lines.push(owner.update_with(0, lines.last().unwrap(), &[]));
    }
    lines.push(owner.deactivate(0, &owner.did));
    lines.reverse();
    let expected = txids_of(&Vec::from_iter(&lines));
    let (at_once, one_by_one) = (World::with(&lines).await, World::empty().await);
    for position in [3, 0, 6, 1, 5, 2, 4] {
        one_by_one.import(lines[position].to_string(), true).await;
    }
    for world in [at_once, one_by_one] {
        assert_eq!(world.txids(json!({"did": owner.did, "all": true})).await, expected);
        world.assert_sound().await;
    }
}

#[tokio::test]
async fn awkward_transactions_are_served_whole_searched_and_restored() {
    let world = World::empty().await;
    assert_eq!(
        world.import(AWKWARD, false).await.0,
        ImportCounts { stored: 10, present: 0, refused: 0 }
    );
    let (everything, mut served) = (world.result("query", json!({"query": {}})).await, Vec::new());
    for document in everything["document"].as_array().unwrap() {
        let history = world.result("resolvedid", json!({"did": document["id"], "all": true})).await;
        let entries = history["transaction"].as_array().unwrap();
        served.extend(entries.iter().map(|entry| entry["operation"].clone()));
        for service in document["service"].as_array().into_iter().flatten() {
            let found = world.found(json!({"service": service["type"]})).await;
            assert!(found.iter().any(|did| document["id"] == **did));
        }
    }
    assert!(corpus::lines(AWKWARD).iter().all(|line| served.contains(&line["operation"])));
    world.assert_sound().await;
    let (restored, ledger) = (World::empty().await, world.export().await);
    restored.import(&ledger, true).await;
    assert_eq!(restored.export().await, ledger);
    assert_eq!(restored.result("query", json!({"query": {}})).await, everything);
}

use serde_json::{Value, json};

use crate::support::identity::{Identity, encode};
use crate::support::world::{World, to_ledger};

pub const LAMBDA_BYTES: usize = 6 * 1000 * 1000;

/// Bodies past a limit, each with that limit.
pub fn excesses() -> [(String, &'static str); 9] {
    let call = json!({"id": 1, "method": "eth_blockNumber"});
    let query = |filter: String| {
        json!({"id": 1, "method": "query", "params": {"query": filter}}).to_string()
    };
    let patterns = Vec::from_iter((0..17).map(|at| format!("/{at}/"))).join(",");
    [
        (" ".repeat(1024 * 1024) + "1", "1048576 bytes"),
        (json!(vec![&call; 101]).to_string(), "100 calls"),
        ("[".repeat(100_000), "64 levels"),
        (json!({"id": "a".repeat(5000), "method": "query"}).to_string(), "4096 bytes"),
        (query(format!("{{a: '{}'}}", "a".repeat(17_000))), "16384 bytes"),
        (query("{a:".repeat(40) + "1" + &"}".repeat(40)), "32"),
        (query(format!("{{a: {{$in: [{patterns}]}}}}")), "16"),
        (query(format!("{{a: /{}/}}", "a".repeat(1100))), "1024"),
        (query("{a: /(a{999}){999}/}".into()), "524288"),
    ]
}

#[tokio::test]
async fn each_limit_is_named_when_it_refuses() {
    let (world, call) = (World::empty().await, json!({"id": 1, "method": "eth_blockNumber"}));
    for (body, limit) in excesses() {
        let error = world.post("/", body).await.json["error"].take();
        assert_eq!(
            (&error["code"], &error["message"]),
            (&json!(-32005), &json!("Limit exceeded")),
            "{limit}"
        );
        assert!(
            error["data"]["message"].as_str().unwrap().contains(&format!("limit of {limit}")),
            "{error}"
        );
    }
    assert_eq!(world.post("/", json!(vec![&call; 100])).await.json.as_array().unwrap().len(), 100);
    assert_eq!(world.post("/v1/presentations/verify", " ".repeat(2 << 20)).await.status, 413);
}

/// As Lambda counts it.
fn escaped_size(body: &[u8]) -> usize {
    json!(str::from_utf8(body).unwrap()).to_string().len()
}

/// Five documents of 560 KB with a service `Big`. The DID `long` has eight versions.
pub async fn world_of_giants() -> World {
    let (signer, world) = (Identity::generate(), World::empty().await);
    // Quotes double in the document, and again when Lambda escapes it.
    let document = |name: &str| {
        encode(&json!({"id": name, "service": {"type": "Big"}, "quotes": "\"".repeat(280_000)}))
    };
    let history =
        (0..8).map(|second| signer.transaction(second, "update", "00", &document("long")));
    let others =
        ["a", "b", "c", "d"].map(|name| signer.transaction(0, "create", "", &document(name)));
    assert_eq!(
        world.import(to_ledger(&Vec::from_iter(history.chain(others))), true).await.0.stored,
        12
    );
    world
}

#[tokio::test]
async fn no_response_exceeds_what_lambda_carries() {
    let world = world_of_giants().await;
    let whole = world.error("did_resolveDID", json!({"did": "long", "all": true})).await;
    assert!(whole["message"].as_str().unwrap().contains("read it in pages"), "{whole}");
    for (method, mut params, member, total) in [
        ("resolvedid", json!({"did": "long", "all": true, "limit": 0}), "transaction", 8),
        ("query", json!({"service": "Big"}), "document", 5),
        ("query", json!({"query": {}}), "document", 5),
    ] {
        let mut sizes = Vec::new();
        while sizes.is_empty() || params["cursor"] != Value::Null {
            let reply = world.post("/", json!({"id": 1, "method": method, "params": params})).await;
            assert!(escaped_size(&reply.bytes) < LAMBDA_BYTES);
            sizes.push(reply.json["result"][member].as_array().unwrap().len());
            params["cursor"] = reply.json["result"]["next"].clone();
        }
        assert_eq!((sizes.len(), sizes.iter().sum::<usize>()), (2, total));
    }

    let call = json!({"id": "\"".repeat(2000), "method": "resolvedid", "params": {"did": "a"}});
    let reply = world.post("/", json!(vec![call; 20])).await;
    assert!(escaped_size(&reply.bytes) < LAMBDA_BYTES);
    assert_eq!(
        (&reply.json[0]["result"]["status"], &reply.json[19]["error"]["code"]),
        (&json!(0), &json!(-32005))
    );
}

//! Requests about subjects that a process has not seen, and the round trips that each may take.

use serde_json::{Value, json};

use super::identity::{Identity, encode, named, ticket};

pub struct Case {
    pub name: &'static str,
    pub path: String,
    /// `None` for a GET.
    pub body: Option<Value>,
    /// Text that the answer holds.
    pub expected: String,
    pub most_round_trips: usize,
}

/// A ledger to add to one that has `dids`, of which over 1,000 have a HiveVault, and the cases.
pub fn cases(dids: &[String]) -> (Vec<Value>, Vec<Case>) {
    let people = [(); 4].map(|()| Identity::generate());
    let [holder, issuer, partner, founder] = &people;
    let mut ledger = Vec::from_iter(people.iter().map(|who| who.create_with(0, &[])));
    // The name has changed hands, and one of its controllers has signed nothing.
    let name = "did:elastos:shop";
    let create = founder.create(1, &named(name, &[founder], json!({}), &[founder]));
    let sold = named(name, &[issuer, partner], json!({"multisig": "1:2"}), &[issuer]);
    let ticket = ticket(name, issuer, &create, &[founder]);
    ledger.extend([create, issuer.transaction(2, "transfer", &ticket, &encode(&sold))]);

    let credential = issuer.issue(&format!("{}#badge", holder.did), json!({}));
    let presentation = holder.present_as(&holder.did, &[&credential]);
    let login = json!({
        "token": holder.token(json!({}), json!({"presentation": presentation})),
        "verificationRequest": {"realm": "realm", "nonce": "nonce"},
    });
    let call = |method, params| json!({"id": 1, "method": method, "params": params});
    let resolve = |did: &String| call("resolvedid", json!({"did": did}));
    let vaults = |limit| call("query", json!({"service": "HiveVault", "limit": limit}));
    let by_key = call("query", json!({"query": {"publicKey.publicKeyBase58": holder.base58}}));
    let rpc = |name, body, expected: &str, most_round_trips| {
        let (path, expected) = ("/".into(), expected.into());
        Case { name, path, body: Some(body), expected, most_round_trips }
    };
    let get = |name, path, expected: &str, most_round_trips| Case {
        path,
        body: None,
        ..rpc(name, Value::Null, expected, most_round_trips)
    };
    let txid = |txid: &str| format!("/v1/transactions/{txid}");
    let cases = vec![
        rpc("A resolve", resolve(&dids[0]), r#""status":0"#, 1),
        rpc("A batch of 100 resolves", dids[1..=100].iter().map(resolve).collect(), &dids[100], 2),
        Case {
            path: "/v1/tokens/verify".into(),
            ..rpc("A wallet's login with one credential", login, r#""verified":true"#, 1)
        },
        get("A name's W3C document", format!("/1.0/identifiers/{name}"), &partner.key_id(), 2),
        rpc("Ten documents by type", vaults(10), r#""limit":10,"#, 3),
        rpc("1,000 documents by type", vaults(1000), r#""limit":1000,"#, 5),
        rpc("A process's first filter on one value", by_key, r#""count":1,"#, 7),
        get("An old txid", txid(ledger[0]["txid"].as_str().unwrap()), &holder.did, 3),
        get("An unknown txid", txid(&"ab".repeat(32)), "NOT_FOUND", 2),
    ];
    (ledger, cases)
}

//! Verdicts on a subject that strangers have flooded, each as a new API function's first request.

use std::path::Path;
use std::time::Instant;

use serde_json::{Value, json};

use crate::lambda::start_function;
use crate::ledger::Fixture;
use crate::support::identity::{Identity, encode, named, naming_key, ticket};
use crate::support::process::peak_resident_bytes;
use crate::support::process::{did_resolver, run};
use crate::support::world::to_ledger;
use crate::{medians, millis, report_size, report_within};

const FLOOD: i64 = 10_000;
const NAME: &str = "did:elastos:flooded";
/// The least that the template allows.
const FUNCTION_MEGABYTES: f64 = 512.0;

pub async fn measure() {
    let [owner, issuer, lost] = [(); 3].map(|()| Identity::generate());
    let [revoked, decoyed] = ["revoked", "decoyed"].map(|name| format!("{}#{name}", owner.did));
    let ledger = [
        vec![issuer.create_with(0, &[])],
        seizures(&issuer),
        Vec::from_iter((0..FLOOD).map(|second| Identity::generate().revoke(second, &revoked))),
        decoys(&decoyed, &issuer),
        replays(&owner, &lost),
    ];
    let fixture = Fixture::generate(1);
    let mut import = did_resolver(&["import", "--trust", "-"]);
    import.current_dir(&fixture.folder);
    assert_eq!(run(import, &to_ledger(&ledger.concat())).await.status, 0);
    let served = fixture.serve("0");

    let token = |signer: &Identity, did: &str| json!({"token": signer.token(json!({}), json!({"iss": did}))});
    let credential = |id| json!({"credential": issuer.issue(id, json!({}))});
    let mut most_resident = 0.0_f64;
    for (flood, route, body) in [
        ("updates and transfers of a name", "/v1/tokens/verify", token(&issuer, NAME)),
        ("revocations of a credential", "/v1/credentials/verify", credential(&revoked)),
        (
            "decoys and false signatures on a credential",
            "/v1/credentials/verify",
            credential(&decoyed),
        ),
        ("old documents of an address", "/v1/tokens/verify", token(&owner, &owner.did)),
    ] {
        let [time] = medians(5, async |_| {
            let function = Path::new(env!("CARGO_BIN_EXE_did-resolver-api"));
            let running = start_function(function, &served.database_url, &[]).await;
            let began = Instant::now();
            let response = running.invoke(event(route, &body)).await;
            let time = millis(began.elapsed());
            // So many strangers are past the limit on telling whether the issuer can still revoke.
            let verdict = if body["token"].is_null() {
                "CREDENTIAL_NOT_REVOCABLE"
            } else {
                r#""verified":true"#
            };
            assert!(response["body"].as_str().unwrap().contains(verdict), "{response}");
            most_resident = most_resident.max(peak_resident_bytes(running.function()));
            [time]
        })
        .await;
        report_within(&format!("A verdict after 10,000 {flood}"), "ms", time, 2000.0);
    }
    report_size("The function's peak memory meanwhile", most_resident, FUNCTION_MEGABYTES);
}

/// Each is by a new stranger. One in a hundred hands the name to 300 people. Then the owner returns.
fn seizures(owner: &Identity) -> Vec<Value> {
    let owners = named(NAME, &[owner], json!({}), &[owner]);
    let crowd = Vec::from_iter((0..300).map(|_| Identity::generate()));
    let mut lines = vec![owner.create(1, &owners)];
    for second in 2..FLOOD + 2 {
        let (stranger, previous) = (Identity::generate(), lines.last().unwrap());
        let mut controllers = vec![&stranger];
        controllers.extend(crowd.iter().filter(|_| second % 100 == 0));
        let multisig = (controllers.len() > 1).then_some("1:301");
        let document = named(NAME, &controllers, json!({"multisig": multisig}), &[&stranger]);
        lines.push(if second % 2 == 0 {
            let ticket = ticket(NAME, &stranger, previous, &[&stranger]);
            stranger.transaction(second, "transfer", &ticket, &encode(&document))
        } else {
            stranger.update(second, previous, &document)
        });
    }
    lines.push(owner.update(FLOOD + 2, lines.last().unwrap(), &owners));
    lines
}

/// Every revocation claims to be the issuer's, so its signature must be checked.
fn decoys(id: &str, issuer: &Identity) -> Vec<Value> {
    let pair = |second| {
        let stranger = Identity::generate();
        let mut decoy = stranger.issue(id, json!({}));
        decoy["credentialSubject"]["id"] = json!(stranger.did);
        let revocation = naming_key(&issuer.key_id(), stranger.revoke(second + 1, id));
        [stranger.declare(second, &decoy), revocation]
    };
    (0..FLOOD).step_by(2).flat_map(pair).collect()
}

fn replays(owner: &Identity, lost: &Identity) -> Vec<Value> {
    let old = owner.document(owner.with_devices(&owner.did, &[("lost", lost)]));
    let mut lines = vec![owner.create(0, &old)];
    lines.push(owner.update_with(1, &lines[0], &[]));
    for second in 2..FLOOD + 2 {
        lines.push(naming_key("#lost", lost.update(second, lines.last().unwrap(), &old)));
    }
    lines
}

fn event(route: &str, body: &Value) -> String {
    let mut event: Value = serde_json::from_str(crate::lambda::EVENT).unwrap();
    (event["rawPath"], event["body"]) = (json!(route), json!(body.to_string()));
    event["requestContext"]["http"]["path"] = json!(route);
    event.to_string()
}

use serde_json::{Value, json};

use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::identity::{Identity, named, time};
use crate::support::node::TestNode;
use crate::support::world::{Reply, World, to_ledger};

pub async fn verify(world: &World, body: &Value) -> Reply {
    world.post("/v1/presentations/verify", body).await
}

pub fn request(presentation: &Value) -> Value {
    let proof = &presentation["proof"];
    json!({"presentation": presentation, "verificationRequest": {"realm": proof["realm"], "nonce": proof["nonce"]}})
}

/// Each as `CODE path`.
pub fn causes(reply: &Reply) -> Vec<String> {
    let details = reply.json["error"]["details"].as_array().into_iter().flatten();
    details
        .map(|detail| {
            format!("{} {}", detail["code"].as_str().unwrap(), detail["path"].as_str().unwrap())
        })
        .collect()
}

#[tokio::test]
async fn the_corpus_gets_the_sdks_verdicts_but_an_expired_holder_is_refused() {
    let world = World::with_corpus().await;
    for case in corpus::lines(corpus::PRESENTATIONS) {
        let (name, reply) =
            (case["name"].as_str().unwrap(), verify(&world, &request(&case["presentation"])).await);
        let is_valid = case["sdk"]["valid"] == true && name != "expired-holder";
        assert_eq!(reply.status, if is_valid { 200 } else { 422 }, "{name}");
        let expected = match name {
            "expired-credential" => {
                "CREDENTIAL_EXPIRED presentation.verifiableCredential[0].expirationDate"
            }
            "expired-holder" => "HOLDER_EXPIRED presentation.holder",
            "deactivated-holder" => "HOLDER_DEACTIVATED presentation.holder",
            "deactivated-issuer" => {
                "ISSUER_DEACTIVATED presentation.verifiableCredential[0].issuer"
            }
            "revoked-by-owner" | "revoked-undeclared" => {
                "CREDENTIAL_REVOKED presentation.verifiableCredential[0]"
            }
            "revoked-by-issuer" => "CREDENTIAL_REVOKED presentation.verifiableCredential[1]",
            "altered-claim" => {
                "CREDENTIAL_SIGNATURE_INVALID presentation.verifiableCredential[0].proof.signature"
            }
            "altered-nonce" => "PRESENTATION_SIGNATURE_INVALID presentation.proof.signature",
            _ => "",
        };
        assert_eq!(causes(&reply).pop().unwrap_or_default(), expected, "{name}");
    }
}

#[tokio::test]
async fn each_other_cause_has_its_code_and_path() {
    let [holder, issuer, lapsed, unknown, guardian] = [(); 5].map(|()| Identity::generate());
    let recovery = format!("{}#recovery", holder.did);
    let keys = json!([holder.key(&holder.key_id()), guardian.key(&recovery)]);
    let world = World::with(&[
        holder.create(0, &holder.document(json!({"publicKey": keys, "authorization": [recovery]}))),
        issuer.create_with(0, &[]),
        lapsed.create(0, &lapsed.document(json!({"expires": time(9)}))),
    ])
    .await;
    let id = format!("{}#a", holder.did);
    let showing = |credential: Value| request(&holder.present_as(&holder.did, &[&credential]));
    let mut by_recovery_key = guardian.present_as(&holder.did, &[]);
    by_recovery_key["proof"]["verificationMethod"] = json!(recovery);
    let mut replayed = request(&holder.present_as(&holder.did, &[]));
    replayed["verificationRequest"] = json!({"realm": "other", "nonce": "other"});
    let first = "presentation.verifiableCredential[0]";
    let unauthorized = "PRESENTATION_KEY_NOT_AUTHORIZED presentation.proof.verificationMethod";
    for (body, expected) in [
        (
            request(&unknown.present_as(&unknown.did, &[])),
            "HOLDER_NOT_FOUND presentation.holder".into(),
        ),
        (request(&issuer.present_as(&holder.did, &[])), unauthorized.into()),
        (request(&by_recovery_key), unauthorized.into()),
        (showing(unknown.issue(&id, json!({}))), format!("ISSUER_NOT_FOUND {first}.issuer")),
        (showing(lapsed.issue(&id, json!({}))), format!("ISSUER_EXPIRED {first}.issuer")),
        (
            showing(holder.issue_as(&issuer.did, &id, "A", json!({}))),
            format!("CREDENTIAL_KEY_NOT_AUTHORIZED {first}.proof.verificationMethod"),
        ),
        (
            showing(issuer.issue(&format!("{}#a", issuer.did), json!({}))),
            format!("CREDENTIAL_HOLDER_MISMATCH {first}.credentialSubject.id"),
        ),
        (
            replayed,
            "REALM_MISMATCH verificationRequest.realm, NONCE_MISMATCH verificationRequest.nonce"
                .into(),
        ),
    ] {
        let reply = verify(&world, &body).await;
        assert_eq!((reply.status, causes(&reply).join(", ")), (422, expected));
        assert_eq!(reply.json["error"]["type"], "PRESENTATION_VERIFICATION_ERROR");
    }
}

#[tokio::test]
async fn a_name_is_as_good_as_its_controllers_and_a_cycle_ends() {
    let (boss, name) = (Identity::generate(), "did:elastos:firm");
    let world = World::with(&[
        boss.create_with(0, &[]),
        boss.create(1, &named(name, &[&boss], json!({}), &[&boss])),
    ])
    .await;
    let body = request(&boss.present_as(name, &[]));
    assert_eq!(verify(&world, &body).await.json["holder"], name);
    world.add(&[boss.deactivate(2, &boss.did)]).await;
    assert_eq!(causes(&verify(&world, &body).await), ["HOLDER_DEACTIVATED presentation.holder"]);

    let documents = [("x", json!("did:elastos:y")), ("y", json!("did:elastos:x"))];
    let lines = documents.map(|(id, controller)| {
        boss.create(0, &json!({"id": format!("did:elastos:{id}"), "controller": controller}))
    });
    world.import(to_ledger(&lines), true).await;
    assert_eq!(verify(&world, &request(&boss.present_as("did:elastos:x", &[]))).await.status, 422);
}

#[tokio::test]
async fn an_anchor_is_a_transaction_of_the_holder_or_a_credential_in_that_canonical_block() {
    let [holder, other] = [(); 2].map(|()| Identity::generate());
    let credential = holder.issue(&format!("{}#a", holder.did), json!({}));
    let create = holder.create_with(0, &[]);
    let lines = [
        create.clone(),
        other.create_with(0, &[]),
        holder.declare(0, &credential),
        holder.update_with(0, &create, &[]),
    ];
    let (world, node) = (World::empty().await.at_any_age(), TestNode::start(Chain::new(9)).await);
    (1..).zip(&lines).for_each(|(number, line)| node.chain().put_line(number, line));
    world.sync(&node).await;
    let hashes = [1, 2, 3, 4].map(|number| node.chain().hash(number));
    node.chain().reorganise(4, 10);
    world.sync(&node).await;
    for (line, block, holds) in
        [(0, 0, true), (2, 2, true), (0, 2, false), (1, 1, false), (3, 3, false)]
    {
        let mut body = request(&holder.present_as(&holder.did, &[&credential]));
        body["verificationRequest"]["transactionRef"] =
            json!(format!("0x{}", lines[line]["txid"].as_str().unwrap()));
        body["verificationRequest"]["blockHash"] = json!(hashes[block]);
        let mismatch = "VERIFIABLE_REQUEST_ANCHOR_MISMATCH verificationRequest.transactionRef";
        assert_eq!(
            causes(&verify(&world, &body).await),
            Vec::from_iter((!holds).then_some(mismatch))
        );
    }
}

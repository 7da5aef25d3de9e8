//! The forms in which the SDKs sign, and what may stand beside a signed member.

use elastos_did_resolver::internals::Operation;
use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::identity::Identity;
use crate::support::world::World;

#[tokio::test]
async fn a_member_that_another_parser_could_take_for_a_signed_one_is_refused() {
    let holder = Identity::generate();
    let world = World::with(&[holder.create_with(0, &[])]).await;
    let credential = holder.issue(&format!("{}#a", holder.did), json!({"ID": "a claim"}));
    let presentation = holder.present_as(&holder.did, &[&credential]);
    for (object, name, path) in [
        ("", "note", ""),
        ("", "Holder", "Holder"),
        ("/proof", "NONCE", "proof.NONCE"),
        ("/verifiableCredential/0", "i\u{17f}suer", "verifiableCredential[0].i\u{17f}suer"),
        ("/verifiableCredential/0", "ExpirationDate", "verifiableCredential[0].ExpirationDate"),
        ("/verifiableCredential/0/proof", "Signature", "verifiableCredential[0].proof.Signature"),
    ] {
        let mut changed = presentation.clone();
        changed.pointer_mut(object).unwrap()[name] = Value::Null;
        let mut quoted = changed.clone();
        quoted["verifiableCredential"][0] = json!(changed["verifiableCredential"][0].to_string());
        let expected =
            (!path.is_empty()).then(|| format!("MALFORMED_PRESENTATION presentation.{path}"));
        for form in [changed, quoted] {
            assert_eq!(
                causes(&verify(&world, &request(&form)).await),
                Vec::from_iter(expected.clone())
            );
        }
    }
    let repeated =
        request(&presentation).to_string().replacen(r#""issuer""#, r#""issuer":"a","issuer""#, 1);
    assert_eq!(world.post("/v1/presentations/verify", repeated).await.status, 400);
}

#[tokio::test]
async fn claims_with_numbers_for_names_verify_in_either_sdks_order() {
    let holder = Identity::generate();
    let id = format!("{}#a", holder.did);
    let sorted = holder.issue(&id, json!({"10": "A", "2": "B", "z": [{"10": 0, "9": 0}]}));
    let mut unsigned = sorted.clone();
    unsigned["credentialSubject"] =
        json!({"2": "B", "10": "A", "id": holder.did, "z": [{"9": 0, "10": 0}]});
    let javascripts = holder.reissue_without("proof", &unsigned);
    let document = holder.document(json!({"verifiableCredential": [javascripts]}));
    let world = World::with(&[holder.create(0, &document), holder.declare(1, &javascripts)]).await;
    // A holder's SDK writes the credential in its own order, whatever the issuer's was.
    for (issued, written) in
        [(&sorted, &javascripts), (&javascripts, &sorted), (&javascripts, &javascripts)]
    {
        let mut credential = written.clone();
        credential["proof"] = issued["proof"].clone();
        let body = request(&holder.present_as(&holder.did, &[&credential]));
        assert_eq!(causes(&verify(&world, &body).await), [""; 0]);
        let swapped = body.to_string().replace(r#""2":"B""#, r#""2":"A""#);
        assert_eq!(world.post("/v1/presentations/verify", swapped).await.status, 422);
    }
}

#[tokio::test]
async fn a_presentation_may_leave_created_unsigned_but_not_change_a_signed_one() {
    let holder = Identity::generate();
    let world = World::with(&[holder.create_with(0, &[])]).await;
    let mut presentation = holder.present_as(&holder.did, &[]);
    presentation["created"] = json!("2026-02-02T00:00:00Z");
    assert_eq!(verify(&world, &request(&presentation)).await.status, 422);
    let signed =
        json!({"type": "VerifiablePresentation", "holder": holder.did, "verifiableCredential": []});
    presentation["proof"]["signature"] = json!(holder.sign(&format!("{signed}realmnonce")));
    assert_eq!(verify(&world, &request(&presentation)).await.status, 200);
}

#[tokio::test]
async fn the_c_sdks_order_of_types_and_of_claims_verifies() {
    let holder = Identity::generate();
    let world = World::with(&[holder.create_with(0, &[])]).await;
    // The test signer sorts claims by bytes, as the C SDK does.
    let credential = holder.issue(&format!("{}#a", holder.did), json!({"😀": 1, "Ａ": 2}));
    let mut presentation = json!({
        "type": ["VerifiablePresentation", "SessionPresentation"],
        "holder": holder.did,
        "verifiableCredential": [credential],
    });
    let signature = holder.sign(&format!("{presentation}realmnonce"));
    presentation["created"] = json!("2026-02-02T00:00:00Z");
    presentation["proof"] = json!({"verificationMethod": "#primary", "realm": "realm", "nonce": "nonce", "signature": signature});
    assert_eq!(verify(&world, &request(&presentation)).await.status, 200);
    presentation["type"][1] = json!("OtherPresentation");
    assert_eq!(verify(&world, &request(&presentation)).await.status, 422);
}

#[test]
fn an_operations_name_has_one_spelling() {
    for (name, is_known) in [("create", true), ("Create", false), ("CREATE", false)] {
        let line = Identity::generate().transaction(0, name, "", "");
        let operation: Operation = serde_json::from_value(line["operation"].clone()).unwrap();
        assert_eq!(operation.kind().is_some(), is_known, "{name}");
    }
}

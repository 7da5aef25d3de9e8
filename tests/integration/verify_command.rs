//! What `verify` prints for a person.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};

use crate::support::identity::{Identity, encode};
use crate::support::process::in_folder;

const LOGIN: &str = include_str!("../../demo/login.json");

#[tokio::test]
async fn reasons_name_the_flags_and_never_repeat_the_token() {
    let (folder, login) =
        (tempfile::tempdir().unwrap(), serde_json::from_str::<Value>(LOGIN).unwrap());
    let token = login["token"].as_str().unwrap();
    let credential = Identity::generate().issue("did:elastos:a#b", json!({})).to_string();
    let challenge = ["--realm", "https://shop.example/", "--nonce", "demo-nonce"];
    std::fs::write(folder.path().join("claims"), r#"{"issuers": 1}"#).unwrap();
    for (argument, flags, status, expected) in [
        (token, &challenge[..], 0, "verified       true"),
        (token, &[], 1, "--realm with --nonce"),
        (token, &["--realm", "other", "--nonce", "n"], 1, "`https://shop.example/`, not `other`"),
        (token, &[&challenge[..], &["--claims", "claims"]].concat(), 1, "--claims"),
        ("Bearer", &[token], 2, "one token"),
        (&token[..900], &challenge, 1, "MALFORMED_TOKEN"),
        (&token[..60], &challenge, 1, "cannot read the file"),
        (&credential, &["--audience", "a"], 1, "does not apply to a credential"),
    ] {
        let finished =
            in_folder(&folder, &[&["verify", "--demo", argument], flags].concat(), "").await;
        let printed = finished.stdout + &finished.stderr;
        assert!(finished.status == status && printed.contains(expected), "{printed}");
        for unwanted in ["eyJ", "verificationRequest", "requestedClaims"] {
            assert!(!printed.contains(unwanted), "{printed}");
        }
    }

    let replayed = LOGIN.replace("\"demo-nonce", "\"other");
    for (flags, flag) in
        [(&[][..], Value::Null), (&["--realm", "a", "--nonce", "b"], json!("--nonce"))]
    {
        let arguments = [&["verify", "--demo", "--json", "-"], flags].concat();
        let mut reasons = in_folder(&folder, &arguments, &replayed).await.json()["reasons"].take();
        let last = reasons.as_array_mut().unwrap().pop().unwrap();
        assert_eq!((&last["path"], &last["flag"]), (&json!("verificationRequest.nonce"), &flag));
    }
}

#[tokio::test]
async fn numbers_are_printed_as_they_were_signed() {
    let (folder, holder) = (tempfile::tempdir().unwrap(), Identity::generate());
    in_folder(&folder, &["import", "-"], &holder.create_with(0, &[]).to_string()).await;
    let numbers = ["123456789012345678901234567890", "0.10000000000000000001", "1.50"];
    let claims = format!(r#"{{"iss":"{}","n":[{}]}}"#, holder.did, numbers.join(","));
    let signed = format!("{}.{}", encode(&json!({"alg": "ES256"})), BASE64.encode(claims));
    let token = format!("{signed}.{}", holder.sign(&signed));
    let refusal = in_folder(&folder, &["verify", "-"], &token).await.stdout;
    assert!(refusal.contains("--allow-no-expiry"), "{refusal}");
    let printed = in_folder(&folder, &["verify", "-", "--allow-no-expiry"], &token).await.stdout;
    assert!(printed.contains(&numbers.join(", ")), "{printed}");
}

#[tokio::test]
async fn only_a_missing_audience_gets_the_advice_to_give_one() {
    let (folder, holder) = (tempfile::tempdir().unwrap(), Identity::generate());
    in_folder(&folder, &["import", "-"], &holder.create_with(0, &[]).to_string()).await;
    let token = holder.token(json!({}), json!({"aud": "a"}));
    for (flags, expected) in
        [(&[][..], "say with --audience"), (&["--audience", "b"], "another audience")]
    {
        let printed = in_folder(&folder, &[&["verify", "-"], flags].concat(), &token).await.stdout;
        assert!(printed.contains(expected), "{printed}");
    }
}

#[tokio::test]
async fn no_check_in_a_file_is_dropped_in_silence() {
    let folder = tempfile::tempdir().unwrap();
    let good: Value = serde_json::from_str(include_str!("../../demo/verify.json")).unwrap();
    let [realm, nonce] = ["realm", "nonce"].map(|it| good["verificationRequest"][it].as_str());
    let flags = ["verify", "--demo", "-", "--realm", realm.unwrap(), "--nonce", nonce.unwrap()];
    let (mut anchored, mut misplaced) = (good.clone(), good.clone());
    anchored["verificationRequest"]["transactionRef"] = json!("abcd");
    anchored["verificationRequest"]["blockHash"] = json!(format!("0x{:064}", 1));
    misplaced["presentation"]["requestedClaims"] = json!({"issuers": ["did:elastos:a"]});
    std::fs::write(folder.path().join("claims"), "null\n").unwrap();
    for (file, more, status, expected) in [
        (&good, &[][..], 0, "true"),
        (&anchored, &[], 1, "ANCHOR_MISMATCH"),
        (&misplaced, &[], 1, "presentation.requestedClaims"),
        (&good, &["--claims", "claims"], 2, "null would check nothing"),
    ] {
        let finished = in_folder(&folder, &[&flags, more].concat(), &file.to_string()).await;
        let printed = finished.stdout + &finished.stderr;
        assert!(finished.status == status && printed.contains(expected), "{printed}");
    }
}

#[tokio::test]
async fn a_file_is_decoded_by_its_byte_order_mark() {
    let (folder, marked) = (tempfile::tempdir().unwrap(), format!("\u{feff}{LOGIN}"));
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for (bytes, status, expected) in [
        (marked.clone().into_bytes(), 0, "verified       true"),
        (utf16(&marked), 0, "verified       true"),
        (utf16(LOGIN), 1, "UTF-16 with a byte order mark"),
    ] {
        std::fs::write(folder.path().join("file"), bytes).unwrap();
        let finished = in_folder(&folder, &["verify", "--demo", "file"], "").await;
        let printed = finished.stdout + &finished.stderr;
        assert!(finished.status == status && printed.contains(expected), "{printed}");
    }
}

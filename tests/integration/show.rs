//! `show`: a credential's status is its own, and not its owner's.

use serde_json::{Value, json};

use crate::support::identity::Identity;
use crate::support::process::in_folder;
use crate::support::world::{strings, to_ledger};

#[tokio::test]
async fn each_credential_has_its_own_status_wherever_it_is_published() {
    let folder = tempfile::tempdir().unwrap();
    let [owner, issuer, stranger] = [(); 3].map(|()| Identity::generate());
    let id = |fragment: &str| format!("{}#{fragment}", owner.did);
    let issue =
        |fragment: &str| issuer.issue(&id(fragment), json!({"n": 18446744073709551615_u64}));
    let mut forged = issue("forged");
    forged["credentialSubject"]["n"] = json!(1);
    let copied = issuer.issue(&format!("{}#copied", stranger.did), json!({}));
    let inside =
        json!({"verifiableCredential": [issue("inside"), issue("withdrawn"), forged, copied]});
    let ledger = to_ledger(&[
        owner.create(0, &owner.document(inside)),
        issuer.create_with(0, &[]),
        stranger.create_with(0, &[]),
        owner.declare(1, &issue("declared")),
        owner.declare(2, &issue("revoked")),
        owner.declare(3, &issue("inside")),
        issuer.revoke(4, &id("revoked")),
        issuer.revoke(4, &id("withdrawn")),
        issuer.revoke(4, &id("private")),
        stranger.revoke(0, &id("declared")),
    ]);
    assert_eq!(in_folder(&folder, &["import", "--trust", "-"], &ledger).await.status, 0);
    let show = async |arguments: &[&str]| -> (i32, Value) {
        let finished = in_folder(&folder, &[&["show", "--json"], arguments].concat(), "").await;
        (finished.status, finished.json())
    };

    let listed = show(&[&owner.did]).await.1["credentials"].take();
    let listed = strings(&listed, "id").into_iter().zip(strings(&listed, "status"));
    assert_eq!(
        Vec::from_iter(listed.map(|(id, status)| format!("{id} {status}"))),
        [
            "#inside valid",
            "#withdrawn revoked",
            "#forged not valid",
            "#copied not valid",
            "#revoked revoked",
            "#declared valid"
        ]
    );
    for (fragment, named_issuer, exit, status) in [
        ("inside", None, 0, "valid"),
        ("withdrawn", None, 0, "revoked"),
        ("revoked", None, 0, "revoked"),
        ("forged", None, 0, "not valid"),
        ("declared", None, 0, "valid"),
        ("declared", Some(&issuer), 0, "valid"),
        ("declared", Some(&stranger), 0, "not valid"),
        ("private", None, 1, "unknown"),
        ("private", Some(&stranger), 1, "unknown"),
        ("private", Some(&issuer), 0, "revoked"),
    ] {
        let (id, flag) = (id(fragment), named_issuer.map(|it| format!("--issuer={}", it.did)));
        let (code, shown) = show(&Vec::from_iter([&*id].into_iter().chain(flag.as_deref()))).await;
        assert_eq!(
            (code, &shown["credential"], &shown["status"]),
            (exit, &json!(id), &json!(status))
        );
    }
    assert_eq!(show(&[&id("inside")]).await.1["published"], json!(["document", "declaration"]));
    assert_eq!(show(&[&id("primary")]).await.1["did"], owner.did, "a key stands for its identity");
    let later = show(&[&id("declared"), "--now", "2099-01-01T00:00:00Z"]).await.1;
    assert_eq!([&later["status"], &later["owner"]], ["expired"; 2]);
}

#[tokio::test]
async fn declared_credentials_are_listed_past_one_page() {
    let (folder, owner) = (tempfile::tempdir().unwrap(), Identity::generate());
    let declare = |at| owner.declare(1, &owner.issue(&format!("{}#{at}", owner.did), json!({})));
    let lines =
        Vec::from_iter([owner.create_with(0, &[])].into_iter().chain((0..257).map(declare)));
    std::fs::write(folder.path().join("ledger"), to_ledger(&lines)).unwrap();
    in_folder(&folder, &["import", "--trust", "ledger"], "").await;
    let shown = in_folder(&folder, &["show", "--json", &owner.did], "").await.json();
    assert_eq!(strings(&shown["credentials"], "status"), ["valid"; 257]);
}

//! `requestedClaims.credentials`, and the values that a yes returns.

use serde_json::{Value, json};

use crate::presentations::{causes, request, verify};
use crate::support::identity::{EXPIRES, Identity, named, time};
use crate::support::process::{did_resolver, run};
use crate::support::sources::Sources;
use crate::support::world::{World, to_ledger};

struct People {
    world: World,
    holder: Identity,
    issuer: Identity,
}

impl People {
    async fn new() -> Self {
        let [holder, issuer] = [(); 2].map(|()| Identity::generate());
        let world = World::with(&[holder.create_with(0, &[]), issuer.create_with(0, &[])]).await;
        Self { world, holder, issuer }
    }

    fn id(&self, fragment: &str) -> String {
        format!("{}#{fragment}", self.holder.did)
    }

    fn email(&self, by: &Identity, fragment: &str, address: &str) -> Value {
        by.issue_as(&by.did, &self.id(fragment), "EmailCredential", json!({"email": address}))
    }

    fn body(&self, credentials: &[&Value], requested: Value) -> Value {
        let mut body = request(&self.holder.present_as(&self.holder.did, credentials));
        body["requestedClaims"] = requested;
        body
    }
}

#[tokio::test]
async fn each_route_names_the_credential_that_meets_each_requirement_and_gives_its_claims() {
    let people = People::new().await;
    let People { world, holder, issuer } = &people;
    let (own, issued) =
        (people.email(holder, "a", "own@a.test"), people.email(issuer, "b", "b@b.test"));
    let requested = json!({"credentials": [
        {"type": "EmailCredential", "issuers": [issuer.did]},
        {"fragment": "b", "issuers": "any"},
        {"fragment": "a", "issuers": [issuer.did], "optional": true},
    ]});
    let presentation = people.body(&[&own, &issued], requested.clone());
    let token = json!({
        "token": holder.token(json!({}), json!({"presentation": presentation["presentation"]})),
        "verificationRequest": presentation["verificationRequest"],
        "requestedClaims": requested,
    });
    let credential = json!({"credential": issued, "requestedClaims": requested});
    let claims = json!({"email": "b@b.test"});
    let met = json!([
        {"type": "EmailCredential", "credential": people.id("b"), "issuer": issuer.did, "claims": claims},
        {"fragment": "b", "credential": people.id("b"), "issuer": issuer.did, "claims": claims},
        {"fragment": "a", "credential": null, "issuer": null, "claims": null},
    ]);
    for (kind, body, shown, unrequested) in [
        ("presentations", presentation, "/credentials/0", json!([people.id("a")])),
        ("tokens", token, "/credentials/0", json!([people.id("a")])),
        ("credentials", credential, "/credential", json!([])),
    ] {
        let answer = world.post(&format!("/v1/{kind}/verify"), body).await.json;
        assert_eq!([&answer["requirements"], &answer["unrequested"]], [&met, &unrequested]);
        assert_eq!(answer.pointer(shown).unwrap()["claims"], claims);
        assert_eq!(answer["holderExpires"].as_str(), (kind != "credentials").then_some(EXPIRES));
        assert!(!answer.to_string().contains("own@a.test"), "{answer}");
    }
    let optional = json!({"credentials": [requested["credentials"][2]]});
    let body = json!({"credential": own, "requestedClaims": optional});
    let answer = world.post("/v1/credentials/verify", body).await.json;
    assert_eq!(json!([answer["credential"], answer["unrequested"]]), json!([null, [own["id"]]]));
}

#[tokio::test]
async fn one_credential_must_have_each_required_claim() {
    let people = People::new().await;
    let People { world, issuer, .. } = &people;
    let issue = |fragment, claims| issuer.issue(&people.id(fragment), claims);
    let (name, email) =
        (issue("a", json!({"name": "A"})), issue("b", json!({"email": "a@a.test"})));
    let both = issue("c", json!({"email": "c@c.test", "name": "C"}));
    let requirement =
        json!({"type": "ProfileCredential", "issuers": [issuer.did], "claims": ["name", "email"]});
    let requested = json!({"credentials": [requirement]});
    let refusal = verify(world, &people.body(&[&name, &email], requested.clone())).await.json;
    let message = refusal["error"]["details"][0]["message"].as_str().unwrap();
    assert!(message.ends_with("lacks the claim `email`"), "{refusal}");
    let answer = verify(world, &people.body(&[&name, &email, &both], requested)).await.json;
    assert_eq!(answer["requirements"][0]["claims"], json!({"email": "c@c.test", "name": "C"}));
    assert_eq!(answer["unrequested"], json!([name["id"], email["id"]]));
}

#[tokio::test]
async fn whoever_takes_a_lapsed_name_is_another_issuer() {
    let [holder, first, taker] = [(); 3].map(|()| Identity::generate());
    let (name, year) = ("did:elastos:registry", 365 * 86_400);
    let mut ledger = Vec::from([&holder, &first, &taker].map(|it| it.create_with(-3 * year, &[])));
    let lapsing = named(name, &[&first], json!({"expires": time(-2 * year)}), &[&first]);
    let taking = taker.create(0, &named(name, &[&taker], json!({}), &[&taker]));
    let [old, new] = [first.create(-3 * year, &lapsing), taking].map(|create| {
        ledger.push(create.clone());
        format!("did:elastos:Registry;{}", create["txid"].as_str().unwrap())
    });
    let sources = Sources::of(&ledger).await;
    let credential = taker.issue_as(name, &format!("{}#a", holder.did), "A", json!({"n": "1"}));
    let statement = json!({"type": "AttributeInSet", "attributeTag": "n", "set": ["1"]});
    for (account, status) in [(name, 422), (&old, 422), (&new, 200)] {
        for requested in [
            json!({"issuers": [account]}),
            json!({"issuers": [account], "statements": [statement]}),
            json!({"credentials": [{"type": "A", "issuers": [account]}]}),
        ] {
            let body = json!({"credential": credential, "requestedClaims": requested});
            let replies = sources.ask("/v1/credentials/verify", Some(&body)).await;
            assert_eq!(replies.map(|reply| reply.status), [status; 2], "{requested}");
        }
    }
}

#[tokio::test]
async fn one_credential_must_have_both_the_type_and_the_issuer() {
    let people = People::new().await;
    let People { world, holder, issuer } = &people;
    let own_email = people.email(holder, "email", "ceo@bank.test");
    let issued_profile = issuer.issue(&people.id("profile"), json!({"email": "b@b.test"}));
    let requested = json!({"credentials": [
        {"type": "EmailCredential", "issuers": [issuer.did]},
        {"fragment": "email", "issuers": [issuer.did]},
        {"type": "EmailCredential", "issuers": "any"},
        {"type": "Email", "issuers": "any"},
        {"fragment": "Email", "issuers": "any"},
    ]});
    let reply = verify(world, &people.body(&[&own_email, &issued_profile], requested)).await;
    let unmet =
        [0, 1, 3, 4].map(|at| format!("REQUIREMENT_NOT_MET requestedClaims.credentials[{at}]"));
    assert_eq!((reply.status, causes(&reply)), (422, unmet.to_vec()));
}

#[tokio::test]
async fn issuers_ask_for_a_credential_beside_optional_ones_and_are_refused_beside_others() {
    let people = People::new().await;
    let own = people.email(&people.holder, "email", "a@a.test");
    for (optional, expected) in [
        (true, ["REQUIREMENT_NOT_MET requestedClaims.issuers"]),
        (false, ["CONFLICT requestedClaims.issuers"]),
    ] {
        let requirement = json!({"fragment": "email", "issuers": "any", "optional": optional});
        let requested = json!({"issuers": [people.issuer.did], "credentials": [requirement]});
        assert_eq!(
            causes(&verify(&people.world, &people.body(&[&own], requested)).await),
            expected
        );
    }
}

#[tokio::test]
async fn a_type_may_be_qualified_by_a_context_that_the_issuer_signed() {
    let people = People::new().await;
    let mut credential = json!({"@context": ["https://a.test/v1"]});
    let plain = people.email(&people.issuer, "email", "a@a.test");
    credential.as_object_mut().unwrap().extend(plain.as_object().unwrap().clone());
    let credential = people.issuer.reissue_without("proof", &credential);
    for (name, status) in [
        ("https://a.test/v1#EmailCredential", 200),
        ("https://b.test/v1#EmailCredential", 422),
        ("https://a.test/v1#NameCredential", 422),
    ] {
        let requested = json!({"credentials": [{"type": name, "issuers": "any"}]});
        let reply = verify(&people.world, &people.body(&[&credential], requested)).await;
        assert_eq!(reply.status, status, "{name}");
    }
}

#[tokio::test]
async fn claims_come_back_as_they_were_signed_and_not_as_they_were_presented() {
    let People { world, holder, issuer } = &People::new().await;
    let id = format!("{}#k", holder.did);
    let mut credential = issuer.issue(&id, json!({"aKey": ["Kim@a.test"], "n": 7}));
    credential.as_object_mut().unwrap().remove("proof");
    // Too large for a float, so it is put in as text.
    let large = |text: String| text.replace(r#""n":7"#, r#""n":12345678901234567890123"#);
    let signature = issuer.sign(&large(credential.to_string()));
    credential["proof"] = json!({"verificationMethod": issuer.key_id(), "signature": signature});
    // NFC turns the Kelvin sign into K, so the signature holds.
    let body = large(json!({"credential": credential}).to_string())
        .replace("Kim@", "\u{212a}im@")
        .replace(r#""aKey""#, "\"a\u{212a}ey\"");
    let signed = r#""claims":{"aKey":["Kim@a.test"],"n":12345678901234567890123}"#;
    let reply = world.post("/v1/credentials/verify", &body).await;
    assert!(String::from_utf8(reply.bytes).unwrap().contains(signed), "{}", reply.json);

    let folder = tempfile::tempdir().unwrap();
    let (store, claims) = (folder.path().to_str().unwrap(), folder.path().join("claims.json"));
    let ledger = to_ledger(&[issuer.create_with(0, &[])]);
    assert_eq!(run(did_resolver(&["import", "--data", store, "-"]), &ledger).await.status, 0);
    for (fragment, status, shown) in [("k", 0, signed), ("j", 1, "REQUIREMENT_NOT_MET")] {
        let requested = json!({"credentials": [{"fragment": fragment, "issuers": [issuer.did]}]});
        std::fs::write(&claims, requested.to_string()).unwrap();
        let flags =
            ["verify", "-", "--json", "--data", store, "--claims", claims.to_str().unwrap()];
        let finished = run(did_resolver(&flags), &body).await;
        assert!(
            finished.status == status && finished.stdout.contains(shown),
            "{}",
            finished.stdout
        );
    }
}

#[tokio::test]
async fn a_requirement_that_could_be_misread_is_refused() {
    let people = People::new().await;
    for (requirement, cause) in [
        (json!({"type": "T"}), "REQUIRED issuers"),
        (json!({"type": "T", "issuers": []}), "INVALID_VALUE issuers"),
        (json!({"type": "T", "issuers": "did:elastos:a"}), "INVALID_TYPE issuers"),
        (json!({"type": "T", "issuers": ["did:web:a"]}), "INVALID_VALUE issuers[0]"),
        (json!({"type": "T", "issuers": ["did:elastos:a;"]}), "INVALID_VALUE issuers[0]"),
        (json!({"type": "T", "issuers": "any", "claims": "email"}), "INVALID_TYPE claims"),
        (json!({"issuers": "any"}), "REQUIRED type"),
        (json!({"type": "", "issuers": "any"}), "INVALID_VALUE type"),
        (json!({"type": "T", "fragment": "f", "issuers": "any"}), "CONFLICT fragment"),
        (json!({"fragment": "#f", "issuers": "any"}), "INVALID_VALUE fragment"),
        (json!({"type": "T", "issuers": "any", "optional": "no"}), "INVALID_TYPE optional"),
        (json!({"type": "T", "issuers": "any", "issuer": "a"}), "UNKNOWN_MEMBER issuer"),
    ] {
        let body = people.body(&[], json!({"credentials": [requirement]}));
        let reply = verify(&people.world, &body).await;
        let cause = cause.replace(' ', " requestedClaims.credentials[0].");
        assert_eq!((reply.status, causes(&reply)), (400, vec![cause]));
    }
    for (count, status) in [(100, 200), (101, 413)] {
        let many = vec![json!({"type": "T", "issuers": "any", "optional": true}); count];
        let body = people.body(&[], json!({"credentials": many}));
        assert_eq!(verify(&people.world, &body).await.status, status);
    }
}

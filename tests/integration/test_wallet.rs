//! The sandbox's test identities and its clock.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::login_requests::Started;
use crate::presentations::causes;
use crate::sandbox::open;
use crate::support::corpus;
use crate::support::identity::encode;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::world::{Reply, World, strings};

async fn sandbox() -> World {
    open(true, corpus::NEW_YEAR).await.0
}

async fn make(world: &World, body: Value) -> String {
    let reply = world.post("/sandbox/identities", body).await;
    assert_eq!(reply.status, 200, "{}", reply.json);
    reply.json["did"].as_str().unwrap().into()
}

async fn act(world: &World, did: &str, action: &str, body: Value) -> Reply {
    world.post(&format!("/sandbox/identities/{did}/{action}"), body).await
}

/// The answer of the token route to a fresh reply with every credential.
async fn log_in(world: &World, did: &str) -> Reply {
    let challenge = json!({"realm": "shop", "nonce": "1"});
    let token = act(world, did, "reply", challenge.clone()).await.json["token"].take();
    world.post("/v1/tokens/verify", json!({"token": token, "verificationRequest": challenge})).await
}

async fn codes(world: &World, did: &str) -> Vec<String> {
    strings(&log_in(world, did).await.json["error"]["details"], "code")
}

#[tokio::test]
async fn a_test_identity_shows_only_what_a_login_asks_for() {
    let world = sandbox().await;
    let issuer = make(&world, json!({"name": "Bank"})).await;
    assert_eq!(issuer, "did:elastos:Bank");
    let holder = make(&world, json!({"credentials": [
        {"type": "EmailCredential", "claims": {"email": "own@a.test"}},
        {"type": "EmailCredential", "claims": {"email": "R&D@é.test"}, "issuer": issuer},
        {"type": ["Passport"], "claims": {"dob": "19900101"}, "issuer": issuer, "fragment": "id"},
        {"type": "NameCredential", "claims": {"name": "Ada"}, "fragment": "na.me"},
        {"type": "Diary", "claims": {"entry": "private"}},
    ]})).await;
    let adult = json!({"type": "AttributeInRange", "attributeTag": "dob", "lower": "19000101", "upper": "20080101"});
    let requested = json!({"issuers": [issuer], "statements": [adult], "credentials": [
        {"type": "EmailCredential", "issuers": [issuer]},
        {"fragment": "na.me", "issuers": "any", "optional": true},
        {"type": "Phone", "issuers": "any", "optional": true},
    ]});
    let login = Started::on(&world, json!({"realm": "shop", "requestedClaims": requested})).await;
    let link = json!({"url": login.text("url")});

    let lacking = act(&world, &issuer, "reply", link.clone()).await.json;
    assert_eq!(
        strings(&lacking["delivery"]["details"], "code"),
        ["STATEMENT_NOT_MET", "REQUIREMENT_NOT_MET"]
    );
    assert_eq!(
        act(&world, &holder, "reply", link.clone()).await.json["delivery"],
        json!({"status": 200})
    );
    assert_eq!(act(&world, &holder, "reply", link).await.json["delivery"]["status"], 409);
    let verdict = login.verdict(&world).await.json;
    let claims = Value::from_iter(
        verdict["credentials"].as_array().unwrap().iter().map(|it| it["claims"].clone()),
    );
    assert_eq!(claims, json!([{"email": "R&D@é.test"}, {"dob": "19900101"}, {"name": "Ada"}]));
    assert_eq!(log_in(&world, &issuer).await.json["account"], "did:elastos:bank");
    assert_eq!(log_in(&world, &holder).await.json["credentials"].as_array().unwrap().len(), 5);
    assert_eq!(
        strings(&world.get("/sandbox/identities", &[]).await.json["identities"], "did"),
        [holder, issuer]
    );
    world.assert_sound().await;
}

#[tokio::test]
async fn statements_get_a_credential_for_each_claim_and_the_largest_identity_is_kept() {
    let world = sandbox().await;
    let issuer = make(&world, json!({})).await;
    let with = |claims| json!({"type": "T", "claims": claims, "issuer": issuer});
    let mut credentials = vec![with(json!({"a": "x"})); 98];
    credentials.extend([with(json!({"b": "x"})), with(json!({"large": "\"".repeat(125_000)}))]);
    let holder = make(&world, json!({"credentials": credentials})).await;
    let statements =
        ["a", "b"].map(|tag| json!({"type": "AttributeInSet", "attributeTag": tag, "set": ["x"]}));
    let requested = json!({"issuers": [issuer], "statements": statements});
    let login = Started::on(&world, json!({"realm": "shop", "requestedClaims": requested})).await;
    let reply = act(&world, &holder, "reply", json!({"url": login.text("url")})).await.json;
    assert_eq!(reply["delivery"], json!({"status": 200}));
}

#[tokio::test]
async fn another_servers_link_is_answered_and_its_callback_is_not_called() {
    let (world, listener) = (sandbox().await, std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    listener.set_nonblocking(true).unwrap();
    let (holder, own) =
        (make(&world, json!({})).await, Started::on(&world, json!({"realm": "shop"})).await);
    let mut link = own.link();
    link["callbackurl"] =
        json!(format!("http://{}{}", listener.local_addr().unwrap(), own.path("reply")));
    link["iss"] = json!("did:elastos:app");
    let url = format!("https://did.elastos.net/requestcredentials/e30.{}.", encode(&link));
    let reply = act(&world, &holder, "reply", json!({"url": url})).await.json;
    assert!(reply.get("delivery").is_none() && listener.accept().is_err());
    assert_eq!(own.verdict(&world).await.json, json!({"status": "pending"}));
    let challenge = json!({"realm": "shop", "nonce": link["request"]["nonce"]});
    let body = json!({"token": reply["token"], "audience": "did:elastos:app", "verificationRequest": challenge});
    assert_eq!(world.post("/v1/tokens/verify", body).await.status, 200);
    assert_eq!(own.reply(&world, json!({"presentation": reply["presentation"]})).await.status, 200);
}

#[tokio::test]
async fn a_person_who_exists_is_issued_credentials_and_sends_a_valid_one_or_those_chosen() {
    let world = sandbox().await;
    let (issuer, holder) = (make(&world, json!({})).await, make(&world, json!({})).await);
    let issue = async |mut credential: Value| {
        (credential["type"], credential["issuer"]) = (json!("Badge"), json!(issuer));
        act(&world, &holder, "credentials", credential).await
    };
    issue(json!({"claims": {"is": "revoked"}, "fragment": "credential-2"})).await;
    issue(json!({"claims": {"is": "expired"}, "expires": "2027-01-01T00:00:09Z"})).await;
    let held = issue(json!({"claims": {"is": "valid"}})).await.json;
    let ids = strings(&held["credentials"], "id");
    assert_eq!(ids, [2, 3, 4].map(|number| format!("{holder}#credential-{number}")));
    let again = issue(json!({"claims": {}, "fragment": "credential-2"})).await;
    assert_eq!(causes(&again), ["CONFLICT fragment"]);
    act(&world, &issuer, "revoke", json!({"id": ids[0]})).await;
    world.post("/sandbox/clock", json!({"advance": 10})).await;

    let requested = json!({"credentials": [{"type": "Badge", "issuers": [issuer]}]});
    let login = Started::on(&world, json!({"realm": "shop", "requestedClaims": requested})).await;
    for (mut body, code) in [
        (json!({"decline": true}), "LOGIN_DECLINED"),
        (json!({"credentials": []}), "REQUIREMENT_NOT_MET"),
        (json!({"credentials": [ids[0]]}), "CREDENTIAL_REVOKED"),
        (json!({"credentials": ["credential-3"], "decline": false}), "CREDENTIAL_EXPIRED"),
    ] {
        body["url"] = login.0["url"].clone();
        let delivery = act(&world, &holder, "reply", body).await.json["delivery"].take();
        assert_eq!(strings(&delivery["details"], "code"), [code]);
        assert_eq!(login.verdict(&world).await.json["lastRefusal"]["details"][0]["code"], code);
    }
    let url = login.text("url").replace("did.elastos.net", "did.web3essentials.io");
    act(&world, &holder, "reply", json!({"url": url})).await;
    assert_eq!(login.verdict(&world).await.json["requirements"][0]["claims"]["is"], "valid");
}

#[tokio::test(flavor = "multi_thread")]
async fn no_credential_that_is_issued_is_lost_and_an_identity_has_a_limit() {
    let world = sandbox().await;
    let holder = make(&world, json!({})).await;
    let large = json!({"type": "T", "claims": {"picture": "a".repeat(90_000)}});
    let issuing = (0..5).map(|_| act(&world, &holder, "credentials", large.clone()));
    let mut statuses = Vec::from_iter(join_all(issuing).await.iter().map(|reply| reply.status));
    statuses.sort();
    assert_eq!(statuses, [200, 200, 200, 200, 413]);
    assert_eq!(log_in(&world, &holder).await.json["credentials"].as_array().unwrap().len(), 4);
}

#[tokio::test]
async fn a_link_that_redirects_gives_the_way_back_as_the_wallet_writes_it() {
    let world = sandbox().await;
    let holder = make(&world, json!({})).await;
    let result = "result=%7B%22did%22%3Anull%2C%22presentation%22%3Anull%7D";
    for (url, approved, declined) in [
        ("https://a.test/in#", "https://a.test/in#/JWT", "https://a.test/in#?"),
        ("https://a.test/in?to=x", "https://a.test/in/JWT?to=x", "https://a.test/in?to=x&"),
    ] {
        let login = Started::on(&world, json!({"realm": "shop", "redirectUrl": url})).await;
        let no = json!({"url": login.text("url"), "decline": true});
        assert_eq!(
            act(&world, &holder, "reply", no).await.json["redirect"],
            [declined, result].concat()
        );
        let yes = act(&world, &holder, "reply", json!({"url": login.text("url")})).await.json;
        assert_eq!(yes["redirect"], approved.replace("JWT", yes["token"].as_str().unwrap()));
        assert!(yes.get("delivery").is_none());
        let body = json!({"secret": login.text("secret"), "jwt": yes["token"]});
        assert_eq!(world.post(&login.path("verdict"), body).await.json["account"], holder);
    }
}

#[tokio::test]
async fn the_connectivity_sdks_own_queries_find_their_credentials() {
    let world = sandbox().await;
    let of = |name| json!({"type": name, "fragment": name, "claims": {}});
    let holder = make(&world, json!({"credentials": [of("a"), of("ab"), of("b"), of("c")]})).await;
    let queries = ["$[?(@.type.indexOf('ab') >= 0)]", r#"$[?(@.id == "b" || @.id.match(/#b$/))]"#];
    let claims = queries.map(|query| json!({"reason": "", "claims": [{"query": query}]}));
    let link = json!({"request": {"_version": 2, "realm": "r", "nonce": "n", "claims": claims}});
    let url = format!("https://did.web3essentials.io/requestcredentials/e30.{}.", encode(&link));
    let reply = act(&world, &holder, "reply", json!({"url": url})).await.json;
    let shown = strings(&reply["presentation"]["verifiableCredential"], "id");
    assert_eq!(shown, ["ab", "b"].map(|fragment| format!("{holder}#{fragment}")));
}

#[tokio::test]
async fn revocation_deactivation_and_the_clock_each_end_a_login() {
    let world = sandbox().await;
    for name in [None, Some("club")] {
        let issuer = make(&world, json!({"name": name})).await;
        let badge = json!({"credentials": [{"type": "Badge", "claims": {}, "issuer": issuer, "fragment": "b"}]});
        let [first, second] = [make(&world, badge.clone()).await, make(&world, badge).await];
        assert_eq!(log_in(&world, &first).await.status, 200);
        let misspelt = json!({"id": format!("{}#b", first.to_uppercase())});
        assert_eq!(act(&world, &issuer, "revoke", misspelt).await.status, 400);
        act(&world, &issuer, "revoke", json!({"id": format!("{first}#b")})).await;
        act(&world, &second, "revoke", json!({"id": "#b"})).await;
        assert_eq!(
            [codes(&world, &first).await, codes(&world, &second).await],
            [["CREDENTIAL_REVOKED"]; 2]
        );
        assert_eq!(
            act(&world, &issuer.replace(':', "%3A"), "deactivate", json!(null)).await.status,
            200
        );
        assert_eq!(codes(&world, &issuer).await[0], "HOLDER_DEACTIVATED");
        assert_eq!(act(&world, &issuer, "deactivate", json!(null)).await.status, 400);
    }

    let brief = make(&world, json!({"expires": "2027-01-01T01:00:00Z"})).await;
    let login = Started::on(&world, json!({"realm": "shop"})).await;
    assert_eq!(log_in(&world, &brief).await.json["holderExpires"], "2027-01-01T01:00:00Z");
    let advance =
        async |seconds| world.post("/sandbox/clock", json!({"advance": seconds})).await.json;
    assert_eq!(advance(3601).await, json!({"now": "2027-01-01T01:00:01Z"}));
    assert_eq!(
        (codes(&world, &brief).await[0].as_str(), world.status(&brief).await),
        ("HOLDER_EXPIRED", 1)
    );
    assert_eq!(login.verdict(&world).await.status, 410);

    world.post("/reset?vctxsonly", "").await;
    assert_eq!(codes(&world, &brief).await[0], "HOLDER_EXPIRED");
    world.post("/reset", "").await;
    assert_eq!(advance(0).await["now"], corpus::NEW_YEAR);
    assert_eq!(act(&world, &brief, "deactivate", json!(null)).await.status, 404);
}

#[tokio::test]
async fn a_bad_request_names_its_cause_and_publishes_nothing() {
    let world = sandbox().await;
    let did = make(&world, json!({"name": "taken"})).await;
    let (before, reply) = (world.export().await, format!("identities/{did}/reply"));
    let issue = format!("identities/{did}/credentials");
    let with = |credential: Value| json!({"credentials": [{"type": "T", "claims": {}, "fragment": "a"}, credential]});
    for (path, body, cause) in [
        ("identities", json!({"name": "Ada Lovelace"}), "INVALID_VALUE name"),
        ("identities", json!({"name": "TAKEN"}), "CONFLICT name"),
        ("identities", json!({"expires": "soon"}), "INVALID_VALUE expires"),
        ("identities", json!({"expires": "2020-01-01T00:00:00Z"}), "OPERATION_REFUSED body"),
        ("identities", json!({"credential": [{}]}), "UNKNOWN_MEMBER credential"),
        ("identities", with(json!({"claims": {}})), "REQUIRED credentials[1].type"),
        (
            "identities",
            with(json!({"type": "T", "claims": []})),
            "INVALID_TYPE credentials[1].claims",
        ),
        (
            "identities",
            with(json!({"type": "T", "claims": {"id": 1}})),
            "CONFLICT credentials[1].claims.id",
        ),
        (
            "identities",
            with(json!({"type": "T", "claims": {}, "fragment": "a"})),
            "CONFLICT credentials[1].fragment",
        ),
        (
            "identities",
            with(json!({"type": "T", "claims": {}, "fragment": "\n"})),
            "INVALID_VALUE body",
        ),
        (
            "identities",
            with(json!({"type": "T", "claims": {}, "issuer": "nobody"})),
            "INVALID_VALUE credentials[1].issuer",
        ),
        ("identities/did:elastos:nobody/reply", json!({}), "NOT_FOUND did"),
        (&reply, json!({"realm": "shop"}), "REQUIRED nonce"),
        (&reply, json!({"url": "http://127.0.0.1:1/"}), "INVALID_VALUE url"),
        (&reply, json!({"url": "", "nonce": ""}), "CONFLICT nonce"),
        (&reply, json!({"realm": "", "nonce": "", "decline": true}), "CONFLICT decline"),
        (
            &reply,
            json!({"realm": "", "nonce": "", "credentials": ["a"]}),
            "INVALID_VALUE credentials[0]",
        ),
        (&issue, json!({"type": "T", "claims": {}, "issuer": "nobody"}), "INVALID_VALUE issuer"),
        (&issue, json!({"type": "T", "claims": {}, "expires": "soon"}), "INVALID_VALUE expires"),
        ("identities/did:elastos:nobody/credentials", json!({}), "NOT_FOUND did"),
        ("clock", json!({"advance": -1}), "INVALID_TYPE advance"),
        ("clock", json!({"advance": u64::MAX}), "INVALID_VALUE advance"),
    ] {
        assert_eq!(
            causes(&world.post(&format!("/sandbox/{path}"), &body).await),
            [cause],
            "{body}"
        );
    }
    assert_eq!(world.export().await, before);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_kept_sandbox_keeps_its_identities_and_its_clock_and_exports_only_its_chain() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().to_str().unwrap();
    let serve = || Serving::start(did_resolver(&["serve", "--sandbox", "--data", data]));
    let mut server = serve();
    let (_, moved) = server.post("/sandbox/clock", json!({"advance": 86_400})).await;
    let body = json!({"credentials": [{"type": "T", "claims": {"email": "private@a.test"}}]});
    let (_, identity) = server.post("/sandbox/identities", body).await;
    server.terminate();

    let server = serve();
    assert_eq!(server.post("/sandbox/clock", json!({"advance": 0})).await.1, moved);
    let (_, login) = server.post("/v1/logins", json!({"realm": "shop"})).await;
    let path = format!("/sandbox/identities/{}/reply", identity["did"].as_str().unwrap());
    assert_eq!(server.post(&path, json!({"url": login["url"]})).await.1["delivery"]["status"], 200);
    drop(server);
    let export = run(did_resolver(&["export", "--data", data]), "").await.stdout;
    assert!(export.lines().count() == 2 && !export.contains("private@"), "{export}");
}

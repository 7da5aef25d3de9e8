use serde_json::json;

use crate::support::corpus::did;
use crate::support::identity::{Identity, time};
use crate::support::world::{Reply, World, strings};

async fn get(world: &World, url: &str, accept: &str) -> Reply {
    world.get(&format!("/1.0/identifiers/{url}"), &[("accept", accept)]).await
}

#[tokio::test]
async fn the_default_key_always_authenticates_and_a_recovery_key_never_does() {
    let [owner, guardian] = [(); 2].map(|()| Identity::generate());
    let mut compact = json!({
        "id": owner.did,
        "publicKey": [
            {"id": "#main", "type": "", "controller": "", "publicKeyBase58": owner.base58},
            guardian.key("#recovery"),
            {"id": "#unused", "publicKeyBase58": guardian.base58},
            {"id": "#broken", "publicKeyBase58": "1"},
        ],
        "authentication": ["#recovery", {"id": "#second", "publicKeyBase58": guardian.base58}],
        "authorization": ["#recovery", guardian.did],
        "service": [{"id": "#vault", "type": "Tresör", "serviceEndpoint": "https://example.com"}],
    });
    compact["proof"] = json!({"signatureValue": owner.sign(&compact.to_string())});
    let world = World::empty().await;
    world.import(owner.create(0, &compact).to_string(), true).await;
    let reply = get(&world, &owner.did, "application/did").await;
    let ids =
        |names: &[&str]| Vec::from_iter(names.iter().map(|name| format!("{}#{name}", owner.did)));
    assert_eq!(strings(&reply.json["verificationMethod"], "id"), ids(&["main", "second"]));
    assert_eq!(
        [&reply.json["authentication"], &reply.json["assertionMethod"]],
        [&json!(ids(&["main", "second"])); 2]
    );
    assert_eq!(
        reply.json["service"][0],
        json!({"id": ids(&["vault"])[0], "type": "Tresör", "serviceEndpoint": "https://example.com"})
    );
    assert!(reply.bytes.is_ascii());
}

#[tokio::test]
async fn accept_chooses_the_representation() {
    let world = World::with_corpus().await;
    let legacy = r#"application/ld+json;profile="https://w3id.org/did-resolution""#;
    for (accept, media_type, pointer) in [
        ("", "application/did-resolution", "/didDocument/id"),
        ("text/html, */*;q=0.8", "application/did-resolution", "/didDocument/id"),
        ("application/did+json", "application/did+json", "/id"),
        ("application/did+ld+json, application/did-resolution", "application/did+ld+json", "/id"),
        (
            "application/did;q=0.5, application/did-url-dereferencing",
            "application/did-url-dereferencing",
            "/contentStream/id",
        ),
        (legacy, legacy, "/didDocument/id"),
    ] {
        let reply = get(&world, &did("plain").replace(':', "%3A"), accept).await;
        assert_eq!(reply.headers["content-type"], media_type);
        assert_eq!(reply.json.pointer(pointer).unwrap(), &did("plain"));
    }
}

#[tokio::test]
async fn each_failure_has_its_status_and_type() {
    let (world, plain) = (World::with_corpus().await, did("plain"));
    for (url, accept, status, name) in [
        (String::new(), "", 400, "INVALID_DID"),
        ("democorp".into(), "", 400, "INVALID_DID"),
        ("did:elastos:a%20b".into(), "", 400, "INVALID_DID"),
        ("did:elastos:%ff".into(), "", 400, "INVALID_DID"),
        (
            format!("{plain}?versionId=a&versionTime=2026-01-01T00:00:00Z"),
            "",
            400,
            "INVALID_OPTIONS",
        ),
        (format!("{plain}?versionTime=today"), "", 400, "INVALID_OPTIONS"),
        (format!("{plain}?relativeRef=a"), "", 400, "INVALID_DID_URL"),
        ("did:elastos:nobody".into(), "application/did", 404, "NOT_FOUND"),
        (format!("{plain}?versionId=abc"), "", 404, "NOT_FOUND"),
        (format!("{plain}%23absent"), "", 404, "NOT_FOUND"),
        (format!("{plain}?service=absent"), "", 404, "NOT_FOUND"),
        (plain.clone(), "text/html", 406, "REPRESENTATION_NOT_SUPPORTED"),
        (plain.clone(), "text/uri-list, application/did;q=0", 406, "REPRESENTATION_NOT_SUPPORTED"),
        ("did:web:example.com".into(), "", 501, "METHOD_NOT_SUPPORTED"),
        (format!("{plain}?hl=zQm"), "", 501, "FEATURE_NOT_SUPPORTED"),
    ] {
        let reply = get(&world, &url, accept).await;
        let metadata =
            reply.json.get("didResolutionMetadata").unwrap_or(&reply.json["dereferencingMetadata"]);
        assert_eq!(
            (reply.status, &metadata["error"]["type"]),
            (status, &json!(format!("https://www.w3.org/ns/did#{name}"))),
            "{url}"
        );
    }
}

#[tokio::test]
async fn expired_resolves_deactivated_is_gone_and_a_name_has_a_canonical_spelling() {
    let world = World::with_corpus().await;
    let expired = get(&world, &did("expired"), "").await;
    let metadata = &expired.json["didDocumentMetadata"];
    assert_eq!(
        json!([expired.status, metadata["expired"], metadata["expires"]]),
        json!([200, true, "2026-12-21T09:51:19Z"])
    );
    let gone = get(&world, &did("deactivated"), "application/did").await;
    let parts = json!([
        gone.status,
        gone.json["didDocument"],
        gone.json["didResolutionMetadata"],
        gone.json["didDocumentMetadata"]["deactivated"]
    ]);
    assert_eq!(parts, json!([410, null, {}, true]));
    let name = get(&world, "did:elastos:DemoCorp", "").await.json;
    assert_eq!(
        [&name["didDocument"]["id"], &name["didDocumentMetadata"]["canonicalId"]],
        ["did:elastos:DemoCorp", "did:elastos:democorp"]
    );
}

#[tokio::test]
async fn versions_are_found_by_id_or_time_and_tagged() {
    let owner = Identity::generate();
    let create = owner.create_with(10, &[]);
    let update = owner.update_with(20, &create, &["A"]);
    let world = World::with(&[create.clone(), update.clone()]).await;
    let metadata = async |query: &str| {
        get(&world, &format!("{}{query}", owner.did), "").await.json["didDocumentMetadata"].take()
    };
    let expires = crate::support::identity::EXPIRES;
    assert_eq!(
        metadata("").await,
        json!({"created": time(10), "updated": time(20), "versionId": update["txid"], "expires": expires})
    );
    let first = json!({"created": time(10), "versionId": create["txid"], "nextUpdate": time(20), "nextVersionId": update["txid"], "expires": expires});
    assert_eq!(metadata(&format!("?versionId={}", create["txid"].as_str().unwrap())).await, first);
    assert_eq!(metadata("%3FversionTime=2026-01-01T01:00:19+01:00").await, first);
    assert_eq!(
        get(&world, &format!("{}?versionTime={}", owner.did, time(9)), "").await.status,
        404
    );

    let path = format!("/1.0/identifiers/{}", owner.did);
    let tag = world.get(&path, &[]).await.headers["etag"].to_str().unwrap().to_owned();
    assert_eq!(world.get(&path, &[("if-none-match", &tag)]).await.status, 304);
    world.clock.advance(10 * 365 * 86_400);
    assert_eq!(
        world.get(&path, &[("if-none-match", &tag)]).await.status,
        200,
        "it has expired since"
    );
}

#[tokio::test]
async fn a_did_url_leads_to_a_key_a_service_or_its_endpoint() {
    let owner = Identity::generate();
    let world = World::with(&[owner.create_with(0, &["A", "B"])]).await;
    let at =
        async |suffix: &str, accept| get(&world, &format!("{}{suffix}", owner.did), accept).await;
    let key = at("%23primary", "").await.json;
    assert_eq!(
        [&key["content"]["id"], &key["content"]["publicKeyJwk"]["crv"]],
        [&owner.key_id(), "P-256"]
    );
    assert_eq!(at("%23s001", "application/did").await.json["type"], "B");
    assert_eq!(strings(&at("?serviceType=B", "").await.json["content"]["service"], "type"), ["B"]);
    let redirect = at("%23top?service=s000&relativeRef=%2Ffiles%2Fa.png", "text/uri-list").await;
    assert_eq!(
        (redirect.status, redirect.headers["location"].to_str().unwrap()),
        (303, "https://example.com/vault/files/a.png#top")
    );
    assert_eq!(at("?service=s000&relativeRef=..%2Fadmin", "text/uri-list").await.status, 400);
}

#[tokio::test]
async fn a_name_lists_the_keys_that_sign_for_it_while_they_can() {
    let ([a, b], name) = ([(); 2].map(|()| Identity::generate()), "did:elastos:club");
    let club = crate::support::identity::named(name, &[&a, &b], json!({"multisig": "1:2"}), &[&a]);
    let world =
        World::with(&[a.create_with(0, &[]), b.create_with(0, &[]), a.create(1, &club)]).await;
    let mut keys = [a.key_id(), b.key_id()];
    keys.sort();
    let document = get(&world, name, "application/did").await.json;
    assert_eq!(
        (&document["authentication"], strings(&document["verificationMethod"], "id")),
        (&json!(keys), keys.to_vec())
    );
    assert_eq!(document["capabilityInvocation"], json!(null));
    world.add(&[b.deactivate(9, &b.did)]).await;
    assert_eq!(get(&world, name, "application/did").await.json["verificationMethod"], json!(null));
    let earlier = format!("{name}?versionTime={}", crate::support::identity::time(5));
    assert_eq!(get(&world, &earlier, "application/did").await.json, document);
}

#[tokio::test]
async fn the_older_profile_has_a_string_for_an_error() {
    let (world, profile) =
        (World::empty().await, r#"application/ld+json;profile="https://w3id.org/did-resolution""#);
    for (did, error) in [
        ("did:elastos:a", "notFound"),
        ("did:elastos:", "invalidDid"),
        ("did:web:a", "methodNotSupported"),
    ] {
        assert_eq!(get(&world, did, profile).await.json["didResolutionMetadata"]["error"], error);
    }
}

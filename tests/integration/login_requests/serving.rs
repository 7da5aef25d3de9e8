//! Logins through `serve`.

use std::io::Read;

use serde_json::{Value, json};

use super::{REALM, Started};
use crate::support::identity::Identity;
use crate::support::process::{Serving, did_resolver, run};
use crate::support::world::to_ledger;

async fn start(server: &Serving) -> (u16, Started) {
    let (status, login) = server.post("/v1/logins", json!({"realm": REALM})).await;
    (status, Started(login))
}

async fn verdict(server: &Serving, login: &Started) -> (u16, Value) {
    server.post(&login.path("verdict"), json!({"secret": login.text("secret")})).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_login_outlives_restarts_and_leaves_no_claim_in_the_log_or_the_store() {
    let (folder, holder) = (tempfile::tempdir().unwrap(), Identity::generate());
    let data = folder.path().to_str().unwrap();
    run(did_resolver(&["import", "--data", data, "-"]), &to_ledger(&[holder.create_with(0, &[])]))
        .await;
    let serve =
        || Serving::start(did_resolver(&["serve", "--data", data, "--logins", "--log", "debug"]));
    let mut log = String::new();
    let mut stop = |mut server: Serving| {
        assert_eq!(server.terminate(), Some(0));
        server.log.read_to_string(&mut log).unwrap();
    };

    let server = serve();
    let (_, login) = start(&server).await;
    assert_eq!(
        login.link()["callbackurl"],
        format!("http://{}{}", server.address, login.path("reply"))
    );
    let credential = holder.issue(&format!("{}#a", holder.did), json!({"email": "private@a.test"}));
    let reply = login.reply_of(&holder, &[&credential]);
    assert_eq!(server.post(&login.path("reply"), &reply).await.0, 200);
    stop(server);
    let server = serve();
    assert_eq!(
        verdict(&server, &login).await.1["credentials"][0]["claims"]["email"],
        "private@a.test"
    );
    stop(server);
    let server = serve();
    assert_eq!(server.post(&login.path("reply"), &reply).await.0, 409);
    assert_eq!(verdict(&server, &login).await.0, 410);
    stop(server);

    assert!(log.contains("logins"), "{log}");
    for file in std::fs::read_dir(&folder).unwrap() {
        log += &String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap());
    }
    for text in
        ["private@a.test", reply["jwt"].as_str().unwrap(), login.text("id"), login.text("secret")]
    {
        assert!(!log.contains(text), "{text}");
    }
    assert_eq!(run(did_resolver(&["check", "--data", data]), "").await.status, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn flags_turn_logins_on_and_name_the_callback() {
    let server =
        Serving::start(did_resolver(&["serve", "--demo", "--public-url", "https://a.test/x/"]));
    let (_, login) = start(&server).await;
    assert_eq!(login.link()["callbackurl"], format!("https://a.test/x{}", login.path("reply")));

    let folder = tempfile::tempdir().unwrap();
    let serve = |flags: &[&str]| {
        did_resolver(&[&["serve", "--data", folder.path().to_str().unwrap()], flags].concat())
    };
    assert_eq!(start(&Serving::start(serve(&[]))).await.0, 404);
    for (flags, cause) in [
        (&["--public-url", "https://a.test"][..], "needs --logins"),
        (&["--realm", REALM], "needs --logins"),
        (&["--logins", "--realm", ""], "give a realm"),
        (&["--logins", "--listen", "0.0.0.0:0"], "needs --public-url"),
        (&["--logins", "--public-url", "a.test:80"], "http:// or https://"),
        (&["--logins", "--public-url", "https://a.test/?key=1"], "no user, query or fragment"),
    ] {
        let finished = run(serve(flags), "").await;
        assert!(finished.status == 2 && finished.stderr.contains(cause), "{}", finished.stderr);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn only_the_listed_realms_are_served_wherever_an_id_was_made() {
    let open = Serving::start(did_resolver(&["serve", "--demo"]));
    let mut by_variable = did_resolver(&["serve", "--demo"]);
    by_variable.env("DID_RESOLVER_REALMS", format!("My App, {REALM}"));
    let by_flags = did_resolver(&["serve", "--demo", "--realm", "My App", "--realm", REALM]);
    for limited in [by_variable, by_flags].map(Serving::start) {
        for (realm, statuses) in [
            (REALM, [201, 202, 422]),
            ("My App", [201, 202, 422]),
            ("https://shop.test/", [403, 404, 404]),
            ("My", [403, 404, 404]),
        ] {
            let body = json!({"realm": realm});
            let login = Started(open.post("/v1/logins", &body).await.1);
            let started = limited.post("/v1/logins", &body).await.0;
            let polled = verdict(&limited, &login).await.0;
            let declined = limited.post(&login.path("reply"), json!({"result": "{}"})).await.0;
            assert_eq!([started, polled, declined], statuses, "{realm}");
        }
    }
}

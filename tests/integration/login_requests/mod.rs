//! `/v1/logins`, with a wallet that the tests play themselves.

mod creating;
mod floods;
mod outages;
mod redirects;
mod replies;
mod serving;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};

use crate::support::identity::Identity;
use crate::support::proxy::{Fault, Seen};
use crate::support::server::client;
use crate::support::world::{Reply, World};

const REALM: &str = "https://shop.test";

/// What `POST /v1/logins` gave.
pub struct Started(pub Value);

impl Started {
    pub async fn on(world: &World, body: Value) -> Self {
        let reply = world.post("/v1/logins", body).await;
        assert_eq!(reply.status, 201, "{}", reply.json);
        Self(reply.json)
    }

    pub fn text(&self, member: &str) -> &str {
        self.0[member].as_str().unwrap()
    }

    pub fn path(&self, action: &str) -> String {
        format!("/v1/logins/{}/{action}", self.text("id"))
    }

    /// The claims of the link, which are all that a wallet sees.
    pub fn link(&self) -> Value {
        let jwt = self.text("url").strip_prefix("https://did.elastos.net/requestcredentials/");
        serde_json::from_slice(&BASE64.decode(jwt.unwrap().split('.').nth(1).unwrap()).unwrap())
            .unwrap()
    }

    pub fn presentation(&self, holder: &Identity, credentials: &[&Value]) -> Value {
        let request = &self.link()["request"];
        let [realm, nonce] = ["realm", "nonce"].map(|name| request[name].as_str().unwrap());
        holder.present_for(&holder.did, credentials, realm, nonce)
    }

    /// As the Essentials wallet posts it.
    pub fn reply_of(&self, holder: &Identity, credentials: &[&Value]) -> Value {
        let claims = json!({
            "type": "requestcredentials",
            "did": holder.did,
            "presentation": self.presentation(holder, credentials),
            "req": self.text("url").replace("https://did.elastos.net/", "elastos://"),
        });
        json!({"jwt": holder.token(json!({}), claims)})
    }

    /// A reply to this login in the holder's name, which a stranger has signed.
    pub fn forged_reply_of(&self, holder: &Identity) -> Value {
        let mut forger = Identity::generate();
        forger.did = holder.did.clone();
        self.reply_of(&forger, &[])
    }

    pub async fn reply(&self, world: &World, body: impl ToString) -> Reply {
        world.post(&self.path("reply"), body).await
    }

    pub async fn verdict(&self, world: &World) -> Reply {
        world.post(&self.path("verdict"), json!({"secret": self.text("secret")})).await
    }

    /// A slow machine may need several requests for many kept replies.
    pub async fn verdict_in_the_end(&self, world: &World) -> Value {
        for _ in 0..10 {
            let verdict = self.verdict(world).await.json;
            if verdict["waitingForSource"] != true {
                return verdict;
            }
        }
        panic!("the kept replies hold the login up");
    }
}

/// A resolver with logins, and two people on its chain.
async fn world_with_people() -> (World, [Identity; 2]) {
    let people = [(); 2].map(|()| Identity::generate());
    let mut world = World::with(&people.each_ref().map(|person| person.create_with(0, &[]))).await;
    world.serve_logins(None).await;
    world.proxy.take();
    (world, people)
}

async fn start(world: &World) -> Started {
    Started::on(world, json!({"realm": REALM})).await
}

pub fn is_of_logins(request: &Seen) -> bool {
    request.body.to_string().contains(r#""did-resolver-logins""#)
}

pub fn fail_the_chains_tables(world: &World) {
    world.proxy.inject(|seen| (!is_of_logins(seen)).then_some(Fault::Kill { lands: false }));
}

/// The items of the logins table, in DynamoDB's JSON.
async fn stored_logins(world: &World) -> Vec<Value> {
    let scan = client().post(world.embedded.url()).header("x-amz-target", "DynamoDB_20120810.Scan");
    let page = scan.body(r#"{"TableName":"did-resolver-logins"}"#).send().await.unwrap();
    let page: Value = serde_json::from_str(&page.text().await.unwrap()).unwrap();
    page["Items"].as_array().unwrap().clone()
}

//! One chain, as a resolver sees it while a node answers and once it is indexed.

use serde_json::{Value, json};

use super::corpus::{NEW_YEAR, logged_chain};
use super::node::TestNode;
use super::world::{Reply, World, defaults};

pub struct Sources {
    pub unindexed: World,
    pub indexed: World,
    pub node: TestNode,
}

impl Sources {
    pub async fn of(ledger: &[Value]) -> Self {
        let node = TestNode::start(logged_chain(ledger)).await;
        let (mut unindexed, mut indexed) = (World::unfilled().await, World::unfilled().await);
        for world in [&mut unindexed, &mut indexed] {
            world.set_time(NEW_YEAR);
            world.configure(defaults(), Some(&node));
        }
        indexed.sync(&node).await;
        Self { unindexed, indexed, node }
    }

    /// The node's reply, then the index's. With no body it is a `GET`.
    pub async fn ask(&self, route: &str, body: Option<&Value>) -> [Reply; 2] {
        let ask = async |world: &World| match body {
            Some(body) => world.post(route, body).await,
            None => world.get(route, &[]).await,
        };
        let replies = [ask(&self.unindexed).await, ask(&self.indexed).await];
        for (reply, source) in replies.iter().zip(["node", "store"]) {
            assert!(
                reply.status == 400 || reply.header("x-answer-source") == source,
                "{}",
                reply.json
            );
        }
        replies
    }

    /// The node's and the index's verdict: `yes`, the code of the first cause, or the HTTP status.
    pub async fn verdicts(&self, kind: &str, evidence: impl Into<Value>) -> [String; 2] {
        let (route, body) = (format!("/v1/{kind}s/verify"), json!({kind: evidence.into()}));
        self.ask(&route, Some(&body)).await.map(|reply| match reply.status {
            200 => "yes".into(),
            422 => reply.json["error"]["details"][0]["code"].as_str().unwrap().into(),
            other => other.to_string(),
        })
    }
}

//! A gateway quotes the key in the node's URL, and no answer or log repeats it.

use std::time::Duration;

use elastos_did_resolver::internals::{CallPolicy, Indexer, Nodes};
use serde_json::json;

use crate::support::corpus;
use crate::support::gateway::Rejection;
use crate::support::node::TestNode;
use crate::support::process::{Serving, did_resolver};
use crate::support::world::World;

const IN_THE_URL: &str = "Zm9v%2Bb2Fy%2FQmFyYmF6%3D%3D";
const QUOTED: &str = "the key Zm9v+b2Fy/QmFyYmF6== is over its quota";

async fn refusing(method: &'static str) -> (TestNode, String) {
    let node = TestNode::start(corpus::chain()).await;
    node.chain().mine_at(0, &[]);
    node.put_behind(move |it| it.has(method).then(|| Rejection::Errors(-32000, QUOTED).of(it)));
    let url = format!("{}?key={IN_THE_URL}", node.url());
    (node, url)
}

#[track_caller]
fn assert_has_no_key(text: &str) {
    assert!(!["Zm9v", "b2Fy", "QmFyYmF6"].iter().any(|part| text.contains(part)), "{text}");
}

#[tokio::test]
async fn health_says_why_a_sync_is_stuck_in_none_of_the_nodes_words() {
    for method in ["eth_getTransactionReceipt", "eth_getBlockByNumber"] {
        let (world, (node, url)) = (World::unfilled().await, refusing(method).await);
        if method == "eth_getBlockByNumber" {
            world.sync(&TestNode::start(corpus::chain()).await).await;
        }
        let nodes = Nodes::new(url.parse().unwrap(), CallPolicy::INDEXING).unwrap();
        let indexer =
            Indexer { nodes, follows: true, stuck_after: Duration::ZERO, ..world.indexer(&node) };
        let watch = async {
            let health = world.health_when(|health| health["stuck"].is_object()).await.to_string();
            assert_has_no_key(&health);
            assert!(!health.contains("quota"), "{health}");
        };
        tokio::time::timeout(Duration::from_secs(120), indexer.run(watch)).await.unwrap().unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_answer_has_none_of_the_nodes_words_and_the_log_has_them_without_the_key() {
    let ((node, url), folder) = (refusing("did_resolveDID").await, tempfile::tempdir().unwrap());
    let head = node.chain().head();
    node.chain().set_head(30_000_000 + head);
    node.chain().mine_at(0, &[]);
    let mut command = did_resolver(&["serve", "--node", &url]);
    command.current_dir(&folder);
    let serving = Serving::start(command);
    let call = json!({"id": 1, "method": "resolvedid", "params": {"did": "a"}});
    let answer = serving.post("/", call).await.1;
    assert_eq!(answer["error"]["code"], -32002);
    assert!(!answer.to_string().contains("quota"), "{answer}");
    let log = serving.into_log();
    assert!(log.contains("is over its quota"), "{log}");
    assert_has_no_key(&log);
}

//! A connection to a node that died while the process was frozen shows that only when it is used.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::support::chain::Chain;
use crate::support::login::Login;
use crate::support::node::TestNode;
use crate::support::world::{World, defaults};

/// Relays to the node. When `era` grows, each older connection is closed at its next request.
async fn relay(node: &TestNode, era: Arc<AtomicUsize>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let address = node.url().split('/').nth(2).unwrap().to_owned();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let node = TcpStream::connect(&address).await.unwrap();
            tokio::spawn(carry(client, node, era.clone()));
        }
    });
    url
}

async fn carry(mut client: TcpStream, mut node: TcpStream, era: Arc<AtomicUsize>) {
    let ((mut requests, mut to_client), (mut replies, mut to_node)) =
        (client.split(), node.split());
    let (opened_in, mut bytes) = (era.load(SeqCst), vec![0; 65_536]);
    let asking = async {
        while let Ok(count @ 1..) = requests.read(&mut bytes).await
            && era.load(SeqCst) == opened_in
        {
            to_node.write_all(&bytes[..count]).await.unwrap();
        }
    };
    tokio::select! { () = asking => {}, _ = tokio::io::copy(&mut replies, &mut to_client) => {} }
}

#[tokio::test]
async fn a_question_is_repeated_on_a_new_connection_and_a_send_after_a_pause_needs_no_repeat() {
    let (mut world, node) = (World::unfilled().await, TestNode::start(Chain::new(0)).await);
    let (login, era) = (Login::on(&mut node.chain()), Arc::new(AtomicUsize::new(0)));
    let policy = CallPolicy { timeout: Duration::from_secs(15), ..CallPolicy::SERVING };
    let nodes = Nodes::new(relay(&node, era.clone()).await.parse().unwrap(), policy);
    let settings = Settings { forwards: true, ..defaults() };
    world.router = router(
        Resolver::new(world.store.clone(), world.clock.clone(), nodes, settings).into(),
        None,
    );
    assert_eq!(world.sourced(&login.holder.did).await, "0 node");

    era.fetch_add(1, SeqCst);
    assert_eq!(world.sourced(&login.issuer.did).await, "0 node");

    era.fetch_add(1, SeqCst);
    tokio::time::sleep(Duration::from_millis(1050)).await;
    node.take_requests();
    world.rpc("eth_sendRawTransaction", json!(["0x00"])).await;
    assert_eq!(node.take_count("eth_sendRawTransaction"), 1);
}

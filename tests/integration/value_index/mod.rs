mod answers;
mod costs;
mod maintenance;
mod random;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use elastos_did_resolver::internals::*;
use serde_json::{Value, json};

use crate::support::identity::Identity;
use crate::support::proxy::Seen;
use crate::support::world::{World, defaults, strings, to_ledger};

/// A store, and the documents that it should hold.
struct Model {
    world: World,
    signer: Identity,
    /// By lower-case DID, each DID as it is spelled and its document's text.
    documents: BTreeMap<String, (String, String)>,
    clock: i64,
}

impl Model {
    async fn new() -> Self {
        let (world, signer) = (World::empty().await, Identity::generate());
        Self { world, signer, documents: BTreeMap::new(), clock: 0 }
    }

    /// Leaves out the proxy, for speed.
    async fn direct() -> Self {
        let (mut model, embedded) = (Self::new().await, Embedded::open(None).unwrap());
        let store = embedded.store().await.unwrap();
        model.world.router = router(
            Arc::new(Resolver::new(store.clone(), model.world.clock.clone(), None, defaults())),
            None,
        );
        model.world.store = store;
        model
    }

    fn line_for(&mut self, document: Value) -> Value {
        self.clock += 1;
        let line = self.signer.create(self.clock, &document);
        let did = document["id"].as_str().unwrap();
        self.documents.insert(did.to_lowercase(), (did.into(), document.to_string()));
        line
    }

    async fn publish(&mut self, documents: impl IntoIterator<Item = Value>) {
        let lines = Vec::from_iter(documents.into_iter().map(|document| self.line_for(document)));
        assert_eq!(self.world.import(to_ledger(&lines), true).await.1, [""; 0]);
    }

    async fn deactivate(&mut self, did: &str) {
        self.clock += 1;
        self.documents.remove(&did.to_lowercase());
        let line = self.signer.deactivate(self.clock, did);
        assert_eq!(self.world.import(to_ledger(&[line]), true).await.1, [""; 0]);
    }

    /// Makes a segment of every change.
    fn maintenance(&self, segment_documents: usize) -> Maintenance {
        let mut store = self.world.store.clone();
        store.settling_time = Duration::ZERO;
        Maintenance { log_changes: 1, segment_documents, ..Maintenance::new(store) }
    }

    /// What evaluating every document gives.
    fn expected(&self, filter: &Value) -> Vec<String> {
        let filter = Filter::parse(&filter.to_string(), &mut Default::default()).unwrap();
        let matching = self.documents.values().filter(|(_, text)| filter.matches(text).unwrap());
        let mut dids = Vec::from_iter(matching.map(|(did, _)| did.clone()));
        dids.sort();
        dids
    }

    /// Returns the requests that it took.
    async fn assert_finds(&self, filter: Value) -> Vec<Seen> {
        self.world.proxy.take();
        let page = self.world.result("query", json!({"query": filter, "limit": 10})).await;
        let expected = self.expected(&filter);
        assert_eq!(page["count"], expected.len(), "{filter}");
        assert_eq!(
            strings(&page["document"], "id"),
            expected[..expected.len().min(10)],
            "{filter}"
        );
        self.world.proxy.take()
    }
}

fn numbered(number: usize) -> Value {
    let holder = json!({"age": number % 50, "email": format!("holder{number}@example.com")});
    json!({"id": format!("did:elastos:n{:04}", number * 7919 % 10_000), "number": number, "holders": [holder]})
}

fn scans(seen: &[Seen]) -> bool {
    seen.iter().any(|seen| seen.action == "Scan")
}

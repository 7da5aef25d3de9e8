//! A store of its own for each test, with the deployed router in front of it.

use std::collections::HashMap;
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::AttributeValue;
use axum::Router;
use axum::body::Body;
use axum::http::{HeaderMap, Request};
use elastos_did_resolver::internals::*;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use tower::ServiceExt;

use super::node::TestNode;
use super::proxy::Proxy;
use super::{corpus, openapi};

/// The day after the corpus was made.
pub const NOW: &str = "2026-12-22T00:00:00Z";
pub const PUBLIC_URL: &str = "https://resolver.test/did";

pub struct World {
    pub store: Store,
    pub proxy: Proxy,
    pub clock: Clock,
    pub router: Router,
    pub embedded: EmbeddedPort,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
    /// Null if the body is not JSON.
    pub json: Value,
}

#[derive(Default)]
struct Refusals(Mutex<Vec<Refusal>>);

impl Observer for Refusals {
    fn refused(&self, refusal: Refusal) {
        self.0.lock().unwrap().push(refusal);
    }
}

/// Production's, caches included, but for a cheaper parallel scan.
pub fn defaults() -> Settings {
    Settings { scan_segments: 3, ..Settings::default() }
}

/// For a chain whose last block is long before [`NOW`].
pub fn any_age() -> Settings {
    Settings { max_age: Some(MaxAge::Unlimited), ..defaults() }
}

pub fn to_ledger(lines: &[Value]) -> String {
    lines.iter().map(|line| format!("{line}\n")).collect()
}

pub fn nodes(nodes: &[&TestNode], policy: CallPolicy) -> Option<Nodes> {
    let urls = Vec::from_iter(nodes.iter().map(|node| node.url()));
    Nodes::new(urls.join(",").parse().unwrap(), policy)
}

impl Reply {
    /// Empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

impl World {
    /// Whole, and with nobody in it.
    pub async fn empty() -> Self {
        let world = Self::unfilled().await;
        world.import(r#"{"endOfExport":0,"complete":true}"#, true).await;
        world.proxy.take();
        world
    }

    pub async fn unfilled() -> Self {
        Self::on(Embedded::open(None).unwrap()).await
    }

    pub async fn on(embedded: Embedded) -> Self {
        embedded.store().await.unwrap();
        let embedded = embedded.listen(TcpListener::bind("127.0.0.1:0").unwrap()).unwrap();
        let proxy = Proxy::start(embedded.url()).await;
        let store =
            Store::new(config_for_endpoint(proxy.url()), Default::default(), RetryPolicy::WRITING);
        let clock = Clock::stopped(NOW.parse().unwrap());
        let mut world = Self { store, proxy, clock, router: Router::new(), embedded };
        world.configure(defaults(), None);
        world
    }

    pub async fn with_corpus() -> Self {
        let world = Self::empty().await;
        assert_eq!(world.import(corpus::LEDGER, false).await.0.stored, 63);
        world
    }

    pub async fn with(lines: &[Value]) -> Self {
        let world = Self::empty().await;
        world.add(lines).await;
        world
    }

    pub fn at_any_age(mut self) -> Self {
        self.configure(any_age(), None);
        self
    }

    /// A client that goes past the proxy.
    pub fn database(&self) -> Client {
        Client::from_conf(config_for_endpoint(&self.embedded.url()).build())
    }

    /// Damages the store, by deleting an item of its index table.
    pub async fn lose_index_item(&self, mut item: HashMap<String, AttributeValue>) {
        item.retain(|name, _| name == "pk" || name == "sk");
        let delete = self.database().delete_item().table_name("did-resolver-index");
        delete.set_key(Some(item)).send().await.unwrap();
    }

    pub fn set_time(&mut self, time: &str) {
        self.clock = Clock::stopped(time.parse().unwrap());
        self.configure(defaults(), None);
    }

    /// Starts the resolver afresh.
    pub fn configure(&mut self, settings: Settings, node: Option<&TestNode>) {
        self.configure_with(settings, node.as_slice());
    }

    pub fn configure_with(&mut self, settings: Settings, with: &[&TestNode]) {
        self.router = router(self.resolver(settings, with), None);
    }

    /// Starts the resolver afresh, with the login routes.
    pub async fn serve_logins(&mut self, node: Option<&TestNode>) {
        self.router = router(self.resolver(defaults(), node.as_slice()), Some(self.logins().await));
    }

    /// Starts the resolver afresh, with logins and a daily budget.
    pub async fn serve_within(&mut self, dollars: f64) {
        self.store.create_tables(&[Table::Budget]).await.unwrap();
        let daily_budget = Some(DailyBudget { dollars, megabytes: 1024, table_prefix: None });
        let resolver = self.resolver(Settings { daily_budget, ..defaults() }, &[]);
        resolver.warm_up().await.unwrap();
        self.router = router(resolver, Some(self.logins().await));
    }

    pub async fn logins(&self) -> Logins {
        self.store.create_tables(&[Table::Logins]).await.unwrap();
        Logins::new(
            self.store.clone(),
            self.clock.clone(),
            PUBLIC_URL.parse().ok(),
            Default::default(),
        )
    }

    fn resolver(&self, settings: Settings, with: &[&TestNode]) -> Arc<Resolver> {
        // A loaded machine must not look like a node that hangs.
        let nodes =
            nodes(with, CallPolicy { timeout: Duration::from_secs(15), ..CallPolicy::SERVING });
        Arc::new(Resolver::new(self.store.clone(), self.clock.clone(), nodes, settings))
    }

    /// The tally, and each refusal as `line: cause`, in order.
    pub async fn try_import(
        &self,
        ledger: impl AsRef<[u8]>,
        trusts: bool,
    ) -> Result<(ImportCounts, Vec<String>), IngestError> {
        let refusals = Arc::new(Refusals::default());
        let mut import =
            Import::new(self.store.clone(), trusts, self.clock.now(), refusals.clone());
        import.read("ledger", ledger.as_ref())?;
        let counts = import.store().await?.counts;
        let mut refusals = refusals.0.lock().unwrap();
        refusals.sort_by_key(|refusal| refusal.line);
        Ok((
            counts,
            refusals.iter().map(|refusal| format!("{}: {}", refusal.line, refusal.cause)).collect(),
        ))
    }

    pub async fn import(
        &self,
        ledger: impl AsRef<[u8]>,
        trusts: bool,
    ) -> (ImportCounts, Vec<String>) {
        self.try_import(ledger, trusts).await.unwrap()
    }

    /// Imports lines that must all verify.
    pub async fn add(&self, lines: &[Value]) {
        assert_eq!(self.import(to_ledger(lines), false).await.1, [""; 0]);
    }

    pub async fn export(&self) -> String {
        let mut ledger = Vec::new();
        export(&self.store, &mut ledger).await.unwrap();
        String::from_utf8(ledger).unwrap()
    }

    /// Filters scan until the next import or sync.
    pub async fn hide_value_index(&self) {
        let catalog = self.store.catalog().await.unwrap();
        let unfinished = catalog.as_ref().unwrap().replace(r#""done""#, r#"{"after":null}"#);
        assert!(self.store.replace_catalog(catalog.as_deref(), &unfinished).await.unwrap());
    }

    pub async fn assert_sound(&self) {
        assert_eq!(check(&self.store, false).await.unwrap().found, [""; 0]);
    }

    pub fn indexer(&self, node: &TestNode) -> Indexer {
        self.indexer_with(&[node])
    }

    pub fn indexer_with(&self, with: &[&TestNode]) -> Indexer {
        let indexer =
            Indexer::new(self.store.clone(), nodes(with, CallPolicy::INDEXING).unwrap(), false);
        Indexer { clock: self.clock.clone(), poll: Duration::from_millis(10), ..indexer }
    }

    pub async fn sync(&self, node: &TestNode) -> Summary {
        self.indexer(node).run(std::future::pending()).await.unwrap()
    }

    /// Lets the second pass for which an answer may be reused. The date stays.
    pub fn pause(&self) {
        self.clock.age_by(Duration::from_secs(1));
    }

    /// Pauses first if the chain's tables have been written to, as a caller must to see that.
    pub async fn send(&self, request: Request<Body>) -> Reply {
        if self.proxy.take_has_written() {
            self.pause();
        }
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let (parts, body) = self.router.clone().oneshot(request).await.unwrap().into_parts();
        let bytes = body.collect().await.unwrap().to_bytes().to_vec();
        let json = serde_json::from_slice(&bytes).unwrap_or_default();
        let reply = Reply { status: parts.status.as_u16(), headers: parts.headers, bytes, json };
        let conformance = openapi::check_reply(&method, uri.path(), &reply);
        conformance.unwrap_or_else(|why| panic!("{method} {uri} is not as described: {why}"));
        reply
    }

    pub async fn get(&self, path: &str, headers: &[(&str, &str)]) -> Reply {
        let request = headers
            .iter()
            .fold(Request::get(path), |request, (name, value)| request.header(*name, *value));
        self.send(request.body(Body::empty()).unwrap()).await
    }

    pub async fn post(&self, path: &str, body: impl ToString) -> Reply {
        let body = body.to_string();
        let reply = self.send(Request::post(path).body(body.clone().into()).unwrap()).await;
        if reply.status < 300
            && path != "/"
            && let Ok(json) = serde_json::from_str(&body)
        {
            let conformance = openapi::check_request(path, &json);
            conformance.unwrap_or_else(|why| panic!("{path} takes more than described: {why}"));
        }
        reply
    }

    pub async fn call(&self, method: &str, params: Value) -> Reply {
        let reply = self
            .post("/", json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}))
            .await;
        assert_eq!(reply.status, 200);
        reply
    }

    /// The whole response object.
    pub async fn rpc(&self, method: &str, params: Value) -> Value {
        self.call(method, params).await.json
    }

    /// The status or the error's code, and its source, with `stale` after it if it is so marked.
    pub async fn sourced(&self, did: &str) -> String {
        let reply = self.call("resolvedid", json!({"did": did})).await;
        let outcome = reply.json.pointer("/result/status").unwrap_or(&reply.json["error"]["code"]);
        let mark = if reply.header("x-answer-stale") == "true" { "stale" } else { "" };
        format!("{outcome} {} {mark}", reply.header("x-answer-source")).trim_end().into()
    }

    /// Waits until `/health` is so, and gives it.
    pub async fn health_when(&self, is_reached: impl Fn(&Value) -> bool) -> Value {
        loop {
            let health = self.get("/health", &[]).await.json;
            if is_reached(&health) {
                return health;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
            self.pause();
        }
    }

    /// The status of `/health` and the HTTP status of `/ready`.
    pub async fn readiness(&self) -> String {
        let (health, ready) = (self.get("/health", &[]).await, self.get("/ready", &[]).await);
        assert_eq!((health.status, &health.json["status"]), (200, &ready.json["status"]));
        format!("{} {}", health.json["status"].as_str().unwrap(), ready.status)
    }

    pub async fn result(&self, method: &str, params: Value) -> Value {
        let mut response = self.rpc(method, params.clone()).await;
        assert!(response.get("error").is_none(), "{params} gave {response}");
        response["result"].take()
    }

    pub async fn error(&self, method: &str, params: Value) -> Value {
        let mut response = self.rpc(method, params.clone()).await;
        assert!(response.get("result").is_none(), "{params} gave a result");
        response["error"].take()
    }

    pub async fn status(&self, did: &str) -> u64 {
        self.result("resolvedid", json!({"did": did})).await["status"].as_u64().unwrap()
    }

    /// Newest first.
    pub async fn txids(&self, params: Value) -> Vec<String> {
        strings(&self.result("resolvedid", params).await["transaction"], "txid")
    }

    pub async fn found(&self, params: Value) -> Vec<String> {
        strings(&self.result("query", params).await["document"], "id")
    }
}

/// One member of each object of a list.
pub fn strings(list: &Value, member: &str) -> Vec<String> {
    list.as_array()
        .into_iter()
        .flatten()
        .map(|object| object[member].as_str().unwrap().to_owned())
        .collect()
}

pub fn txids_of(lines: &[&Value]) -> Vec<String> {
    strings(&json!(lines), "txid")
}

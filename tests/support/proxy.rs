//! Stands between the SDK and the embedded DynamoDB, which never fails by itself. It counts
//! requests and injects faults.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use serde_json::{Value, json};

use super::network::Network;
use super::server::{Server, client};
use super::units;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    Throttle,
    ServerError,
    Hang,
    Delay(std::time::Duration),
    /// The request lands, and its reply is a 500.
    LostReply,
    /// The process is as good as dead: this is not retried. The request may land first.
    Kill {
        lands: bool,
    },
    Conflict,
    /// A transaction is cancelled for that reason.
    Cancelled(&'static str),
    UnprocessedKeys,
    EmptyPage,
    /// Another database answers, as a GSI that lags does.
    AnsweredBy(String),
}

#[derive(Debug, Clone)]
pub struct Seen {
    pub action: String,
    pub body: Value,
    /// How many items the reply held, and its size.
    pub items: usize,
    pub bytes: usize,
    /// The read or write units that DynamoDB would bill, leaving GSIs' writes aside.
    pub units: usize,
}

impl Seen {
    pub fn is_of_status(&self) -> bool {
        self.body["ExpressionAttributeValues"][":pk"]["S"] == "store"
    }

    pub fn is_write(&self) -> bool {
        !["Query", "Scan", "GetItem", "BatchGetItem"].contains(&self.action.as_str())
    }
}

type Script = Box<dyn FnMut(&Seen) -> Option<Fault> + Send>;

pub struct Proxy {
    server: Server,
    shared: Arc<Shared>,
}

struct Shared {
    upstream: String,
    client: reqwest::Client,
    script: Mutex<Script>,
    seen: Mutex<Vec<Seen>>,
    has_written: AtomicBool,
    network: Network,
}

impl Proxy {
    pub async fn start(upstream: String) -> Self {
        let script: Script = Box::new(|_| None);
        let shared = Arc::new(Shared {
            upstream,
            client: client(),
            script: script.into(),
            seen: Mutex::default(),
            has_written: AtomicBool::default(),
            network: Network::default(),
        });
        Self {
            server: Server::start(Router::new().fallback(relay).with_state(shared.clone())).await,
            shared,
        }
    }

    pub fn url(&self) -> &str {
        &self.server.url
    }

    pub fn network(&self) -> &Network {
        &self.shared.network
    }

    pub fn inject(&self, script: impl FnMut(&Seen) -> Option<Fault> + Send + 'static) {
        *self.shared.script.lock().unwrap() = Box::new(script);
    }

    pub fn heal(&self) {
        self.inject(|_| None);
    }

    /// Kills whoever makes write number `write`, counted from 0.
    pub fn kill_at_write(&self, write: usize, lands: bool) {
        let mut writes = 0;
        self.inject(move |seen| {
            let is_dead = writes > write;
            writes += usize::from(seen.is_write());
            (writes > write).then_some(Fault::Kill { lands: lands && !is_dead })
        });
    }

    /// Whether the chain's tables have been written to since this was last called.
    pub fn take_has_written(&self) -> bool {
        self.shared.has_written.swap(false, Ordering::Relaxed)
    }

    /// The requests that were relayed since this was last called.
    pub fn take(&self) -> Vec<Seen> {
        std::mem::take(&mut self.shared.seen.lock().unwrap())
    }
}

async fn relay(
    State(shared): State<Arc<Shared>>,
    headers: HeaderMap,
    body: String,
) -> (StatusCode, String) {
    shared.network.carry(answer(&shared, headers, body)).await
}

async fn answer(shared: &Shared, mut headers: HeaderMap, body: String) -> (StatusCode, String) {
    let action = headers["x-amz-target"].to_str().unwrap().rsplit('.').next().unwrap().to_owned();
    let mut seen =
        Seen { action, body: serde_json::from_str(&body).unwrap(), items: 0, bytes: 0, units: 0 };
    let fault = shared.script.lock().unwrap()(&seen);
    let error = |status, name: &str| {
        let reason =
            if let Some(Fault::Cancelled(reason)) = fault { reason } else { "TransactionConflict" };
        let reasons = json!([{"Code": "None"}, {"Code": reason}]);
        let name = format!("com.amazonaws.dynamodb.v20120810#{name}");
        (
            status,
            json!({"__type": name, "message": "injected", "CancellationReasons": reasons})
                .to_string(),
        )
    };
    let killed = error(StatusCode::BAD_REQUEST, "AccessDeniedException");
    let failed = error(StatusCode::INTERNAL_SERVER_ERROR, "InternalServerError");
    let before_the_first = json!({"pk": {"S": "the end of an empty first page"}});
    let (mut upstream, mut unprocessed) = (&shared.upstream, json!({}));
    match (&fault, seen.action.as_str()) {
        (Some(Fault::Throttle), _) => return error(StatusCode::BAD_REQUEST, "ThrottlingException"),
        (Some(Fault::ServerError), _) => return failed,
        (Some(Fault::Hang), _) => std::future::pending().await,
        (Some(Fault::Delay(time)), _) => tokio::time::sleep(*time).await,
        (Some(Fault::Kill { lands: false }), _) => return killed,
        (Some(Fault::Conflict | Fault::Cancelled(_)), "TransactWriteItems") => {
            return error(StatusCode::BAD_REQUEST, "TransactionCanceledException");
        }
        (Some(Fault::EmptyPage), "Query" | "Scan") => {
            let key = seen.body.get("ExclusiveStartKey").unwrap_or(&before_the_first);
            return (
                StatusCode::OK,
                json!({"Items": [], "Count": 0, "LastEvaluatedKey": key}).to_string(),
            );
        }
        (Some(Fault::UnprocessedKeys), "BatchGetItem") => {
            let (table, wanted) =
                seen.body["RequestItems"].as_object_mut().unwrap().iter_mut().next().unwrap();
            let keys = wanted["Keys"].as_array_mut().unwrap();
            unprocessed[table] =
                json!({"Keys": keys.drain(..keys.len().div_ceil(2)).collect::<Value>()});
            if keys.is_empty() {
                return (
                    StatusCode::OK,
                    json!({"Responses": {}, "UnprocessedKeys": unprocessed}).to_string(),
                );
            }
        }
        (Some(Fault::AnsweredBy(other)), _) => upstream = other,
        _ => {}
    }
    seen.body.as_object_mut().unwrap().retain(|_, value| *value != before_the_first);
    headers.remove("content-length");
    let request = shared.client.post(upstream).headers(headers).body(seen.body.to_string());
    let Ok(response) = request.send().await else { return failed };
    let (status, mut reply) = (response.status(), response.text().await.unwrap_or_default());
    let mut parsed: Value = serde_json::from_str(&reply).unwrap_or_default();
    let batches = parsed["Responses"].as_object().into_iter().flat_map(|tables| tables.values());
    seen.items = batches.chain([&parsed["Items"]]).filter_map(Value::as_array).map(Vec::len).sum();
    seen.bytes = reply.len();
    seen.units = units::billed(&seen.action, &seen.body, &parsed);
    if seen.is_write() && seen.body["TableName"] != "did-resolver-logins" {
        shared.has_written.store(true, Ordering::Relaxed);
    }
    shared.seen.lock().unwrap().push(seen);
    if unprocessed != json!({}) {
        parsed["UnprocessedKeys"] = unprocessed;
        reply = parsed.to_string();
    }
    match fault {
        Some(Fault::LostReply) => failed,
        Some(Fault::Kill { .. }) => killed,
        _ => (status, reply),
    }
}

//! An EID node on loopback, which misbehaves on request.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, RwLock, RwLockWriteGuard};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::chain::Chain;
use super::gateway::Request;
use super::server::Server;

/// What the path of the node's URL holds, and no log may.
pub const SECRET: &str = "s3cr3t-key";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Misbehaviour {
    Hang,
    Status(u16),
    Garbage,
    /// The result of the method's first call is null.
    Null,
    /// The method's last call gets an error that repeats the URL's key.
    ErrorObject,
    /// Answers only this many calls.
    Short(usize),
    Reversed,
    /// Refuses a larger batch whole.
    Cap(usize),
    Slow(Duration),
    /// Gives this JSON as the result of each of the method's calls.
    Says(&'static str),
}

/// Given each method of a request in turn, until it gives something for the whole request.
type Script = Box<dyn FnMut(&str) -> Option<Misbehaviour> + Send>;
/// Answers a request in the node's stead, or lets it through.
type Gateway = Box<dyn FnMut(&Request) -> Option<Response> + Send>;
/// Given a call and the node's reply to it, which it may change.
type Tampering = Box<dyn Fn(&Value, &mut Value) + Send + Sync>;

pub struct TestNode {
    server: Server,
    shared: Arc<Shared>,
}

struct Shared {
    chain: RwLock<Chain>,
    script: Mutex<Script>,
    gateway: Mutex<Option<Gateway>>,
    tampering: RwLock<Option<Tampering>>,
    /// The methods of each request that passed the gateway.
    requests: Mutex<Vec<Vec<String>>>,
    /// How many requests are being slow, and the most that ever were.
    slow: [AtomicUsize; 2],
}

impl TestNode {
    pub async fn start(chain: Chain) -> Self {
        let script: Script = Box::new(|_| None);
        let (gateway, tampering, requests, slow) = Default::default();
        let shared = Arc::new(Shared {
            chain: chain.into(),
            script: script.into(),
            gateway,
            tampering,
            requests,
            slow,
        });
        let server = Server::start(Router::new().fallback(answer).with_state(shared.clone())).await;
        Self { server, shared }
    }

    pub fn url(&self) -> String {
        format!("{}/{SECRET}", self.server.url)
    }

    pub fn chain(&self) -> RwLockWriteGuard<'_, Chain> {
        self.shared.chain.write().unwrap()
    }

    /// The methods of each request, since this was last called.
    pub fn take_requests(&self) -> Vec<Vec<String>> {
        std::mem::take(&mut self.shared.requests.lock().unwrap())
    }

    /// How many of those requests held this method.
    pub fn take_count(&self, method: &str) -> usize {
        self.take_requests().iter().filter(|methods| methods.iter().any(|it| it == method)).count()
    }

    /// How many blocks those requests asked for.
    pub fn take_header_count(&self) -> usize {
        self.take_requests().concat().iter().filter(|it| *it == "eth_getBlockByNumber").count()
    }

    pub fn put_behind(&self, gateway: impl FnMut(&Request) -> Option<Response> + Send + 'static) {
        *self.shared.gateway.lock().unwrap() = Some(Box::new(gateway));
    }

    pub fn tamper(&self, tampering: impl Fn(&Value, &mut Value) + Send + Sync + 'static) {
        *self.shared.tampering.write().unwrap() = Some(Box::new(tampering));
    }

    pub fn most_slow_at_once(&self) -> usize {
        self.shared.slow[1].load(Ordering::SeqCst)
    }

    pub fn misbehave_on(&self, prefix: &'static str, misbehaviour: Misbehaviour) {
        self.misbehave(move |method| method.starts_with(prefix).then_some(misbehaviour));
    }

    pub fn behave(&self) {
        self.misbehave(|_| None);
    }

    pub fn misbehave(&self, script: impl FnMut(&str) -> Option<Misbehaviour> + Send + 'static) {
        *self.shared.script() = Box::new(script);
    }
}

impl Shared {
    fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }
}

async fn answer(State(shared): State<Arc<Shared>>, uri: Uri, body: String) -> Response {
    let (mut calls, is_batch) = match serde_json::from_str(&body).unwrap() {
        Value::Array(calls) => (calls, true),
        call => (vec![call], false),
    };
    let request = Request { path: uri.path(), calls: &calls };
    if let Some(response) = shared.gateway.lock().unwrap().as_mut().and_then(|it| it(&request)) {
        return response;
    }
    let mut methods =
        Vec::from_iter(calls.iter().map(|it| it["method"].as_str().unwrap().to_owned()));
    shared.requests.lock().unwrap().push(methods.clone());
    methods.dedup();
    let hit = methods.into_iter().find_map(|method| Some((shared.script()(&method)?, method)));
    let (misbehaviour, victim) = hit.unzip();
    let error = |id: &Value, code: i32, message: &str| {
        json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": message}}).to_string()
    };
    match misbehaviour {
        Some(Misbehaviour::Hang) => std::future::pending().await,
        Some(Misbehaviour::Status(code)) => {
            return StatusCode::from_u16(code).unwrap().into_response();
        }
        Some(Misbehaviour::Garbage) => return "<html>Bad gateway".into_response(),
        Some(Misbehaviour::Cap(cap)) if calls.len() > cap => {
            return error(&Value::Null, -32600, "batch too large").into_response();
        }
        Some(Misbehaviour::Short(count)) => calls.truncate(count),
        Some(Misbehaviour::Reversed) => calls.reverse(),
        Some(Misbehaviour::Slow(delay)) => {
            let [now, most] = &shared.slow;
            most.fetch_max(now.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
            tokio::time::sleep(delay).await;
            now.fetch_sub(1, Ordering::SeqCst);
        }
        _ => {}
    }
    let (chain, tampering) = (shared.chain.read().unwrap(), shared.tampering.read().unwrap());
    let is_victim = |call: &Value| victim.as_ref().is_some_and(|method| call["method"] == *method);
    let (first, last) = (calls.iter().position(is_victim), calls.iter().rposition(is_victim));
    let replies = calls.iter().enumerate().map(|(position, call)| {
        let (id, argument) = (&call["id"], &call["params"][0]);
        let misbehaviour = misbehaviour.filter(|_| is_victim(call));
        let reply = match (chain.answer(call["method"].as_str().unwrap(), argument), misbehaviour) {
            (_, Some(Misbehaviour::Says(result))) => format!(r#"{{"id":{id},"result":{result}}}"#),
            (Err((code, message)), _) => error(id, code, message),
            (_, Some(Misbehaviour::ErrorObject)) if Some(position) == last => {
                error(id, -32000, &format!("the key {SECRET} is over its quota"))
            }
            (_, Some(Misbehaviour::Null)) if Some(position) == first => {
                json!({"id": id, "result": null}).to_string()
            }
            (Ok(result), _) => format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#),
        };
        let Some(tampering) = &*tampering else { return reply };
        let mut reply = serde_json::from_str(&reply).unwrap();
        tampering(call, &mut reply);
        reply.to_string()
    });
    let replies = Vec::from_iter(replies).join(",");
    if is_batch { format!("[{replies}]") } else { replies }.into_response()
}

//! An EID node on loopback, which misbehaves on request.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, RwLock, RwLockWriteGuard};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::chain::Chain;
use super::server::Server;

/// What the path of the node's URL holds, and no log may.
pub const SECRET: &str = "s3cr3t-key";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Misbehaviour {
    Hang,
    Status(u16),
    Garbage,
    /// The first call's result is null.
    Null,
    /// The last call gets an error that repeats the URL's key.
    ErrorObject,
    /// Answers only this many calls.
    Short(usize),
    Reversed,
    /// Refuses a larger batch whole.
    Cap(usize),
    Slow(Duration),
    /// Gives this JSON as each result.
    Says(&'static str),
}

/// Given the first call's method.
type Script = Box<dyn FnMut(&str) -> Option<Misbehaviour> + Send>;

pub struct TestNode {
    server: Server,
    shared: Arc<Shared>,
}

struct Shared {
    chain: RwLock<Chain>,
    script: Mutex<Script>,
    methods: Mutex<Vec<String>>,
    /// How many requests are being slow, and the most that ever were.
    slow: [AtomicUsize; 2],
}

impl TestNode {
    pub async fn start(chain: Chain) -> Self {
        let script: Script = Box::new(|_| None);
        let (methods, slow) = Default::default();
        let shared = Arc::new(Shared { chain: chain.into(), script: script.into(), methods, slow });
        let server = Server::start(Router::new().fallback(answer).with_state(shared.clone())).await;
        Self { server, shared }
    }

    pub fn url(&self) -> String {
        format!("{}/{SECRET}", self.server.url)
    }

    pub fn chain(&self) -> RwLockWriteGuard<'_, Chain> {
        self.shared.chain.write().unwrap()
    }

    /// How many requests began with this method, since this was last called.
    pub fn take_count(&self, method: &str) -> usize {
        std::mem::take(&mut *self.shared.methods.lock().unwrap())
            .iter()
            .filter(|each| *each == method)
            .count()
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

async fn answer(State(shared): State<Arc<Shared>>, body: String) -> Response {
    let (mut calls, is_batch) = match serde_json::from_str(&body).unwrap() {
        Value::Array(calls) => (calls, true),
        call => (vec![call], false),
    };
    let method = calls[0]["method"].as_str().unwrap();
    shared.methods.lock().unwrap().push(method.into());
    let misbehaviour = shared.script()(method);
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
    let chain = shared.chain.read().unwrap();
    let replies = calls.iter().enumerate().map(|(position, call)| {
        let (id, argument) = (&call["id"], &call["params"][0]);
        match (chain.answer(call["method"].as_str().unwrap(), argument), misbehaviour) {
            (_, Some(Misbehaviour::Says(result))) => format!(r#"{{"id":{id},"result":{result}}}"#),
            (Err((code, message)), _) => error(id, code, message),
            (_, Some(Misbehaviour::ErrorObject)) if position + 1 == calls.len() => {
                error(id, -32000, &format!("the key {SECRET} is over its quota"))
            }
            (_, Some(Misbehaviour::Null)) if position == 0 => {
                json!({"id": id, "result": null}).to_string()
            }
            (Ok(result), _) => format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#),
        }
    });
    let replies = Vec::from_iter(replies).join(",");
    if is_batch { format!("[{replies}]") } else { replies }.into_response()
}

//! One function for each question that commands ask.

use anyhow::{Context, Result, anyhow, ensure};
use axum::http::StatusCode;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::answers::{Envelope, Failure, RpcError, RpcFailure};
use super::remote::not_a_resolver;
use super::{Client, CredentialRecord, Reply, ResolveResult, Verdict};
use crate::api::rpc::{MAX_CREDENTIALS, Method, RESPONSE_START};
use crate::api::{Detail, ErrorKind, Evidence, w3c};
use crate::cli::UsageError;
use crate::cli::report::escaped;
use crate::did::{Did, DidUrl, Json, Quantity};
use crate::util::json::parse_verbatim;

/// How every yes starts. Like a result, it is kept as text.
const VERIFIED: &str = r#"{"verified":true,"#;

impl Client {
    /// The result is cut out as text, since no JSON parser takes all that documents can hold.
    pub async fn call_for_text(&self, method: Method, params: &Value) -> Result<String> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method.name(), "params": params});
        let reply = self.post("/", request.to_string()).await?;
        let result = str::from_utf8(reply.body()).ok().and_then(|body| {
            body.strip_prefix(RESPONSE_START)?.strip_prefix(r#"1,"result":"#)?.strip_suffix('}')
        });
        if let Some(result) = result {
            return Ok(result.into());
        }
        let RpcFailure { error } = self.read(&reply)?;
        Err(match envelope_of(error, &reply) {
            Some(envelope) => self.explain(&envelope, &reply),
            None => not_a_resolver(&reply),
        })
    }

    async fn call<T: DeserializeOwned>(&self, method: Method, params: &Value) -> Result<T> {
        let result = self.call_for_text(method, params).await?;
        serde_json::from_str(&result).context("the resolver's answer cannot be read")
    }

    /// Reads a history in pages, since the whole of one may not fit a server's response.
    pub async fn resolve<T: DeserializeOwned>(
        &self,
        mut params: Value,
    ) -> Result<ResolveResult<T>> {
        params["limit"] = json!(0);
        let mut whole: ResolveResult<T> = self.call(Method::ResolveDid, &params).await?;
        while let Some(cursor) = whole.next.take() {
            ensure!(params["cursor"] != cursor, "the resolver gives the same page again and again");
            params["cursor"] = json!(cursor);
            let page: ResolveResult<T> = self.call(Method::ResolveDid, &params).await?;
            whole.transaction.extend(page.transaction);
            whole.next = page.next;
        }
        Ok(whole)
    }

    pub async fn credential(&self, id: &DidUrl, issuer: Option<&Did>) -> Result<CredentialRecord> {
        self.call(Method::NodeResolveCredential, &json!({"id": id, "issuer": issuer})).await
    }

    /// Newest first.
    pub async fn declared_credentials(&self, owner: &Did) -> Result<Vec<DidUrl>> {
        #[derive(Deserialize)]
        struct Page {
            credentials: Vec<String>,
        }
        let mut ids = Vec::new();
        loop {
            let params = json!({"did": owner, "skip": ids.len(), "limit": MAX_CREDENTIALS});
            let Page { credentials } = self.call(Method::NodeListCredentials, &params).await?;
            for id in &credentials {
                ids.push(id.parse()?);
            }
            if (credentials.len() as u64) < MAX_CREDENTIALS {
                return Ok(ids);
            }
        }
    }

    /// The keys that can log in as `did`. The inner error says why its document is not proved.
    pub async fn authentication_keys(&self, did: &Did) -> Result<Result<Vec<DidUrl>, String>> {
        let reply = self.get(&format!("{}{did}", w3c::ROUTE)).await?;
        let body = parse_verbatim(&String::from_utf8_lossy(reply.body())).unwrap_or_default();
        let problem = &body["didResolutionMetadata"]["error"];
        if let Some(detail) = problem["detail"].as_str() {
            let is_unproved =
                problem["type"].as_str().is_some_and(|it| it.ends_with("#INVALID_DID_DOCUMENT"));
            let detail = escaped(detail);
            return if is_unproved { Ok(Err(detail)) } else { Err(anyhow!(detail)) };
        }
        let Some(document) = body.get("didDocument") else { return Err(self.failure(&reply)) };
        let ids = document["authentication"].as_array().into_iter().flatten();
        Ok(Ok(ids.filter_map(|id| id.as_str()?.parse().ok()).collect()))
    }

    /// `None` if the store does not know it.
    pub async fn block_of(&self, txid: &str, subject: &str) -> Result<Option<u64>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Placed {
            block_number: Option<Quantity>,
        }
        let encode = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
        let reply =
            self.get(&format!("/v1/transactions/{}?id={}", encode(txid), encode(subject))).await?;
        Ok(self.read::<Placed>(&reply)?.block_number.map(|Quantity(number)| number))
    }

    /// A request that is not valid gets a no, with its problems as the reasons.
    pub async fn verify(&self, evidence: Evidence, request: String) -> Result<Verdict> {
        let reply = self.post(evidence.route(), request).await?;
        if matches!(reply.status(), StatusCode::BAD_REQUEST | StatusCode::UNPROCESSABLE_ENTITY)
            && let Ok(Failure { error }) = serde_json::from_slice(reply.body())
        {
            return Ok(Verdict::No(error.details));
        }
        match str::from_utf8(reply.body()) {
            Ok(answer) if reply.status() == StatusCode::OK && answer.starts_with(VERIFIED) => {
                Ok(Verdict::Yes(answer.into()))
            }
            _ => Err(self.failure(&reply)),
        }
    }

    pub async fn health(&self) -> Result<Json> {
        let reply = self.get("/health").await?;
        let health = Json::parse(self.read::<Box<RawValue>>(&reply)?.get())?;
        // Many other services have a route of this name.
        if health.get("undecodable").is_some() { Ok(health) } else { Err(not_a_resolver(&reply)) }
    }
}

/// `None` for an error that a resolver never gives to these calls.
fn envelope_of(RpcError { code, message, data }: RpcError, reply: &Reply) -> Option<Envelope> {
    let kinds = [ErrorKind::Internal, ErrorKind::Unavailable, ErrorKind::Limit];
    let kind = kinds.into_iter().find(|kind| kind.rpc_code_and_message().0 == code);
    let trace_id = reply.headers().get("x-trace-id")?.to_str().ok()?.into();
    data.or(kind.map(|kind| Envelope {
        code: kind.status().as_u16(),
        message,
        trace_id,
        details: Vec::new(),
    }))
}

/// The problems of a call's parameters, which have the names of the command's flags.
pub fn usage_error(details: &[Detail]) -> anyhow::Error {
    let problems = details.iter().map(|Detail { path, message, .. }| {
        format!("{}: {}", escaped(path.trim_start_matches("params.")), escaped(message))
    });
    UsageError(Vec::from_iter(problems).join("; ")).into()
}

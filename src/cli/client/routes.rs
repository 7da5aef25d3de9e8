//! One function for each question that commands ask.

use anyhow::{Result, ensure};
use axum::http::StatusCode;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};

use super::answers::{Envelope, Failure, RpcError, RpcResponse, W3cResult};
use super::remote::not_a_resolver;
use super::{Client, CredentialRecord, Reply, ResolveResult, Verdict};
use crate::api::rpc::{MAX_CREDENTIALS, Method};
use crate::api::{Detail, ErrorKind, Evidence, w3c};
use crate::cli::UsageError;
use crate::cli::report::escaped;
use crate::did::{Did, DidUrl, Json, Quantity};

const UNPROVED_DOCUMENT: &str = "https://www.w3.org/ns/did#INVALID_DID_DOCUMENT";

impl Client {
    async fn call<T: DeserializeOwned>(&self, method: Method, params: &Value) -> Result<T> {
        self.result_of(&self.post_call(method, params).await?)
    }

    async fn post_call(&self, method: Method, params: &Value) -> Result<Reply> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method.name(), "params": params});
        self.post("/", request.to_string()).await
    }

    fn result_of<T: DeserializeOwned>(&self, reply: &Reply) -> Result<T> {
        let RpcResponse { result, error, .. } = self.read(reply)?;
        result.ok_or_else(|| match error.and_then(|error| envelope_of(error, reply)) {
            Some(envelope) => self.explain(&envelope, reply),
            None => not_a_resolver(reply),
        })
    }

    /// The result's text. No type takes all that documents can hold: even `RawValue` refuses an
    /// object that has its reserved member name.
    pub async fn query(&self, params: &Value) -> Result<String> {
        let reply = self.post_call(Method::Query, params).await?;
        self.result_of::<IgnoredAny>(&reply)?;
        let body = str::from_utf8(reply.body())?;
        let (_, rest) = body.split_once(r#""result":"#).ok_or_else(|| not_a_resolver(&reply))?;
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        values.next().transpose()?;
        Ok(rest[..values.byte_offset()].into())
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
        let W3cResult { document, metadata } =
            serde_json::from_slice(reply.body()).map_err(|_| self.failure(&reply))?;
        if let Some(problem) = metadata.error {
            let detail = escaped(&problem.detail);
            ensure!(problem.r#type == UNPROVED_DOCUMENT, detail);
            return Ok(Err(detail));
        }
        let ids = document.into_iter().flat_map(|document| document.authentication);
        Ok(Ok(ids.filter_map(|id| id.parse().ok()).collect()))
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
        self.read_json(&reply, |it| it.get("verified") == Some(&Json::Bool(true))).map(Verdict::Yes)
    }

    pub async fn health(&self) -> Result<Json> {
        // Many other services have a route of this name.
        self.read_json(&self.get("/health").await?, |it| it.get("undecodable").is_some())
    }

    pub async fn why_not_ready(&self) -> Result<Option<String>> {
        let reply = self.get("/ready").await?;
        match serde_json::from_slice(reply.body()) {
            Ok(Failure { error }) => Ok(Some(escaped(&error.message))),
            Err(_) => self.read::<IgnoredAny>(&reply).map(|_| None),
        }
    }

    /// For an answer that is printed whole.
    fn read_json(&self, reply: &Reply, is_answer: fn(&Json) -> bool) -> Result<Json> {
        let text = str::from_utf8(reply.body()).ok().filter(|_| reply.status().is_success());
        let json = text.and_then(|text| Json::parse(text).ok());
        json.filter(is_answer).ok_or_else(|| self.failure(reply))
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

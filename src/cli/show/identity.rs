//! An identity: its document, its credentials and its history.

use anyhow::Result;
use futures_util::{StreamExt, stream};
use serde_json::json;

use super::credential::ShownCredential;
use super::history;
use crate::cli::client::{CONCURRENT_REQUESTS, Client, ResolveResult, ServedTransaction};
use crate::cli::progress::print_stderr;
use crate::cli::report::object;
use crate::did::{Content, Credential, Did, DidStatus, DidUrl, Document, Json, Key};

pub(super) struct Identity {
    did: Did,
    resolution: ResolveResult<ServedTransaction>,
    /// The newest, even if a deactivation followed it.
    document: Option<Document>,
    /// Those inside that document.
    pub credentials: Vec<Credential>,
}

impl Identity {
    pub async fn fetch(client: &Client, did: &Did) -> Result<Self> {
        let resolution: ResolveResult<ServedTransaction> =
            client.resolve(json!({"did": did, "all": true})).await?;
        let published =
            resolution.transaction.iter().find_map(|each| match Content::decode(&each.operation) {
                Ok(Content::Document(published)) => Some(published),
                _ => None,
            });
        let document = published.and_then(|published| published.document().ok());
        let credentials = document.iter().flat_map(|document| {
            document.credentials().unwrap_or_else(|flaw| {
                print_stderr(format_args!("warning: its credentials cannot be read: {flaw}"));
                Vec::new()
            })
        });
        let credentials = credentials.collect();
        Ok(Self { did: did.clone(), resolution, document, credentials })
    }

    pub fn exists(&self) -> bool {
        self.resolution.exists()
    }

    pub fn status(&self) -> DidStatus {
        self.resolution.did_status()
    }

    pub fn has_key_or_service(&self, id: &DidUrl) -> bool {
        self.document.as_ref().is_some_and(|document| {
            document.key(id).is_some() || document.services.iter().any(|service| service.id == *id)
        })
    }

    pub async fn describe(&self, client: &Client) -> Result<Json> {
        let ResolveResult { did, transaction, .. } = &self.resolution;
        let mut members = vec![("did", Json::text(did)), ("status", Json::text(self.status()))];
        if matches!(self.status(), DidStatus::Valid | DidStatus::Expired) {
            let signing_keys = client.authentication_keys(&self.did).await?.unwrap_or_else(|why| {
                members.push(("warning", Json::text(why)));
                Vec::new()
            });
            members
                .extend(self.document.iter().flat_map(|it| describe_document(it, &signing_keys)));
            members.push(("credentials", self.describe_credentials(client).await));
        }
        members.push(("history", history::describe(client, did, transaction).await));
        Ok(object(members))
    }

    /// Those inside the document, and then those that are only declared.
    async fn describe_credentials(&self, client: &Client) -> Json {
        let mut declared = client.declared_credentials(&self.did).await.unwrap_or_else(|error| {
            print_stderr(format_args!("warning: its declared credentials are left out: {error}"));
            Vec::new()
        });
        declared.retain(|id| self.credentials.iter().all(|embedded| embedded.id != *id));
        let embedded = self.credentials.iter().map(|credential| (&credential.id, Some(credential)));
        let all = embedded.chain(declared.iter().map(|id| (id, None)));
        // One credential that cannot be checked must not hide the identity.
        let fetches = stream::iter(all).map(async |(id, embedded)| {
            let fetched = ShownCredential::fetch(client, &self.did, id, embedded, None).await;
            fetched.unwrap_or_else(|error| ShownCredential::unchecked(id, embedded, &error))
        });
        let fetched: Vec<_> = fetches.buffered(CONCURRENT_REQUESTS).collect().await;
        let known = fetched.iter().filter(|credential| credential.is_known());
        Json::Array(known.map(ShownCredential::in_list).collect())
    }
}

fn describe_document(document: &Document, signing_keys: &[DidUrl]) -> [(&'static str, Json); 5] {
    let describe_key = |key: &Key| {
        let roles = [
            (document.default_key().is_some_and(|default| default.id == key.id), "default"),
            (signing_keys.contains(&key.id), "authentication"),
            (document.authorization.contains(&key.id), "recovery"),
        ];
        let other_controller = (key.controller != document.id).then_some(&key.controller);
        object([
            ("id", Json::text(format_args!("#{}", key.id.fragment()))),
            ("roles", Json::texts(roles.iter().filter_map(|(has, role)| has.then_some(role)))),
            ("controller", Json::text_or_null(other_controller)),
            ("publicKey", Json::text(&key.base58)),
        ])
    };
    let services = document.services.iter().map(|service| service.normal_form.clone());
    [
        ("expires", Json::text_or_null(document.expires())),
        ("controllers", Json::texts(&document.controllers)),
        ("multisig", Json::text_or_null(document.multisig.as_ref())),
        ("keys", Json::Array(document.keys.iter().map(describe_key).collect())),
        ("services", Json::Array(services.collect())),
    ]
}

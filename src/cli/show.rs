//! `show` and `status`

use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value, json};

use super::arguments::{Output, StorageOptions};
use super::ask::{self, to_cli_error};
use super::progress::print_stderr;
use super::{UsageError, exit_code, pasted, report};
use crate::api::describe_health;
use crate::did::{Credential, Did, DidState, DidStatus, Document, Key, Published};
use crate::resolver::identity::{Depth, HistoryPage, VersionId, resolve, version};
use crate::store::Entry;
use crate::util::clock::Clock;
use crate::util::json::parse_verbatim;

pub(super) async fn identity(
    storage: &StorageOptions,
    clock: Clock,
    did: &str,
    output: &Output,
) -> Result<ExitCode> {
    let did: Did =
        pasted::clean(did).parse().map_err(|error| UsageError(format!("did: {error}")))?;
    let (resolver, _) = ask::open(storage, clock, &output.reading).await?;
    let whole = Depth::All(HistoryPage::default());
    let mut budget = resolver.budget().without_response_limit();
    let found =
        resolve(resolver.histories(), &did, &whole, &mut budget).await.map_err(to_cli_error)?;
    let status = match found.status {
        DidStatus::Valid => "valid",
        DidStatus::Expired => "expired",
        DidStatus::Deactivated => "deactivated",
        DidStatus::Unknown => "does not exist",
    };
    let mut shown = json!({"did": found.did, "status": status});
    let current = version(resolver.documents(), &did, &VersionId::Current).await;
    if let Some(version) = current.map_err(to_cli_error)? {
        if let Some(DidState { document: Err(cause), .. }) = &version.state {
            shown["warning"] = json!(format!("it authenticates nobody: {cause}"));
        }
        if let Some(Ok(document)) = version.transaction.published().map(Published::document) {
            describe_document(&document, &version.parties.authentication_keys(&did), &mut shown);
        }
    }
    shown["history"] = found.entries.iter().map(describe_entry).collect::<Result<_>>()?;
    report::print(&shown, output.json)?;
    ask::warn_if_stale(&resolver);
    if let (DidStatus::Unknown, Some(hint)) = (found.status, pasted::hint(&did)) {
        print_stderr(hint);
    }
    Ok(exit_code(found.status != DidStatus::Unknown))
}

fn describe_document(document: &Document, signing_keys: &[&Key], shown: &mut Value) {
    let describe_key = |key: &Key| {
        let roles = [
            (document.default_key().is_some_and(|default| default.id == key.id), "default"),
            (signing_keys.iter().any(|signing| signing.id == key.id), "authentication"),
            (document.authorization.contains(&key.id), "recovery"),
        ];
        json!({
            "id": format!("#{}", key.id.fragment()),
            "roles": Vec::from_iter(roles.iter().filter_map(|(has, role)| has.then_some(role))),
            "controller": (key.controller != document.id).then_some(&key.controller),
            "publicKey": key.base58,
        })
    };
    let describe_credential = |credential: &Credential| {
        json!({
            "id": format!("#{}", credential.id.fragment()),
            "type": credential.types,
            "issuer": credential.issuer,
            "expires": credential.expires(),
            "claims": credential.normal_form().get("credentialSubject").map(to_value),
        })
    };
    shown["expires"] = json!(document.expires());
    shown["controllers"] = json!(document.controllers);
    shown["multisig"] = json!(document.multisig);
    shown["keys"] = document.keys.iter().map(describe_key).collect();
    shown["services"] =
        document.services.iter().map(|service| to_value(&service.normal_form)).collect();
    match document.credentials() {
        Ok(credentials) => {
            shown["credentials"] = credentials.iter().map(describe_credential).collect()
        }
        Err(flaw) => print_stderr(format_args!("warning: its credentials cannot be read: {flaw}")),
    }
}

fn to_value(json: &impl ToString) -> Value {
    parse_verbatim(&json.to_string()).unwrap_or_default()
}

fn describe_entry(entry: &Entry) -> Result<Value> {
    Ok(json!({
        "operation": entry.decode()?.transaction.operation.header.operation,
        "time": entry.timestamp,
        "block": entry.placement.number,
        "txid": entry.txid,
    }))
}

pub(super) async fn status(storage: &StorageOptions, clock: Clock, output: &Output) -> Result<()> {
    let (resolver, store) = ask::open(storage, clock, &output.reading).await?;
    let mut shown = describe_health(&resolver.health_check().health().await.map_err(to_cli_error)?);
    let subjects = store.subjects().await?;
    let credentials =
        subjects.iter().filter(|subject| subject.credential_owner().is_some()).count();
    shown["format"] = json!(store.check_format().await? as u8);
    shown["dids"] =
        json!(subjects.iter().filter(|subject| subject.is_address() || subject.is_name()).count());
    shown["credentials"] = json!(credentials);
    Ok(report::print(&shown, output.json)?)
}

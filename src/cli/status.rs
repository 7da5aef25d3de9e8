//! `status`, and the advice for a store that cannot answer yet.

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;

use super::arguments::{Status, StorageOptions};
use super::client::Client;
use super::progress::print_stderr;
use super::{exit_code, report};
use crate::did::{Json, SubjectKey};
use crate::resolver::{Needs, RequestContext, ResolveError, Resolver, Unavailable, View};
use crate::store::{Store, StoreStatus};
use crate::util::clock::Clock;

pub(super) async fn run(
    storage: &StorageOptions,
    clock: Clock,
    options: Status,
) -> Result<ExitCode> {
    let client = Client::open(storage, clock, &options.source).await?;
    let mut members = client.health().await?.members().to_vec();
    if let Some(store) = client.store() {
        members
            .extend(totals(store).await?.map(|(name, total)| (name.into(), Json::number(total))));
        warn_unless_whole(&store.status().await?);
    }
    report::print(&Json::Object(members), options.json)?;
    let why_not_ready =
        if options.source.url.is_some() { client.why_not_ready().await? } else { None };
    why_not_ready.as_ref().inspect(|why| print_stderr(format_args!("not ready: {why}")));
    Ok(exit_code(why_not_ready.is_none()))
}

/// These take a scan, so no route gives them.
async fn totals(store: &Store) -> Result<[(&'static str, u64); 3]> {
    let subjects = store.subjects().await?;
    let count = |counts: fn(&&SubjectKey) -> bool| subjects.iter().filter(counts).count() as u64;
    Ok([
        ("format", store.status().await?.format().into()),
        ("dids", count(|subject| subject.is_address() || subject.is_name())),
        ("credentials", count(|subject| subject.credential_owner().is_some())),
    ])
}

/// What a store that is not whole waits for, and what to do about it.
pub(super) fn why_not_whole(status: &StoreStatus) -> Option<String> {
    if status.is_whole() {
        return None;
    }
    Some(match (status.unfinished_import, status.own_sync()) {
        (Some(count), _) => format!(
            "an import of {count} transactions has not finished; import the whole file again \
             (an export with --trust), or run `sync` to the head"
        ),
        (None, Some(_)) => "the first sync has not finished; run `sync` to the head".into(),
        (None, None) => {
            "the store is empty; fill it with `import FILE` or `sync --node URL`".into()
        }
    })
}

pub(super) fn warn_unless_whole(status: &StoreStatus) {
    if let Some(why) = why_not_whole(status) {
        print_stderr(format_args!("warning: {why}"));
    }
}

pub(super) async fn warn_if_too_old(resolver: Arc<Resolver>) {
    if let Err(error @ ResolveError::Unavailable(Unavailable::TooOld(_))) =
        View::open(&RequestContext::new(resolver), Needs::default())
            .await
            .and_then(|view| view.store().map(drop))
    {
        print_stderr(format_args!("warning: {error}"));
    }
}

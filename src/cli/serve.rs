//! `serve`

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use axum::Extension;

use super::arguments::{Serve, StorageOptions};
use super::progress::print_stderr;
use super::{UsageError, demo, listen, logins, open, status, stop_requested, sync};
use crate::api;
use crate::node::{CallPolicy, Nodes};
use crate::resolver::{Resolver, Settings};
use crate::sandbox::Sandbox;
use crate::store::{Origin, RetryPolicy, StoreError};
use crate::util::clock::Clock;

pub(super) async fn run(storage: &StorageOptions, clock: Clock, options: Serve) -> Result<()> {
    // A variable that was set for a real server must not mix a chain into the demo.
    let ignores_node = options.demo && !options.sandbox && options.is_node_from_environment;
    let urls = sync::parse_urls(if ignores_node { &[] } else { &options.node })?;
    if let Some(conflict) = conflict(storage, &options, !urls.0.is_empty()) {
        bail!(UsageError(conflict.into()));
    }
    let is_only_a_demo = options.demo && !options.sandbox && urls.0.is_empty();
    let clock = if is_only_a_demo { demo::clock(clock)? } else { clock };
    let listener = open::bind(options.listen, "--listen")?;
    let is_throwaway = (options.demo || options.sandbox) && storage.data.is_none();
    let opened = if is_throwaway {
        open::embedded(None, options.db_listen).await?
    } else {
        storage.open(options.db_listen, RetryPolicy::SERVING).await?
    };
    let (store, nodes) = (&opened.store, Nodes::new(urls, CallPolicy::SERVING));
    let status = store.status().await?;
    ensure!(nodes.is_none() || status.origin == Origin::Chain, StoreError::MixedOrigins);
    if options.demo && !(status.origin == Origin::Sandbox && status.is_whole()) {
        demo::load(store, options.sandbox).await?;
    }
    let cache_mb = if options.sandbox { 0 } else { options.cache_mb };
    let settings = Settings {
        forwards: options.forward,
        has_other_processes: storage.table_prefix.is_some(),
        ..options.reading.settings(cache_mb, opened.is_emulated)
    };
    let nodes_to_index = nodes.as_ref().map(|nodes| nodes.with_policy(CallPolicy::INDEXING));
    let resolver = Arc::new(Resolver::new(store.clone(), clock.clone(), nodes, settings));
    let logins = logins::open(storage, &options, store, &clock, listener.local_addr()?).await?;
    let router = match logins {
        Some(logins) if options.sandbox => {
            let sandbox =
                Sandbox::open(store.clone(), clock, resolver.clone(), options.strict).await?;
            api::sandbox_router(resolver.clone(), logins, sandbox.into(), options.allow_origin)
        }
        Some(logins) => api::login_router(resolver.clone(), logins),
        None => api::router(resolver.clone()),
    };
    let router = if options.demo { router.layer(Extension(demo::LOGIN)) } else { router };
    resolver.warm_up().await?;

    let (stop_serving, stop_syncing) = (stop_requested()?, stop_requested()?);
    print_stderr(format_args!("Listening on http://{}", listener.local_addr()?));
    if let Some(port) = &opened.port {
        print_stderr(format_args!("DynamoDB is at {}", port.url()));
    }
    if ignores_node && options.node.iter().any(|url| !url.is_empty()) {
        print_stderr(
            "note: --demo ignores DID_RESOLVER_NODE_URL; give --node to follow a chain too",
        );
    } else if nodes_to_index.is_some() && options.is_node_from_environment {
        print_stderr("Following the chain through DID_RESOLVER_NODE_URL");
    } else if nodes_to_index.is_none() && !options.demo && !options.sandbox {
        status::warn_unless_whole(&status);
        // The SDKs show their callers no cause.
        status::warn_if_too_old(resolver.clone()).await;
    }
    // The JavaScript SDK can sign for longer than a connection may idle, and then publishes on
    // that connection without noticing that it has closed.
    let keeps_alive = !options.sandbox;
    let serving =
        async { anyhow::Ok(listen::serve(listener, router, keeps_alive, stop_serving).await?) };
    let syncing = async {
        if let Some(nodes) = nodes_to_index {
            sync::indexer(store.clone(), nodes, true, &options.blocks).run(stop_syncing).await?;
        } else {
            tokio::select! {
                () = opened.migrate_if_embedded() => {}
                () = stop_syncing => {}
            }
        }
        Ok(())
    };
    tokio::try_join!(serving, syncing).map(drop)
}

fn conflict(storage: &StorageOptions, options: &Serve, has_node: bool) -> Option<&'static str> {
    let is_in_aws = storage.table_prefix.is_some();
    if options.sandbox && (has_node || is_in_aws) {
        Some(
            "--sandbox is a chain of its own, so it takes neither --table-prefix nor a node (--node, DID_RESOLVER_NODE_URL)",
        )
    } else if options.demo && !options.sandbox && (storage.data.is_some() || is_in_aws) {
        Some(demo::HAS_ITS_OWN_STORE)
    } else if options.public_url.is_some() && !options.has_logins() {
        Some("--public-url is only for logins, so it needs --logins")
    } else if !options.realm.is_empty() && !options.has_logins() {
        Some("--realm is only for logins, so it needs --logins")
    } else if options.logins && options.public_url.is_none() && options.listen.ip().is_unspecified()
    {
        Some(
            "--logins needs --public-url here, since no wallet can call back to the --listen address",
        )
    } else {
        (options.forward && !has_node).then_some("--forward needs --node")
    }
}

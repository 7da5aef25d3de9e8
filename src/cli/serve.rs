//! `serve`

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use axum::Extension;
use axum::Router;
use axum::middleware::map_response;
use axum::response::Response;
use futures_util::FutureExt;
use tracing::Level;

use super::arguments::{Serve, StorageOptions};
use super::metrics::Metrics;
use super::progress::{self, print_stderr};
use super::{UsageError, demo, listen, logins, open, status, stop_requested, sync};
use crate::api::{self, Calls, RequestLog};
use crate::node::{CallPolicy, NodeUrls, Nodes};
use crate::resolver::{Resolver, Settings};
use crate::sandbox::Sandbox;
use crate::store::{Origin, RetryPolicy, StoreError, Table};
use crate::util::clock::Clock;

pub(super) async fn run(storage: &StorageOptions, clock: Clock, options: Serve) -> Result<()> {
    // A variable that was set for a real server must not mix a chain into the demo.
    let ignores_node = options.demo && !options.sandbox && options.is_node_from_environment;
    let urls = NodeUrls::from(if ignores_node { &[] } else { &options.following.node[..] });
    if let Some(conflict) = conflict(storage, &options, !urls.0.is_empty()) {
        bail!(UsageError(conflict.into()));
    }
    let is_only_a_demo = options.demo && !options.sandbox && urls.0.is_empty();
    let clock = if is_only_a_demo { demo::clock(clock)? } else { clock };
    let listener = open::bind(options.listen, "--listen")?;
    let metrics_listener = options.metrics_listen.map(|it| open::bind(it, "--metrics-listen"));
    let metrics_listener = metrics_listener.transpose()?;
    // Each connection takes one, and the usual soft limit is 1,024.
    rlimit::increase_nofile_limit(u64::MAX).ok();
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
    let mut settings = Settings {
        has_other_processes: storage.table_prefix.is_some(),
        has_local_logins: storage.table_prefix.is_none() && options.has_logins(),
        ..options.api.settings(opened.is_emulated)
    };
    if options.sandbox {
        settings.cache_bytes = 0;
    }
    // Whoever uses the embedded DynamoDB's port may want the table too.
    if storage.table_prefix.is_none() && (settings.daily_budget.is_some() || opened.port.is_some())
    {
        store.create_tables(&[Table::Budget]).await?;
    }
    let nodes_to_index = nodes.as_ref().map(|nodes| nodes.with_policy(CallPolicy::INDEXING));
    let resolver = Arc::new(Resolver::new(store.clone(), clock.clone(), nodes, settings));
    let logins = logins::open(storage, &options, store, &clock, listener.local_addr()?).await?;
    let router = match logins {
        Some(logins) if options.sandbox => {
            let sandbox =
                Sandbox::open(store.clone(), clock, resolver.clone(), options.strict).await?;
            api::sandbox_router(resolver.clone(), logins, sandbox.into(), options.allow_origin)
        }
        logins => api::router(resolver.clone(), logins),
    };
    let router = if options.demo { router.layer(Extension(demo::LOGIN)) } else { router };
    let metrics = metrics_listener.as_ref().map(|_| Metrics::default());
    let router = observed(router, storage, metrics.clone());
    resolver.warm_up().await?;

    let (stop_serving, stop_syncing) = (stop_requested()?, stop_requested()?);
    print_stderr(format_args!("Listening on http://{}", listener.local_addr()?));
    if let Some((listener, metrics)) = metrics_listener.zip(metrics) {
        print_stderr(format_args!("Metrics are at http://{}/metrics", listener.local_addr()?));
        tokio::spawn(listen::serve(listener, metrics.router(resolver.clone()), stop_requested()?));
    }
    if let Some(port) = &opened.port {
        print_stderr(format_args!("DynamoDB is at {}", port.url()));
    }
    if ignores_node && !options.following.node.is_empty() {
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
    let serving = listen::serve(listener, router, stop_serving).map(anyhow::Ok);
    let syncing = async {
        if let Some(nodes) = nodes_to_index {
            sync::indexer(store.clone(), nodes, true, &options.following.blocks)
                .run(stop_syncing)
                .await?;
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

/// Passes each response's record of its calls to the metrics and to the JSON log.
fn observed(router: Router, storage: &StorageOptions, metrics: Option<Metrics>) -> Router {
    let store = storage.table_prefix.clone().unwrap_or_default().to_string();
    let logs_json = progress::is_json() && tracing::enabled!(Level::INFO);
    if !logs_json && metrics.is_none() {
        return router;
    }
    let log = logs_json.then(|| Arc::new(RequestLog { store, version: None }));
    router.layer(map_response(move |response: Response| {
        if let Some(calls) = response.extensions().get::<Calls>() {
            metrics.iter().for_each(|metrics| metrics.record(calls));
            log.iter().for_each(|log| progress::print_as_it_is(log.line(calls, None)));
        }
        std::future::ready(response)
    }))
}

fn conflict(storage: &StorageOptions, options: &Serve, has_node: bool) -> Option<&'static str> {
    let (is_in_aws, api) = (storage.table_prefix.is_some(), &options.api);
    if options.sandbox && (has_node || is_in_aws) {
        Some(
            "--sandbox is a chain of its own, so it takes neither --table-prefix nor a node (--node, DID_RESOLVER_NODE_URL)",
        )
    } else if options.demo && !options.sandbox && (storage.data.is_some() || is_in_aws) {
        Some(demo::HAS_ITS_OWN_STORE)
    } else if api.public_url.is_some() && !options.has_logins() {
        Some("--public-url (DID_RESOLVER_PUBLIC_URL) is only for logins, so it needs --logins")
    } else if !api.realm.is_empty() && !options.has_logins() {
        Some("--realm (DID_RESOLVER_REALMS) is only for logins, so it needs --logins")
    } else if api.logins && api.public_url.is_none() && options.listen.ip().is_unspecified() {
        Some(
            "--logins (DID_RESOLVER_LOGINS) needs --public-url here, since no wallet can call back to the --listen address",
        )
    } else {
        (api.forward && !has_node).then_some("--forward (DID_RESOLVER_FORWARD) needs --node")
    }
}

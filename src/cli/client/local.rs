//! A resolver inside this process: over a store, over the demo, or in front of nodes.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use axum::Router;
use axum::http::Request;
use http_body_util::BodyExt;
use tower::ServiceExt;

use super::Reply;
use crate::api;
use crate::cli::arguments::{Source, SourceOrNode, StorageOptions};
use crate::cli::open::{self, OpenedStore};
use crate::cli::status::why_not_whole;
use crate::cli::{UsageError, demo, sync};
use crate::node::{CallPolicy, NodeError, Nodes};
use crate::resolver::{Resolver, Settings, Unavailable};
use crate::store::{Origin, Store, StoreError};
use crate::util::clock::Clock;

pub(super) struct LocalResolver {
    pub store: Store,
    router: Router,
    /// Why the store, or the node that stands in for it, may be unable to answer.
    shortcoming: Option<String>,
}

impl LocalResolver {
    pub async fn open(storage: &StorageOptions, clock: Clock, source: &Source) -> Result<Self> {
        if source.demo {
            ensure!(!storage.is_named(), UsageError(demo::HAS_ITS_OWN_STORE.into()));
            let opened = open::embedded(None, None).await?;
            demo::load(&opened.store, false).await?;
            let settings = source.reading.settings(opened.is_emulated);
            return Ok(Self::new(opened, demo::clock(clock)?, None, settings, None));
        }
        ensure!(
            storage.is_named() || storage.exists()?,
            "there is no store in this folder; ask with --demo or --url SERVER, name a store with \
             --data, or fill one with `import` or `sync`"
        );
        let opened = storage.open_existing().await?;
        opened.migrate_if_embedded().await;
        let shortcoming = why_not_whole(&opened.store.status().await?);
        let settings = source.reading.settings(opened.is_emulated);
        Ok(Self::new(opened, clock, None, settings, shortcoming))
    }

    /// A store is read too only if a flag names it, since the default one may be of another chain.
    pub async fn with_nodes(
        storage: &StorageOptions,
        clock: Clock,
        source: &SourceOrNode,
    ) -> Result<Self> {
        let nodes = sync::require_nodes(&source.node, CallPolicy::ASKING)?;
        let has_store = storage.is_named() && storage.exists()?;
        let opened = if has_store {
            storage.open_existing().await?
        } else {
            open::embedded(None, None).await?
        };
        opened.migrate_if_embedded().await;
        let status = opened.store.status().await?;
        ensure!(status.origin == Origin::Chain, StoreError::MixedOrigins);
        let shortcoming = match nodes.survey(|_| true).await.as_deref() {
            Err(error @ NodeError::NoSuchMethod(_)) => bail!("{error} For a resolver, use --url"),
            Err(error) if status.own_sync().is_none() => bail!(error.clone()),
            Ok([best, ..]) if best.is_syncing() => Some("the node is itself still syncing".into()),
            Ok([best, ..]) => Some(format!(
                "no node answered; one must serve the did_* methods, and have a recent block \
                 (the newest block is of {}, and the time is {})",
                best.head.time(),
                clock.now()
            )),
            _ => None,
        };
        let mut settings = source.other.reading.settings(opened.is_emulated);
        // The empty stand-in would say of every DID and revocation that it does not exist.
        settings.allow_stale &= has_store;
        Ok(Self::new(opened, clock, Some(nodes), settings, shortcoming))
    }

    fn new(
        OpenedStore { store, .. }: OpenedStore,
        clock: Clock,
        nodes: Option<Nodes>,
        settings: Settings,
        shortcoming: Option<String>,
    ) -> Self {
        let settings = Settings { has_gateway_limits: false, ..settings };
        let router =
            api::router(Arc::new(Resolver::new(store.clone(), clock, nodes, settings)), None);
        Self { store, router, shortcoming }
    }

    pub async fn send(&self, request: Request<String>) -> Result<Reply> {
        let (parts, body) = self.router.clone().oneshot(request).await?.into_parts();
        Ok(Reply::from_parts(parts, body.collect().await?.to_bytes()))
    }

    /// With what to do about it, where that is known.
    pub fn explain(&self, why: Unavailable) -> String {
        match (why, &self.shortcoming) {
            (Unavailable::Empty | Unavailable::Unfinished, Some(shortcoming)) => {
                shortcoming.clone()
            }
            _ => why.to_string(),
        }
    }
}

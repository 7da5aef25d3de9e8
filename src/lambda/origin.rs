//! When deployed behind CloudFront, serves only requests that carry CloudFront's secret header.

use std::sync::Arc;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use axum::Router;
use axum::http::HeaderMap;

use super::variable;
use crate::api;
use crate::resolver::Resolver;

const SECRET_HEADER: &str = "x-origin-secret";

pub(super) struct OriginGuard {
    secret: Option<String>,
    api_router: Router,
    forbidden_router: Router,
}

impl OriginGuard {
    pub fn from_environment(api_router: Router, resolver: Arc<Resolver>) -> Result<Self, String> {
        Ok(Self {
            secret: variable::optional("DID_RESOLVER_ORIGIN_SECRET")?,
            api_router,
            forbidden_router: api::forbidden_router(resolver),
        })
    }

    pub fn router_for(&self, headers: &HeaderMap) -> &Router {
        let given = headers.get(SECRET_HEADER).map_or(&[][..], |value| value.as_bytes());
        match &self.secret {
            Some(secret) if verify_slices_are_equal(secret.as_bytes(), given).is_err() => {
                &self.forbidden_router
            }
            _ => &self.api_router,
        }
    }
}

//! Behind CloudFront, only requests that carry its secret header are served.

use std::sync::Arc;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use axum::Router;
use axum::http::HeaderMap;

use super::variable;
use crate::api;
use crate::resolver::Resolver;

const SECRET_HEADER: &str = "x-origin-secret";

pub(super) struct Origin {
    secret: Option<String>,
    open: Router,
    closed: Router,
}

impl Origin {
    pub fn from_environment(resolver: Arc<Resolver>) -> Result<Self, String> {
        Ok(Self {
            secret: variable::optional("DID_RESOLVER_ORIGIN_SECRET")?,
            open: api::router(resolver.clone()),
            closed: api::closed_router(resolver),
        })
    }

    pub fn router_for(&self, headers: &HeaderMap) -> &Router {
        let given = headers.get(SECRET_HEADER).map_or(&[][..], |value| value.as_bytes());
        match &self.secret {
            Some(secret) if verify_slices_are_equal(secret.as_bytes(), given).is_err() => {
                &self.closed
            }
            _ => &self.open,
        }
    }
}

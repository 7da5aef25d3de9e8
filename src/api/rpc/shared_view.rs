//! The one view that the calls of a batch share.

use super::method::Method;
use super::params::{RpcCall, read_call};
use super::request::RpcRequest;
use crate::resolver::search::Selector;
use crate::resolver::{Needs, RequestContext, ResolveError, View, Wanted};

/// The first call that needs the view opens it.
#[derive(Default)]
pub(super) struct SharedView {
    needs: Needs,
    opened: Option<Result<View, ResolveError>>,
}

impl SharedView {
    pub fn for_batch(batch: &[RpcRequest]) -> Self {
        let mut shared = Self::default();
        for request in batch.iter().filter(|request| !request.is_notification()) {
            match request.method {
                // Its parameters are not read here, since a filter is costly to compile.
                Ok(Method::Query) => shared.needs.newest_status = true,
                Ok(method) => read_call(method, request.params.as_deref(), &mut Default::default())
                    .iter()
                    .for_each(|call| shared.add(call)),
                Err(_) => {}
            }
        }
        shared
    }

    pub async fn open(
        &mut self,
        request: &RequestContext,
        call: &RpcCall,
    ) -> Result<&View, ResolveError> {
        let opened = match self.opened.take() {
            Some(opened) => opened,
            None => {
                self.add(call);
                View::open(request, std::mem::take(&mut self.needs)).await
            }
        };
        self.opened.insert(opened).as_ref().map_err(ResolveError::clone)
    }

    fn add(&mut self, call: &RpcCall) {
        let needs = &mut self.needs;
        match call {
            RpcCall::Resolve { did, depth, block: None, .. } => {
                needs.add(did.key(), depth.wanted())
            }
            RpcCall::ResolveCredential { id, .. } => needs.add(id.key(), Wanted::Whole),
            RpcCall::Resolve { .. } | RpcCall::BlockNumber => needs.newest_status = true,
            RpcCall::Query(search) => {
                needs.newest_status |= matches!(search.selector, Selector::Filter(_))
            }
            _ => {}
        }
    }
}

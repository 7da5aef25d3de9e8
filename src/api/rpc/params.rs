//! Each method's parameters.

use super::block;
use super::method::{Dialect, Method};
use crate::api::error::{
    ApiError, CONFLICT, Detail, ErrorKind, INVALID_TYPE, INVALID_VALUE, REQUIRED,
};
use crate::api::fields::{Field, Object, Problems, asks_for_nothing};
use crate::did::{Did, DidUrl};
use crate::filter::{Filter, FilterError, PatternAllowance};
use crate::resolver::BlockId;
use crate::resolver::identity::{Depth, HistoryPage};
use crate::resolver::search::{Search, Selector};
use crate::store::Meter;

const DEFAULT_CREDENTIALS: u64 = 128;
pub const MAX_CREDENTIALS: u64 = 256;

pub enum RpcCall {
    Resolve { did: Did, depth: Depth, block: Option<BlockId>, dialect: Dialect },
    Query(Box<Search>),
    Discover,
    ResolveCredential { id: DidUrl, issuer: Option<Did> },
    ListCredentials { owner: Did, skip: usize, limit: usize },
    BlockNumber,
    ChainId,
    NetVersion,
    Syncing,
}

pub fn read_call(
    method: Method,
    params: Option<&str>,
    patterns: &mut PatternAllowance,
) -> Result<RpcCall, ApiError> {
    let read: &mut dyn FnMut(&Object<'_>, Option<Field<'_>>) -> Option<RpcCall> = match method {
        Method::Forwarded(method) => return Err(super::request::no_such_method(method.name())),
        Method::Discover => return without_params(RpcCall::Discover, params),
        Method::NodeBlockNumber => return without_params(RpcCall::BlockNumber, params),
        Method::NodeChainId => return without_params(RpcCall::ChainId, params),
        Method::NodeNetVersion => return without_params(RpcCall::NetVersion, params),
        Method::NodeSyncing => return without_params(RpcCall::Syncing, params),
        Method::ResolveDid => &mut |named, block| resolve(named, block, Dialect::Spec),
        Method::NodeResolveDid => &mut |named, block| resolve(named, block, Dialect::Node),
        Method::Query => &mut |named, block| query(named, block, patterns),
        Method::NodeResolveCredential => &mut resolve_credential,
        Method::NodeListCredentials => &mut list_credentials,
    };
    let Some(params) = params else {
        return Err(ApiError::invalid(vec![Detail::new(REQUIRED, "params", "is required")]));
    };
    let problems = Problems::default();
    let call =
        split(problems.root("params", params)).and_then(|(named, block)| read(&named, block));
    problems.finish(call)
}

fn without_params(call: RpcCall, params: Option<&str>) -> Result<RpcCall, ApiError> {
    let problems = Problems::default();
    if let Some(params) = params.filter(|params| !asks_for_nothing(params))
        && let Some((named, block)) = split(problems.root("params", params))
    {
        named.allow_only(&[]);
        block.inspect(|block| block.refuse_as_unknown(&[]));
    }
    problems.finish(Some(call))
}

/// The named parameters, and the block that is among them or follows them.
fn split(params: Field<'_>) -> Option<(Object<'_>, Option<Field<'_>>)> {
    let (first, second) = if params.text.starts_with('[') {
        let mut items = params.list(usize::MAX)?.into_iter();
        let first =
            items.next().or_else(|| params.refuse(INVALID_TYPE, "must start with an object"));
        let second = items.next().filter(|second| second.text != "null");
        items.for_each(|surplus| surplus.refuse_as_unknown(&[]));
        (first?.renamed("params"), second)
    } else {
        (params, None)
    };
    let named = first.object()?;
    let block = match (named.optional("block"), second) {
        (Some(block), Some(_)) => block.refuse(CONFLICT, "is given twice"),
        (block, second) => block.or(second.map(|second| second.renamed("params.block"))),
    };
    Some((named, block))
}

fn resolve(named: &Object<'_>, block: Option<Field<'_>>, dialect: Dialect) -> Option<RpcCall> {
    named.allow_only(&["did", "all", "block", "limit", "cursor"]);
    let did = named.required("did").and_then(|did| did.parse());
    let all = named.optional("all").and_then(|all| all.boolean()).unwrap_or(false);
    let block = block.and_then(block::read);
    let limit = named.optional("limit").and_then(|limit| limit.count()).map(to_size);
    let cursor = named.optional("cursor").and_then(|cursor| {
        if all { cursor.string() } else { cursor.refuse(CONFLICT, "needs `all` to be true") }
    });
    let depth = match (all, dialect) {
        (true, _) => Depth::All(HistoryPage { limit, cursor }),
        (false, Dialect::Spec) => Depth::Newest,
        (false, Dialect::Node) => Depth::ThroughLastDocument,
    };
    Some(RpcCall::Resolve { did: did?, depth, block, dialect })
}

fn query(
    named: &Object<'_>,
    block: Option<Field<'_>>,
    patterns: &mut PatternAllowance,
) -> Option<RpcCall> {
    refuse_block(block);
    named.allow_only(&["service", "credential", "query", "skip", "limit", "cursor", "block"]);
    let given = ["service", "credential", "query"].map(|name| named.optional(name));
    match given.iter().flatten().count() {
        0 => named.field.refuse(REQUIRED, "needs one of `service`, `credential` and `query`"),
        1 => Some(()),
        _ => named.field.refuse(CONFLICT, "takes only one of `service`, `credential` and `query`"),
    };
    let [service, credential, filter] = given;
    // Each one that is given is read, so that all their problems are reported.
    let service = service.and_then(|field| field.non_empty_string()).map(Selector::Service);
    let credential =
        credential.and_then(|field| field.non_empty_string()).map(Selector::Credential);
    let filter = filter.and_then(|field| read_filter(field, patterns)).map(Selector::Filter);
    let selector = service.or(credential).or(filter);
    let [skip, limit] = ["skip", "limit"].map(|name| count_or_zero(named, name));
    let cursor = named.optional("cursor").and_then(|cursor| match skip {
        0 => cursor.string(),
        _ => cursor.refuse(CONFLICT, "takes the place of `skip`; give only one"),
    });
    Some(RpcCall::Query(Box::new(Search { selector: selector?, skip, limit, cursor })))
}

fn read_filter(field: Field<'_>, patterns: &mut PatternAllowance) -> Option<Filter> {
    if Meter::require_budget().is_err() {
        return field.refuse(ErrorKind::OverBudget.name(), "is not run while the budget is spent");
    }
    match Filter::parse(&field.object_text("a string or an object")?, patterns) {
        Ok(filter) => Some(filter),
        Err(error @ (FilterError::TooLarge { .. } | FilterError::TooCostly(_))) => {
            field.refuse(ErrorKind::Limit.name(), error)
        }
        Err(error) => field.refuse("INVALID_FILTER", error),
    }
}

fn resolve_credential(named: &Object<'_>, block: Option<Field<'_>>) -> Option<RpcCall> {
    refuse_block(block);
    named.allow_only(&["id", "issuer", "block"]);
    let id = named.required("id").and_then(|id| id.parse());
    // Clients of the node write an empty string for no issuer.
    let issuer = named
        .optional("issuer")
        .filter(|field| field.text != r#""""#)
        .and_then(|field| field.parse());
    Some(RpcCall::ResolveCredential { id: id?, issuer })
}

fn list_credentials(named: &Object<'_>, block: Option<Field<'_>>) -> Option<RpcCall> {
    refuse_block(block);
    named.allow_only(&["did", "skip", "limit", "block"]);
    let owner = named.required("did").and_then(|did| did.parse());
    let [skip, limit] = ["skip", "limit"].map(|name| count_or_zero(named, name));
    let limit = if limit == 0 { DEFAULT_CREDENTIALS } else { limit.min(MAX_CREDENTIALS) };
    Some(RpcCall::ListCredentials { owner: owner?, skip: to_size(skip), limit: to_size(limit) })
}

/// Ignoring the block would answer a question about the past with the present state.
fn refuse_block(block: Option<Field<'_>>) {
    if let Some(block) = block.filter(|block| block.text != r#""latest""#) {
        block.refuse::<()>(INVALID_VALUE, "this method answers only for the latest block");
    }
}

fn count_or_zero(named: &Object<'_>, name: &str) -> u64 {
    named.optional(name).and_then(|field| field.count()).unwrap_or(0)
}

fn to_size(count: u64) -> usize {
    usize::try_from(count).unwrap_or(usize::MAX)
}

//! The methods, and the dialect that a method's name chooses.

use crate::node::Forwardable;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    ResolveDid,
    Query,
    Discover,
    NodeResolveDid,
    NodeResolveCredential,
    NodeListCredentials,
    NodeBlockNumber,
    NodeChainId,
    NodeNetVersion,
    NodeSyncing,
    Forwarded(Forwardable),
}

/// Whose format an answer has. The SDKs expect the node's, and fail on some of the specification's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Spec,
    Node,
}

impl Method {
    const ALL: [Self; 10] = [
        Self::ResolveDid,
        Self::Query,
        Self::Discover,
        Self::NodeResolveDid,
        Self::NodeResolveCredential,
        Self::NodeListCredentials,
        Self::NodeBlockNumber,
        Self::NodeChainId,
        Self::NodeNetVersion,
        Self::NodeSyncing,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::ResolveDid => "resolvedid",
            Self::Query => "query",
            Self::Discover => "rpc.discover",
            Self::NodeResolveDid => "did_resolveDID",
            Self::NodeResolveCredential => "did_resolveCredential",
            Self::NodeListCredentials => "did_listCredentials",
            Self::NodeBlockNumber => "eth_blockNumber",
            Self::NodeChainId => "eth_chainId",
            Self::NodeNetVersion => "net_version",
            Self::NodeSyncing => "eth_syncing",
            Self::Forwarded(method) => method.name(),
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        let own = Self::ALL.into_iter().find(|method| method.name() == name);
        own.or_else(|| Forwardable::named(name).map(Self::Forwarded))
    }
}

impl Dialect {
    pub fn of(method: &str) -> Self {
        if ["did_", "eth_", "net_"].iter().any(|namespace| method.starts_with(namespace)) {
            Self::Node
        } else {
            Self::Spec
        }
    }
}

//! The flags of `serve`.

use std::net::SocketAddr;

use clap::Args;

use super::{BlockOptions, ReadOptions};
use crate::login::{PublicUrl, Realms};
use crate::resolver::Settings;

#[derive(Args)]
pub struct Serve {
    /// Where to listen
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = socket_address)]
    pub listen: SocketAddr,
    /// Load the sample ledger into a throwaway store
    #[arg(long)]
    pub demo: bool,
    /// Follow the chain through this EID node, and ask it while the index is behind; repeat it for fallbacks
    #[arg(long, value_name = "URL", env = "DID_RESOLVER_NODE_URL", hide_env_values = true)]
    pub node: Vec<String>,
    #[arg(skip)]
    pub is_node_from_environment: bool,
    /// Be a chain to publish into, through POST /idtx, and a wallet to log in with. It is thrown away unless --data is given
    #[arg(long)]
    pub sandbox: bool,
    /// Refuse what the sandbox would only warn of
    #[arg(long, requires = "sandbox")]
    pub strict: bool,
    /// Let web pages of this origin reset the sandbox and use its wallet and clock; `*` is any
    #[arg(long, value_name = "ORIGIN", requires = "sandbox")]
    pub allow_origin: Vec<String>,
    /// Serve /v1/logins, as --demo and --sandbox always do
    #[arg(long, env = "DID_RESOLVER_LOGINS")]
    pub logins: bool,
    /// Where wallets reach this server, for a login's callback [default: http:// and --listen]
    #[arg(long, value_name = "URL", env = "DID_RESOLVER_PUBLIC_URL")]
    pub public_url: Option<PublicUrl>,
    /// Serve logins only for this realm; repeat it, or use commas, for several [default: any]
    #[arg(long, value_name = "REALM", env = "DID_RESOLVER_REALMS")]
    pub realm: Vec<Realms>,
    /// Pass the methods that send and follow a transaction on to the node
    #[arg(long, env = "DID_RESOLVER_FORWARD")]
    pub forward: bool,
    /// Open the embedded DynamoDB here, for `sam local`. It checks no credentials
    #[arg(long, value_name = "ADDR", value_parser = socket_address)]
    pub db_listen: Option<SocketAddr>,
    /// Memory for recently resolved DIDs; 0 turns the cache off
    #[arg(long, value_name = "MB", env = "DID_RESOLVER_CACHE_MB", default_value_t = Settings::DEFAULT_CACHE_MB)]
    pub cache_mb: u32,
    #[command(flatten)]
    pub blocks: BlockOptions,
    #[command(flatten)]
    pub reading: ReadOptions,
}

impl Serve {
    pub fn has_logins(&self) -> bool {
        self.logins || self.demo || self.sandbox
    }
}

fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replacen("localhost:", "127.0.0.1:", 1)
        .parse()
        .map_err(|_| "give an address and a port, as in 127.0.0.1:8080")
}

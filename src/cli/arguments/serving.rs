//! The flags of `serve`.

use std::net::SocketAddr;

use clap::Args;

use crate::options::{ApiOptions, FollowOptions};

#[derive(Args)]
pub struct Serve {
    /// Where to listen
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = socket_address)]
    pub listen: SocketAddr,
    /// Load the sample ledger into a throwaway store
    #[arg(long)]
    pub demo: bool,
    #[command(flatten)]
    pub following: FollowOptions,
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
    /// Serve Prometheus metrics at /metrics on this address
    #[arg(long, value_name = "ADDR", env = "DID_RESOLVER_METRICS_LISTEN", value_parser = socket_address)]
    pub metrics_listen: Option<SocketAddr>,
    /// Open the embedded DynamoDB here, for `sam local`. It checks no credentials
    #[arg(long, value_name = "ADDR", value_parser = socket_address)]
    pub db_listen: Option<SocketAddr>,
    #[command(flatten)]
    pub api: ApiOptions,
}

impl Serve {
    pub fn has_logins(&self) -> bool {
        self.api.logins || self.demo || self.sandbox
    }
}

fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replacen("localhost:", "127.0.0.1:", 1)
        .parse()
        .map_err(|_| "give an address and a port, as in 127.0.0.1:8080")
}

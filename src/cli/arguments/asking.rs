//! The flags of the commands that ask a question, and of where they ask it.

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use crate::node::NodeUrls;
use crate::options::ReadOptions;

/// With none of these flags, the store is asked.
#[derive(Args)]
pub struct Source {
    /// Ask about the sample identities, which need no store
    #[arg(long, conflicts_with = "url")]
    pub demo: bool,
    /// Ask the resolver that serves at this URL
    #[arg(long, value_name = "SERVER")]
    pub url: Option<String>,
    #[command(flatten)]
    pub reading: ReadOptions,
}

/// For questions about one subject, which a node can answer.
#[derive(Args)]
pub struct SourceOrNode {
    /// Ask this EID node, and check its answers; repeat it for fallbacks. No store is needed
    #[arg(long, value_name = "URL", conflicts_with_all = ["demo", "url"])]
    pub node: Vec<NodeUrls>,
    #[command(flatten)]
    pub other: Source,
}

#[derive(Args)]
pub struct Show {
    /// With or without `did:elastos:`. With `#fragment`, it is a credential's id
    pub did: String,
    /// The credential's issuer, whose revocation then counts even if it is not published
    #[arg(long, value_name = "DID")]
    pub issuer: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub source: SourceOrNode,
}

#[derive(Args)]
pub struct Status {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub source: Source,
}

#[derive(Args)]
pub struct Verify {
    /// A file that holds it, or a whole request to a verification route; `-` is standard input
    pub file: PathBuf,
    /// Taken here because clap's own error would print them, and one may be a token
    #[arg(hide = true)]
    pub surplus: Vec<String>,
    /// Whom a token must be for
    #[arg(long)]
    pub audience: Option<String>,
    /// Accept a token that has neither `exp` nor a presentation, and so works for ever
    #[arg(long)]
    pub allow_no_expiry: bool,
    /// The realm that a presentation must have
    #[arg(long, requires = "nonce")]
    pub realm: Option<String>,
    /// The nonce that a presentation must have
    #[arg(long, requires = "realm", allow_hyphen_values = true)]
    pub nonce: Option<String>,
    /// A transaction of the holder or of a credential, which the block must hold
    #[arg(long, value_name = "TXID", requires_all = ["realm", "block_hash"])]
    pub transaction_ref: Option<String>,
    /// That block
    #[arg(long, value_name = "HASH", requires = "transaction_ref")]
    pub block_hash: Option<String>,
    /// The JSON of `requestedClaims`
    #[arg(long, value_name = "FILE")]
    pub claims: Option<PathBuf>,
    /// The document of a holder that is on no chain
    #[arg(long, value_name = "FILE")]
    pub holder_document: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub source: SourceOrNode,
}

#[derive(Args)]
pub struct Resolve {
    /// With or without `did:elastos:`
    pub did: String,
    /// Give the whole history
    #[arg(long)]
    pub all: bool,
    /// Answer as of a block: its number or its hash
    #[arg(long, conflicts_with = "node")]
    pub block: Option<String>,
    #[command(flatten)]
    pub source: SourceOrNode,
}

#[derive(Args)]
#[command(group = ArgGroup::new("selector").required(true))]
pub struct Query {
    /// A MongoDB filter
    #[arg(group = "selector")]
    pub filter: Option<String>,
    /// The filter, under the name that JSON-RPC gives it
    #[arg(long, alias = "filter", group = "selector", value_name = "FILTER")]
    pub query: Option<String>,
    /// Documents with a service of this type
    #[arg(long, group = "selector", value_name = "TYPE")]
    pub service: Option<String>,
    /// Documents with a credential of this type
    #[arg(long, group = "selector", value_name = "TYPE")]
    pub credential: Option<String>,
    /// How many matches to pass over
    #[arg(long)]
    pub skip: Option<u64>,
    /// How many to print, at most 1,000
    #[arg(long)]
    pub limit: Option<u64>,
    /// The `next` of the page before
    #[arg(long, allow_hyphen_values = true)]
    pub cursor: Option<String>,
    #[command(flatten)]
    pub source: Source,
}

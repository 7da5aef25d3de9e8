//! Commands and their flags.

mod asking;
mod serving;

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Args, Parser, Subcommand, ValueEnum};

pub(super) use asking::{Query, Resolve, Show, Source, SourceOrNode, Status, Verify};
pub(super) use serving::Serve;

use crate::node::NodeUrls;
use crate::options::{self, BlockOptions, ClockOptions, FollowOptions};
use crate::store::TablePrefix;

/// The flags that only a resolver inside the command's process can obey.
const NOT_FOR_A_SERVER: [&str; 8] = [
    "data",
    "table_prefix",
    "now",
    "allow_stale",
    "max_age",
    "scan_mb",
    "scan_seconds",
    "scan_segments",
];

const EXAMPLES: &str = "\
Examples:
  did-resolver serve --demo
  did-resolver verify --demo demo/login.json
  did-resolver query --demo '{credential: {subject: {email: {$exists: true}}}}'
  did-resolver resolve did:elastos:democorp --all --url http://127.0.0.1:8080
  did-resolver show did:elastos:example --node https://api.elastos.io/eid
  did-resolver import ledger.jsonl.gz
  did-resolver sync --node https://api.elastos.io/eid --table-prefix my-stack

Exit status: 0 done, 1 failed or partly refused, 2 misuse.";

/// Resolve, search and verify Elastos DIDs.
#[derive(Parser)]
#[command(name = "did-resolver", version, after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub storage: StorageOptions,
    #[command(flatten, next_help_heading = "Global options")]
    pub time: ClockOptions,
    /// How much to log: error, warn, info or debug
    #[arg(
        long,
        global = true,
        value_name = "LEVEL",
        default_value = "info",
        env = "DID_RESOLVER_LOG"
    )]
    pub log: tracing::Level,
    /// With json, a server logs a line for each request, as the Lambda function does
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        default_value = "text",
        env = "DID_RESOLVER_LOG_FORMAT",
        ignore_case = true
    )]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

impl Arguments {
    /// Parses the process's arguments, with the rules that tell a flag from its variable.
    pub fn of_process() -> Self {
        let parsed = options::parse::<Self>(std::env::args_os());
        let (mut arguments, matches) = parsed.unwrap_or_else(|error| error.exit());
        let Some((_, flags)) = matches.subcommand() else { return arguments };
        let is_typed = |id| flags.value_source(id) == Some(ValueSource::CommandLine);
        if let Command::Serve(options) = &mut arguments.command {
            options.is_node_from_environment = !is_typed("node");
        }
        if arguments.command.asks()
            && is_typed("url")
            && let Some(id) = NOT_FOR_A_SERVER.into_iter().find(|id| is_typed(id))
        {
            let flag = id.replace('_', "-");
            let message = format!("--{flag} does not go with --url: the server has its own\n");
            clap::Error::raw(ErrorKind::ArgumentConflict, message).exit();
        }
        arguments
    }
}

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub(super) struct StorageOptions {
    /// Keep the store in this folder; every command but `export` migrates an older one for good [default: did-resolver-data]
    #[arg(long, global = true, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Use the DynamoDB tables with this prefix, and the usual AWS settings
    #[arg(long, global = true, value_name = "NAME")]
    pub table_prefix: Option<TablePrefix>,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Serve JSON-RPC, W3C DID Resolution and the explorer
    #[command(
        after_help = "Examples:\n  did-resolver serve --demo\n  did-resolver serve --sandbox\n  did-resolver serve --node https://api.elastos.io/eid"
    )]
    Serve(Serve),
    /// Verify ledger files and store their transactions
    #[command(
        after_help = "Examples:\n  did-resolver import ledger.jsonl\n  did-resolver export --data old | did-resolver import --trust --data new -"
    )]
    Import {
        /// Ledger lines, a JSON array of them, or saved responses; `-` is standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Skip verification, for the export of a synced store
        #[arg(long)]
        trust: bool,
    },
    /// Write every transaction to standard output, as a ledger
    #[command(after_help = "Example:\n  did-resolver export | gzip > ledger.jsonl.gz")]
    Export,
    /// Index the chain to its head
    #[command(
        after_help = "Example:\n  did-resolver sync --node https://api.elastos.io/eid --follow",
        mut_arg("node", |node| node.required(true))
    )]
    Sync {
        /// Keep up with new blocks
        #[arg(long)]
        follow: bool,
        #[command(flatten)]
        following: FollowOptions,
    },
    /// Print the result of `resolvedid`
    #[command(after_help = "Example:\n  did-resolver resolve --demo did:elastos:democorp --all")]
    Resolve(Resolve),
    /// Print an identity or a credential for a person to read
    #[command(
        after_help = "Examples:\n  did-resolver show --demo did:elastos:democorp\n  did-resolver show --demo ieWoPErjUVXMtHRbhTdnXTAZ328A7pVcDY#licence"
    )]
    Show(Show),
    /// Print what the store holds, and how fresh it is; with --url, fail unless the server is ready
    #[command(after_help = "Example:\n  did-resolver status --url http://127.0.0.1:8080")]
    Status(Status),
    /// Check a token, a presentation or a credential
    #[command(
        after_help = "Examples:\n  did-resolver verify --demo demo/login.json\n  did-resolver verify token.txt --audience my-app\n  did-resolver verify presentation.json --realm my-app --nonce 1234"
    )]
    Verify(Verify),
    /// Print the result of `query`
    #[command(
        after_help = "Examples:\n  did-resolver query --demo --service HiveVault --limit 10\n  did-resolver query '{\"service.type\": /^Hive/}'"
    )]
    Query(Query),
    /// Compare documents, indexes and counters with the transactions, and those with a node
    #[command(
        after_help = "Examples:\n  did-resolver check --repair --table-prefix my-stack\n  did-resolver check --node https://api.elastos.io/eid --all"
    )]
    Check(Check),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(did-resolver completions bash)")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// Whether it asks a resolver a question, and prints the answer.
    pub fn asks(&self) -> bool {
        use Command::*;
        matches!(self, Resolve(_) | Show(_) | Status(_) | Verify(_) | Query(_))
    }
}

#[derive(Args)]
pub(super) struct Check {
    /// Rebuild what is damaged; with --node, also add what is missing and delete what the chain lacks
    #[arg(long)]
    pub repair: bool,
    /// Compare histories with this EID node's own answers
    #[arg(long, value_name = "URL")]
    pub node: Vec<NodeUrls>,
    /// How many DIDs and credentials to compare, chosen at random
    #[arg(long, value_name = "COUNT", default_value_t = 1000, requires = "node")]
    pub sample: usize,
    /// Compare every one, and read the chain for any that the store lacks
    #[arg(long, requires = "node", conflicts_with = "sample")]
    pub all: bool,
    #[command(flatten)]
    pub blocks: BlockOptions,
}

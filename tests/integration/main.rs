//! The product through its interfaces. One binary, since each takes long to link.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod activity;
mod advice;
mod ages;
mod as_of;
mod asking_the_node;
mod checked_blocks;
mod command_line;
mod command_sources;
mod comparison;
mod compatibility;
mod costs;
mod credentials;
mod dead_connections;
mod discovery;
mod envelopes;
mod faults;
mod filters;
mod forwarding;
mod freshness;
mod gateways;
mod import;
mod impostors;
mod kills;
mod leaks;
mod limit_edges;
mod limits;
mod login_requests;
mod logins;
mod model;
mod never_backwards;
mod openapi;
mod options;
mod outside;
mod presentations;
mod proofs;
mod query;
mod recorded_node;
mod reorganisations;
mod repair;
mod replays;
mod requirements;
mod resolve;
mod restores;
mod revocability;
mod round_trips;
mod sandbox;
mod server;
mod several_nodes;
mod show;
mod signed_forms;
mod statements;
mod strangers;
mod sync;
mod test_wallet;
mod txid_keys;
mod value_index;
mod verdicts;
mod verification;
mod verify_command;
mod w3c;
mod witnesses;

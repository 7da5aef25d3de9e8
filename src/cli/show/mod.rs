//! `show`: an identity, or one of its credentials.

mod credential;
mod history;
mod identity;

use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::arguments::{Show, StorageOptions};
use super::client::Client;
use super::progress::print_stderr;
use super::{UsageError, exit_code, pasted, report};
use crate::did::{Did, DidUrl, IdError};
use crate::util::clock::Clock;
use credential::ShownCredential;
use identity::Identity;

const NOT_REVOKED: &str =
    "note: it is not published, and neither its owner nor that issuer has revoked it";
const NOT_REVOKED_BY_OWNER: &str = "note: it is not published, and its owner has not revoked it; \
    give --issuer DID to see whether its issuer has";

pub(super) async fn run(storage: &StorageOptions, clock: Clock, options: Show) -> Result<ExitCode> {
    let misused = |name| move |error: IdError| UsageError(format!("{name}: {error}"));
    let (did, fragment) = pasted::split(&options.did);
    let did: Did = did.parse().map_err(misused("did"))?;
    let id = fragment.map(|fragment| DidUrl::relative_to(&did, &format!("#{fragment}")));
    let id = id.transpose().map_err(misused("did"))?;
    let issuer = options.issuer.map(|issuer| pasted::split(&issuer).0.parse::<Did>());
    let issuer = issuer.transpose().map_err(misused("--issuer"))?;
    ensure!(
        issuer.is_none() || id.is_some(),
        UsageError("--issuer needs a credential's id, as in DID#fragment".into())
    );

    let client = Client::open_or_ask_node(storage, clock, &options.source).await?;
    let identity = Identity::fetch(&client, &did).await?;
    if !identity.exists() {
        pasted::hint_if_mistyped(&did);
    }
    if let Some(id) = id {
        let embedded = identity.credentials.iter().find(|credential| credential.id == id);
        let credential =
            ShownCredential::fetch(&client, &did, &id, embedded, issuer.as_ref()).await?;
        // A fragment may also name a key or a service, and then stands for its identity.
        if credential.is_known() || !identity.has_key_or_service(&id) {
            report::print(&credential.in_full(&client, &identity).await, options.json)?;
            if !credential.is_known() {
                print_stderr(if issuer.is_some() { NOT_REVOKED } else { NOT_REVOKED_BY_OWNER });
            }
            return Ok(exit_code(credential.is_known()));
        }
    }
    report::print(&identity.describe(&client).await?, options.json)?;
    Ok(exit_code(identity.exists()))
}

//! `verify`: the verification routes, as a command.

mod input;
mod reasons;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::arguments::{StorageOptions, Verify};
use super::client::{Client, Verdict};
use super::{UsageError, exit_code, report};
use crate::did::Json;
use crate::util::clock::Clock;
use crate::util::json::to_json;

pub(super) async fn run(
    storage: &StorageOptions,
    clock: Clock,
    options: Verify,
) -> Result<ExitCode> {
    ensure!(
        options.surplus.is_empty(),
        UsageError("give one file or one token, and put it in quotes if it has spaces".into())
    );
    let (evidence, mut request) = input::read_file(&options.file)?;
    let flags = input::read_flags(&options, &request)?;
    let mut from_file = Vec::from_iter(request.keys().cloned());
    from_file.retain(|member| !flags.contains_key(member));
    request.extend(flags);

    let client = Client::open_or_ask_node(storage, clock, &options.source).await?;
    let verdict = client.verify(evidence, to_json(&request)).await?;
    let answer = match &verdict {
        Verdict::Yes(answer) => answer.clone(),
        Verdict::No(details) => {
            let describe = |detail| reasons::describe(detail, evidence, &from_file, options.json);
            let reasons = Json::Array(details.iter().map(describe).collect());
            report::object([("verified", Json::Bool(false)), ("reasons", reasons)]).to_string()
        }
    };
    let shown = answer.replacen('{', &format!(r#"{{"kind":"{}","#, evidence.name()), 1);
    if options.json {
        writeln!(io::stdout(), "{shown}")?;
    } else {
        report::print(&for_a_person(Json::parse(&shown)?), false)?;
    }
    Ok(exit_code(matches!(verdict, Verdict::Yes(_))))
}

/// The presentation's credentials are listed already, and people do not read signatures.
fn for_a_person(mut shown: Json) -> Json {
    if let Json::Object(members) = &mut shown
        && let Some((_, Json::Object(claims))) =
            members.iter_mut().find(|(name, _)| name == "claims")
    {
        claims.retain(|(name, _)| name != "presentation");
    }
    shown
}

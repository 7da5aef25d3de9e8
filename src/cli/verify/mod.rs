//! `verify`: the verification routes, as a command.

mod input;
mod reasons;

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
    let is_verified = matches!(verdict, Verdict::Yes(_));
    let answer = match verdict {
        Verdict::Yes(answer) if options.json => answer,
        Verdict::Yes(answer) => for_a_person(answer),
        Verdict::No(details) => {
            let has_audience = request.get("audience").is_some_and(|it| it.get() != "null");
            let describe =
                |it| reasons::describe(it, evidence, &from_file, has_audience, options.json);
            let reasons = Json::Array(details.iter().map(describe).collect());
            report::object([("verified", Json::Bool(false)), ("reasons", reasons)])
        }
    };
    let kind = ("kind".into(), Json::text(evidence.name()));
    report::print(&Json::Object([&[kind], answer.members()].concat()), options.json)?;
    Ok(exit_code(is_verified))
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

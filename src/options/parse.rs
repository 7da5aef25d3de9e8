//! Reads flags and environment variables by the same rules in every program.

use std::env;
use std::error::Error as _;
use std::ffi::OsString;

use clap::builder::BoolishValueParser;
use clap::error::{ContextKind, ContextValue};
use clap::{Arg, ArgAction, ArgMatches, Command, Error, Parser};

use crate::util::variable;

/// `arguments` starts with the program's name.
pub fn parse<T: Parser>(
    arguments: impl IntoIterator<Item = OsString>,
) -> Result<(T, ArgMatches), Error> {
    let mut seen = Vec::new();
    let definition = with_variables(T::command(), &mut seen);
    let matches = definition.try_get_matches_from(arguments);
    let matches = matches.map_err(|error| name_the_source(error, &seen))?;
    Ok((T::from_arg_matches(&matches)?, matches))
}

fn with_variables(command: Command, seen: &mut Vec<Arg>) -> Command {
    let command = command.mut_args(|flag| {
        let Some(name) = flag.get_env() else { return flag };
        seen.push(flag.clone());
        match flag.get_action() {
            _ if env::var_os(name).is_some_and(|value| value.is_empty()) => flag.env(None),
            ArgAction::SetTrue => flag.value_parser(BoolishValueParser::new()),
            _ => flag,
        }
    });
    command.mut_subcommands(|subcommand| with_variables(subcommand, seen))
}

/// clap names the flag even if the value came from its variable, and prints a secret value too.
fn name_the_source(mut error: Error, flags: &[Arg]) -> Error {
    let text = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let (named, value) = (text(ContextKind::InvalidArg), text(ContextKind::InvalidValue));
    let long = named.split(' ').next().and_then(|it| it.strip_prefix("--"));
    let Some(flag) = flags.iter().find(|flag| long.is_some() && flag.get_long() == long) else {
        return error;
    };
    let is_its_value = |name: &&str| variable(name).is_some_and(|it| it == value);
    let name = flag.get_env().and_then(|name| name.to_str()).filter(is_its_value);
    if flag.is_hide_env_values_set()
        && let Some(cause) = error.source()
    {
        return Error::raw(error.kind(), format!("{}: {cause}\n", name.unwrap_or(&named)));
    }
    if let Some(name) = name {
        error.insert(ContextKind::InvalidArg, ContextValue::String(name.into()));
    }
    error
}

//! What to say of a flag that a verb does not have.

use std::ffi::OsString;

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Command, Error};

/// Flags of other tools, and what they are here.
const FOREIGN: [(&str, &str); 5] = [
    ("-k", "name columns with --by, as in --by 2 or --by bytes:desc"),
    ("-t", "name the delimiter with -d"),
    ("-n", "numbers need no flag to sort by value, and --by COL:desc reverses a key"),
    ("--left-on", "write --on LEFT=RIGHT, or --on LEFT --right-on RIGHT"),
    ("--how", "write --left, --right, --full, --semi or --anti; without one, the join is inner"),
];

/// Replaces clap's tip, which is to pass the flag as a file name.
pub fn with_advice(mut error: Error, command: &Command, verb: Option<&OsString>) -> Error {
    let Some(ContextValue::String(flag)) = error.get(ContextKind::InvalidArg).cloned() else {
        return error;
    };
    // A single dash may start an expression, for which the tip is right.
    let takes_expression =
        verb.is_some_and(|verb| ["filter", "select", "put"].iter().any(|it| verb == it));
    if error.kind() != ErrorKind::UnknownArgument
        || !flag.starts_with('-')
        || takes_expression && !flag.starts_with("--")
    {
        return error;
    }
    let name = flag.trim_start_matches('-');
    let has_it = |verb: &&Command| verb.get_arguments().any(|arg| arg.get_long() == Some(name));
    let verbs: Vec<&str> =
        command.get_subcommands().filter(has_it).map(Command::get_name).collect();
    let foreign = FOREIGN
        .iter()
        .find(|(known, _)| {
            *known == flag && (flag.len() > 2 || verb.is_some_and(|verb| verb == "sort"))
        })
        .map(|(_, tip)| tip.to_string());
    let tip = foreign.or_else(|| {
        (!verbs.is_empty())
            .then(|| format!("{flag} is for {}; add such a step with `then`", verbs.join(", ")))
    });
    error.remove(ContextKind::Suggested);
    if let Some(tip) = tip {
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![StyledStr::from(tip)]));
    }
    error
}

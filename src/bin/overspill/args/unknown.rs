//! What to say of a flag that a verb does not have.

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Command, Error};

/// Flags of other tools, and what they are here.
const FOREIGN: [(&str, &str); 2] = [
    ("--left-on", "write --on LEFT=RIGHT, or --on LEFT --right-on RIGHT"),
    ("--how", "write --left, --right, --full, --semi or --anti; without one, the join is inner"),
];

/// Replaces clap's tip, which is to pass the flag as a file name.
pub fn with_advice(mut error: Error, command: &Command) -> Error {
    let Some(ContextValue::String(flag)) = error.get(ContextKind::InvalidArg).cloned() else {
        return error;
    };
    // A single dash may start an expression, for which the tip is right.
    let Some(name) = flag.strip_prefix("--").filter(|_| error.kind() == ErrorKind::UnknownArgument)
    else {
        return error;
    };
    let has_it = |verb: &&Command| verb.get_arguments().any(|arg| arg.get_long() == Some(name));
    let verbs: Vec<&str> =
        command.get_subcommands().filter(has_it).map(Command::get_name).collect();
    let foreign = FOREIGN.iter().find(|(known, _)| *known == flag).map(|(_, tip)| tip.to_string());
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

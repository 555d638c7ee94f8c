//! The help that fits a screen: for the bare command, and for `VERB -h`.
//!
//! Both are made only after clap has found that help is wanted, so `--help`, the manual pages and
//! the completions see the whole grammar.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{Arg, Command, Error, Subcommand};

use super::{TOOL_FLAGS, Tool};

const OVERVIEW: &str = "\
{about}

{usage-heading} overspill VERB [ARG] [FILE...] [flags] [then VERB [ARG] [flags]]...

  Pick rows        filter  head  sample  distinct
  Change columns   select  put  drop  rename  window
  Summarise        summary  freq  group
  Order, combine   sort  join  diff  cat
  Reshape          split  explode  pivot  unpivot
  Try, measure     demo  gen  sweep
  Look up, set up  functions  completions

Examples:
  overspill demo
  overspill freq access.log.gz --by path -n 20
  overspill filter 'ms > 500' events.csv then group --by user -o slow.csv

`overspill VERB -h` shows a verb's flags and an example.
`overspill --help` describes every verb, and the flags that they share.
";

/// clap's usual layout, but with the text that would stand before all help after the usage.
const VERB_HELP: &str = "\
{about-with-newline}
{usage-heading} {usage}

{before-help}{all-args}{after-help}";

/// Replaces the help that `command` gave for `words` with its short form. Any other error stays.
pub fn shorten(error: Error, command: &Command, words: &[OsString]) -> Error {
    let wants_all =
        words.first().is_some_and(|it| it == "help") || words.contains(&"--help".into());
    let mut command = command.clone().no_binary_name(true);
    command.build();
    let command = match error.kind() {
        ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand if words.is_empty() => {
            command.help_template(OVERVIEW)
        }
        ErrorKind::DisplayHelp if wants_all => return error,
        ErrorKind::DisplayHelp if command.has_subcommands() => {
            command.mut_subcommands(with_short_help)
        }
        ErrorKind::DisplayHelp => with_short_help(command),
        _ => return error,
    };
    command.try_get_matches_from(words).err().unwrap_or(error)
}

/// Puts one example before the verb's own flags, and only the names of the shared ones after them.
fn with_short_help(mut verb: Command) -> Command {
    let (name, heading) = (verb.get_name(), *verb.get_styles().get_header());
    let ending = match shared_flags(&verb).join(" ") {
        flags if flags.is_empty() => format!("`overspill {name} --help` has more examples."),
        flags => {
            format!("{heading}Shared flags{heading:#} (see `overspill {name} --help`):\n{flags}")
        }
    };
    let examples = verb.get_after_help().map(ToString::to_string).unwrap_or_default();
    if let Some(example) = examples.lines().find(|line| line.starts_with("  overspill ")) {
        verb = verb.before_help(format!("{heading}Example:{heading:#}\n{example}"));
    }
    // The line for `-h` itself stays only where the list would be empty, and leave a gap.
    let is_own = |arg: &Arg| !arg.is_global_set() && arg.get_id() != "help";
    let has_own = verb.get_arguments().any(is_own);
    verb.help_template(VERB_HELP).after_help(ending).mut_args(|arg| {
        let is_shown = if has_own { is_own(&arg) } else { !arg.is_global_set() };
        arg.hide_short_help(!is_shown)
    })
}

/// The flags that `verb` takes like any other. A verb that reads no rows refuses some.
fn shared_flags(verb: &Command) -> Vec<String> {
    let is_tool = Tool::has_subcommand(verb.get_name());
    let shared = verb.get_arguments().filter(|arg| arg.is_global_set() && !arg.is_hide_set());
    let names = shared.filter_map(Arg::get_long);
    names.filter(|it| !is_tool || TOOL_FLAGS.contains(it)).map(|it| format!("--{it}")).collect()
}

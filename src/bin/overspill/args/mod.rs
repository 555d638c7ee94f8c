//! The command line: `VERB [ARG] [FILE...] [flags] [then VERB [ARG] [flags]]...`
//!
//! clap parses each step on its own. The flags that may stand anywhere are then gathered from all
//! steps, and parsed once more as if they had stood together.

mod choices;
mod examples;
mod flags;
mod help;
mod input;
mod outputs;
mod steps;
mod sweep;
mod two_sides;
mod unknown;
mod verbs;

use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::path::PathBuf;

use clap::error::ErrorKind::ArgumentConflict;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, CommandFactory, FromArgMatches, Parser};
use overspill::table::{Destination, Job, Source};
use overspill::{Error, ErrorKind};

pub use flags::{Flags, LEAST_MEMORY, Resources};
use input::InputFlags;
pub use sweep::{Limit, SweepArgs};
pub use verbs::Tool;
use verbs::Verb;

/// The word between two steps.
pub const THEN: &str = "then";

const SWEEP: &str = "sweep";

/// The shared flags that are allowed with verbs that read no rows, such as `gen`. Any other is
/// refused, because ignoring it would mislead the user.
#[rustfmt::skip]
const TOOL_FLAGS: [&str; 10] = [
    "compress", "max-spill", "memory", "output", "quiet", "spill-threshold", "stats", "threads",
    "tmp-dir", "to",
];

const EXAMPLES: &str = "\
Steps chain with `then`, and share one memory budget. The first step takes files, folders and
globs, plain or compressed; with none, or `-`, it reads standard input.

Examples:
  overspill demo
  overspill freq access.log.gz --by path -n 20
  overspill group events.csv --by user --agg 'count, sum(bytes)' --memory 256M -o users.csv.zst
  overspill filter 'status >= 500' logs/ then group --by 'bucket(time, 1h) as hour'
  overspill join events.csv users.csv --on user --left then sort --by country,bytes:desc";

/// Group, sort and join data far larger than memory, inside a memory ceiling
#[derive(Parser)]
#[command(name = "overspill", version, after_help = EXAMPLES, args_override_self = true)]
#[command(subcommand_value_name = "VERB", subcommand_help_heading = "Verbs", max_term_width = 100)]
struct StepArgs {
    #[command(subcommand)]
    verb: Verb,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    input: InputFlags,
}

/// What a command line asks for.
pub enum Request {
    Job(Box<Job>),
    Tool(Tool),
    Sweep(Box<SweepArgs>),
}

/// A command line that cannot be followed, or that asks for help.
pub enum ParseError {
    Syntax(clap::Error),
    Other(Error),
}

impl From<clap::Error> for ParseError {
    fn from(error: clap::Error) -> ParseError {
        ParseError::Syntax(error)
    }
}

impl From<Error> for ParseError {
    fn from(error: Error) -> ParseError {
        ParseError::Other(error)
    }
}

/// The grammar of one step.
pub fn command() -> Command {
    input::with_right_forms(StepArgs::command()).subcommand(sweep_command())
}

/// The grammar as the manual gives it, where `sweep` has none of the other verbs' flags.
pub fn documented_command() -> Command {
    let mut command = command().disable_help_subcommand(true);
    command.build();
    command.mut_subcommand(SWEEP, |_| sweep_command())
}

/// `sweep` is parsed apart: its flags take lists, and it holds a whole job.
fn sweep_command() -> Command {
    let names = Command::new(SWEEP).bin_name("overspill sweep").display_name("overspill-sweep");
    SweepArgs::augment_args(names).after_help(examples::SWEEP).max_term_width(100)
}

pub fn usage(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Usage, message)
}

/// The line that gives the command these words in a shell.
pub fn as_typed(words: &[impl AsRef<OsStr>]) -> String {
    let is_bare = |c: char| c.is_alphanumeric() || "_-.,:/=+@%".contains(c);
    let words = words.iter().map(|word| match word.as_ref().to_string_lossy() {
        word if !word.is_empty() && word.chars().all(is_bare) => format!(" {word}"),
        word => format!(" '{}'", word.replace('\'', r"'\''")),
    });
    format!("overspill{}", words.collect::<String>())
}

/// A flag as it was given: its long name, and its value if it takes one.
type Given = (String, Option<OsString>);

/// Parses the words after the program's name.
pub fn parse(words: &[OsString]) -> Result<(Request, Flags), ParseError> {
    match words {
        [verb, ..] if verb == SWEEP => {
            let matches = sweep_command().try_get_matches_from(words);
            let matches = matches.map_err(|it| help::shorten(it, &sweep_command(), &words[1..]))?;
            let args = SweepArgs::from_arg_matches(&matches)?;
            return Ok((Request::Sweep(Box::new(args)), reparse(&[])?));
        }
        [help, verb] if help == "help" && verb == SWEEP => {
            return parse(&[SWEEP.into(), "--help".into()]);
        }
        _ => {}
    }
    let mut command = command();
    let mut steps: Vec<(Verb, Vec<Given>)> = Vec::new();
    for step in words.split(|word| word == THEN) {
        if step.is_empty() && !words.is_empty() {
            return Err(usage("`then` needs a step on each side, as in `sort then head`").into());
        }
        let program = OsString::from("overspill");
        let matches = command.try_get_matches_from_mut([&program].into_iter().chain(step));
        let matches = matches.map_err(|error| help::shorten(error, &command, step));
        let matches =
            matches.map_err(|error| unknown::with_advice(error, &command, step.first()))?;
        if matches.subcommand_name() == Some(SWEEP) {
            return Err(
                usage("`sweep` comes first, as in `overspill sweep -m 32M,1G -- JOB`").into()
            );
        }
        steps.push((Verb::from_arg_matches(&matches)?, given(&command, &matches)));
    }
    let everywhere: Vec<Given> = steps.iter().flat_map(|(_, given)| given.clone()).collect();
    let flags: Flags = reparse(&everywhere)?;
    outputs::check(&flags)?;
    // A --right- flag in a join is for that join. Anywhere else it is for all of them.
    let not_joins = steps.iter().filter(|(verb, _)| !verb.is_join());
    let for_all_joins: Vec<Given> = not_joins.flat_map(|(_, given)| given.clone()).collect();
    if let Some(flag) = input::first_right_form(&for_all_joins)
        && !steps.iter().any(|(verb, _)| verb.is_join())
    {
        let message = format!("--{flag} is for the right side of a join, and there is no join");
        return Err(command.error(ArgumentConflict, message).into());
    }

    let mut job = job_without_steps(&flags, reparse(&everywhere)?)?;
    let is_chain = steps.len() > 1;
    for (verb, own) in steps {
        let verb = match verb {
            Verb::Step(verb) => verb,
            Verb::Tool(_) if is_chain => {
                return Err(usage("only verbs that read rows chain with `then`; use a pipe").into());
            }
            Verb::Tool(tool) => {
                return match own.iter().find(|(name, _)| !TOOL_FLAGS.contains(&name.as_str())) {
                    Some((name, _)) => {
                        Err(usage(format!("--{name} is for verbs that read rows; leave it out")))?
                    }
                    None => Ok((Request::Tool(tool), flags)),
                };
            }
        };
        let is_first = job.steps.is_empty();
        let (mut step, mut files) = verb.into_step(is_first, &|paths| {
            input::right_side(paths, &everywhere, &[&for_all_joins[..], &own].concat())
        })?;
        if is_first {
            steps::put_files_last(&mut step, &mut files);
        }
        match files.first() {
            Some(file) if !is_first => {
                let (verb, file) = (step.verb(), file.display());
                let message = format!(
                    "`then {verb}` reads the step before it; move {file} to the first step"
                );
                return Err(usage(message).into());
            }
            _ => job.source.paths.extend(files),
        }
        job.steps.push(step);
    }
    outputs::check_inputs_are_kept(&flags, job.sources())?;
    if stdin_readers(&job) > 1 {
        return Err(usage(
            "only one side of a join can be standard input; give the other as a file",
        )
        .into());
    }
    Ok((Request::Job(Box::new(job)), flags))
}

/// How many of a job's inputs read standard input.
pub fn stdin_readers(job: &Job) -> usize {
    let reads_stdin = |it: &&Source| it.paths.is_empty() || it.paths.contains(&PathBuf::from("-"));
    job.sources().filter(reads_stdin).count()
}

fn job_without_steps(flags: &Flags, input: InputFlags) -> Result<Job, Error> {
    Ok(Job {
        source: Source { paths: Vec::new(), options: input.into_options(false)? },
        steps: Vec::new(),
        destination: Destination {
            path: flags.output().map(PathBuf::from),
            format: flags.to,
            delimiter: flags.out_delimiter,
            terminal: std::io::stdout().is_terminal(),
            width: crate::console::width_for(flags.output()),
            partition_by: (!flags.partition_by.is_empty()).then(|| flags.partition_by.join(",")),
            types: flags.types.iter().flat_map(|list| list.0.clone()).collect(),
        },
        on_error: flags.on_error,
        rejects: flags.rejects.clone(),
    })
}

/// The flags of one step that may stand anywhere.
fn given(command: &Command, matches: &ArgMatches) -> Vec<Given> {
    let typed = command.get_arguments().filter(|arg| {
        arg.is_global_set()
            && matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
    });
    let mut given = Vec::new();
    for (arg, name) in typed.filter_map(|arg| Some((arg, arg.get_long()?))) {
        for value in matches.get_raw(arg.get_id().as_str()).into_iter().flatten() {
            given
                .push((name.to_owned(), arg.get_action().takes_values().then(|| value.to_owned())));
        }
    }
    given
}

/// Parses those of `given` that are flags of `T`. Of two with one name, the later wins.
fn reparse<T: Args + FromArgMatches>(given: &[Given]) -> Result<T, clap::Error> {
    let command =
        T::augment_args(Command::new("overspill").no_binary_name(true)).args_override_self(true);
    let is_known = |name: &str| command.get_arguments().any(|arg| arg.get_long() == Some(name));
    let word = |(name, value): &Given| {
        let mut word = OsString::from(format!("--{name}"));
        word.extend(value.iter().flat_map(|value| ["=".as_ref(), value.as_os_str()]));
        word
    };
    let words: Vec<OsString> = given.iter().filter(|(name, _)| is_known(name)).map(word).collect();
    T::from_arg_matches(&command.try_get_matches_from(words)?)
}

/// A list flag that is repeated gives one longer list.
fn list(parts: Vec<String>) -> Option<String> {
    (!parts.is_empty()).then(|| parts.join(","))
}

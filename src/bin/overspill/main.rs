//! The `overspill` command: flags, progress and reports around the library's `table` module.

mod args;
mod cluster;
mod console;
mod demo;
mod generate;
mod job;
mod manual;
mod stats;
mod sweep;

use std::ffi::OsString;
use std::process::ExitCode;

use overspill::io::machine;
use overspill::io::output::Output;
use overspill::{ErrorKind, Result};

use args::{Flags, ParseError, Request, Tool};
use cluster::Role;

const FAILED: u8 = 1;
const WRONG_USAGE: u8 = 2;

fn main() -> ExitCode {
    machine::prepare_process();
    let words: Vec<OsString> = std::env::args_os().skip(1).collect();
    let mut words = &words[..];
    let role = Role::take(&mut words);
    let outcome = match args::parse(words) {
        Ok((request, flags)) if let Some(role) = role => role.play(request, &flags),
        Ok((request, flags)) => run(request, &flags),
        Err(ParseError::Other(error)) => Err(error),
        Err(ParseError::Syntax(error)) => error.exit(),
    };
    match outcome {
        Err(error) if !error.is_closed_pipe() => {
            console::say(&format!("overspill: {}", error.for_command()));
            ExitCode::from(if error.kind() == ErrorKind::Usage { WRONG_USAGE } else { FAILED })
        }
        _ => ExitCode::SUCCESS,
    }
}

fn run(request: Request, flags: &Flags) -> Result<()> {
    match request {
        Request::Job(job) => job::run(&job, flags),
        Request::Tool(Tool::Gen(args)) => {
            let engine = flags.resources.engine()?;
            let file = flags.output().map(|path| Output::create(path, &engine)).transpose()?;
            let mut output = file.unwrap_or_else(Output::stdout);
            let format = flags.to.or_else(|| overspill::table::format_of(flags.output()?));
            generate::run(&args, format, console::width_for(flags.output()), &engine, &mut output)?;
            output.commit()
        }
        Request::Sweep(args) => sweep::run(&args),
        Request::Tool(Tool::Demo) => demo::run(flags, run),
        Request::Tool(Tool::Functions) => manual::functions(),
        Request::Tool(Tool::Completions { shell }) => manual::completions(shell),
        Request::Tool(Tool::Manpages { folder }) => manual::pages(&folder),
    }
}

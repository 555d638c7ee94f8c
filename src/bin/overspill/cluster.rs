//! The two parts that the command plays for `overspill-cluster`, which starts it as
//! `overspill ROLE VERB ...` and talks to it over standard input and output.

use std::ffi::OsString;
use std::io::{self, BufReader, Read, Write};
use std::num::NonZeroUsize;
use std::sync::Arc;

use overspill::formats::tally::unreadable;
use overspill::io::machine;
use overspill::table::cluster::{self, Bridge, Outcome, TaskSpec};
use overspill::table::{Job, Monitor};
use overspill::{Error, ErrorKind, Result};
use overspill_spill::Size;

use crate::args::{Flags, Request, Resources, usage};
use crate::console::Console;
use crate::stats;

/// Which part.
#[derive(Clone, Copy)]
pub enum Role {
    Driver,
    Task,
}

impl Role {
    /// Takes the role off the front of `words`, if they name one.
    pub fn take(words: &mut &[OsString]) -> Option<Role> {
        let role = match words.first()?.to_str()? {
            "cluster-driver" => Role::Driver,
            "cluster-task" => Role::Task,
            _ => return None,
        };
        words.split_off_first();
        Some(role)
    }

    pub fn play(self, request: Request, flags: &Flags) -> Result<()> {
        let Request::Job(job) = request else {
            return Err(usage(
                "only verbs that read rows run on a cluster; run this with overspill",
            ));
        };
        match self {
            Role::Driver => drive(&job, flags),
            Role::Task => run_task(&job, flags),
        }
    }
}

fn drive(job: &Job, flags: &Flags) -> Result<()> {
    // The temporary folder that the user names is the workers'.
    let threads = flags.resources.threads.unwrap_or(NonZeroUsize::MIN);
    let mut own = Resources { threads: Some(threads), tmp_dir: None, ..flags.resources.clone() };
    if flags.explain {
        let monitor = Monitor::new(&own.engine()?);
        let notes = Arc::new(Console::start(&monitor, flags.quiet).notes());
        return print(cluster::explain(job, &monitor, notes)?.as_bytes());
    } else if job.destination.path.is_none() {
        return Err(usage("a cluster writes a folder of parts; name it with -o"));
    }

    let (bridge, found) =
        Bridge::connect(Box::new(io::stdout()), Box::new(BufReader::new(io::stdin())))?;
    let memory = *own.memory.get_or_insert(Size(found.memory));
    let engine = own.engine()?;
    let stats_file =
        flags.stats_json.as_ref().map(|path| stats::create(path, &engine)).transpose()?;
    let monitor = Monitor::new(&engine);
    let console = Console::start(&monitor, flags.quiet);
    let (job, notes) = ((job, flags.purpose()), Arc::new(console.notes()));
    let (report, traffic) =
        cluster::drive(job, (bridge, found), (memory, threads.get()), &monitor, notes)?;
    drop(console);
    stats::give(&report, Some(traffic), memory, (flags.stats, stats_file))
}

fn run_task(job: &Job, flags: &Flags) -> Result<()> {
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(broken_pipe)?;
    let spec: TaskSpec = serde_json::from_str(&line).map_err(unreadable)?;
    drop(line);
    end_with_input()?;
    let (memory, threads) = (Some(spec.ceiling()), NonZeroUsize::new(spec.threads));
    let resources = Resources { memory, threads, ..flags.resources.clone() };
    let outcome = match resources.engine_from(spec.first_piece()) {
        Ok(engine) => cluster::run_task(&spec, (job, flags.purpose()), &engine),
        Err(error) => Outcome::from(error),
    };
    print(&serde_json::to_vec(&outcome).map_err(unreadable)?)
}

/// Ends the task when its standard input is closed: it has been cancelled, or its worker has died.
fn end_with_input() -> Result<()> {
    let watch = || {
        let _ = io::stdin().read(&mut [0]);
        machine::remove_unfinished();
        std::process::exit(1)
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(watch).map(drop).map_err(broken_pipe)
}

fn print(bytes: &[u8]) -> Result<()> {
    io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()).map_err(broken_pipe)
}

fn broken_pipe(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot talk to overspill-cluster: {cause}"))
}

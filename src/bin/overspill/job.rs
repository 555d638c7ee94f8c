//! Runs one job, and tells the user about it.

use std::io::IsTerminal;
use std::sync::Arc;

use overspill::Result;
use overspill::formats::read::Severity;
use overspill::io::machine;
use overspill::io::output::Output;
use overspill::table::{Job, Monitor, Plan, Purpose};

use crate::args::{self, Flags};
use crate::console::Console;
use crate::stats;

pub fn run(job: &Job, flags: &Flags) -> Result<()> {
    let engine = flags.resources.engine()?;
    let monitor = Monitor::new(&engine);
    let console = Console::start(&monitor, flags.quiet);
    let notes = Arc::new(console.notes());
    if std::io::stdin().is_terminal() && args::stdin_readers(job) > 0 {
        // The bar would erase what is being typed.
        console.hide();
        notes(Severity::Note, "reading from the terminal; name a file to read that instead");
    }
    if flags.explain {
        let plan = Plan::new(job, Purpose::Explain, &monitor, notes)?;
        return Output::stdout().write(plan.explain().as_bytes());
    }

    let stats_file =
        flags.stats_json.as_ref().map(|path| stats::create(path, &engine)).transpose()?;
    let prints_to_terminal = job.destination.terminal && job.destination.path.is_none();
    // Code that is done with would count against the ceiling. Planning a `pivot` runs steps too.
    machine::release_code();
    let plan = Plan::new(job, flags.purpose(), &monitor, notes)?;
    machine::release_code();
    let report = plan.run(&|| {
        if prints_to_terminal {
            console.hide();
        }
    })?;
    drop(console);
    stats::give(&report, None, flags.resources.memory(), (flags.stats, stats_file))
}

//! The terminal: its width, and the notes and the progress bar on standard error.

use std::io::{IsTerminal, Write};
use std::num::NonZeroU16;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use overspill::formats::read::Severity;
use overspill::table::{Monitor, Progress};
use overspill_spill::Size;

/// How often the bar is drawn. A job that ends sooner shows none.
const TICK: Duration = Duration::from_millis(200);

const WITH_TOTAL: &str =
    "{prefix:>12} {wide_bar} {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left  {msg}";
const WITHOUT_TOTAL: &str = "{prefix:>12} {spinner} {bytes}  {bytes_per_sec}  {msg}";

/// The width of a terminal that does not know its size.
const USUAL_WIDTH: u16 = 80;

/// The columns that a table may take, if it goes to no `file` and standard output is a terminal.
/// `COLUMNS` overrides the terminal's own size, as it does for `ls`.
pub fn width_for(file: Option<&Path>) -> Option<usize> {
    let stdout = std::io::stdout();
    (file.is_none() && stdout.is_terminal()).then(|| {
        let chosen = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
        let real = || terminal_size::terminal_size_of(stdout).map(|(width, _)| width.0);
        chosen.map(NonZeroU16::get).or_else(real).unwrap_or(USUAL_WIDTH).into()
    })
}

/// Prints a line on standard error. If that fails, there is nobody to tell.
pub fn say(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Shows the progress of a job until it is dropped.
pub struct Console {
    quiet: bool,
    bar: ProgressBar,
    /// The thread that draws, which ends when the sender is dropped.
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Console {
    pub fn start(monitor: &Arc<Monitor>, quiet: bool) -> Console {
        if quiet || !std::io::stderr().is_terminal() {
            return Console { quiet, bar: ProgressBar::hidden(), ticker: None };
        }
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr());
        bar.set_style(style(""));
        let (alive, ended) = mpsc::channel();
        let (monitor, drawn) = (monitor.clone(), bar.clone());
        let thread = std::thread::Builder::new().spawn(move || {
            let mut phase = None;
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                monitor.progress().into_iter().for_each(|now| draw(&drawn, now, &mut phase));
            }
        });
        Console { quiet, bar, ticker: thread.ok().map(|thread| (alive, thread)) }
    }

    /// A function that prints a line above the bar. A quiet console prints only warnings.
    pub fn notes(&self) -> impl Fn(Severity, &str) + Send + Sync + use<> {
        let (quiet, bar) = (self.quiet, self.bar.clone());
        move |severity, note| {
            if !quiet || severity == Severity::Warning {
                bar.suspend(|| say(&format!("overspill: {note}")));
            }
        }
    }

    /// Takes the bar away for good, because the terminal is needed for rows.
    pub fn hide(&self) {
        self.bar.finish_and_clear();
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.ticker.take() {
            drop(alive);
            let _ = thread.join();
            self.hide();
        }
    }
}

fn draw(bar: &ProgressBar, now: Progress, phase: &mut Option<(usize, &str)>) {
    if bar.is_finished() {
        return;
    }
    if phase.replace((now.number, now.name)) != Some((now.number, now.name)) {
        bar.set_style(style(if now.total.is_some() { WITH_TOTAL } else { WITHOUT_TOTAL }));
        bar.set_prefix(now.name);
        bar.set_length(now.total.unwrap_or(0));
        bar.set_position(now.done);
        bar.reset_eta();
    }
    bar.set_position(now.done);
    bar.set_message(format!("spilled {}", Size(now.spilled_bytes)));
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

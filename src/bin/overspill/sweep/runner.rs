//! The order of the trials.

use indicatif::{ProgressBar, ProgressStyle};
use overspill_spill::Size;

use super::results::{Outcome, Results};
use super::schedule::Schedule;
use super::setting::{Factor, Setting};
use super::trial::Trial;

/// Tries every setting once before it repeats any, so that a slow minute of the machine is not
/// blamed on one of them.
pub fn measure(
    schedule: Schedule,
    repeat: u32,
    bar: &ProgressBar,
    mut run: impl FnMut(&Setting) -> Result<Trial, String>,
) -> Results {
    let (mut settings, top) = match schedule {
        Schedule::Listed(settings) => (settings, None),
        Schedule::Doubling { first, top } => (vec![first], Some(top)),
    };
    let template = "{spinner} trial {pos} of {len} {bar:20} {elapsed} {wide_msg}";
    bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style()));
    bar.set_length(settings.len() as u64 * u64::from(repeat));
    // Otherwise the first setting alone would pay for reading the input from disk.
    bar.set_message("warming up");
    settings.first().map(&mut run);

    let mut attempt = |outcome: &mut Outcome| {
        bar.inc(1);
        if outcome.failure().is_none() {
            bar.set_message(outcome.setting.describe(&Factor::ALL));
            outcome.record(run(&outcome.setting));
        }
    };
    let mut outcomes: Vec<Outcome> = Vec::new();
    while let Some(&setting) = settings.get(outcomes.len()) {
        let mut outcome = Outcome::new(setting);
        attempt(&mut outcome);
        let memory = Size(setting.memory.0.saturating_mul(2));
        if top.is_some_and(|top| memory <= top) && wants_more(&outcome) {
            settings.push(Setting { memory, ..setting });
            bar.inc_length(repeat.into());
        }
        outcomes.push(outcome);
    }
    (1..repeat).for_each(|_| outcomes.iter_mut().for_each(&mut attempt));
    bar.finish_and_clear();
    Results(outcomes)
}

/// Whether a larger budget would change what happened.
fn wants_more(outcome: &Outcome) -> bool {
    outcome.measured().is_some_and(|measured| measured.spilled())
        || outcome.failure().is_some_and(|reason| reason.contains(Factor::Memory.flag()))
}

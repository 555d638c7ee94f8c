//! What the figures mean for someone who has to choose a budget.

use overspill_spill::Size;

use super::results::{Measured, Results, seconds};
use super::setting::spell;
use crate::args::Limit;

/// A setting is as good as the best if it takes at most this much longer.
const TOLERANCE: f64 = 0.10;

/// The settings worth knowing of.
pub struct Advice<'a> {
    results: &'a Results,
    pub fastest: Measured<'a>,
    /// The smallest budget within [`TOLERANCE`] of the best time.
    pub enough: Measured<'a>,
    /// The smallest budget that does not spill.
    pub in_memory: Option<Measured<'a>>,
    /// The smallest budget that runs at all.
    pub smallest: Measured<'a>,
}

impl<'a> Advice<'a> {
    /// Gives `None` if no setting ran.
    pub fn new(results: &'a Results) -> Option<Advice<'a>> {
        let fastest = results.fastest()?;
        // If several settings have the same budget, take the fastest.
        let smallest = |fits: &dyn Fn(&Measured<'_>) -> bool| {
            results.measured().filter(fits).min_by(|a, b| {
                a.setting.memory.cmp(&b.setting.memory).then(a.seconds().total_cmp(&b.seconds()))
            })
        };
        Some(Advice {
            results,
            fastest,
            enough: smallest(&|it| it.seconds() <= fastest.seconds() * (1.0 + TOLERANCE))?,
            in_memory: smallest(&|it| !it.spilled()),
            smallest: smallest(&|_| true)?,
        })
    }

    /// All of it, a line for each point.
    pub fn text(&self) -> String {
        self.choices().into_iter().chain(self.remarks()).map(|line| line + "\n").collect()
    }

    /// The two budgets to choose between.
    fn choices(&self) -> [String; 2] {
        let name = |it: &Measured<'_>| {
            let flags = it.setting.flags(&self.results.naming());
            let flags: Vec<_> =
                flags.iter().map(|(flag, value)| format!("{flag} {value}")).collect();
            format!("{} ({} s)", flags.join(" "), seconds(it.seconds()))
        };
        let enough = format!(
            "The smallest budget within {:.0}% of the best time, {} s, is {}.",
            TOLERANCE * 100.0,
            seconds(self.fastest.seconds()),
            name(&self.enough),
        );
        let in_memory = match &self.in_memory {
            Some(it) => format!("The smallest budget that does not spill is {}.", name(it)),
            None => format!("Every setting spilled. {}", self.way_to_stop_spilling()),
        };
        [enough, in_memory]
    }

    /// What spilling cost, and how far the figures can be trusted.
    pub fn remarks(&self) -> Vec<String> {
        [self.cost(), self.noise(), self.page_cache(), self.overshoot()]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn way_to_stop_spilling(&self) -> &'static str {
        if self.results.measured().all(|it| it.setting.threshold != Limit::None) {
            "Add `none` to --spill-threshold to see where that stops."
        } else {
            "Try a larger --memory to see where that stops."
        }
    }

    fn cost(&self) -> Option<String> {
        let (low, high) = (self.smallest, self.in_memory?);
        if !self.results.measured().any(|it| it.spilled()) {
            return Some("No setting spilled. A low --spill-threshold forces it.".to_owned());
        }
        low.spilled().then(|| {
            format!(
                "At {} the job spills {} and takes {:.2} times as long as in memory{}.",
                spell(low.setting.memory),
                Size(low.typical().spilled_bytes),
                low.seconds() / high.seconds(),
                if overlap(&low, &high) { ", which is within the noise" } else { "" },
            )
        })
    }

    fn noise(&self) -> Option<String> {
        self.results.measured().nth(1)?;
        let remark = if self.fastest.trials.len() == 1 {
            "Each setting ran once, so the noise is unknown. --repeat 3 shows it."
        } else if self.results.measured().all(|it| overlap(&it, &self.fastest)) {
            "The differences in time are within the noise: every setting's range overlaps that of \
             the fastest. More input or a higher --repeat may tell them apart."
        } else {
            return None;
        };
        Some(remark.to_owned())
    }

    fn page_cache(&self) -> Option<String> {
        let trials = self.results.measured().flat_map(|it| it.trials);
        let mut spilled = trials.filter(|trial| trial.spilled()).peekable();
        spilled.peek()?;
        let cached =
            spilled.all(|it| it.disk_reads.is_some_and(|read| read < it.spilled_bytes / 2));
        cached.then(|| {
            "Spills stayed in the page cache: they were not read back from the disk. They will cost \
             more when they outgrow the machine's free memory."
                .to_owned()
        })
    }

    fn overshoot(&self) -> Option<String> {
        let over = self.results.measured().find(|it| it.peak_rss() > Some(it.setting.memory))?;
        let setting = over.setting.describe(&self.results.naming());
        Some(format!("Peak RSS passed the budget at {setting}: {}.", over.peak_rss()?))
    }
}

/// Whether neither setting was faster than the other in every run.
fn overlap(a: &Measured<'_>, b: &Measured<'_>) -> bool {
    let (a, b) = (a.range(), b.range());
    a.0 <= b.1 && b.0 <= a.1
}

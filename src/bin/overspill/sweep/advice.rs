//! What the figures mean for someone who has to choose a budget.

use overspill_spill::Size;

use super::load;
use super::noise::Noise;
use super::results::{Measured, Results, seconds};
use super::setting::{Factor, spell};
use crate::args::Limit;

/// A setting is as good as the best if it takes at most this much longer.
const TOLERANCE: f64 = 0.10;

/// The settings worth knowing of.
pub struct Advice<'a> {
    results: &'a Results,
    noise: Option<Noise>,
    /// The setting with the lowest median. It is a winner only if the [`Verdict`] says so.
    pub fastest: Measured<'a>,
    /// The smallest budget within [`TOLERANCE`] of the best time, or within its noise.
    pub enough: Measured<'a>,
    /// The smallest budget that does not spill.
    pub in_memory: Option<Measured<'a>>,
    /// The smallest budget that works at all.
    pub smallest: Measured<'a>,
}

/// Whether the times show which setting is the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Winner,
    /// This many settings, the fastest among them, are within the noise of the best time.
    SomeTie(usize),
    AllTie,
    /// One trial of each setting says nothing of the noise.
    Unknown,
}

impl<'a> Advice<'a> {
    /// Gives `None` if no setting ran.
    pub fn new(results: &'a Results) -> Option<Advice<'a>> {
        let (fastest, noise) = (results.fastest()?, Noise::of(results));
        // If several settings have the same budget, take the fastest.
        let smallest = |fits: &dyn Fn(&Measured<'_>) -> bool| {
            results.measured().filter(fits).min_by(|a, b| {
                a.setting.memory.cmp(&b.setting.memory).then(a.seconds().total_cmp(&b.seconds()))
            })
        };
        Some(Advice {
            results,
            noise,
            fastest,
            enough: smallest(&|it| {
                is_close(it, &fastest) || noise.is_some_and(|noise| noise.hides(it, &fastest))
            })?,
            in_memory: smallest(&|it| !it.spilled()),
            smallest: smallest(&|_| true)?,
        })
    }

    pub fn verdict(&self) -> Verdict {
        let settings = self.results.measured().count();
        match self.results.measured().filter(|it| self.ties(it, &self.fastest)).count() {
            _ if settings == 1 => Verdict::Winner,
            _ if self.noise.is_none() => Verdict::Unknown,
            1 => Verdict::Winner,
            tied if tied == settings => Verdict::AllTie,
            tied => Verdict::SomeTie(tied),
        }
    }

    /// How near [`enough`](Advice::enough) is to the best time.
    pub fn margin(&self) -> String {
        if self.verdict() != Verdict::AllTie && is_close(&self.enough, &self.fastest) {
            format!("within {:.0}% of the best time", TOLERANCE * 100.0)
        } else {
            "within the noise of the best time".to_owned()
        }
    }

    /// The flags that name [`enough`](Advice::enough): only the budget, if all settings tie.
    pub fn advised_factors(&self) -> Vec<Factor> {
        match self.verdict() {
            Verdict::AllTie => vec![Factor::Memory],
            _ => self.results.naming(),
        }
    }

    /// All of it, a line for each point.
    pub fn text(&self) -> String {
        self.choices().into_iter().chain(self.remarks()).map(|line| line + "\n").collect()
    }

    /// The two budgets to choose between.
    fn choices(&self) -> [String; 2] {
        let name = |it: &Measured<'_>, factors: &[Factor]| {
            let flags = it.setting.flags(factors);
            let flags: Vec<_> =
                flags.iter().map(|(flag, value)| format!("{flag} {value}")).collect();
            format!("{} ({} s)", flags.join(" "), seconds(it.seconds()))
        };
        let enough = format!(
            "The smallest budget {}, {} s, is {}.",
            self.margin(),
            seconds(self.fastest.seconds()),
            name(&self.enough, &self.advised_factors()),
        );
        let in_memory = match &self.in_memory {
            Some(it) => format!(
                "The smallest budget that does not spill is {}.",
                name(it, &self.results.naming())
            ),
            None => format!("Every setting spilled. {}", self.way_to_stop_spilling()),
        };
        [enough, in_memory]
    }

    /// What spilling cost, and how far the figures can be trusted.
    pub fn remarks(&self) -> Vec<String> {
        [self.cost(), self.doubt(), self.busy_machine(), self.page_cache(), self.overshoot()]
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
                if self.ties(&low, &high) { ", which is within the noise" } else { "" },
            )
        })
    }

    fn ties(&self, a: &Measured<'_>, b: &Measured<'_>) -> bool {
        self.noise.is_some_and(|noise| noise.hides(a, b))
    }

    /// Why no setting is named the fastest.
    fn doubt(&self) -> Option<String> {
        let among = match self.verdict() {
            Verdict::Winner => return None,
            Verdict::Unknown => {
                let remark = "Each setting had one trial, so the noise is unknown and no winner \
                              is named. --repeat 3 shows it.";
                return Some(remark.to_owned());
            }
            Verdict::AllTie => String::new(),
            Verdict::SomeTie(count) => format!(" between the fastest and {}", others(count - 1)),
        };
        Some(format!(
            "The differences in time{among} are within the noise, so there is no winner. More \
             input or a higher --repeat may tell the settings apart."
        ))
    }

    fn busy_machine(&self) -> Option<String> {
        let (taken, cores) = load::busy_cores(self.results.measured().flat_map(|it| it.trials))?;
        Some(format!(
            "The machine was busy: other work took {taken:.1} of its {cores} cores during the \
             trials. The times may be too long and uneven; sweep again when it is idle."
        ))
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

fn is_close(setting: &Measured<'_>, fastest: &Measured<'_>) -> bool {
    setting.seconds() <= fastest.seconds() * (1.0 + TOLERANCE)
}

fn others(count: usize) -> String {
    if count == 1 { "one other setting".to_owned() } else { format!("{count} other settings") }
}

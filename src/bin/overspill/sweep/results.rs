//! What a sweep found.

use overspill_spill::Size;

use super::setting::{Factor, Setting};
use super::trial::Trial;

/// The trials of one setting.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub setting: Setting,
    /// The trials from fastest to slowest, or why one failed.
    trials: Result<Vec<Trial>, String>,
}

/// An [`Outcome`] that has trials, none of which failed.
#[derive(Clone, Copy)]
pub struct Measured<'a> {
    pub setting: &'a Setting,
    pub trials: &'a [Trial],
}

/// Every setting's outcome, in the order of the lists.
pub struct Results(pub Vec<Outcome>);

impl Outcome {
    pub fn new(setting: Setting) -> Outcome {
        Outcome { setting, trials: Ok(Vec::new()) }
    }

    pub fn record(&mut self, trial: Result<Trial, String>) {
        match (&mut self.trials, trial) {
            (Ok(trials), Ok(trial)) => {
                trials.insert(trials.partition_point(|it| it.seconds < trial.seconds), trial);
            }
            (Ok(_), Err(reason)) => self.trials = Err(reason),
            (Err(_), _) => {}
        }
    }

    pub fn failure(&self) -> Option<&str> {
        self.trials.as_ref().err().map(String::as_str)
    }

    pub fn measured(&self) -> Option<Measured<'_>> {
        let trials = self.trials.as_deref().ok().filter(|trials| !trials.is_empty())?;
        Some(Measured { setting: &self.setting, trials })
    }
}

impl<'a> Measured<'a> {
    /// The trial in the middle, whose counts and phases stand for all.
    pub fn typical(&self) -> &'a Trial {
        &self.trials[(self.trials.len() - 1) / 2]
    }

    /// The median time.
    pub fn seconds(&self) -> f64 {
        self.typical().seconds.midpoint(self.trials[self.trials.len() / 2].seconds)
    }

    /// The shortest time and the longest.
    pub fn range(&self) -> (f64, f64) {
        (self.trials[0].seconds, self.trials[self.trials.len() - 1].seconds)
    }

    /// The highest of any trial.
    pub fn peak_rss(&self) -> Option<Size> {
        self.trials.iter().filter_map(|trial| trial.peak_rss).max().map(Size)
    }

    /// Whether any trial spilled.
    pub fn spilled(&self) -> bool {
        self.trials.iter().any(Trial::spilled)
    }
}

impl Results {
    pub fn measured(&self) -> impl Iterator<Item = Measured<'_>> {
        self.0.iter().filter_map(Outcome::measured)
    }

    pub fn fastest(&self) -> Option<Measured<'_>> {
        self.measured().min_by(|a, b| a.seconds().total_cmp(&b.seconds()))
    }

    /// Each value that `factor` takes, once.
    pub fn values(&self, factor: Factor) -> Vec<String> {
        distinct(self.0.iter().map(|outcome| factor.value(&outcome.setting)))
    }

    /// The factors that take several values.
    pub fn varied(&self) -> Vec<Factor> {
        Factor::ALL.into_iter().filter(|&factor| self.values(factor).len() > 1).collect()
    }

    /// The factors that name a setting: the budget, and any other that takes several values.
    pub fn naming(&self) -> Vec<Factor> {
        distinct([Factor::Memory].into_iter().chain(self.varied()))
    }

    pub fn phases(&self) -> Vec<&str> {
        distinct(self.measured().flat_map(|it| &it.typical().phases).map(|(name, _)| &**name))
    }

    /// Says which trials gave different output, if any did.
    pub fn disagreement(&self) -> Option<String> {
        let first = self.measured().next()?;
        let differs = |trial: &Trial| trial.output != first.trials[0].output;
        let other = self.measured().find(|other| other.trials.iter().any(differs))?;
        let [first, other] = [first, other].map(|it| it.setting.describe(&self.naming()));
        let trials = if first == other {
            format!("two trials at {first}")
        } else {
            format!("{first} and {other}")
        };
        Some(format!("{trials} gave different output"))
    }
}

/// The items in order, without repeats.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// A time to three digits or so, without its unit.
pub fn seconds(seconds: f64) -> String {
    let decimals = [1.0, 10.0, 100.0].iter().filter(|&&bound| seconds < bound).count();
    format!("{seconds:.decimals$}")
}

//! Things that steps look out for in the values that pass, and warn of when the job ends.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use super::tally::{Saved, Tally};
use crate::error::Result;

/// Gathers what the workers see of one thing, such as the marks for missing values in a column.
pub trait Watch: Debug + Send + Sync {
    /// What there is to say, after the last row.
    fn warning(&self) -> Option<Warning>;

    /// What it has seen, unless that is nothing or another watch has it.
    fn tally(&self) -> Option<&dyn Tally> {
        None
    }
}

/// Says why a result may be wrong.
#[derive(Debug)]
pub struct Warning {
    /// What it is about. Several steps may meet the same values, so of the warnings with one topic
    /// only that with the highest `count` is given.
    pub topic: String,
    /// How many values it is about, if those were counted.
    pub count: u64,
    /// One line for the user.
    pub text: String,
}

/// The watches that were set on one schema's values. Clones share the list.
#[derive(Clone, Debug, Default)]
pub struct Watches(Arc<Mutex<Vec<Arc<dyn Watch>>>>);

impl Warning {
    /// A warning that is its own topic.
    pub fn new(text: String) -> Warning {
        Warning { topic: text.clone(), count: 0, text }
    }
}

/// A warning that holds whatever the values are.
impl Watch for Arc<str> {
    fn warning(&self) -> Option<Warning> {
        Some(Warning::new(self.to_string()))
    }
}

impl Watches {
    /// Adds `watch`, and returns it to be shown the values.
    pub fn add<W: Watch + 'static>(&self, watch: W) -> Arc<W> {
        let watch = Arc::new(watch);
        lock(&self.0).push(watch.clone());
        watch
    }

    /// Whether the two share their list.
    pub fn is(&self, other: &Watches) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The warnings of all `lists`, in the order in which their watches were set.
    pub fn warnings(lists: &[Watches]) -> Vec<String> {
        let watches = lists.iter().flat_map(|list| std::mem::take(&mut *lock(&list.0)));
        let mut warnings: Vec<_> = watches.filter_map(|it| it.warning()).enumerate().collect();
        warnings.sort_by_key(|(_, warning)| Reverse(warning.count));
        let mut topics = HashSet::new();
        warnings.retain(|(_, warning)| topics.insert(warning.topic.clone()));
        warnings.sort_by_key(|&(place, _)| place);
        warnings.into_iter().map(|(_, warning)| warning.text).collect()
    }
}

impl Tally for Watches {
    fn save(&self) -> Saved {
        lock(&self.0).iter().filter_map(|it| it.tally()).map(Tally::save).collect()
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let watches = lock(&self.0);
        let mut tallies = watches.iter().filter_map(|it| it.tally()).enumerate();
        tallies.try_for_each(|(index, tally)| tally.add(&saved[index]))
    }
}

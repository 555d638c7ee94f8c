//! Records key by key.

use pyo3::prelude::*;

use super::Object;
use super::records::{Record, Records};
use crate::error::{Result, bad_record};
use crate::record::Flags;

/// Gathers the values of a key.
pub trait Gather {
    /// What has been gathered for one key.
    type Values;

    fn start(&mut self) -> Self::Values;

    fn add(&self, py: Python<'_>, values: &mut Self::Values, record: &Record<'_>) -> Result<()>;
}

/// Gives each key with all its values gathered. The first of equal keys stands for them.
pub struct Keys<G: Gather> {
    pub records: Records,
    pub gather: G,
    /// Keys that have the same bytes as the one given last, in reverse.
    waiting: Vec<(Py<PyAny>, G::Values)>,
}

impl<G: Gather> Keys<G> {
    pub fn new(records: Records, gather: G) -> Keys<G> {
        Keys { records, gather, waiting: Vec::new() }
    }

    #[inline(always)]
    pub fn next<'py>(&mut self, py: Python<'py>) -> Result<Option<(Object<'py>, G::Values)>> {
        if let Some((key, values)) = self.waiting.pop() {
            return Ok(Some((key.into_bound(py), values)));
        }
        let Some(first) = self.records.current()? else { return Ok(None) };
        let (key, flags, mut values) = (first.key_object(py)?, first.flags, self.gather.start());
        self.gather.add(py, &mut values, &first)?;
        while self.records.advance()? && !flags.has(Flags::UNIQUE) {
            let record = self.records.current()?.ok_or_else(bad_record)?;
            if flags.has(Flags::AMBIGUOUS)
                && let other = record.key_object(py)?
                && !key.eq(&other)?
            {
                Self::add_to_waiting(&mut self.gather, &mut self.waiting, other, &record)?;
            } else {
                self.gather.add(py, &mut values, &record)?;
            }
        }
        self.waiting.reverse();
        Ok(Some((key, values)))
    }

    #[cold]
    fn add_to_waiting(
        gather: &mut G,
        waiting: &mut Vec<(Py<PyAny>, G::Values)>,
        key: Object<'_>,
        record: &Record<'_>,
    ) -> Result<()> {
        for (known, values) in waiting.iter_mut() {
            if known.bind(key.py()).eq(&key)? {
                return gather.add(key.py(), values, record);
            }
        }
        let mut values = gather.start();
        gather.add(key.py(), &mut values, record)?;
        waiting.push((key.unbind(), values));
        Ok(())
    }
}

//! One state for each key.

use pyo3::prelude::*;

use super::Object;
use super::keys::{Gather, Keys};
use super::records::{Record, Records};
use crate::combine::{Combiner, State};
use crate::error::{Result, bad_record};
use crate::record::Flags;
use crate::run_files::Inputs;

/// What `write_grouped` wrote with a combiner, as pairs of a key and its state.
///
/// The values of each file are folded from left to right, and so are the files' states.
#[pyclass]
pub struct Combined(Keys<Combiner>);

#[derive(Default)]
pub struct States {
    of_earlier_files: Option<State>,
    /// The current file's number and state.
    current: Option<(usize, State)>,
}

impl Combiner {
    #[inline(always)]
    fn end_file(&self, py: Python<'_>, states: &mut States) -> Result<()> {
        match (&mut states.of_earlier_files, states.current.take()) {
            (Some(total), Some((_, state))) => {
                self.merge_states.apply(total, &state.into_object(py))?
            }
            (total, Some((_, state))) => *total = Some(state),
            (_, None) => {}
        }
        Ok(())
    }
}

impl Gather for Combiner {
    type Values = States;

    #[inline(always)]
    fn start(&mut self) -> States {
        States::default()
    }

    #[inline(always)]
    fn add(&self, py: Python<'_>, states: &mut States, record: &Record<'_>) -> Result<()> {
        let value = record.value_object(py)?;
        if let Some((file, state)) = &mut states.current
            && *file == record.task
        {
            return self.merge_value.apply(state, &value);
        }
        self.end_file(py, states)?;
        let state = match record.flags.has(Flags::STATE) {
            true => self.merge_value.state_of(value),
            false => self.create(value)?,
        };
        states.current = Some((record.task, state));
        Ok(())
    }
}

#[pymethods]
impl Combined {
    #[new]
    fn new(py: Python<'_>, inputs: Inputs, combiner: Combiner) -> Result<Combined> {
        Ok(Combined(Keys::new(Records::open(py, &inputs)?, combiner)))
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> Result<Option<(Object<'py>, Object<'py>)>> {
        let Some((key, mut states)) = self.0.next(py)? else { return Ok(None) };
        self.0.gather.end_file(py, &mut states)?;
        Ok(Some((key, states.of_earlier_files.ok_or_else(bad_record)?.into_object(py))))
    }
}

//! All values of each key.
//!
//! A group that outgrows its memory is only counted. Its values are still in the run files, side by
//! side, and Python reads them from there each time that it iterates over the group.

use std::iter::repeat_n;

use overspill_spill::varint;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyTuple};

use super::Object;
use super::keys::{Gather, Keys};
use super::records::{Record, Records};
use crate::error::{Result, bad_record};
use crate::record::Flags;
use crate::run_files::Inputs;
use crate::value::ResultIterable;

/// As objects, values take up to about this many times their bytes, and this much more each.
const EXPANSION: usize = 8;
const VALUE_MEMORY: usize = 48;

/// The RDDs whose files are read together.
#[derive(FromPyObject)]
pub struct Sides {
    /// How many of the files each has.
    files: Vec<usize>,
    /// For the values of one key.
    memory: usize,
    /// Makes a group that stays on disk, of a side's number, a key's bytes, whether those are
    /// ambiguous, the key and a count.
    on_disk: Py<PyAny>,
}

/// The values that one side has for a key.
#[derive(Default)]
pub struct SideValues {
    pub count: usize,
    /// Each value after the number of its file, until they are too many.
    values: Vec<u8>,
    /// The key's bytes and flags, from then on.
    key_on_disk: Option<(Box<[u8]>, Flags)>,
}

pub struct Gatherer {
    side_of_task: Vec<usize>,
    sides: usize,
    side_memory: usize,
    on_disk: Py<PyAny>,
    /// Buffers to use again.
    spare: Vec<SideValues>,
}

impl Gather for Gatherer {
    type Values = Vec<SideValues>;

    #[inline(always)]
    fn start(&mut self) -> Vec<SideValues> {
        let mut sides = std::mem::take(&mut self.spare);
        sides.resize_with(self.sides, SideValues::default);
        for side in &mut sides {
            (side.count, side.key_on_disk) = (0, None);
            side.values.clear();
        }
        sides
    }

    #[inline(always)]
    fn add(&self, _: Python<'_>, sides: &mut Vec<SideValues>, record: &Record<'_>) -> Result<()> {
        let side = &mut sides[self.side_of_task[record.task]];
        side.count += 1;
        let memory =
            (side.values.len() + record.value.len()) * EXPANSION + side.count * VALUE_MEMORY;
        if side.key_on_disk.is_some() {
        } else if memory > self.side_memory && side.count > 1 {
            (side.values, side.key_on_disk) = (Vec::new(), Some((record.key.into(), record.flags)));
        } else {
            varint::put(&mut side.values, record.task as u64);
            side.values.extend_from_slice(record.value);
        }
        Ok(())
    }
}

impl SideValues {
    pub fn is_on_disk(&self) -> bool {
        self.key_on_disk.is_some()
    }
}

impl Keys<Gatherer> {
    pub fn of_sides(py: Python<'_>, inputs: &Inputs, sides: Sides) -> Result<Keys<Gatherer>> {
        let records = Records::open(py, inputs)?;
        let numbered = sides.files.iter().enumerate();
        let of_files = numbered.flat_map(|(side, &files)| repeat_n(side, files));
        let of_tasks =
            of_files.zip(&records.tasks_of_files).flat_map(|(side, &n)| repeat_n(side, n));
        let gatherer = Gatherer {
            side_of_task: of_tasks.collect(),
            sides: sides.files.len(),
            // The last key's values are often still alive while the next are made.
            side_memory: sides.memory / 2 / sides.files.len().max(1),
            on_disk: sides.on_disk,
            spare: Vec::new(),
        };
        Ok(Keys::new(records, gatherer))
    }

    /// Appends the values of a side that is not on disk to `out`.
    #[inline(always)]
    pub fn decode(
        &self,
        py: Python<'_>,
        side: &SideValues,
        out: &mut Vec<Py<PyAny>>,
    ) -> Result<()> {
        let mut bytes = &side.values[..];
        while !bytes.is_empty() {
            let task = varint::take(&mut bytes).ok_or_else(bad_record)? as usize;
            out.push(self.records.decoders[task].take(py, &mut bytes)?.unbind());
        }
        Ok(())
    }

    /// The values of side `number` as a list, or as a group that stays on disk.
    pub fn values_of<'py>(
        &self,
        key: &Object<'py>,
        sides: &[SideValues],
        number: usize,
    ) -> Result<Object<'py>> {
        let (py, side) = (key.py(), &sides[number]);
        if let Some((bytes, flags)) = &side.key_on_disk {
            let arguments =
                (number, PyBytes::new(py, bytes), flags.has(Flags::AMBIGUOUS), key, side.count);
            return Ok(self.gather.on_disk.bind(py).call1(arguments)?);
        }
        let mut values = Vec::with_capacity(side.count);
        self.decode(py, side, &mut values)?;
        Ok(PyList::new(py, values)?.into_any())
    }

    /// Takes back the buffers of the last key.
    #[inline(always)]
    pub fn recycle(&mut self, sides: Vec<SideValues>) {
        self.gather.spare = sides;
    }
}

/// What `write_grouped` wrote, as pairs of a key and its group. If there are several sides, it has a
/// tuple of groups.
#[pyclass]
pub struct Groups(Keys<Gatherer>);

#[pymethods]
impl Groups {
    #[new]
    fn new(py: Python<'_>, inputs: Inputs, sides: Sides) -> Result<Groups> {
        Keys::of_sides(py, &inputs, sides).map(Groups)
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> Result<Option<(Object<'py>, Object<'py>)>> {
        let Some((key, sides)) = self.0.next(py)? else { return Ok(None) };
        let group = |number| -> Result<Object<'py>> {
            let data = self.0.values_of(&key, &sides, number)?.unbind();
            Ok(Bound::new(py, ResultIterable { data })?.into_any())
        };
        let groups = match sides.len() {
            1 => group(0)?,
            count => {
                PyTuple::new(py, (0..count).map(group).collect::<Result<Vec<_>>>()?)?.into_any()
            }
        };
        self.0.recycle(sides);
        Ok(Some((key, groups)))
    }
}

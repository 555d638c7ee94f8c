//! Records one by one.

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::Object;
use super::records::Records;
use crate::error::Result;
use crate::key::check_comparable;
use crate::record::{self, PARTITION_LEN};
use crate::run_files::Inputs;

/// What `write_items` wrote.
#[pyclass]
pub struct Items(Records);

#[pymethods]
impl Items {
    #[new]
    fn new(py: Python<'_>, inputs: Inputs) -> Result<Items> {
        Records::open(py, &inputs).map(Items)
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> Result<Option<Object<'py>>> {
        let item = self.0.item(py)?;
        self.0.advance()?;
        Ok(item)
    }
}

/// Pairs in the order of their keys' bytes, or only their values.
#[pyclass]
pub struct Pairs {
    records: Records,
    keeps_keys: bool,
    descending: bool,
    /// The ascending bytes of the last key, and of the bound after the last record. Neighbours are
    /// checked against each other, and so are the ends of neighbouring partitions.
    last_key: Vec<u8>,
    bound: Vec<u8>,
    key: Vec<u8>,
}

#[pymethods]
impl Pairs {
    #[new]
    fn new(py: Python<'_>, inputs: Inputs, keeps_keys: bool, descending: bool) -> Result<Pairs> {
        let ascending = |bound: &[u8]| {
            let mut key = bound.get(PARTITION_LEN..).unwrap_or_default().to_vec();
            if descending {
                record::invert(&mut key);
            }
            key
        };
        Ok(Pairs {
            records: Records::open(py, &inputs)?,
            keeps_keys,
            descending,
            last_key: ascending(&inputs.start),
            bound: ascending(inputs.stop.as_deref().unwrap_or_default()),
            key: Vec::new(),
        })
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> Result<Option<Object<'py>>> {
        let Some(mut record) = self.records.current()? else {
            return check_comparable(&self.last_key, &self.bound).map(|()| None);
        };
        record.key.clone_into(&mut self.key);
        if self.descending {
            record::invert(&mut self.key);
        }
        check_comparable(&self.last_key, &self.key)?;
        record.key = &self.key;
        let mut item = record.value_object(py)?;
        if self.keeps_keys {
            item = PyTuple::new(py, [record.key_object(py)?, item])?.into_any();
        }
        std::mem::swap(&mut self.key, &mut self.last_key);
        self.records.advance()?;
        Ok(Some(item))
    }
}

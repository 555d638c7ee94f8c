//! Which partition a key belongs to.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString, PyTuple};

use crate::error::Result;

/// A hash of `key` that is the same in every worker, and is PySpark's for the built-in types.
#[pyfunction]
#[pyo3(signature = (x))]
pub fn portable_hash(x: &Bound<'_, PyAny>) -> Result<isize> {
    static STABLE_HASH: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if x.is_exact_instance_of::<PyString>()
        || x.is_exact_instance_of::<PyInt>()
        || x.is_exact_instance_of::<PyBytes>()
    {
        Ok(x.hash()?)
    } else if let Ok(items) = x.cast::<PyTuple>() {
        let mix = |hash: isize, item| Ok((hash ^ portable_hash(item)?).wrapping_mul(1_000_003));
        let mixed: Result<isize> = items.as_slice().iter().try_fold(0x34_5678, mix);
        Ok((mixed? & isize::MAX) ^ items.len() as isize)
    } else if x.is_none() {
        Ok(0)
    } else if let Ok(float) = x.cast::<PyFloat>() {
        // Python hashes a NaN by its address.
        Ok(if float.value().is_nan() { 0 } else { x.hash()? })
    } else {
        let stable_hash = STABLE_HASH.import(x.py(), "overspill._objects.keys", "stable_hash")?;
        Ok(stable_hash.call1((x,))?.extract()?)
    }
}

/// Puts a key in the partition `first + function(key) % partitions`.
#[derive(FromPyObject)]
pub struct Placement<'py> {
    partitions: u32,
    /// `None` is [`portable_hash`].
    function: Option<Bound<'py, PyAny>>,
    first: u32,
}

impl Placement<'_> {
    #[inline]
    pub fn partition_of(&self, key: &Bound<'_, PyAny>) -> Result<u32> {
        let offset = match &self.function {
            None => portable_hash(key)?.rem_euclid(self.partitions.max(1) as isize) as u32,
            Some(function) => function.call1((key,))?.rem(self.partitions)?.extract()?,
        };
        Ok(self.first + offset)
    }
}

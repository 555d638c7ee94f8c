//! Estimates how much memory a Python object holds.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyList, PyString, PyTuple, PyType};

use crate::error::Result;

/// How many items of a container are measured. The others are taken to be like them.
const SAMPLED: usize = 6;

/// Objects below this depth count as small ones.
const DEEPEST: u32 = 4;

/// What the allocator gives a number, and what an empty string or container takes.
const SMALL: usize = 32;
const HEADER: usize = 64;

/// The bytes that `object` and all that it holds take, going by a sample of each container.
#[pyfunction]
pub fn size_of_object(object: &Bound<'_, PyAny>) -> Result<usize> {
    size_at(object, 0)
}

fn size_at(object: &Bound<'_, PyAny>, depth: u32) -> Result<usize> {
    let py = object.py();
    if let Ok(text) = object.cast::<PyString>() {
        return Ok(HEADER + text.code_point_len()?);
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(HEADER + bytes.as_bytes().len());
    } else if object.is_instance_of::<PyFloat>() || object.is_none() || depth == DEEPEST {
        return Ok(SMALL);
    } else if let Ok(items) = object.cast::<PyTuple>() {
        return size_of_sequence(items.len(), |index| items.get_item(index), depth);
    } else if let Ok(items) = object.cast::<PyList>() {
        return size_of_sequence(items.len(), |index| items.get_item(index), depth);
    } else if object.extract::<i64>().is_ok() || object.is_instance_of::<PyType>() {
        return Ok(SMALL);
    }

    let own: usize = object.call_method0(intern!(py, "__sizeof__"))?.extract()?;
    let held = if let Ok(dict) = object.cast::<PyDict>() {
        let sample = dict.iter().take(SAMPLED).flat_map(|(key, value)| [Ok(key), Ok(value)]);
        scaled(sample, 2 * dict.len(), depth)?
    } else {
        // Sets, deques, and the attributes and slots of any class.
        let referents = py.import(intern!(py, "gc"))?.getattr(intern!(py, "get_referents"))?;
        size_at(&referents.call1((object,))?, depth)?
    };
    Ok(SMALL + own + held)
}

fn size_of_sequence<'py>(
    len: usize,
    item: impl Fn(usize) -> PyResult<Bound<'py, PyAny>>,
    depth: u32,
) -> Result<usize> {
    let sample = (0..len).step_by(len.div_ceil(SAMPLED).max(1)).map(item);
    Ok(HEADER + len * size_of::<usize>() + scaled(sample, len, depth)?)
}

/// The size of `count` objects like those of `sample`.
fn scaled<'py>(
    sample: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
    count: usize,
    depth: u32,
) -> Result<usize> {
    let (mut size, mut measured) = (0, 0);
    for object in sample {
        (size, measured) = (size + size_at(&object?, depth + 1)?, measured + 1);
    }
    Ok((size / measured.max(1)).saturating_mul(count).min(usize::MAX >> 8))
}

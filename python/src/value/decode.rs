//! Reads values.

use overspill_spill::varint;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use super::*;
use crate::error::{Result, bad_record};

/// Reads the values of one file.
pub struct Decoder {
    unpacker: Py<PyAny>,
}

impl Decoder {
    /// `attachment` is the [`Encoder`]'s.
    pub fn new(py: Python<'_>, attachment: &[u8]) -> Result<Decoder> {
        let unpacker = py.import(PICKLES)?.getattr("unpacker")?;
        Ok(Decoder { unpacker: unpacker.call1((PyBytes::new(py, attachment),))?.unbind() })
    }

    /// Takes a value off the front of `bytes`.
    #[inline(always)]
    pub fn take<'py>(&self, py: Python<'py>, bytes: &mut &[u8]) -> Result<Bound<'py, PyAny>> {
        Ok(match *bytes.split_off_first().ok_or_else(bad_record)? {
            STR => PyString::from_bytes(py, slice(bytes)?)?.into_any(),
            INT => PyInt::new(py, varint::unzigzag(number(bytes)?)).into_any(),
            FLOAT => {
                let (float, rest) = bytes.split_first_chunk().ok_or_else(bad_record)?;
                *bytes = rest;
                PyFloat::new(py, f64::from_le_bytes(*float)).into_any()
            }
            NONE => py.None().into_bound(py),
            tag => self.take_other(py, tag, bytes)?,
        })
    }

    fn take_other<'py>(
        &self,
        py: Python<'py>,
        tag: u8,
        bytes: &mut &[u8],
    ) -> Result<Bound<'py, PyAny>> {
        let unpacker = self.unpacker.bind(py);
        Ok(match tag {
            TUPLE => match number(bytes)? {
                2 => PyTuple::new(py, [self.take(py, bytes)?, self.take(py, bytes)?])?.into_any(),
                count => PyTuple::new(py, self.take_many(py, count, bytes)?)?.into_any(),
            },
            LIST => PyList::new(py, self.take_many(py, number(bytes)?, bytes)?)?.into_any(),
            DICT => {
                let dict = PyDict::new(py);
                for _ in 0..number(bytes)? {
                    dict.set_item(self.take(py, bytes)?, self.take(py, bytes)?)?;
                }
                dict.into_any()
            }
            FALSE | TRUE => PyBool::new(py, tag == TRUE).to_owned().into_any(),
            BYTES => PyBytes::new(py, slice(bytes)?).into_any(),
            GROUP => {
                let data = self.take(py, bytes)?.unbind();
                Bound::new(py, ResultIterable { data })?.into_any()
            }
            INSTANCE => {
                let parts = (number(bytes)?, self.take(py, bytes)?, self.take(py, bytes)?);
                unpacker.call_method1(intern!(py, "build"), parts)?
            }
            PICKLE => {
                unpacker.call_method1(intern!(py, "unpack"), (PyBytes::new(py, slice(bytes)?),))?
            }
            _ => return Err(bad_record()),
        })
    }

    fn take_many<'py>(
        &self,
        py: Python<'py>,
        count: u64,
        bytes: &mut &[u8],
    ) -> Result<Vec<Bound<'py, PyAny>>> {
        let mut items = Vec::with_capacity(bytes.len().min(count as usize));
        for _ in 0..count {
            items.push(self.take(py, bytes)?);
        }
        Ok(items)
    }
}

#[inline(always)]
fn number(bytes: &mut &[u8]) -> Result<u64> {
    varint::take(bytes).ok_or_else(bad_record)
}

#[inline(always)]
fn slice<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    varint::take_slice(bytes).ok_or_else(bad_record)
}

//! Reads the keys that need no copy beside their bytes.

use std::borrow::Cow;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString, PyTuple};

use super::number::{self, Number};
use super::*;
use crate::error::{Result, bad_record};

/// Takes a key off the front of `bytes`.
pub fn decode<'py>(py: Python<'py>, bytes: &mut &[u8]) -> Result<Bound<'py, PyAny>> {
    Ok(match *bytes.split_off_first().ok_or_else(bad_record)? {
        STR => PyString::from_bytes(py, &take_text(bytes)?)?.into_any(),
        BYTES => PyBytes::new(py, &take_text(bytes)?).into_any(),
        NONE => py.None().into_bound(py),
        TUPLE => {
            let mut items = Vec::new();
            while bytes.first() != Some(&END) {
                items.push(decode(py, bytes)?);
            }
            *bytes = &bytes[1..];
            PyTuple::new(py, items)?.into_any()
        }
        tag => match number::take(tag, bytes).ok_or_else(bad_record)? {
            Number::Int(int) => PyInt::new(py, int).into_any(),
            Number::Float(float) => PyFloat::new(py, float).into_any(),
        },
    })
}

#[inline(always)]
fn take_text<'a>(bytes: &mut &'a [u8]) -> Result<Cow<'a, [u8]>> {
    let len = memchr::memchr2(END, ESCAPE, bytes).ok_or_else(bad_record)?;
    let (plain, mut rest) = bytes.split_at(len);
    let mut text = Cow::Borrowed(plain);
    loop {
        match *rest.split_off_first().ok_or_else(bad_record)? {
            END => break,
            ESCAPE => text.to_mut().push(rest.split_off_first().ok_or_else(bad_record)? - 1),
            byte => text.to_mut().push(byte),
        }
    }
    *bytes = rest;
    Ok(text)
}

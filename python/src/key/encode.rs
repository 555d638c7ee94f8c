//! Writes keys.

use pyo3::exceptions::PyRecursionError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyList, PyString, PyTuple};

use super::*;
use crate::error::Result;
use crate::record::Flags;

/// About as deep as Python compares.
const DEEPEST: u32 = 900;

/// The kinds of stand-in, as in `overspill._objects.keys`. Any higher one is a type of its own.
const EQUAL_BUILTIN: u8 = 0;
const RATIO: u8 = 1;
const OPAQUE: u8 = 2;

/// What a key's bytes must get right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Equality, as in a `dict`.
    Group,
    /// Order, as in `sorted`.
    Sort,
}

/// Appends the bytes of `key` to `out`, and returns what they do not tell.
#[inline(always)]
pub fn encode(key: &Bound<'_, PyAny>, purpose: Purpose, out: &mut Vec<u8>) -> Result<Flags> {
    let mut encoder = Encoder { purpose, out, flags: Flags::NONE };
    encoder.put(key, 0)?;
    Ok(encoder.flags)
}

struct Encoder<'a> {
    purpose: Purpose,
    out: &'a mut Vec<u8>,
    flags: Flags,
}

impl Encoder<'_> {
    #[inline(always)]
    fn put(&mut self, key: &Bound<'_, PyAny>, depth: u32) -> Result<()> {
        if let Ok(text) = key.cast_exact::<PyString>()
            && let Ok(text) = text.to_str()
        {
            self.put_text(STR, text.as_bytes());
        } else if key.is_exact_instance_of::<PyInt>() {
            if !number::put_floor(key, false, self.out)? {
                self.flags |= Flags::OWN_KEY;
            }
        } else {
            self.put_other(key, depth + 1)?;
        }
        Ok(())
    }

    fn put_other(&mut self, key: &Bound<'_, PyAny>, depth: u32) -> Result<()> {
        if depth > DEEPEST {
            return Err(PyRecursionError::new_err("a key is nested too deeply").into());
        } else if let Ok(items) = key.cast_exact::<PyTuple>() {
            self.out.push(TUPLE);
            items.as_slice().iter().try_for_each(|item| self.put(item, depth))?;
            self.out.push(END);
        } else if let Ok(float) = key.cast_exact::<PyFloat>() {
            if !number::put_float(key.py(), float.value(), self.out)? {
                self.flags |= Flags::OWN_KEY;
            }
            if float.value().is_nan() {
                self.flags |= Flags::UNIQUE;
            }
        } else if key.is_none() {
            self.out.push(NONE);
        } else if let Ok(bytes) = key.cast_exact::<PyBytes>() {
            self.put_text(BYTES, bytes.as_bytes());
        } else {
            self.flags |= Flags::OWN_KEY;
            self.put_rare(key, depth)?;
        }
        Ok(())
    }

    fn put_rare(&mut self, key: &Bound<'_, PyAny>, depth: u32) -> Result<()> {
        static STAND_IN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let is_sort = self.purpose == Purpose::Sort;
        if key.is_exact_instance_of::<PyString>() {
            let bytes = key.call_method1("encode", ("utf-8", "surrogatepass"))?;
            self.put_text(STR, &bytes.extract::<Vec<u8>>()?);
            return Ok(());
        } else if is_sort && let Ok(items) = key.cast_exact::<PyList>() {
            self.out.push(LIST);
            items.iter().try_for_each(|item| self.put(&item, depth))?;
            self.out.push(END);
            return Ok(());
        }
        let stand_in = STAND_IN.import(key.py(), "overspill._objects.keys", "stand_in")?;
        let (kind, stand_in): (u8, Bound<'_, PyAny>) = stand_in.call1((key, is_sort))?.extract()?;
        match kind {
            EQUAL_BUILTIN => {}
            RATIO => {
                let (floor, nearest, side, terms) = stand_in.extract()?;
                number::put_floor(&floor, true, self.out)?;
                number::put_fraction(nearest, side, self.out);
                return self.put(&terms, depth);
            }
            OPAQUE if is_sort => return Err(NeedsComparison::new_err(()).into()),
            OPAQUE => {
                self.flags |= Flags::AMBIGUOUS;
                self.out.push(HASHED);
            }
            other => self.out.push(FIRST_OTHER | other),
        }
        self.put(&stand_in, depth)
    }

    #[inline(always)]
    fn put_text(&mut self, tag: u8, text: &[u8]) {
        self.out.push(tag);
        // A minimum has no branch for each byte, so it is worked out in vectors.
        if text.iter().fold(u8::MAX, |least, &byte| least.min(byte)) > ESCAPE {
            self.out.extend_from_slice(text);
        } else {
            for &byte in text {
                match byte {
                    END | ESCAPE => self.out.extend([ESCAPE, byte + 1]),
                    _ => self.out.push(byte),
                }
            }
        }
        self.out.push(END);
    }
}

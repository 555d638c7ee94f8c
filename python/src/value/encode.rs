//! Writes values.

use std::collections::HashMap;

use foldhash::fast::RandomState;
use overspill_spill::varint;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{
    PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PySet, PyString, PyTuple, PyType,
};

use super::*;
use crate::error::Result;

/// A value that is nested more deeply is pickled, which checks the depth of the stack.
const DEEPEST: u32 = 12;

/// Clearing a larger table for each value would cost more than making a new one.
const KEPT_CAPACITY: usize = 64;

/// Writes the values of one file.
pub struct Encoder<'py> {
    packer: Bound<'py, PyAny>,
    /// By the address of each class that has been seen. Holding the class keeps its address taken.
    classes: HashMap<usize, (Bound<'py, PyType>, Option<Layout>), RandomState>,
    /// The lists, dicts and sets in the current value, by their addresses. If one is there twice, the
    /// value is pickled, so that it stays one object.
    mutable: HashMap<usize, Bound<'py, PyAny>, RandomState>,
}

/// A class's number in the file, whether a call makes its instances, and whether they have
/// attributes.
#[derive(Clone, Copy, FromPyObject)]
struct Layout(u64, bool, bool);

impl<'py> Encoder<'py> {
    /// If `self_contained`, a group on disk is copied, where it would be referred to.
    pub fn new(py: Python<'py>, self_contained: bool) -> Result<Encoder<'py>> {
        let packer = py.import(PICKLES)?.getattr("Packer")?.call1((self_contained,))?;
        Ok(Encoder { packer, classes: HashMap::default(), mutable: HashMap::default() })
    }

    pub fn py(&self) -> Python<'py> {
        self.packer.py()
    }

    /// What a [`Decoder`] needs for all that has been written.
    pub fn attachment(&self) -> Result<Vec<u8>> {
        Ok(self.packer.call_method0("attachment")?.extract()?)
    }

    /// Appends `value` to `out`.
    #[inline]
    pub fn encode(&mut self, value: &Bound<'py, PyAny>, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        let is_written = self.put(value, 0, out)?;
        if !self.mutable.is_empty() {
            self.mutable.clear();
            self.mutable.shrink_to(KEPT_CAPACITY);
        }
        if is_written {
            return Ok(());
        }
        out.truncate(start);
        self.pickle(value, out)
    }

    /// Returns false if the whole value must be pickled.
    #[inline(always)]
    fn put(&mut self, value: &Bound<'py, PyAny>, depth: u32, out: &mut Vec<u8>) -> Result<bool> {
        if let Ok(text) = value.cast_exact::<PyString>()
            && let Ok(text) = text.to_str()
        {
            out.push(STR);
            varint::put_slice(out, text.as_bytes());
        } else if value.is_exact_instance_of::<PyInt>()
            && let Ok(int) = value.extract()
        {
            out.push(INT);
            varint::put(out, varint::zigzag(int));
        } else if let Ok(float) = value.cast_exact::<PyFloat>() {
            out.push(FLOAT);
            out.extend_from_slice(&float.value().to_le_bytes());
        } else if value.is_none() {
            out.push(NONE);
        } else {
            return Ok(depth < DEEPEST && self.put_other(value, depth + 1, out)?);
        }
        Ok(true)
    }

    fn put_other(
        &mut self,
        value: &Bound<'py, PyAny>,
        depth: u32,
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        if let Ok(items) = value.cast_exact::<PyTuple>() {
            return self.put_all(TUPLE, items.len(), items.iter(), depth, out);
        } else if let Ok(items) = value.cast_exact::<PyList>() {
            return Ok(
                self.is_new(value) && self.put_all(LIST, items.len(), items.iter(), depth, out)?
            );
        } else if let Ok(dict) = value.cast_exact::<PyDict>() {
            let items = dict.iter().flat_map(|(key, value)| [key, value]);
            return Ok(self.is_new(value) && self.put_all(DICT, dict.len(), items, depth, out)?);
        } else if let Ok(flag) = value.cast_exact::<PyBool>() {
            out.push(if flag.is_true() { TRUE } else { FALSE });
        } else if let Ok(bytes) = value.cast_exact::<PyBytes>() {
            out.push(BYTES);
            varint::put_slice(out, bytes.as_bytes());
        } else if let Ok(group) = value.cast_exact::<ResultIterable>() {
            out.push(GROUP);
            return self.put(group.get().data.bind(value.py()), depth, out);
        } else if let Some(layout) = self.layout_of(value.get_type())? {
            return self.put_instance(value, layout, depth, out);
        } else {
            self.pickle(value, out)?;
        }
        Ok(true)
    }

    #[inline(always)]
    fn put_all(
        &mut self,
        tag: u8,
        count: usize,
        items: impl Iterator<Item = Bound<'py, PyAny>>,
        depth: u32,
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        out.push(tag);
        varint::put(out, count as u64);
        for item in items {
            if !self.put(&item, depth, out)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn put_instance(
        &mut self,
        value: &Bound<'py, PyAny>,
        Layout(number, is_called, has_attributes): Layout,
        depth: u32,
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let py = value.py();
        out.push(INSTANCE);
        varint::put(out, number);
        if value.is_exact_instance_of::<PySet>() && !self.is_new(value) {
            return Ok(false);
        }
        let arguments = match is_called {
            true => Some(value.call_method1(intern!(py, "__reduce_ex__"), (4,))?.get_item(1)?),
            false => None,
        };
        let items = arguments
            .as_ref()
            .unwrap_or(value)
            .cast::<PyTuple>()
            .map_or(&[][..], |items| items.as_slice());
        let attributes = match has_attributes {
            true => value.getattr(intern!(py, "__dict__"))?,
            false => py.None().into_bound(py),
        };
        Ok(self.put_all(TUPLE, items.len(), items.iter().cloned(), depth, out)?
            && self.put(&attributes, depth, out)?)
    }

    fn is_new(&mut self, value: &Bound<'py, PyAny>) -> bool {
        self.mutable.insert(value.as_ptr() as usize, value.clone()).is_none()
    }

    fn layout_of(&mut self, class: Bound<'py, PyType>) -> Result<Option<Layout>> {
        let address = class.as_ptr() as usize;
        if let Some((_, layout)) = self.classes.get(&address) {
            return Ok(*layout);
        }
        let layout = self.packer.call_method1("layout", (&class,))?.extract()?;
        self.classes.insert(address, (class, layout));
        Ok(layout)
    }

    fn pickle(&mut self, value: &Bound<'py, PyAny>, out: &mut Vec<u8>) -> Result<()> {
        let pickled = self.packer.call_method1(intern!(value.py(), "pack"), (value,))?;
        out.push(PICKLE);
        varint::put_slice(out, pickled.cast::<PyBytes>().map_err(PyErr::from)?.as_bytes());
        Ok(())
    }
}

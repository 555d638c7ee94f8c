//! Every pair of a left and a right value with the same key.

use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyTuple};

use super::Object;
use super::groups::{Gatherer, Sides};
use super::keys::Keys;
use crate::error::Result;
use crate::run_files::Inputs;

/// What `write_grouped` wrote for two sides, as `(key, (left, right))`.
#[pyclass]
pub struct Joined {
    keys: Keys<Gatherer>,
    /// For each side, whether `None` stands in if it has no value for a key.
    may_be_missing: [bool; 2],
    key: Py<PyAny>,
    values: [Vec<Py<PyAny>>; 2],
    /// The next left and right value.
    at: [usize; 2],
    /// Makes the rows of a key that has a group on disk, out of the key and its two groups.
    product: Py<PyAny>,
    rows_from_disk: Option<Py<PyIterator>>,
}

#[pymethods]
impl Joined {
    #[new]
    fn new(
        py: Python<'_>,
        inputs: Inputs,
        sides: Sides,
        may_be_missing: [bool; 2],
        product: Py<PyAny>,
    ) -> Result<Joined> {
        let (keys, (values, at)) = (Keys::of_sides(py, &inputs, sides)?, Default::default());
        Ok(Joined {
            keys,
            may_be_missing,
            key: py.None(),
            values,
            at,
            product,
            rows_from_disk: None,
        })
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> Result<Option<Object<'py>>> {
        loop {
            let ([lefts, rights], [left, right]) = (&self.values, self.at);
            if let Some(left_value) = lefts.get(left) {
                let both = PyTuple::new(py, [left_value, &rights[right]])?.into_any();
                self.at = if right + 1 < rights.len() { [left, right + 1] } else { [left + 1, 0] };
                return Ok(Some(PyTuple::new(py, [self.key.bind(py).clone(), both])?.into_any()));
            }
            if let Some(rows) = &self.rows_from_disk {
                match rows.bind(py).clone().next() {
                    Some(row) => return Ok(Some(row?)),
                    None => self.rows_from_disk = None,
                }
            }
            if !self.next_key(py)? {
                return Ok(None);
            }
        }
    }
}

impl Joined {
    /// Prepares the rows of the next key, which may have none. Returns false after the last.
    #[inline(always)]
    fn next_key(&mut self, py: Python<'_>) -> Result<bool> {
        self.values.iter_mut().flat_map(|values| values.drain(..)).for_each(|it| it.drop_ref(py));
        let Some((key, sides)) = self.keys.next(py)? else { return Ok(false) };
        if sides.iter().zip(self.may_be_missing).any(|(side, may)| side.count == 0 && !may) {
        } else if sides.iter().any(|side| side.is_on_disk()) {
            let [left, right] = [0, 1].map(|side| self.keys.values_of(&key, &sides, side));
            let rows = self.product.bind(py).call1((key, left?, right?))?;
            self.rows_from_disk = Some(rows.try_iter()?.unbind());
        } else {
            for (side, values) in sides.iter().zip(&mut self.values) {
                match side.count {
                    0 => values.push(py.None()),
                    _ => self.keys.decode(py, side, values)?,
                }
            }
            self.at = [0, 0];
            std::mem::replace(&mut self.key, key.unbind()).drop_ref(py);
        }
        self.keys.recycle(sides);
        Ok(true)
    }
}

//! The values of one key.

use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyType};

/// The values of one key after `groupByKey` or `cogroup`. It has a length, and can be iterated over
/// any number of times. `data` is a list, unless the values are too many and stay on disk.
#[pyclass(frozen, generic, module = "overspill._native")]
pub struct ResultIterable {
    #[pyo3(get)]
    pub data: Py<PyAny>,
}

#[pymethods]
impl ResultIterable {
    #[new]
    fn new(data: Py<PyAny>) -> ResultIterable {
        ResultIterable { data }
    }

    #[getter]
    fn maxindex(&self, py: Python<'_>) -> PyResult<usize> {
        self.__len__(py)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.data.bind(py).try_iter()
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        self.data.bind(py).len()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Py<PyAny>,)) {
        (py.get_type::<ResultIterable>(), (self.data.clone_ref(py),))
    }
}

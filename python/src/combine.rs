//! The three functions of `combineByKey`, and the states that they work on.

use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use crate::error::Result;

/// Values of one key that have been combined. Sums of numbers need no object.
pub enum State {
    Int(i64),
    Float(f64),
    Object(Py<PyAny>),
}

impl State {
    #[inline]
    pub fn into_object(self, py: Python<'_>) -> Bound<'_, PyAny> {
        match self {
            State::Int(int) => PyInt::new(py, int).into_any(),
            State::Float(float) => PyFloat::new(py, float).into_any(),
            State::Object(object) => object.into_bound(py),
        }
    }
}

/// A function of a state and an object.
pub enum Merge {
    /// `None` in Python: the state stays as it is.
    First,
    /// A function that only adds. It is not called for two ints or two floats.
    Add(Py<PyAny>),
    Call(Py<PyAny>),
}

impl<'py> FromPyObject<'_, 'py> for Merge {
    type Error = PyErr;

    fn extract(function: Borrowed<'_, 'py, PyAny>) -> PyResult<Merge> {
        let only_adds =
            function.py().import("overspill._objects.functions")?.getattr("only_adds")?;
        Ok(if function.is_none() {
            Merge::First
        } else if only_adds.call1((function,))?.is_truthy()? {
            Merge::Add(function.to_owned().unbind())
        } else {
            Merge::Call(function.to_owned().unbind())
        })
    }
}

impl Merge {
    /// Folds `other` into `state`.
    #[inline(always)]
    pub fn apply(&self, state: &mut State, other: &Bound<'_, PyAny>) -> Result<()> {
        let py = other.py();
        match (self, &mut *state) {
            (Merge::First, _) => {}
            (Merge::Add(_), State::Int(sum))
                if other.is_exact_instance_of::<PyInt>()
                    && let Some(new) = other.extract().ok().and_then(|n| sum.checked_add(n)) =>
            {
                *sum = new;
            }
            (Merge::Add(_), State::Float(sum)) if let Ok(float) = other.cast_exact::<PyFloat>() => {
                *sum += float.value();
            }
            (Merge::Add(function) | Merge::Call(function), _) => {
                let old = std::mem::replace(state, State::Int(0)).into_object(py);
                *state = self.state_of(function.bind(py).call1((old, other))?);
            }
        }
        Ok(())
    }

    /// `object` as the state that suits this function.
    #[inline(always)]
    pub fn state_of(&self, object: Bound<'_, PyAny>) -> State {
        if matches!(self, Merge::Call(_)) {
            State::Object(object.unbind())
        } else if object.is_exact_instance_of::<PyInt>()
            && let Ok(int) = object.extract()
        {
            State::Int(int)
        } else if let Ok(float) = object.cast_exact::<PyFloat>() {
            State::Float(float.value())
        } else {
            State::Object(object.unbind())
        }
    }
}

/// How the values of a key become one.
#[derive(FromPyObject)]
pub struct Combiner {
    /// `None` if a value is its own state.
    create: Option<Py<PyAny>>,
    pub merge_value: Merge,
    pub merge_states: Merge,
}

impl Combiner {
    /// The state of one value.
    #[inline(always)]
    pub fn create(&self, value: Bound<'_, PyAny>) -> Result<State> {
        Ok(self.merge_value.state_of(match &self.create {
            Some(create) => create.bind(value.py()).call1((value,))?,
            None => value,
        }))
    }
}

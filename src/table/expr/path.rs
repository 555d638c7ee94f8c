//! Dotted paths into a column that holds JSON.

use jiter::{Jiter, JiterError, Peek};

use super::Input;
use super::strings::Buffer;
use crate::error::Result;
use crate::value::{Field, Kind};

const MISSING: Field<'static> = Field { bytes: b"", kind: Kind::Missing };

/// A value inside the objects and arrays of a column.
#[derive(Clone, Debug)]
pub(super) struct Path {
    column: usize,
    /// Keys and array indexes, with dots between them. A key may hold dots itself.
    steps: String,
    /// Where the JSON parser removes escapes.
    tape: Vec<u8>,
    string: Buffer,
}

impl Path {
    /// The number of buffers that a path holds.
    pub const BUFFERS: usize = 2;

    pub fn new(column: usize, steps: &str) -> Path {
        Path { column, steps: steps.to_owned(), tape: Vec::new(), string: Buffer::default() }
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let Field { bytes, kind: Kind::Json } = input.row.field(self.column) else {
            return Ok(MISSING);
        };
        let mut json = Jiter::with_tape(bytes, std::mem::take(&mut self.tape)).with_allow_inf_nan();
        let found = descend(&mut json, &self.steps).ok().flatten();
        let start = json.current_index();
        let field = match found {
            None => MISSING,
            Some(Peek::Null) => Field::NULL,
            Some(Peek::String) => {
                self.string.restart(input.limit).append(json.known_bytes().unwrap_or_default())?;
                Field::text(self.string.bytes())
            }
            Some(other) => match json.known_skip(other) {
                Ok(()) => Field::json(json.slice_to_current(start)),
                Err(_) => MISSING,
            },
        };
        self.tape = json.into_tape();
        Ok(field)
    }
}

/// Moves to the start of the value at `steps`, if there is one.
fn descend(json: &mut Jiter<'_>, mut steps: &str) -> Result<Option<Peek>, JiterError> {
    loop {
        let taken = match json.peek()? {
            Peek::Object => enter_object(json, steps)?,
            Peek::Array => enter_array(json, steps)?,
            _ => None,
        };
        let Some(taken) = taken else { return Ok(None) };
        match steps.get(taken + 1..) {
            Some(rest) => steps = rest,
            None => return json.peek().map(Some),
        }
    }
}

/// Moves to the value of the first key that `steps` begins with, and returns that key's length.
fn enter_object(json: &mut Jiter<'_>, steps: &str) -> Result<Option<usize>, JiterError> {
    let mut next = json.next_object_bytes()?;
    while let Some(key) = next {
        if matches!(steps.as_bytes().strip_prefix(key), Some([] | [b'.', ..])) {
            return Ok(Some(key.len()));
        }
        json.next_skip()?;
        next = json.next_key_bytes()?;
    }
    Ok(None)
}

/// Moves to the element whose index `steps` begins with, and returns that index's length.
fn enter_array(json: &mut Jiter<'_>, steps: &str) -> Result<Option<usize>, JiterError> {
    let step = steps.split_once('.').map_or(steps, |(step, _)| step);
    let Ok(index) = step.parse::<usize>() else { return Ok(None) };
    let mut next = json.known_array()?;
    for _ in 0..index {
        let Some(element) = next else { break };
        json.known_skip(element)?;
        next = json.array_step()?;
    }
    Ok(next.map(|_| step.len()))
}

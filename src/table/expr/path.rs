//! Dotted paths into a column that holds JSON.

use jiter::{Jiter, JiterError, Peek};

use super::Input;
use super::strings::Buffer;
use crate::error::{Error, Result};
use crate::formats::PathSeen;
use crate::value::{Field, Kind};

const MISSING: Field<'static> = Field { bytes: b"", kind: Kind::Missing };

/// A value inside the objects and arrays of a column.
#[derive(Clone, Debug)]
pub(super) struct Path {
    pub column: usize,
    /// Keys and array indexes, with dots between them. A key may hold dots itself.
    steps: String,
    /// Where the JSON parser removes escapes.
    tape: Vec<u8>,
    string: Buffer,
    path_seen: PathSeen,
}

impl Path {
    /// The number of buffers that a path holds.
    pub const BUFFERS: usize = 2;

    pub fn new(column: usize, steps: &str, path_seen: PathSeen) -> Path {
        Path {
            column,
            steps: steps.to_owned(),
            tape: Vec::new(),
            string: Buffer::default(),
            path_seen,
        }
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let Field { bytes, kind: Kind::Json } = input.row.field(self.column) else {
            self.path_seen.record(false);
            return Ok(MISSING);
        };
        let mut json = Jiter::with_tape(bytes, std::mem::take(&mut self.tape)).with_allow_inf_nan();
        let found = find(&mut json, &self.steps);
        self.tape = json.into_tape();
        self.path_seen.record(!matches!(found, Ok(None)));
        let unreadable = |error: JiterError| {
            Error::bad_record(format!(
                "cannot read the JSON at .{}: {}",
                self.steps, error.error_type
            ))
        };
        Ok(match found.map_err(unreadable)? {
            None => MISSING,
            Some(b"null") => Field::NULL,
            Some([b'"', text @ .., b'"']) if !text.contains(&b'\\') => Field::text(text),
            Some(quoted @ [b'"', ..]) => {
                let mut json = Jiter::with_tape(quoted, std::mem::take(&mut self.tape));
                let text = json.next_str().map_err(unreadable)?;
                self.string.restart(input.limit).append(text.as_bytes())?;
                self.tape = json.into_tape();
                Field::text(self.string.bytes())
            }
            Some(other) => Field::json(other),
        })
    }
}

/// The JSON text of the value at `steps`, if there is one.
fn find<'j>(json: &mut Jiter<'j>, mut steps: &str) -> Result<Option<&'j [u8]>, JiterError> {
    loop {
        let taken = match json.peek()? {
            Peek::Object => enter_object(json, steps)?,
            Peek::Array => enter_array(json, steps)?,
            _ => None,
        };
        let Some(taken) = taken else { return Ok(None) };
        let Some(rest) = steps.get(taken + 1..) else { break };
        steps = rest;
    }
    let (value, start) = (json.peek()?, json.current_index());
    json.known_skip(value)?;
    Ok(Some(json.slice_to_current(start)))
}

/// Moves to the value of the first key that `steps` begins with, and returns that key's length.
fn enter_object(json: &mut Jiter<'_>, steps: &str) -> Result<Option<usize>, JiterError> {
    let mut next = json.next_object()?;
    while let Some(key) = next {
        if matches!(steps.as_bytes().strip_prefix(key.as_bytes()), Some([] | [b'.', ..])) {
            return Ok(Some(key.len()));
        }
        json.next_skip()?;
        next = json.next_key()?;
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

//! Dotted paths into a column that holds JSON.

use super::Input;
use crate::error::Result;
use crate::formats::PathSeen;
use crate::formats::read::json_at;
use crate::value::{Field, Kind};

const MISSING: Field<'static> = Field { bytes: b"", kind: Kind::Missing };

/// A value inside the objects and arrays of a column.
#[derive(Clone, Debug)]
pub(super) struct Path {
    pub column: usize,
    /// Keys and array indexes, with dots between them. A key may hold dots itself.
    steps: String,
    /// Holds a key or a string whose escapes have been decoded.
    unescaped: Vec<u8>,
    path_seen: PathSeen,
}

impl Path {
    /// The number of buffers that a path holds.
    pub const BUFFERS: usize = 1;

    pub fn new(column: usize, steps: &str, path_seen: PathSeen) -> Path {
        Path { column, steps: steps.to_owned(), unescaped: Vec::new(), path_seen }
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let Field { bytes, kind: Kind::Json } = input.row.field(self.column) else {
            self.path_seen.record(false);
            return Ok(MISSING);
        };
        let found = json_at(bytes, &self.steps, &mut self.unescaped, input.limit);
        self.path_seen.record(!matches!(found, Ok(None)));
        Ok(found?.unwrap_or(MISSING))
    }
}

//! Dotted paths into a column that holds JSON.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::Input;
use crate::error::Result;
use crate::formats::read::json_at;
use crate::formats::{Schema, Warning, Watch};
use crate::value::{Field, Kind, Locale};

const MISSING: Field<'static> = Field { bytes: b"", kind: Kind::Missing };

/// A value inside the objects and arrays of a column.
#[derive(Clone, Debug)]
pub(super) struct Path {
    pub column: usize,
    /// Keys and array indexes, with dots between them. A key may hold dots itself.
    steps: String,
    /// Holds a key or a string whose escapes have been decoded.
    unescaped: Vec<u8>,
    locale: Arc<Locale>,
    path_seen: Arc<PathSeen>,
}

/// Whether a path ever led anywhere. No column stands for it, so a mistyped one is not known to be
/// wrong until the end.
#[derive(Debug)]
struct PathSeen {
    name: String,
    sights: AtomicU8,
}

const MISSED: u8 = 1;
const FOUND: u8 = 2;

impl Path {
    /// The number of buffers that a path holds.
    pub const BUFFERS: usize = 1;

    /// The path that is written `name`, and goes by `steps` into a `column` of `schema`.
    pub fn new(name: &str, column: usize, steps: &str, schema: &Schema) -> Path {
        let path_seen = schema.watches().add(PathSeen { name: name.to_owned(), sights: 0.into() });
        let locale = schema.columns()[column].locale.clone();
        Path { column, steps: steps.to_owned(), unescaped: Vec::new(), locale, path_seen }
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let Field { bytes, kind: Kind::Json } = input.row.field(self.column) else {
            self.path_seen.record(false);
            return Ok(MISSING);
        };
        let found = json_at(bytes, &self.steps, &mut self.unescaped, input.limit);
        self.path_seen.record(!matches!(found, Ok(None)));
        Ok(found?
            .map_or(MISSING, |it| if self.locale.is_null(it.bytes) { Field::NULL } else { it }))
    }
}

impl PathSeen {
    #[inline]
    fn record(&self, found: bool) {
        let sight = if found { FOUND } else { MISSED };
        if self.sights.load(Relaxed) & sight == 0 {
            self.sights.fetch_or(sight, Relaxed);
        }
    }
}

impl Watch for PathSeen {
    fn warning(&self) -> Option<Warning> {
        let text =
            format!("no row has {}, so it was empty throughout; check its spelling", self.name);
        (self.sights.load(Relaxed) == MISSED).then(|| Warning::new(text))
    }
}

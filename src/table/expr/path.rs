//! Dotted paths into JSON.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::Input;
use super::text::Text;
use crate::error::Result;
use crate::formats::read::{find_json, json_at};
use crate::formats::tally::Tally;
use crate::formats::{Schema, Warning, Watch};
use crate::value::{Field, Kind, Locale};

const MISSING: Field<'static> = Field { bytes: b"", kind: Kind::Missing };

/// A value inside the objects and arrays of another.
#[derive(Clone, Debug)]
pub(super) struct Path {
    pub of: Text,
    /// Whether JSON is looked for in text too, as `json(text, path)` does.
    searches_text: bool,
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
const DAMAGED: u8 = 4;

impl Path {
    /// The number of buffers that a path holds.
    pub const BUFFERS: usize = 1;

    /// The path that is written `name`, and goes by `steps` into the value `of`.
    pub fn new(name: &str, of: Text, steps: &str, schema: &Schema) -> Path {
        let path_seen = schema.watches().add(PathSeen { name: name.to_owned(), sights: 0.into() });
        let (steps, locale) = (steps.to_owned(), schema.locale());
        Path { of, searches_text: false, steps, unescaped: Vec::new(), locale, path_seen }
    }

    /// The same for `json(of, steps)`. It also takes the `$.tags[0]` of SQL and the `.tags[0]` of jq.
    pub fn in_text(name: &str, of: Text, steps: &str, schema: &Schema) -> Path {
        let steps = steps.replace('[', ".").replace(']', "");
        let steps = steps.strip_prefix("$.").unwrap_or(steps.trim_start_matches('.'));
        Path { searches_text: true, ..Path::new(name, of, steps, schema) }
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let json = match self.of.eval(input)? {
            Field { bytes, kind: Kind::Json } => Some(Some(bytes)),
            Field { bytes, .. } if self.searches_text => find_json(bytes),
            _ => Some(None),
        };
        let Some(Some(json)) = json else {
            self.path_seen.record(if json.is_some() { MISSED } else { DAMAGED });
            return Ok(MISSING);
        };
        let found = json_at(json, &self.steps, &mut self.unescaped, input.limit);
        self.path_seen.record(if matches!(found, Ok(None)) { MISSED } else { FOUND });
        Ok(found?
            .map_or(MISSING, |it| if self.locale.is_null(it.bytes) { Field::NULL } else { it }))
    }
}

impl PathSeen {
    #[inline]
    fn record(&self, sight: u8) {
        if self.sights.load(Relaxed) & sight == 0 {
            self.sights.fetch_or(sight, Relaxed);
        }
    }
}

impl Watch for PathSeen {
    fn tally(&self) -> Option<&dyn Tally> {
        Some(&self.sights)
    }

    fn warning(&self) -> Option<Warning> {
        let name = &self.name;
        Some(Warning::new(match self.sights.load(Relaxed) {
            MISSED => format!("no row has {name}, so it was empty throughout; check its spelling"),
            sights if sights & DAMAGED != 0 => {
                format!("{name} was empty for some rows whose JSON is cut off or not valid")
            }
            _ => return None,
        }))
    }
}

//! Finds the columns that the keys of JSON and logfmt records belong to.

use std::collections::HashMap;

use crate::formats::read::coding::unescape_json;
use crate::formats::read::span::Span;
use crate::formats::{Column, Origin};
use crate::io::input::Simd;
use crate::value::Kind;

/// Up to this many names are searched linearly, and more through the hash map.
const FEW: usize = 8;

/// An escaped key longer than this is taken as it is written.
const LONGEST_ESCAPED_KEY: usize = 4096;

/// A numbered set of names. Records usually list their keys in the same order, so a search first
/// tries the name after the one found last.
#[derive(Default)]
pub(super) struct Names {
    names: Vec<Box<[u8]>>,
    numbers: HashMap<Box<[u8]>, usize>,
    /// Has bit `len % 64` for the length of each name.
    lengths: u64,
    /// Whether a name may stand for a key that is not UTF-8.
    lossy: bool,
    expected: usize,
}

impl Names {
    /// The number of `name`, which is added if it is new.
    pub fn add(&mut self, name: &str) -> usize {
        *self.numbers.entry(name.as_bytes().into()).or_insert_with(|| {
            self.lengths |= 1 << (name.len() % 64);
            self.lossy |= name.contains(char::REPLACEMENT_CHARACTER);
            self.names.push(name.as_bytes().into());
            self.names.len() - 1
        })
    }

    /// The number of the name that `key` spells in `line`.
    #[inline(always)]
    pub fn find_key(&mut self, line: &[u8], key: Span) -> Option<usize> {
        if key.is_coded() || self.lossy {
            return self.find(key_name(line, key).as_bytes());
        }
        self.find(&line[key.range()])
    }

    #[inline(always)]
    pub fn find(&mut self, name: &[u8]) -> Option<usize> {
        if self.lengths >> (name.len() % 64) & 1 == 0 {
            return None;
        }
        let number = match self.names.get(self.expected) {
            Some(expected) if same(expected, name) => self.expected,
            _ if self.names.len() <= FEW => {
                self.names.iter().position(|known| same(known, name))?
            }
            _ => *self.numbers.get(name)?,
        };
        self.expected = if number + 1 == self.names.len() { 0 } else { number + 1 };
        Some(number)
    }
}

/// Keys are too short to be worth a call to `memcmp`.
#[inline(always)]
fn same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

/// The name of the column for `key`.
pub(super) fn key_name(line: &[u8], key: Span) -> String {
    let mut name = line[key.range()].to_vec();
    if key.is_coded() && name.len() <= LONGEST_ESCAPED_KEY {
        let len = unescape_json(&mut name);
        name.truncate(len);
    }
    String::from_utf8(name).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())
}

/// The used columns by name, and the paths that lead to them.
#[derive(Default)]
pub(super) struct NamedFields {
    pub names: Names,
    /// What each name is wanted for.
    uses: Vec<NameUse>,
    columns: Vec<usize>,
    /// The length of the longest name.
    longest: usize,
}

#[derive(Clone, Copy, Default)]
struct NameUse {
    column: Option<usize>,
    /// Whether the name may be spelled by nested keys.
    is_path: bool,
    /// Whether it is the start of a longer path.
    leads_on: bool,
    /// The nesting depth of the value that the column has taken from the current record.
    depth: usize,
    seen: bool,
}

impl NamedFields {
    pub fn new(columns: &[Column]) -> NamedFields {
        let mut fields = NamedFields::default();
        for (index, column) in columns.iter().enumerate() {
            if !column.used || column.origin == Origin::Line {
                continue;
            }
            let is_path = column.origin == Origin::Path;
            for (dot, _) in column.name.match_indices('.').filter(|_| is_path) {
                fields.name_use(&column.name[..dot]).leads_on = true;
            }
            let name_use = fields.name_use(&column.name);
            (name_use.column, name_use.is_path) = (Some(index), is_path);
            fields.columns.push(index);
            fields.longest = fields.longest.max(column.name.len());
        }
        fields
    }

    /// The longest that a key can be in the input and still be part of a wanted name. An escape
    /// such as `\u0041` takes six bytes for one.
    pub fn longest_spelling(&self) -> usize {
        6 * self.longest
    }

    /// Starts a record.
    #[inline(always)]
    pub fn clear(&self, spans: &mut [Span]) {
        for &column in &self.columns {
            spans[column] = Span::MISSING;
        }
    }

    /// Offers `value` to the column of the name with this `number`. `depth` is 0 for a top-level
    /// key, 1 for a key inside its value, and so on. Returns whether a wanted path leads into the
    /// value.
    ///
    /// If a record spells a name in several ways, the least nested wins: for `a.b`, `{"a.b": 1}`
    /// beats `{"a": {"b": 2}}`. At equal depth, the last one wins.
    #[inline(always)]
    pub fn take(&mut self, number: usize, depth: usize, value: Span, spans: &mut [Span]) -> bool {
        let name_use = &mut self.uses[number];
        if let Some(column) = name_use.column.filter(|_| depth == 0 || name_use.is_path)
            && (spans[column].kind == Kind::Missing || depth <= name_use.depth)
        {
            (spans[column], name_use.depth, name_use.seen) = (value, depth, true);
        }
        name_use.leads_on
    }

    /// The columns that any record has filled.
    pub fn seen(&self) -> impl Iterator<Item = usize> {
        self.uses.iter().filter(|name_use| name_use.seen).filter_map(|name_use| name_use.column)
    }

    fn name_use(&mut self, name: &str) -> &mut NameUse {
        let number = self.names.add(name);
        self.uses.resize(self.uses.len().max(number + 1), NameUse::default());
        &mut self.uses[number]
    }
}

/// The keys and values of one record, one pair after the other.
pub(super) trait Pairs<'a>: Sized {
    /// What is wrong with a line.
    type Fault;

    fn of(line: &'a [u8]) -> Result<Self, Self::Fault>;

    /// The next key and value. `None` means that the whole line is good.
    fn next_pair(&mut self, simd: impl Simd) -> Result<Option<(Span, Span)>, Self::Fault>;
}

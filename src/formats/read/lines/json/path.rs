//! Finds JSON in a text, and follows paths into it.

use super::syntax::{Fault, Members, nested_end};
use crate::error::{Error, Result};
use crate::formats::read::coding::unescape_json;
use crate::formats::read::lines::fields::Pairs;
use crate::formats::read::span::Span;
use crate::io::input::{Kernel, Simd, Vectors};
use crate::value::{Field, Kind};

/// Whether `value` is an object or an array.
#[inline(always)]
pub(super) fn has_members(text: &[u8], value: Span) -> bool {
    value.kind == Kind::Json && matches!(text.get(value.start as usize), Some(b'{' | b'['))
}

/// The value at a dotted `path` of keys and array indexes, such as `tags.0`, inside `json`.
///
/// A key may hold dots itself, and may occur twice. As in a scan, the least nested value wins, and
/// of those the last.
///
/// A string with escapes is decoded into `buffer`, and is an error if it is longer than `limit`.
pub fn json_at<'a>(
    json: &'a [u8],
    path: &str,
    buffer: &'a mut Vec<u8>,
    limit: usize,
) -> Result<Option<Field<'a>>> {
    let found = Vectors::best().run(FollowPath {
        json,
        parent: Span::new(0..json.len(), Kind::Json),
        path,
        buffer,
    });
    let unreadable = |fault: Fault| {
        fault.describe(json, "value").at(format_args!("cannot read the JSON at .{path}"))
    };
    let Some((value, _)) = found.map_err(unreadable)? else { return Ok(None) };
    let bytes = decoded(json, value, buffer);
    if value.is_coded() && bytes.len() > limit {
        return Err(Error::record_too_large(bytes.len()));
    }
    Ok(Some(Field { bytes, kind: value.kind }))
}

/// The JSON in `text`: all of it if that is an array, or else the first object that has a key.
///
/// It is `Some(None)` if `text` has none, and `None` if it has only what is cut off or damaged.
pub fn find_json(text: &[u8]) -> Option<Option<&[u8]>> {
    let text = text.trim_ascii();
    if text.starts_with(b"[") && nested_end(text, 0) == Ok(text.len()) {
        return Some(Some(text));
    }
    let (mut from, mut is_sound) = (0, true);
    while let Some(len) = memchr::memchr(b'{', &text[from..]) {
        let start = from + len;
        from = start + 1;
        if text[from..].trim_ascii_start().starts_with(b"\"") {
            match nested_end(text, start) {
                Ok(end) => return Some(Some(&text[start..end])),
                // An object inside a damaged one is not taken for the whole.
                Err(place) => (from, is_sound) = (place.clamp(from, text.len()), false),
            }
        }
    }
    is_sound.then_some(None)
}

/// The items of a JSON array, or the members of an object, one at a time.
pub struct JsonItems<'a> {
    json: &'a [u8],
    members: Members<'a>,
}

impl<'a> JsonItems<'a> {
    /// It is `None` unless all of `text` is one valid array.
    pub fn new(text: &'a [u8]) -> Option<JsonItems<'a>> {
        JsonItems::inside(text, b'[')
    }

    /// The same for an object.
    pub fn of_object(text: &'a [u8]) -> Option<JsonItems<'a>> {
        JsonItems::inside(text, b'{')
    }

    fn inside(text: &'a [u8], opener: u8) -> Option<JsonItems<'a>> {
        let json = text.trim_ascii();
        (json.first() == Some(&opener) && nested_end(json, 0) == Ok(json.len())).then(|| {
            JsonItems { json, members: Members::inside(json, Span::new(0..json.len(), Kind::Json)) }
        })
    }

    /// The next item. A string with escapes is decoded into `buffer`.
    pub fn next<'b>(&mut self, buffer: &'b mut Vec<u8>) -> Option<Field<'b>>
    where
        'a: 'b,
    {
        let (_, item) = Vectors::best().run(NextItem(&mut self.members))?;
        Some(Field { bytes: decoded(self.json, item, buffer), kind: item.kind })
    }

    /// The key and the value of an object's next member, each with a buffer of its own.
    pub fn next_member<'b>(
        &mut self,
        [for_key, for_value]: &'b mut [Vec<u8>; 2],
    ) -> Option<(&'b [u8], Field<'b>)>
    where
        'a: 'b,
    {
        let (key, value) = Vectors::best().run(NextItem(&mut self.members))?;
        Some((
            decoded(self.json, key, for_key),
            Field { bytes: decoded(self.json, value, for_value), kind: value.kind },
        ))
    }
}

struct NextItem<'m, 'a>(&'m mut Members<'a>);

impl Kernel for NextItem<'_, '_> {
    type Output = Option<(Span, Span)>;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Option<(Span, Span)> {
        self.0.next_pair(simd).ok()?
    }
}

/// The text of `span`. If that has escapes, it is decoded into `buffer`.
fn decoded<'a>(json: &'a [u8], span: Span, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    let text = &json[span.range()];
    if !span.is_coded() {
        return text;
    }
    buffer.clear();
    buffer.reserve_exact(text.len());
    buffer.extend_from_slice(text);
    let len = unescape_json(buffer);
    &buffer[..len]
}

/// The search of [`json_at`], inside `parent`. It gives the value, and how deep that lies.
struct FollowPath<'a> {
    json: &'a [u8],
    parent: Span,
    path: &'a str,
    buffer: &'a mut Vec<u8>,
}

impl Kernel for FollowPath<'_> {
    type Output = Result<Option<(Span, usize)>, Fault>;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Self::Output {
        let FollowPath { json, parent, path, buffer } = self;
        if !has_members(json, parent) {
            return Ok(None);
        }
        let (mut members, mut index) = (Members::inside(json, parent), 0u64);
        let (mut best, mut digits) = (None, itoa::Buffer::new());
        while let Some((key, value)) = members.next_pair(simd)? {
            let is_item = key.kind == Kind::Missing;
            let step =
                if is_item { digits.format(index).as_bytes() } else { decoded(json, key, buffer) };
            let found = match path.as_bytes().strip_prefix(step) {
                Some([]) => Some((value, 0)),
                Some([b'.', rest @ ..]) => {
                    let path = &path[path.len() - rest.len()..];
                    let inner =
                        Vectors::best().run(FollowPath { json, parent: value, path, buffer })?;
                    inner.map(|(value, depth)| (value, depth + 1))
                }
                _ => None,
            };
            if found.is_some_and(|(_, depth)| best.is_none_or(|(_, least)| depth <= least)) {
                best = found;
            }
            index += 1;
        }
        Ok(best)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::*;
    use crate::formats::Schema;
    use crate::formats::read::lines::json::Json;
    use crate::formats::read::lines::split;
    use crate::value::seeded;

    #[test]
    fn the_least_nested_value_wins_and_of_those_the_last() {
        let json = br#"{"a.b": 2, "a": {"b": 1}, "a.c": 3, "d": 4, "d": 5, "e.f": [6, "\ud800"]}"#;
        let cases = [
            ("a.b", Some(Field::json(b"2"))),
            ("a.c", Some(Field::json(b"3"))),
            ("d", Some(Field::json(b"5"))),
            ("e.f.0", Some(Field::json(b"6"))),
            ("e.f.1", Some(Field::text("\u{fffd}".as_bytes()))),
            ("e.f.2", None),
        ];
        for (path, value) in cases {
            assert_eq!(json_at(json, path, &mut Vec::new(), 100).unwrap(), value, "{path}");
        }
    }

    const KEY: &str = r"[a0](\.[a0])?";

    fn object(values: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
        let member = (KEY, values).prop_map(|(key, value)| format!("\"{key}\":{value}"));
        prop::collection::vec(member, 1..4).prop_map(|members| format!("{{{}}}", members.join(",")))
    }

    fn value() -> impl Strategy<Value = String> {
        "[1-9][0-9]{3}|null".prop_recursive(3, 20, 3, |inner| {
            prop_oneof![3 => object(inner.clone()), 1 => inner.prop_map(|item| format!("[{item}]"))]
        })
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn a_scan_finds_the_same_value(json in object(value()), path in r"[a0](\.[a0]){0,3}") {
            let mut schema = Schema::open(Vec::new(), Arc::default());
            schema.resolve(&path)?;
            let (json, mut spans, mut buffer) = (json.as_bytes(), [Span::default()], Vec::new());
            prop_assert!(split(&mut Json::new(schema.columns()), json, &mut spans).is_ok());
            let scanned = Field { bytes: &json[spans[0].range()], kind: spans[0].kind };
            let scanned = Some(scanned).filter(|it| it.kind != Kind::Missing);
            prop_assert_eq!(json_at(json, &path, &mut buffer, 100)?, scanned);
        }
    }
}

//! Finds the keys that have an order as bytes and none in Python, such as `1` and `"a"`.

use pyo3::exceptions::PyTypeError;

use super::*;
use crate::error::Result;

/// Fails if Python would refuse to compare two keys. Either may be cut short.
///
/// It is enough to check the neighbours in a sorted sequence: if two keys first differ in a type,
/// so do two neighbours between them.
#[inline]
pub fn check_comparable(a: &[u8], b: &[u8]) -> Result<()> {
    let differing = match (a.first(), b.first()) {
        (Some(&(STR | BYTES)), _) if a.first() == b.first() => None,
        _ => first_differing_tags(a, b),
    };
    match differing.map(|tags| tags.map(type_name)) {
        Some([Some(a), Some(b)]) if a != b => {
            let message = format!("'<' not supported between keys that have {a} and {b}");
            Err(PyTypeError::new_err(message).into())
        }
        _ => Ok(()),
    }
}

/// The tags of the first tokens that differ, if they differ in their tags.
fn first_differing_tags(mut a: &[u8], mut b: &[u8]) -> Option<[u8; 2]> {
    loop {
        let tags = [*a.split_off_first()?, *b.split_off_first()?];
        if tags[0] != tags[1] {
            return Some(tags);
        }
        let content = a;
        match tags[0] {
            STR | BYTES => a = &a[memchr::memchr(END, a)? + 1..],
            tag if number::TAGS.contains(&tag) => number::skip(tag, &mut a)?,
            _ => {}
        }
        b = b.strip_prefix(&content[..content.len() - a.len()])?;
    }
}

/// `None` for the end of a sequence, which compares with anything.
fn type_name(tag: u8) -> Option<&'static str> {
    const OTHERS: [&str; 5] =
        ["a date", "a naive datetime", "an aware datetime", "a timedelta", "a UUID"];
    Some(match tag {
        END => return None,
        NONE => "None",
        STR => "a str",
        BYTES => "bytes",
        TUPLE => "a tuple",
        LIST => "a list",
        FIRST_OTHER.. => OTHERS.get(usize::from(tag - FIRST_OTHER).wrapping_sub(3))?,
        _ => "a number",
    })
}

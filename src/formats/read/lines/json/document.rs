//! JSON that is not one object to a line: an array of objects, or objects in any layout.

use std::ops::{ControlFlow, Range};

use super::syntax::nested_end;
use crate::formats::read::text::Text;
use crate::io::input::for_each_object;

/// Something in a document, with where it lies.
pub(in crate::formats::read::lines) enum Part {
    /// An object whose braces match. It need not be valid.
    Object(Range<usize>),
    /// Brackets between the objects, of which this many more open than close.
    Brackets(i64),
    /// Something else between the objects, such as a number.
    Stray(Range<usize>),
    /// An object that is valid so far, and that the text ends in.
    CutOff(Range<usize>),
    /// An object with a fault that hides its end, and so perhaps many objects after it.
    Unending { fault: usize },
}

/// Gives `take` the parts of `bytes`, which start outside any object, until it fails.
pub(in crate::formats::read::lines) fn parts<E>(
    bytes: &[u8],
    mut take: impl FnMut(Part) -> Result<(), E>,
) -> Result<(), E> {
    let (mut end, mut outcome) = (0, Ok(()));
    for_each_object(bytes, |object| {
        let gap = std::mem::replace(&mut end, object.end)..object.start;
        outcome = between(bytes, gap, &mut take).and_then(|()| take(Part::Object(object)));
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    outcome?;
    let open = memchr::memchr(b'{', &bytes[end..]).map_or(bytes.len(), |len| end + len);
    between(bytes, end..open, &mut take)?;
    if open == bytes.len() {
        return Ok(());
    }
    // A fault in the last word, such as `tru` or `\u00`, is the cut itself.
    let is_at_end =
        |fault: usize| bytes.trim_ascii_end().len().saturating_sub(fault) < "\\u0000".len();
    take(match nested_end(bytes, open) {
        Err(fault) if is_at_end(fault) => Part::CutOff(open..bytes.len()),
        Err(fault) => Part::Unending { fault },
        Ok(_) => Part::Unending { fault: open },
    })
}

#[inline]
fn between<E>(
    bytes: &[u8],
    gap: Range<usize>,
    take: &mut impl FnMut(Part) -> Result<(), E>,
) -> Result<(), E> {
    // JSON text sequences have a record separator before each object.
    let is_stray =
        |byte: &u8| !matches!(byte, b',' | b' ' | b'\n' | b'\r' | b'\t' | b'[' | b']' | 0x1e);
    let text = &bytes[gap.clone()];
    if let Some(first) = text.iter().position(is_stray) {
        let last = text.iter().rposition(is_stray).unwrap_or(first);
        take(Part::Stray(gap.start + first..gap.start + last + 1))?;
    }
    match text.iter().map(|&byte| i64::from(byte == b'[') - i64::from(byte == b']')).sum() {
        0 => Ok(()),
        opened => take(Part::Brackets(opened)),
    }
}

/// Whether `text` starts an array of objects, or has objects that are not one to a line.
pub(in crate::formats::read) fn is_json_document(text: &Text<'_>) -> bool {
    let bytes = text.bytes().trim_ascii_start();
    let starts_object = |bytes: &[u8]| {
        bytes
            .strip_prefix(b"{")
            .is_some_and(|rest| matches!(rest.trim_ascii_start(), [b'"' | b'}', ..]))
    };
    if let Some(items) = bytes.strip_prefix(b"[").map(<[u8]>::trim_ascii_start) {
        return starts_object(items) || items.trim_ascii_end() == b"]";
    }
    if !starts_object(bytes) || matches!(bytes, [_, b'\r' | b'\n', ..]) {
        return starts_object(bytes);
    }
    // A line ends a damaged record of JSON Lines, so they are the safer reading of a damaged head.
    let (mut objects, mut odd) = (0, 0);
    let soundness = parts(bytes, |part| match part {
        Part::Object(object) if nested_end(bytes, object.start) == Ok(object.end) => {
            let next = bytes[object.end..].iter().find(|byte| !b" \t".contains(byte));
            objects += 1;
            odd += usize::from(bytes[object].contains(&b'\n') || matches!(next, Some(b'{' | b',')));
            Ok(())
        }
        Part::CutOff(_) => Ok(()),
        _ => Err(()),
    });
    soundness.is_ok() && odd > 0 && 4 * odd >= objects
}

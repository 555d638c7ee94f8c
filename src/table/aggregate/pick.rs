//! The folds that keep one of the values, as it was written.
//!
//! A value begins with an integer. Its lowest bit says that the value is a plain integer, the next
//! that it is JSON, and the rest is the integer in zigzag form or else the length of the text that
//! follows. For `first` and `last`, the row's position comes after that.
//!
//! In `min` and `max`, a mark such as `NA` loses to numbers and times, and is ordered like any text
//! among others. No single order does both, so the best mark is kept beside the best other value,
//! in front of it, and the two meet only when the result is written.

use std::cmp::Ordering;

use overspill_spill::varint;

use super::take;
use crate::table::flow::Position;
use crate::value::key::{Collation, KeyCodec, misread_number};
use crate::value::{Field, Kind, ParseFailure, SmallDecimal, is_missing_mark, plain_integer, time};

const INTEGER: u64 = 1;
const JSON: u64 = 2;

/// Stands before a mark and its length. No value starts so, since none is empty.
const MARK: u8 = JSON as u8;

/// Which value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pick {
    Min,
    Max,
    First,
    Last,
}

/// A value in a state.
struct Picked<'a> {
    /// The best mark for a missing value, or nothing.
    mark: &'a [u8],
    /// Zero if there is no value.
    head: u64,
    text: &'a [u8],
    position: Position,
    /// The head, the text and the position, as they lie in the state.
    packed: &'a [u8],
}

/// Appends a minimum or maximum that is `number` as it is printed with the decimal `mark`. It has
/// at most 18 places, so one byte holds its length.
#[inline]
pub(super) fn put_number(number: SmallDecimal, mark: u8, out: &mut Vec<u8>) {
    if number.places() == 0 && number.units().unsigned_abs() < 10u64.pow(18) {
        return put_integer(number.units(), number.kind(), out);
    }
    let head = out.len();
    out.push(0);
    number.write(mark, out);
    out[head] = (((out.len() - head - 1) as u64) << 2 | json_bit(number.kind())) as u8;
}

#[inline]
fn put_integer(integer: i64, kind: Kind, out: &mut Vec<u8>) {
    varint::put(out, varint::zigzag(integer) << 2 | json_bit(kind) | INTEGER);
}

fn put_mark(mark: &[u8], out: &mut Vec<u8>) {
    out.push(MARK);
    varint::put_slice(out, mark);
}

#[inline]
fn json_bit(kind: Kind) -> u64 {
    if kind == Kind::Json { JSON } else { 0 }
}

impl Pick {
    /// Appends a field that is not empty, unless its order is in doubt.
    #[inline]
    pub fn start(
        self,
        field: Field<'_>,
        position: Position,
        KeyCodec { collation, locale, .. }: &KeyCodec,
        out: &mut Vec<u8>,
    ) -> Result<(), ParseFailure> {
        match collation {
            _ if self.is_by_position() => {}
            Collation::Auto | Collation::LogTime if is_missing_mark(field.bytes) => {
                put_mark(field.bytes, out);
                out.push(0);
                return Ok(());
            }
            // Taken for text, `1,234` would beat every number without a word.
            Collation::Auto | Collation::LogTime => {
                misread_number(field, locale).map_or(Ok(()), Err)?
            }
            Collation::Number => _ = collation.number(field, locale)?,
            _ => _ = collation.rank(field, locale)?,
        }
        self.put(field, position, out);
        Ok(())
    }

    /// Appends a field that is not empty.
    #[inline]
    pub fn put(self, field: Field<'_>, position: Position, out: &mut Vec<u8>) {
        if let Some(integer) = plain_integer(field.bytes) {
            put_integer(integer, field.kind, out);
        } else {
            varint::put(out, (field.bytes.len() as u64) << 2 | json_bit(field.kind));
            out.extend_from_slice(field.bytes);
        }
        if self.is_by_position() {
            position.put(out);
        }
    }

    #[inline]
    pub fn combine(self, a: &mut &[u8], b: &mut &[u8], order: &KeyCodec, out: &mut Vec<u8>) {
        let (mut after_a, mut after_b) = (*a, *b);
        let (left, right) = (take(&mut after_a), take(&mut after_b));
        if left & right & INTEGER == 0 || self.is_by_position() || !order.collation.is_implicit() {
            return self.combine_any(a, b, order, out);
        }
        (*a, *b) = (after_a, after_b);
        let rank = |head: u64| varint::unzigzag(head >> 2) << 2 | (head & JSON) as i64;
        let keep_left = (rank(left) < rank(right)) == (self == Pick::Min);
        varint::put(out, if keep_left { left } else { right });
    }

    #[inline]
    pub fn skip(self, state: &mut &[u8]) {
        self.unpack(state);
    }

    /// Appends the text of the value at the front of `state`, and returns its kind.
    #[inline]
    pub fn write(self, mut state: &[u8], order: &KeyCodec, out: &mut Vec<u8>) -> Kind {
        let (picked, mut digits) = (self.unpack(&mut state), itoa::Buffer::new());
        let mut field = picked.field(&mut digits);
        if !picked.mark.is_empty() {
            let KeyCodec { collation, locale, .. } = order;
            let is_text = collation.number(field, locale).is_err()
                && time::readings(field.bytes, locale).is_none();
            if is_text && self.best_text(picked.mark, field.bytes) == picked.mark {
                field = Field::text(picked.mark);
            }
        }
        out.extend_from_slice(field.bytes);
        field.kind
    }

    #[inline(never)]
    fn combine_any(self, a: &mut &[u8], b: &mut &[u8], order: &KeyCodec, out: &mut Vec<u8>) {
        let (a, b) = (self.unpack(a), self.unpack(b));
        if let mark @ [_, ..] = self.best_text(a.mark, b.mark) {
            put_mark(mark, out);
        }
        let keep_a = match (a.head, b.head) {
            (_, 0) => true,
            (0, _) => false,
            _ => {
                let order = a.position.cmp(&b.position).then_with(|| a.compare(&b, order));
                order.is_lt() == matches!(self, Pick::Min | Pick::First)
            }
        };
        out.extend_from_slice(if keep_a { a.packed } else { b.packed });
    }

    /// The lesser or the greater of two texts. An empty one loses.
    fn best_text<'a>(self, a: &'a [u8], b: &'a [u8]) -> &'a [u8] {
        if self == Pick::Min && !a.is_empty() && !b.is_empty() { a.min(b) } else { a.max(b) }
    }

    #[inline]
    fn unpack<'a>(self, state: &mut &'a [u8]) -> Picked<'a> {
        let mut mark = &[][..];
        if let [MARK, rest @ ..] = *state {
            *state = rest;
            mark = varint::take_slice(state).unwrap_or_default();
        }
        let (whole, head) = (*state, take(state));
        let len = if head & INTEGER == 0 { (head >> 2) as usize } else { 0 };
        let text = state.split_off(..len).unwrap_or_default();
        let placed = head != 0 && self.is_by_position();
        let position = if placed { Position::take(state) } else { Position::default() };
        Picked { mark, head, text, position, packed: &whole[..whole.len() - state.len()] }
    }

    #[inline]
    pub fn is_by_position(self) -> bool {
        matches!(self, Pick::First | Pick::Last)
    }
}

impl Picked<'_> {
    #[inline]
    fn field<'a>(&'a self, digits: &'a mut itoa::Buffer) -> Field<'a> {
        let bytes = match self.head & INTEGER {
            0 => self.text,
            _ => digits.format(varint::unzigzag(self.head >> 2)).as_bytes(),
        };
        match self.head {
            0 => Field::NULL,
            head if head & JSON == 0 => Field::text(bytes),
            _ => Field::json(bytes),
        }
    }

    /// Kinds settle a tie, so that the order of combining never does.
    fn compare(&self, other: &Picked<'_>, order: &KeyCodec) -> Ordering {
        let (mut left, mut right) = (itoa::Buffer::new(), itoa::Buffer::new());
        let (a, b) = (self.field(&mut left), other.field(&mut right));
        order.collation.compare(a, b, &order.locale).then(a.kind.cmp(&b.kind))
    }
}

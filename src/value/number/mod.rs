//! Numbers as they are written: recognised in any common spelling, and compared exactly.

use std::cmp::Ordering;
use std::iter;

use super::{Field, Kind, Locale, ParseFailure};

/// The most digits of a [`plain_integer`]. Four times such a number still fits 63 bits.
pub(super) const PLAIN_DIGITS: usize = 18;

/// The most digits of an exponent.
const EXPONENT_DIGITS: usize = 15;

/// Marks that group digits wherever they stand between them: apostrophes and typographic spaces.
const GROUP_MARKS: [char; 5] = ['\'', '\u{2019}', '\u{a0}', '\u{2009}', '\u{202f}'];

/// Reads an integer that is spelled just as it would be printed, in at most 18 digits.
///
/// Nearly all numbers in real data are such, and they mean the same in every locale.
#[inline]
pub fn plain_integer(text: &[u8]) -> Option<i64> {
    let (sign, digits) = match text {
        [b'1'..=b'9', ..] => (1, text),
        [b'0'] => return Some(0),
        [b'-', b'1'..=b'9', ..] => (-1, &text[1..]),
        _ => return None,
    };
    if digits.len() > PLAIN_DIGITS {
        return None;
    }
    let mut value = 0;
    for byte in digits {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = value * 10 + i64::from(digit);
    }
    Some(sign * value)
}

/// Reads a short number such as `-12.50`, as its digits and its decimal places, where the locale
/// leaves no doubt about the dot. It is a short cut for prices and measurements.
#[inline]
pub(super) fn plain_decimal(field: Field<'_>, locale: &Locale) -> Option<(i64, u32)> {
    let text = field.bytes.strip_prefix(b"-").unwrap_or(field.bytes);
    if !(2..=PLAIN_DIGITS).contains(&text.len()) || Separators::of(field, locale).point != '.' {
        return None;
    }
    let (mut units, mut places) = (0, None);
    for (at, byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some((text.len() - at - 1) as u32),
            _ => return None,
        }
    }
    Some((if text.len() < field.bytes.len() { -units } else { units }, places.unwrap_or(0)))
}

/// A number of any length, still in the text that it was read from.
///
/// Its value is `0.d₁d₂… × 10^magnitude`, where the first and last digits are not zero.
#[derive(Clone, Copy, Debug)]
pub struct Number<'a> {
    /// The text from the first significant digit on, with whatever marks it has.
    text: &'a [u8],
    /// The number of significant digits. Zero has none.
    pub(super) count: usize,
    pub(super) magnitude: i64,
    /// The decimal places that the text shows, or that its exponent implies.
    pub(super) places: i64,
    /// Never set for zero.
    pub(super) negative: bool,
}

impl<'a> Number<'a> {
    /// Reads a field that may just as well be text.
    #[inline]
    pub fn parse(field: Field<'a>, locale: &Locale) -> Result<Number<'a>, ParseFailure> {
        match field.bytes.first() {
            None | Some(b'/' | b':'..=0x7f) => Err(ParseFailure::NotNumber),
            // Most texts that start with a digit and are no number are dates.
            Some(_)
                if matches!(field.bytes, [_, _, _, b'0'..=b'9', b'-', b'0'..=b'9', ..])
                    && locale.thousands != Some('-') =>
            {
                Err(ParseFailure::NotNumber)
            }
            Some(_) => Number::read(field, locale, false),
        }
    }

    /// Reads a field that has to be a number, so that `(5)` and `5-` can only be negative.
    pub fn require(field: Field<'a>, locale: &Locale) -> Result<Number<'a>, ParseFailure> {
        Number::read(field, locale, true)
    }

    /// Compares by exact value.
    pub fn compare(&self, other: &Number<'_>) -> Ordering {
        let size = |number: &Number<'_>| (number.count > 0, number.magnitude);
        let absolute = size(self).cmp(&size(other)).then_with(|| self.digits().cmp(other.digits()));
        let signed = if self.negative { absolute.reverse() } else { absolute };
        other.negative.cmp(&self.negative).then(signed)
    }

    /// The significant digits, each from 0 to 9.
    pub(super) fn digits(&self) -> impl Iterator<Item = u8> {
        let mut rest = self.text;
        let next = move || loop {
            if let Some(digit) = take_digit(&mut rest) {
                return Some(digit);
            }
            rest.split_off_first()?;
        };
        iter::from_fn(next).take(self.count)
    }

    fn read(
        field: Field<'a>,
        locale: &Locale,
        accounting: bool,
    ) -> Result<Number<'a>, ParseFailure> {
        let (negative, mut rest, booked) = match field.bytes.trim_ascii() {
            [b'-', rest @ ..] | [0xe2, 0x88, 0x92, rest @ ..] => (true, rest, false),
            [0xef, 0xbc, 0x8d, rest @ ..] => (true, rest, false),
            [b'+', rest @ ..] => (false, rest, false),
            [b'(', rest @ .., b')'] | [rest @ .., b'-'] => (true, rest, true),
            rest => (false, rest, false),
        };
        let marks = Separators::of(field, locale);
        let mut scan = NumberParser::default();
        let shape = scan.mantissa(&mut rest, marks).ok_or(ParseFailure::NotNumber)?;
        let exponent = exponent(rest).ok_or(ParseFailure::NotNumber)?;
        let fraction = shape.fraction(marks)? as i64;
        if booked && !accounting {
            return Err(ParseFailure::Accounting);
        }
        let zero = scan.count == 0;
        Ok(Number {
            text: scan.text,
            count: scan.count,
            magnitude: if zero { 0 } else { scan.since_first as i64 - fraction + exponent },
            places: (fraction - exponent).max(0),
            negative: negative && !zero,
        })
    }
}

/// The decimal mark of text in `locale`.
#[inline]
pub(super) fn decimal_mark(locale: &Locale) -> u8 {
    Separators::of(Field::text(b""), locale).point as u8
}

/// The marks that a locale declares.
#[derive(Clone, Copy)]
struct Separators {
    point: char,
    thousands: Option<char>,
}

impl Separators {
    #[inline]
    fn of(field: Field<'_>, locale: &Locale) -> Separators {
        if field.kind == Kind::Json {
            return Separators { point: '.', thousands: None };
        }
        let comma = match locale.thousands {
            Some('.') => true,
            Some(',') => false,
            _ => locale.decimal_comma,
        };
        Separators { point: if comma { ',' } else { '.' }, thousands: locale.thousands }
    }

    /// Takes anything that could be a point or a group mark, in this locale or another.
    fn take(self, rest: &mut &[u8]) -> Option<char> {
        let written = match *rest.first()? {
            byte @ 0..0x80 => char::from(byte),
            _ => rest[..rest.len().min(4)].utf8_chunks().next()?.valid().chars().next()?,
        };
        // Full-width digits come with full-width marks.
        let mark = match written {
            '．' => '.',
            '，' => ',',
            other => other,
        };
        let known = matches!(mark, '.' | ',' | ' ') || GROUP_MARKS.contains(&mark);
        (known || self.thousands == Some(mark)).then(|| {
            *rest = &rest[written.len_utf8()..];
            mark
        })
    }
}

/// Finds the significant digits of a mantissa.
#[derive(Default)]
struct NumberParser<'a> {
    text: &'a [u8],
    count: usize,
    /// The number of digits from the first significant one on.
    since_first: usize,
}

impl<'a> NumberParser<'a> {
    fn mantissa(&mut self, rest: &mut &'a [u8], marks: Separators) -> Option<NumberSyntax> {
        let lead = self.run(rest);
        let lead_is_group = (1..=3).contains(&lead) && self.since_first == lead;
        let mut shape = NumberSyntax { lead_is_group, ..NumberSyntax::default() };
        while let Some(mark) = marks.take(rest) {
            if let Some(earlier) = shape.last.replace((mark, self.run(rest))) {
                shape.add_group(earlier)?;
            }
        }
        (lead > 0 || shape.last.is_some_and(|(_, digits)| digits > 0)).then_some(shape)
    }

    /// Takes a run of digits, and returns its length.
    #[inline]
    fn run(&mut self, rest: &mut &'a [u8]) -> usize {
        let mut len = 0;
        loop {
            if self.count == 0 {
                self.text = rest;
            }
            let Some(digit) = take_digit(rest) else { return len };
            len += 1;
            self.since_first += usize::from(digit > 0 || self.count > 0);
            if digit > 0 {
                self.count = self.since_first;
            }
        }
    }
}

/// How marks divide a mantissa into runs of digits.
#[derive(Clone, Copy, Default)]
struct NumberSyntax {
    /// Whether the first run could begin a grouped number.
    lead_is_group: bool,
    /// The mark that groups digits, the number of runs after one, and the length of the last.
    groups: Option<(char, usize, usize)>,
    /// Whether a group has two digits, as in India's `12,34,567`.
    has_pair: bool,
    /// The last mark, which may be the point, and the length of the run after it.
    last: Option<(char, usize)>,
}

impl NumberSyntax {
    fn add_group(&mut self, (mark, digits): (char, usize)) -> Option<()> {
        let (known, count, _) = self.groups.unwrap_or((mark, 0, 0));
        self.groups = Some((mark, count + 1, digits));
        self.has_pair |= digits == 2;
        (self.lead_is_group && known == mark && matches!(digits, 2 | 3)).then_some(())
    }

    /// The number of digits after the point, if the marks can mean only one thing.
    fn fraction(mut self, marks: Separators) -> Result<usize, ParseFailure> {
        let Some((mark, digits)) = self.last else { return Ok(0) };
        let grouped_by = self.groups.map(|(mark, ..)| mark);
        if mark == marks.point && grouped_by != Some(mark) {
            return self.check_groups(marks, true).map(|()| digits);
        }
        let could_group = self.lead_is_group && digits == 3;
        match (mark, grouped_by) {
            // Even beside decimal commas, `1.5` has no other reading.
            ('.', None) if !could_group && marks.thousands != Some('.') => Ok(digits),
            (',', None) if could_group => self.close(marks),
            (',', by) if by != Some(',') && digits > 0 => Err(ParseFailure::DecimalComma),
            _ if could_group => self.close(marks),
            _ => Err(ParseFailure::NotNumber),
        }
    }

    /// Takes the last mark as one that groups digits.
    fn close(&mut self, marks: Separators) -> Result<usize, ParseFailure> {
        self.last.and_then(|last| self.add_group(last)).ok_or(ParseFailure::NotNumber)?;
        self.check_groups(marks, false).map(|()| 0)
    }

    fn check_groups(&self, marks: Separators, has_point: bool) -> Result<(), ParseFailure> {
        let Some((mark, count, last_digits)) = self.groups else { return Ok(()) };
        match mark {
            _ if last_digits != 3 => Err(ParseFailure::NotNumber),
            _ if marks.thousands == Some(mark) => Ok(()),
            _ if self.has_pair || mark == marks.point || mark == ' ' => Err(ParseFailure::Grouped),
            ',' if count == 1 && !has_point => Err(ParseFailure::AmbiguousComma),
            '.' if count == 1 && !has_point => Err(ParseFailure::AmbiguousDot),
            _ => Ok(()),
        }
    }
}

/// Takes an ASCII or a full-width digit.
#[inline]
fn take_digit(text: &mut &[u8]) -> Option<u8> {
    let (digit, rest) = match *text {
        [byte @ b'0'..=b'9', rest @ ..] => (byte - b'0', rest),
        [0xef, 0xbc, byte @ 0x90..=0x99, rest @ ..] => (byte - 0x90, rest),
        _ => return None,
    };
    *text = rest;
    Some(digit)
}

/// Reads all that follows a mantissa.
fn exponent(text: &[u8]) -> Option<i64> {
    match text {
        [] => Some(0),
        [b'e' | b'E', rest @ ..] if rest.len() <= EXPONENT_DIGITS => {
            str::from_utf8(rest).ok()?.parse().ok()
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests;

//! Comparisons of numbers, times, truth values and text.

use std::cmp::Ordering;

use super::Input;
use super::condition::truth;
use super::source::Source;
use super::text::Text;
use crate::error::{Error, Result};
use crate::table::order_check::OrderCheck;
use crate::value::time::{self, IsoConstant, Readings};
use crate::value::{Field, Number, ParseFailure, is_missing_mark, plain_integer, quoted};

/// Whether a subject stands in a relation to any of some others, or to all of them.
#[derive(Clone, Debug)]
pub(super) struct Comparison {
    pub subject: Operand,
    pub others: Vec<(Relation, Mode, Operand)>,
    pub needs_all: bool,
    /// Is shown the subject's values that are ordered as text.
    pub check: OrderCheck,
}

/// One side of a comparison.
#[derive(Clone, Debug)]
pub(super) struct Operand {
    pub source: Source,
    pub text: Text,
    /// Set for a quoted string that reads as a time.
    pub time: Option<Box<TimeConstant>>,
}

#[derive(Clone, Debug)]
pub(super) struct TimeConstant {
    pub readings: Readings,
    pub iso: Option<IsoConstant>,
}

/// `!=` is the negation of `Equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

/// How two values are compared. Of the modes that the two sides ask for, the earlier one wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mode {
    /// By bytes.
    Textual,
    /// With a [`TimeConstant`]: by instant if the value is a time too, and else by bytes.
    Time,
    /// By exact value. Text makes a bad record.
    Numeric,
    /// As truth values. Other text makes a bad record.
    Truth,
    /// By value if both are numbers, by instant if both are times, and else by bytes.
    Either,
}

/// The value of an [`Operand`] in one row.
pub(super) struct Side<'a> {
    pub field: Field<'a>,
    pub source: &'a mut Source,
    pub time: Option<&'a TimeConstant>,
}

/// Two values that are not empty, on their way to being compared.
pub(super) struct Pair<'p, 'a, 'r> {
    pub a: &'p mut Side<'a>,
    pub b: &'p mut Side<'a>,
    pub relation: Relation,
    pub check: &'p mut OrderCheck,
    pub input: Input<'r, 'a>,
}

impl Comparison {
    #[inline]
    pub fn test(&mut self, input: Input<'_, '_>) -> Result<bool> {
        let Comparison { subject, others, needs_all, check } = self;
        let mut a = subject.eval(input)?;
        for (relation, mode, other) in others {
            let mut b = other.eval(input)?;
            let holds = match (a.field.bytes, b.field.bytes) {
                (left @ [], right) | (left, right @ []) => {
                    *relation == Relation::Equal && left.len() == right.len()
                }
                _ => {
                    Pair { a: &mut a, b: &mut b, relation: *relation, check, input }.holds(*mode)?
                }
            };
            if holds != *needs_all {
                return Ok(holds);
            }
        }
        Ok(*needs_all)
    }
}

impl Operand {
    #[inline]
    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Side<'a>> {
        let (field, time) = (self.text.eval(input)?, self.time.as_deref());
        Ok(Side { field, source: &mut self.source, time })
    }
}

impl<'a> Side<'a> {
    /// `None` for a mark for a missing value.
    fn number(&mut self, input: Input<'_, '_>) -> Result<Option<Number<'a>>> {
        match Number::require(self.field, &self.source.locale) {
            Ok(number) => Ok(Some(number)),
            Err(failure) => self.source.excuse(failure, self.field.bytes, input).map(|()| None),
        }
    }

    fn looks_numeric(&self) -> bool {
        Number::parse(self.field, &self.source.locale).err().is_none_or(ParseFailure::looks_numeric)
    }

    fn readings(&self) -> Option<Readings> {
        let constant = self.time.map(|constant| constant.readings);
        constant.or_else(|| time::readings(self.field.bytes, &self.source.locale))
    }

    fn truth(&self) -> Result<bool> {
        truth(self.field, &self.source.name)
    }
}

impl Pair<'_, '_, '_> {
    #[inline]
    pub fn holds(mut self, mode: Mode) -> Result<bool> {
        let (left, right, relation) = (self.a.field.bytes, self.b.field.bytes, self.relation);
        match mode {
            Mode::Textual if relation == Relation::Equal => Ok(left == right),
            Mode::Textual => Ok(self.as_text()),
            Mode::Truth => Ok(relation.admits(self.a.truth()?.cmp(&self.b.truth()?))),
            Mode::Time => {
                let iso = self.b.time.and_then(|constant| constant.iso.as_ref());
                match iso.and_then(|iso| iso.order_of(left, left.len())) {
                    Some(order) => Ok(relation.admits(order)),
                    // Two bare numbers are more likely ids than times.
                    None if self.are_numbers() => Ok(self.as_text()),
                    None => self.as_times(true),
                }
            }
            Mode::Numeric | Mode::Either => match (plain_integer(left), plain_integer(right)) {
                (Some(left), Some(right)) => Ok(relation.admits(left.cmp(&right))),
                _ if mode == Mode::Numeric || self.are_numbers() => self.as_numbers(),
                _ if self.a.source.locale.time_format.is_none()
                    && is_surely_text(left)
                    && is_surely_text(right) =>
                {
                    Ok(self.as_text())
                }
                _ => self.as_times(false),
            },
        }
    }

    fn are_numbers(&self) -> bool {
        self.a.looks_numeric() && self.b.looks_numeric()
    }

    fn as_numbers(&mut self) -> Result<bool> {
        let (a, b) = (self.a.number(self.input)?, self.b.number(self.input)?);
        Ok(a.zip(b).is_some_and(|(a, b)| self.relation.admits(a.compare(&b))))
    }

    /// A date such as `03/04/2026` makes a bad record only if its two readings disagree.
    fn as_times(&mut self, has_constant: bool) -> Result<bool> {
        let (a, b) = match (self.a.readings(), self.b.readings()) {
            (Some(a), Some(b)) => (a, b),
            (a, b) => return self.as_unlike_values([a.is_some(), b.is_some()], has_constant),
        };
        let instant = |side: &Side<'_>, own: time::WrittenTime, other| {
            let zone = side.source.locale.zone.as_ref();
            if side.time.is_some() { own.instant_beside(other, zone) } else { own.instant(zone) }
        };
        let [day_first, month_first] = [0, 1].map(|reading| {
            let (a, b) = (a[reading], b[reading]);
            self.relation.admits(instant(self.a, a, b).cmp(&instant(self.b, b, a)))
        });
        if day_first == month_first {
            return Ok(day_first);
        }
        let doubtful = if a[0] == a[1] { &self.b } else { &self.a };
        if doubtful.time.is_some() {
            let constant = quoted(doubtful.field.bytes);
            return Err(Error::usage(format!(
                "the date {constant} is ambiguous; write its year first, as in \"2026-01-31\""
            )));
        }
        Err(ParseFailure::AmbiguousDate.error(doubtful.field.bytes, &doubtful.source.name))
    }

    /// For values that are not both numbers, and not both times.
    fn as_unlike_values(&mut self, are_times: [bool; 2], has_constant: bool) -> Result<bool> {
        let is_equality = self.relation == Relation::Equal;
        let are_numbers = [self.a.looks_numeric(), self.b.looks_numeric()];
        for (other, side) in [(1, &mut *self.a), (0, &mut *self.b)] {
            let text = side.field.bytes;
            if (are_times[other] || are_numbers[other]) && !is_equality && is_missing_mark(text) {
                let failure =
                    [ParseFailure::NotNumber, ParseFailure::NotTime][usize::from(are_times[other])];
                return side.source.excuse(failure, text, self.input).map(|()| false);
            }
        }
        let may_be_time = !is_equality || self.a.field.bytes[0].is_ascii_digit();
        let has_spelled_time = [0, 1].iter().any(|&side| are_times[side] && !are_numbers[side]);
        if has_spelled_time && may_be_time {
            self.check.see_unknown_time();
        } else if are_numbers.contains(&true) && !has_constant && !is_equality {
            self.check.see_number();
        }
        Ok(self.as_text())
    }

    fn as_text(&mut self) -> bool {
        let (a, b) = (self.a.field, self.b.field);
        let holds = self.relation.admits(a.bytes.cmp(b.bytes));
        if self.relation != Relation::Equal {
            let locale = &self.a.source.locale;
            match Number::parse(a, locale).and_then(|a| Ok(a.compare(&Number::parse(b, locale)?))) {
                Ok(order) if self.relation.admits(order) != holds => self.check.see_quoted_number(),
                Err(_) if self.check.is_due() => {
                    self.check.see_compared(a.bytes, starts_a_date(b.bytes))
                }
                _ => {}
            }
        }
        holds
    }
}

/// Whether `text`, which is not empty, is no number and no time. A time that starts with a name has
/// a space or a dot after that.
#[inline]
fn is_surely_text(text: &[u8]) -> bool {
    let after_name = text.iter().find(|byte| !byte.is_ascii_alphabetic());
    text[0] == b'/'
        || text[0].is_ascii_alphabetic() && !matches!(after_name, Some(b' ' | b'.' | b','))
}

/// Whether `text` is the start of a date such as `2026-01-31`, and so has a place among such by bytes.
pub(super) fn starts_a_date(text: &[u8]) -> bool {
    let fits = |(byte, wanted): (&u8, &u8)| {
        if *wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted }
    };
    (4..=11).contains(&text.len()) && text.iter().zip(b"0000-00-00T").all(fits)
}

impl Relation {
    #[inline]
    pub fn admits(self, order: Ordering) -> bool {
        match self {
            Relation::Less => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
            Relation::AtLeast => order.is_ge(),
            Relation::Greater => order.is_gt(),
        }
    }

    /// The same relation, with its two sides swapped.
    pub fn mirrored(self) -> Relation {
        match self {
            Relation::Less => Relation::Greater,
            Relation::AtMost => Relation::AtLeast,
            Relation::Equal => Relation::Equal,
            Relation::AtLeast => Relation::AtMost,
            Relation::Greater => Relation::Less,
        }
    }
}

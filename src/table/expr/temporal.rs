//! The nodes that calculate with times.

use super::Input;
use super::source::Source;
use super::term::{Node, Term};
use super::text::{Call, Text};
use crate::error::Result;
use crate::value::time::{self, Period, Precision, WrittenTime};
use crate::value::{Decimal, Field, Locale};

/// A function of one time, whose result is text.
#[derive(Clone, Debug)]
pub(super) struct TimeCall {
    pub time: Text,
    pub source: Source,
    operation: TimeOperation,
    /// Holds the result, whose length does not depend on the record's.
    out: Vec<u8>,
}

#[derive(Clone, Debug)]
pub(super) enum TimeOperation {
    Bucket(Period),
    /// Adds each of these in turn.
    Add(Vec<Period>),
    Date,
    /// Writes the time by this `strftime` pattern.
    Format(String),
    /// Reads the time by this pattern, and not as its locale says.
    Parse(String),
}

/// `a - b`, where the values decide whether those are numbers or times.
#[derive(Clone, Debug)]
pub(super) struct Difference(pub [(Source, Text); 2]);

impl TimeCall {
    pub fn node(time: Term, operation: TimeOperation) -> Node {
        let call =
            TimeCall { source: time.source(), time: time.into_text(), operation, out: Vec::new() };
        Node::Text(Text::Call(Box::new(Call::Time(call))))
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<&'a [u8]> {
        let TimeCall { time, source, operation, out } = self;
        let text = time.eval(input)?.bytes;
        let time = match operation {
            TimeOperation::Parse(format) => source.time_by(format, text, input)?,
            _ => source.time(text, input)?,
        };
        let Some(time) = time else { return Ok(b"") };
        if let (TimeOperation::Date, Locale { zone: None, time_format: None, .. }) =
            (&operation, &*source.locale)
            && time::starts_with_iso_date(text)
        {
            return Ok(&text[..10]);
        }
        out.clear();
        let written = operation.write(time, &source.locale, out);
        written.ok_or_else(|| source.error(text, "gives a time outside the years 0 to 9999"))?;
        Ok(out)
    }
}

impl TimeOperation {
    /// Appends the result for `time`. `None` if it is outside the years 0 to 9999.
    pub fn write(&self, time: WrittenTime, locale: &Locale, out: &mut Vec<u8>) -> Option<()> {
        let zone = locale.zone.as_ref();
        match self {
            TimeOperation::Bucket(period) => period.write_start(time.instant(zone), zone, out),
            TimeOperation::Add(periods) => {
                let later = periods.iter().try_fold(time, |time, it| it.add_to(time, zone))?;
                match later.precision {
                    Precision::Day => later.write(out),
                    Precision::Second(_) => later.write_in(zone, out),
                }
            }
            TimeOperation::Date => time.date(zone).write(out),
            TimeOperation::Format(format) => time.write_by(format, zone, out),
            TimeOperation::Parse(_) => time.write_in(zone, out),
        }
    }
}

impl Difference {
    pub fn eval(&mut self, input: Input<'_, '_>) -> Result<Option<Decimal>> {
        let [(a, left), (b, right)] = &mut self.0;
        let are_constants = [&left, &right].map(|text| matches!(text, Text::Literal(..)));
        let (left, right) = (left.eval(input)?, right.eval(input)?);
        if !time::starts_with_iso_date(left.bytes) {
            if let Ok(left) = Decimal::parse(left, &a.locale)
                && let Ok(right) = Decimal::parse(right, &b.locale)
            {
                return Ok(Some(&left - &right));
            }
            if !is_only_a_time(left, a) && !is_only_a_time(right, b) {
                // One of them is empty, a mark or bad.
                return a.number(left, input).and_then(|_| b.number(right, input)).map(|_| None);
            }
        }
        let times = a.time(left.bytes, input)?.zip(b.time(right.bytes, input)?);
        // A constant with no offset stands for the same instant as it does in a comparison.
        let seconds = |own: WrittenTime, other, source: &Source, is_constant| {
            let zone = source.locale.zone.as_ref();
            let instant =
                if is_constant { own.instant_beside(other, zone) } else { own.instant(zone) };
            instant.to_seconds(own.precision)
        };
        Ok(times.map(|(left, right)| {
            &seconds(left, right, a, are_constants[0]) - &seconds(right, left, b, are_constants[1])
        }))
    }
}

/// Whether `field` reads as a time, and not as a number too.
fn is_only_a_time(field: Field<'_>, source: &Source) -> bool {
    Decimal::parse(field, &source.locale).is_err()
        && time::readings(field.bytes, &source.locale).is_some()
}

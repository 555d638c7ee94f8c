//! Finds the narrowest type that holds every value of a column without loss.

use super::parse::IsoTime;
use super::{MOST_DIGITS, TimeUnit, ValueType};
use crate::value::number::decimal_mark;
use crate::value::{Decimal, Field, Kind, Locale, NumberExtent, SmallDecimal};

/// A decimal with no more digits than this reads back from a float as the same number.
const FLOAT_DIGITS: u32 = 15;

// The classes of values.
const BOOL: u16 = 1;
const NUMBER: u16 = 1 << 1;
/// A number with an exponent, an infinity, or a computed NaN.
const FLOAT: u16 = 1 << 2;
const DATE: u16 = 1 << 3;
const LOCAL_TIME: u16 = 1 << 4;
const UTC_TIME: u16 = 1 << 5;
const NESTED: u16 = 1 << 6;
const TEXT: u16 = 1 << 7;
const BINARY: u16 = 1 << 8;

/// What the values of a column have shown. It does not depend on their order.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Evidence {
    classes: u16,
    /// The most digits before the point.
    whole_digits: u32,
    most_places: u32,
    /// Bit `n` is set if a number had `n` places.
    places: u64,
    outgrows_int: bool,
    outgrows_float: bool,
}

impl Evidence {
    /// Whether the column may still be one of numbers.
    pub fn may_be_numbers(&self) -> bool {
        self.classes & !(NUMBER | FLOAT) == 0
    }

    /// Whether only bytes that are not UTF-8 could still change the type.
    pub fn is_text(&self) -> bool {
        !self.may_be_numbers() && (self.classes >= TEXT || !self.classes.is_power_of_two())
    }

    /// Whether all values so far were dates.
    pub fn is_of_dates(&self) -> bool {
        self.classes == DATE
    }

    /// Takes note of `numbers` and returns true, if each is empty or spelled as it would be printed.
    pub fn see_numbers(&mut self, numbers: &[SmallDecimal], extent: NumberExtent) -> bool {
        let digits = |size: u64| size.checked_ilog10().map_or(0, |it| it + 1);
        if extent.lacks_a_text() {
            return false;
        } else if extent.is_uniform() && digits(extent.size) <= FLOAT_DIGITS && !numbers.is_empty()
        {
            self.see_digits(
                digits(extent.size).saturating_sub(extent.most_places),
                extent.most_places,
            );
            return true;
        }
        for number in numbers.iter().filter(|it| it.is_number()) {
            let (digits, places) = (digits(number.units().unsigned_abs()), number.places());
            self.see_digits(digits.saturating_sub(places), places);
            if digits > FLOAT_DIGITS && !self.outgrows_float {
                self.outgrows_float = !is_float(&Decimal::new(number.units(), places));
            }
        }
        true
    }

    /// Takes note of any value that is not null. Where the column `has_strings`, a text stays one
    /// however much it looks like a number.
    #[inline]
    pub fn see(&mut self, field: Field<'_>, has_strings: bool, locale: &Locale) {
        let is_literal = field.kind == Kind::Json || !has_strings;
        let class = match field.bytes {
            _ if self.is_text() => None,
            b"true" | b"false" if is_literal => Some(BOOL),
            [b'{' | b'[', ..] if field.kind == Kind::Json => Some(NESTED),
            b"inf" | b"-inf" | b"Infinity" | b"-Infinity" | b"NaN"
                if has_strings || field.kind == Kind::Json =>
            {
                Some(FLOAT)
            }
            text => match IsoTime::parse(text).filter(|_| text[0].is_ascii_digit()) {
                // Spark does not read nanoseconds.
                Some(time) if time.clock.nanosecond % 1_000 > 0 || locale.time_format.is_some() => {
                    None
                }
                Some(time) if time.is_utc => Some(UTC_TIME),
                Some(time) => Some(if time.has_clock { LOCAL_TIME } else { DATE }),
                None if is_literal => self.see_spelled_number(field, locale),
                None => None,
            },
        };
        self.classes |= class.unwrap_or(TEXT);
        if class.is_none_or(|it| it == NESTED)
            && !field.bytes.is_ascii()
            && str::from_utf8(field.bytes).is_err()
        {
            self.classes |= BINARY;
        }
    }

    /// Adds what another worker has seen.
    pub fn merge(&mut self, other: &Evidence) {
        self.classes |= other.classes;
        self.places |= other.places;
        self.whole_digits = self.whole_digits.max(other.whole_digits);
        self.most_places = self.most_places.max(other.most_places);
        self.outgrows_int |= other.outgrows_int;
        self.outgrows_float |= other.outgrows_float;
    }

    /// The type.
    pub fn conclusion(&self) -> ValueType {
        let precision = (self.whole_digits + self.most_places).max(1);
        // Such are the results of a division. Amounts have one scale, or few digits.
        let is_like_floats = !self.places.is_power_of_two() && precision > FLOAT_DIGITS;
        match self.classes {
            BOOL => ValueType::Bool,
            DATE => ValueType::Date,
            LOCAL_TIME | UTC_TIME => {
                ValueType::Timestamp { unit: TimeUnit::Micros, is_utc: self.classes == UTC_TIME }
            }
            NESTED => ValueType::Json,
            BINARY.. => ValueType::Binary { len: None },
            _ if !self.may_be_numbers() || self.places == 0 => ValueType::Text,
            NUMBER if self.most_places == 0 && !self.outgrows_int => ValueType::INT,
            _ if !self.outgrows_float && (is_like_floats || self.classes != NUMBER) => {
                ValueType::FLOAT
            }
            NUMBER if precision <= MOST_DIGITS.into() => {
                ValueType::Decimal { precision: precision as u16, scale: self.most_places as u16 }
            }
            _ => ValueType::Text,
        }
    }

    #[inline(always)]
    fn see_digits(&mut self, whole_digits: u32, places: u32) {
        self.classes |= NUMBER;
        self.whole_digits = self.whole_digits.max(whole_digits);
        self.most_places = self.most_places.max(places);
        self.places |= 1 << places.min(63);
    }

    /// The class of a number that has nothing but its value: no plus, no zeros in front, and no
    /// marks for thousands. An exponent must have a sign or follow a fraction, as `12e5` is an id.
    fn see_spelled_number(&mut self, field: Field<'_>, locale: &Locale) -> Option<u16> {
        let mark = if field.kind == Kind::Json { '.' } else { decimal_mark(locale).into() };
        let text = str::from_utf8(field.bytes).ok()?;
        let size = text.strip_prefix('-').unwrap_or(text);
        let (size, exponent) =
            size.split_once(['e', 'E']).map_or((size, None), |it| (it.0, Some(it.1)));
        let (whole, fraction) = size.split_once(mark).map_or((size, None), |it| (it.0, Some(it.1)));
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
        let is_clear = |exponent: &str| {
            field.kind == Kind::Json || fraction.is_some() || exponent.starts_with(['+', '-'])
        };
        if !is_digits(whole)
            || whole.len() > 1 && whole.starts_with('0')
            || !fraction.is_none_or(is_digits)
            || !exponent.is_none_or(is_clear)
        {
            return None;
        }
        let number = Decimal::parse(field, locale).ok()?;
        self.see_digits(
            whole.trim_start_matches('0').len() as u32,
            fraction.map_or(0, |it| it.len() as u32),
        );
        self.outgrows_int |= number.as_units().is_none();
        self.outgrows_float = self.outgrows_float || !is_float(&number);
        Some(if exponent.is_some() { FLOAT } else { NUMBER })
    }
}

/// Whether the nearest float is printed as the same number.
fn is_float(number: &Decimal) -> bool {
    Decimal::from_float(number.to_float()).is_some_and(|it| (&it - number).is_zero())
}

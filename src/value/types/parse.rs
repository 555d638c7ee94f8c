//! Typed values from their texts. Nothing is rounded, unless its type is a float of 64 bits.

use half::f16;
use num_bigint::BigInt;

use super::calendar::{DAY_SECONDS, JULIAN_EPOCH, days_of};
use super::{TimeUnit, ValueType};
use crate::value::time::{self, Instant, IsoConstant, Precision};
use crate::value::{Decimal, Field, Kind, Locale, SmallDecimal};

/// A time as [`print_word`](ValueType::print_word) spells it, or with a space for the `T`.
pub(super) struct IsoTime {
    pub clock: Instant,
    pub has_clock: bool,
    pub is_utc: bool,
}

impl ValueType {
    /// The word for `number`, if this is a type of exact numbers that holds it.
    #[inline(always)]
    pub fn word_of_number(self, number: SmallDecimal) -> Option<i64> {
        let units = |scale: u32| match scale.checked_sub(number.places()) {
            _ if !number.is_number() => None,
            Some(0) => Some(number.units()),
            Some(zeros) => number.units().checked_mul(SmallDecimal::power_of_ten(zeros)?),
            None => {
                let unit = SmallDecimal::power_of_ten(number.places() - scale)?;
                (number.units() % unit == 0).then(|| number.units() / unit)
            }
        };
        match self {
            ValueType::Int { bits, is_signed: true } => {
                units(0).filter(|it| matches!(it >> (bits - 1), 0 | -1))
            }
            ValueType::Int { bits, is_signed: false } => {
                units(0).filter(|it| it >> bits.min(63) == 0)
            }
            ValueType::Decimal { precision, scale } => {
                let limit = SmallDecimal::power_of_ten(precision.into())?;
                units(scale.into()).filter(|it| it.unsigned_abs() < limit as u64)
            }
            _ => None,
        }
    }

    /// The word that `field` spells, for a type whose values [are words](ValueType::is_word).
    #[inline]
    pub fn parse_word(self, field: Field<'_>, locale: &Locale) -> Option<i64> {
        match self {
            ValueType::Bool => field.truth().map(i64::from),
            ValueType::Float { bits } => parse_float(field, bits, locale),
            ValueType::Date => match IsoTime::parse(field.bytes).filter(|it| !it.has_clock) {
                Some(date) if locale.time_format.is_none() => Some(date.clock.second / DAY_SECONDS),
                _ => {
                    let time = time::parse_written(field.bytes, locale).ok()?;
                    let Instant { second, nanosecond } = time.clock;
                    let is_date = time.precision == Precision::Day
                        || second % DAY_SECONDS == 0 && nanosecond == 0;
                    is_date.then(|| second.div_euclid(DAY_SECONDS))
                }
            }
            .filter(|&days| i32::try_from(days).is_ok()),
            ValueType::Time { unit, .. } => {
                in_units(parse_clock(field.bytes).filter(|it| it.1.is_empty())?.0, unit)
            }
            ValueType::Timestamp { .. } => self.parse_timestamp(field.bytes, locale).map(|it| it.0),
            ValueType::Int { bits: 64, is_signed: false } => {
                u64::try_from(self.units(field, locale)?).ok().map(|it| it as i64)
            }
            ValueType::Decimal { .. } => self.units(field, locale)?.try_into().ok(),
            _ => self
                .word_of_number(SmallDecimal::of(&Decimal::parse(field, locale).ok()?.trimmed())),
        }
    }

    /// The word of a timestamp, and whether its text names an offset from UTC. A type in UTC takes
    /// other times to be in the locale's zone.
    #[inline]
    pub fn parse_timestamp(self, text: &[u8], locale: &Locale) -> Option<(i64, bool)> {
        let ValueType::Timestamp { unit, is_utc } = self else { return None };
        let zone = locale.zone.as_ref().filter(|_| is_utc);
        let (instant, has_offset) = match IsoTime::parse(text) {
            Some(time) if time.is_utc || zone.is_none() && locale.time_format.is_none() => {
                (time.clock, time.is_utc)
            }
            _ => {
                let time = time::parse_written(text, locale).ok()?;
                (time.instant(zone), time.offset.is_some())
            }
        };
        Some((in_units(instant, unit)?, has_offset))
    }

    /// For a date or a timestamp: the last word that is not after `constant`, and whether it is
    /// before it.
    pub fn word_near(self, constant: &IsoConstant) -> Option<(i64, bool)> {
        let Instant { second, nanosecond } =
            constant.beside(matches!(self, ValueType::Timestamp { is_utc: true, .. }));
        let unit = i128::from(match self {
            ValueType::Date => DAY_SECONDS * 1_000_000_000,
            ValueType::Timestamp { unit, .. } => 1_000_000_000 / unit.per_second(),
            _ => return None,
        });
        let nanos = i128::from(second) * 1_000_000_000 + i128::from(nanosecond);
        Some((nanos.div_euclid(unit).try_into().ok()?, nanos % unit != 0))
    }

    /// Appends the bytes that `field` spells, for any other type. A decimal gets `len` of them.
    pub fn parse_bytes(
        self,
        field: Field<'_>,
        len: usize,
        locale: &Locale,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let text = field.bytes;
        match self {
            ValueType::Decimal { .. } => {
                let bytes = self.units(field, locale)?.to_signed_bytes_be();
                let sign = (bytes[0] as i8 >> 7) as u8;
                out.extend(std::iter::repeat_n(sign, len.checked_sub(bytes.len())?).chain(bytes));
            }
            ValueType::Int96 => {
                let Instant { second, nanosecond } = IsoTime::parse(text)?.clock;
                let nanos = second.rem_euclid(DAY_SECONDS) * 1_000_000_000 + i64::from(nanosecond);
                let day = i32::try_from(second.div_euclid(DAY_SECONDS) + JULIAN_EPOCH).ok()?;
                out.extend(nanos.to_le_bytes().into_iter().chain(day.to_le_bytes()));
            }
            ValueType::Interval => {
                let parts = text.split(|byte| !byte.is_ascii_digit()).filter(|it| !it.is_empty());
                let [months, days, seconds, millis] =
                    parts.map(integer).collect::<Option<Vec<_>>>()?[..]
                else {
                    return None;
                };
                let parts = [months, days, seconds.checked_mul(1_000)?.checked_add(millis)?];
                out.extend(parts.into_iter().flat_map(u32::to_le_bytes));
            }
            ValueType::Uuid => {
                let digits = str::from_utf8(text).ok()?.replace('-', "");
                out.extend(
                    u128::from_str_radix(&digits, 16)
                        .ok()
                        .filter(|_| digits.len() == 32)?
                        .to_be_bytes(),
                );
            }
            ValueType::Binary { len: Some(len) } if text.len() != len as usize => return None,
            _ => out.extend_from_slice(text),
        }
        Some(())
    }

    /// The number in `field`, in the units of this type, if they are whole and it has the digits.
    fn units(self, field: Field<'_>, locale: &Locale) -> Option<BigInt> {
        let (precision, scale) = match self {
            ValueType::Decimal { precision, scale } => (precision, usize::from(scale)),
            _ => (u16::MAX, 0),
        };
        let (number, mut text) = (Decimal::parse(field, locale).ok()?, Vec::new());
        number.write(&mut text);
        // A very long number is written rounded.
        if !(&Decimal::parse(Field::json(&text), locale).ok()? - &number).is_zero() {
            field.bytes.clone_into(&mut text);
        }
        let text = str::from_utf8(&text).ok()?;
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let fraction = Some(fraction.trim_end_matches('0')).filter(|it| it.len() <= scale)?;
        let digits = format!("{whole}{fraction:0<scale$}");
        digits
            .parse()
            .ok()
            .filter(|_| digits.trim_start_matches(['-', '0']).len() <= precision.into())
    }
}

/// The days since 1970 of a text that is just a date such as `2026-01-31`.
#[inline(always)]
pub fn plain_date(text: &[u8]) -> Option<i64> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h] = text else { return None };
    days_of(integer(&[a, b, c, d])?.into(), integer(&[e, f])?, integer(&[g, h])?)
}

/// A narrow float must have `field` as its shortest text, or else be the very same number.
fn parse_float(field: Field<'_>, bits: u8, locale: &Locale) -> Option<i64> {
    let is_plain = field.kind == Kind::Json || locale.has_plain_numbers();
    let plain = str::from_utf8(field.bytes)
        .ok()
        .filter(|_| is_plain || !field.bytes.iter().any(u8::is_ascii_digit));
    let float: f64 = plain
        .and_then(|text| text.parse().ok())
        .or_else(|| Some(Decimal::parse(field, locale).ok()?.to_float()))?;
    if float.is_infinite() && field.bytes.iter().any(u8::is_ascii_digit) {
        return None;
    } else if bits == 64 {
        return Some(float.to_bits() as i64);
    }
    let narrow: f32 = plain.and_then(|text| text.parse().ok()).unwrap_or(float as f32);
    let is_exact = !float.is_finite()
        || zmij::Buffer::new().format(narrow).parse() == Ok(float)
        || f64::from(narrow) == float;
    match f16::from_f32(narrow) {
        _ if !is_exact => None,
        half if bits == 16 => {
            (half.to_f32() == narrow || half.is_nan()).then(|| half.to_bits().into())
        }
        _ => Some(narrow.to_bits().into()),
    }
}

#[inline(always)]
fn in_units(Instant { second, nanosecond }: Instant, unit: TimeUnit) -> Option<i64> {
    let (part, rest) = match unit {
        TimeUnit::Millis => (nanosecond / 1_000_000, nanosecond % 1_000_000),
        TimeUnit::Micros => (nanosecond / 1_000, nanosecond % 1_000),
        TimeUnit::Nanos => (nanosecond, 0),
    };
    i64::try_from(i128::from(second) * i128::from(unit.per_second()) + i128::from(part))
        .ok()
        .filter(|_| rest == 0)
}

/// Up to nine digits.
#[inline(always)]
fn integer(digits: &[u8]) -> Option<u32> {
    let (mut sum, mut is_valid) = (0u32, (1..=9).contains(&digits.len()));
    for digit in digits {
        let digit = digit.wrapping_sub(b'0');
        (sum, is_valid) =
            (sum.wrapping_mul(10).wrapping_add(digit.into()), is_valid & (digit < 10));
    }
    is_valid.then_some(sum)
}

/// The time since midnight that `text` starts with, and the rest of it.
#[inline(always)]
fn parse_clock(text: &[u8]) -> Option<(Instant, &[u8])> {
    let (&[a, b, b':', c, d, b':', e, f], mut rest) = text.split_first_chunk()? else {
        return None;
    };
    let (hour, minute, second) = (integer(&[a, b])?, integer(&[c, d])?, integer(&[e, f])?);
    let mut nanosecond = 0;
    if let [b'.', fraction @ ..] = rest {
        let len = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (nanosecond, rest) =
            (integer(&fraction[..len])? * 10u32.pow(9 - len as u32), &fraction[len..]);
    }
    let clock = Instant { second: (hour * 3600 + minute * 60 + second).into(), nanosecond };
    (minute < 60 && second < 60).then_some((clock, rest))
}

impl IsoTime {
    #[inline(always)]
    pub fn parse(text: &[u8]) -> Option<IsoTime> {
        let (year, rest) = match text {
            [sign @ (b'+' | b'-'), rest @ ..] => {
                let (digits, rest) = rest.split_at(rest.iter().position(|&it| it == b'-')?);
                let year = i64::from(integer(digits).filter(|_| digits.len() >= 4)?);
                (if *sign == b'-' { -year } else { Some(year).filter(|&it| it > 9999)? }, rest)
            }
            _ => text
                .split_first_chunk::<4>()
                .and_then(|(year, rest)| Some((integer(year)?.into(), rest)))?,
        };
        let (&[b'-', a, b, b'-', c, d], rest) = rest.split_first_chunk()? else { return None };
        let midnight = days_of(year, integer(&[a, b])?, integer(&[c, d])?)? * DAY_SECONDS;
        let (clock, zone) = match rest {
            [] => (Instant { second: 0, nanosecond: 0 }, rest),
            [b'T' | b' ', rest @ ..] => parse_clock(rest).filter(|it| it.0.second < DAY_SECONDS)?,
            _ => return None,
        };
        let is_utc = matches!(zone, b"Z" | b"+00:00" | b"+00");
        let clock = Instant { second: midnight + clock.second, ..clock };
        (is_utc || zone.is_empty()).then_some(IsoTime {
            clock,
            has_clock: !rest.is_empty(),
            is_utc,
        })
    }
}

//! The texts of typed values, and their numbers.

use std::io::Write;

use half::f16;
use num_bigint::BigInt;
use serde::de::IgnoredAny;

use super::calendar::{DAY_SECONDS, JULIAN_EPOCH, date_of};
use super::{TimeUnit, ValueType};
use crate::value::digits::write_digits;
use crate::value::{Kind, SmallDecimal, write_integer};

impl ValueType {
    /// Appends the text of a value that is a word, and returns its kind.
    #[inline(always)]
    pub fn print_word(self, word: i64, out: &mut Vec<u8>) -> Kind {
        match self {
            ValueType::Bool => out.extend_from_slice(if word == 0 { b"false" } else { b"true" }),
            ValueType::Int { is_signed: false, .. } => write_integer(word as u64, out),
            ValueType::Float { bits } => return print_float(word, bits, out),
            ValueType::Decimal { scale, .. } => print_units(word, scale, out),
            ValueType::Date => {
                print_date(word, out);
                return Kind::Text;
            }
            ValueType::Time { unit, .. } => {
                out.extend((word < 0).then_some(b'-'));
                let (size, per_second) = (word.unsigned_abs(), unit.per_second() as u64);
                print_clock(size / per_second, nanoseconds(size % per_second, unit), out);
                return Kind::Text;
            }
            ValueType::Timestamp { unit, is_utc } => {
                let (second, part) = match unit {
                    TimeUnit::Millis => (word.div_euclid(1_000), word.rem_euclid(1_000)),
                    TimeUnit::Micros => (word.div_euclid(1_000_000), word.rem_euclid(1_000_000)),
                    TimeUnit::Nanos => (word.div_euclid(NANOS), word.rem_euclid(NANOS)),
                };
                print_timestamp(second, nanoseconds(part as u64, unit), out);
                out.extend(is_utc.then_some(b'Z'));
                return Kind::Text;
            }
            _ => write_integer(word, out),
        }
        Kind::Json
    }

    /// The same for a value that is bytes.
    #[inline]
    pub fn print_bytes(self, bytes: &[u8], out: &mut Vec<u8>) -> Kind {
        let part = |index: usize| u32::from_le_bytes(bytes.as_chunks().0[index]);
        match (self, bytes.len()) {
            (ValueType::Decimal { scale, .. }, _) => {
                match units_of(bytes) {
                    Some(units) => print_units(units, scale, out),
                    None => print_long_units(BigInt::from_signed_bytes_be(bytes), scale, out),
                }
                return Kind::Json;
            }
            (ValueType::Float { .. }, _) if let Some(&bits) = bytes.first_chunk() => {
                return print_float(u16::from_le_bytes(bits).into(), 16, out);
            }
            (ValueType::Int96, 12) => {
                let nanos = i64::from(part(1)) << 32 | i64::from(part(0));
                // Spark lets its microseconds overflow on their way to this form, and back.
                let day = i64::from(part(2) as i32) - JULIAN_EPOCH;
                let micros =
                    day.wrapping_mul(DAY_SECONDS * 1_000_000).wrapping_add(nanos.div_euclid(1_000));
                let part = micros.rem_euclid(1_000_000) * 1_000 + nanos.rem_euclid(1_000);
                print_timestamp(micros.div_euclid(1_000_000), part as u64, out);
            }
            (ValueType::Interval, 12) => {
                let (months, days, millis) = (part(0), part(1), part(2));
                let _ = write!(out, "P{months}M{days}DT{}.{:03}S", millis / 1_000, millis % 1_000);
            }
            (ValueType::Uuid, 16) => {
                for (index, byte) in bytes.iter().enumerate() {
                    out.extend(matches!(index, 4 | 6 | 8 | 10).then_some(b'-'));
                    out.extend(
                        [byte >> 4, byte & 15].map(|it| b"0123456789abcdef"[usize::from(it)]),
                    );
                }
            }
            _ => {
                out.extend_from_slice(bytes);
                let is_nested = || {
                    matches!(bytes, [b'{' | b'[', .., b'}' | b']'])
                        && serde_json::from_slice::<IgnoredAny>(bytes).is_ok()
                };
                if self == ValueType::Nested || self == ValueType::Json && is_nested() {
                    return Kind::Json;
                }
            }
        }
        Kind::Text
    }

    /// The places of its numbers, if each word is the units of a small decimal.
    pub fn exact_places(self) -> Option<u32> {
        match self {
            ValueType::Int { is_signed: true, .. } => Some(0),
            ValueType::Decimal { scale, .. } => {
                Some(scale.into()).filter(|&it| it <= SmallDecimal::MOST_PLACES)
            }
            _ => None,
        }
    }

    /// What reading the text of `word` would give, if that is a number and is quickly found.
    #[inline(always)]
    pub fn number_of_word(self, word: i64) -> SmallDecimal {
        match self {
            ValueType::Int { is_signed, .. } if is_signed || word >= 0 => {
                SmallDecimal::computed(word, 0)
            }
            ValueType::Decimal { scale, .. } => SmallDecimal::computed(word, scale.into()),
            ValueType::Float { bits: 64 } => short_float(f64::from_bits(word as u64)),
            _ => SmallDecimal::ODD,
        }
    }

    /// The same for a value that is the first `len` of `bytes`.
    #[inline(always)]
    pub fn number_of_bytes(self, bytes: &[u8], len: usize) -> SmallDecimal {
        match (self, bytes.first_chunk()) {
            (ValueType::Decimal { .. }, Some(&window)) if (1..=8).contains(&len) => {
                self.number_of_word(i64::from_be_bytes(window) >> (64 - 8 * len))
            }
            (ValueType::Decimal { .. }, _) => {
                units_of(&bytes[..len]).map_or(SmallDecimal::ODD, |it| self.number_of_word(it))
            }
            _ => SmallDecimal::ODD,
        }
    }
}

const NANOS: i64 = 1_000_000_000;

/// The big-endian integer in `bytes`, if it fits a word.
#[inline(always)]
fn units_of(bytes: &[u8]) -> Option<i64> {
    let (high, low) = bytes.split_at(bytes.len().saturating_sub(8));
    let sign = i64::from(*low.first()? as i8) >> 8;
    let units = low.iter().fold(sign, |units, &byte| units << 8 | i64::from(byte));
    high.iter().all(|&byte| byte == sign as u8).then_some(units)
}

/// The shortest decimal of a float that has at most six places and nine digits before them. Two
/// decimals of so few digits are never the same float, so one that reads back is the shortest.
#[inline(always)]
fn short_float(float: f64) -> SmallDecimal {
    let mut units = (float * 1e6 + 0.5f64.copysign(float)) as i64;
    // Smaller numbers are printed with an exponent, and zero may have a sign.
    let is_plain =
        (100..1_000_000_000_000_000).contains(&units.unsigned_abs()) || float.to_bits() == 0;
    if !is_plain || units as f64 / 1e6 != float {
        return SmallDecimal::ODD;
    }
    let mut places = 6;
    for (zeros, power) in [(3, 1_000), (2, 100), (1, 10)] {
        let has_them = units % power == 0;
        (units, places) = if has_them { (units / power, places - zeros) } else { (units, places) };
    }
    SmallDecimal::computed(units, places)
}

fn print_float(word: i64, bits: u8, out: &mut Vec<u8>) -> Kind {
    let mut buffer = zmij::Buffer::new();
    let text = match bits {
        16 => buffer.format(f16::from_bits(word as u16).to_f32()),
        32 => buffer.format(f32::from_bits(word as u32)),
        _ => buffer.format(f64::from_bits(word as u64)),
    };
    out.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes());
    if text.ends_with(['N', 'f']) { Kind::Text } else { Kind::Json }
}

#[inline(always)]
fn print_units(units: i64, scale: u16, out: &mut Vec<u8>) {
    match SmallDecimal::computed(units, scale.into()) {
        number if number.is_number() => number.write(b'.', out),
        _ => print_long_units(units.into(), scale, out),
    }
}

#[cold]
fn print_long_units(units: BigInt, scale: u16, out: &mut Vec<u8>) {
    let (digits, scale) = (units.magnitude().to_string(), usize::from(scale));
    out.extend((units < BigInt::ZERO).then_some(b'-'));
    out.extend(std::iter::repeat_n(b'0', (scale + 1).saturating_sub(digits.len())));
    out.extend_from_slice(digits.as_bytes());
    if scale > 0 {
        out.insert(out.len() - scale, b'.');
    }
}

#[inline(always)]
fn nanoseconds(units: u64, unit: TimeUnit) -> u64 {
    units * [1_000_000, 1_000, 1][unit as usize / 3 - 1]
}

#[inline(always)]
fn pair(number: u32) -> [u8; 2] {
    static PAIRS: [[u8; 2]; 128] = {
        let (mut pairs, mut number) = ([[0; 2]; 128], 0);
        while number < 100 {
            pairs[number as usize] = [b'0' + number / 10, b'0' + number % 10];
            number += 1;
        }
        pairs
    };
    PAIRS[number as usize % PAIRS.len()]
}

/// A year that does not have four digits gets a sign, as in ISO 8601.
#[inline(always)]
fn print_date(days: i64, out: &mut Vec<u8>) {
    let (year, month, day) = date_of(days);
    let size = year.unsigned_abs();
    if !(0..=9999).contains(&year) {
        out.push(if year < 0 { b'-' } else { b'+' });
        if size > 9999 {
            write_digits(size / 10_000, 1, out);
        }
    }
    let year = (size % 10_000) as u32;
    let [[a, b], [c, d], [e, f], [g, h]] =
        [pair(year / 100), pair(year % 100), pair(month), pair(day)];
    out.extend_from_slice(&[a, b, c, d, b'-', e, f, b'-', g, h]);
}

#[inline(always)]
fn print_timestamp(second: i64, nanosecond: u64, out: &mut Vec<u8>) {
    print_date(second.div_euclid(DAY_SECONDS), out);
    out.push(b'T');
    print_clock(second.rem_euclid(DAY_SECONDS) as u64, nanosecond, out);
}

/// The fraction has the fewest of 0, 3, 6 and 9 digits that it needs.
#[inline(always)]
fn print_clock(second: u64, nanosecond: u64, out: &mut Vec<u8>) {
    write_digits(second / 3600, 2, out);
    let ([a, b], [c, d]) = (pair((second / 60 % 60) as u32), pair((second % 60) as u32));
    out.extend_from_slice(&[b':', a, b, b':', c, d]);
    if nanosecond > 0 {
        out.push(b'.');
        match nanosecond {
            _ if nanosecond.is_multiple_of(1_000_000) => {
                write_digits(nanosecond / 1_000_000, 3, out)
            }
            _ if nanosecond.is_multiple_of(1_000) => write_digits(nanosecond / 1_000, 6, out),
            _ => write_digits(nanosecond, 9, out),
        }
    }
}

//! The orders that values can be put in.

use std::cmp::Ordering;
use std::net::IpAddr;

use crate::value::time::{self, Instant};
use crate::value::{Field, Locale, Number, ParseFailure};

/// How the values of a column are ordered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Collation {
    /// The one key order: numbers by exact value and equal ones by their text, then text by
    /// bytes. Empty values come last in both directions.
    #[default]
    Auto,
    /// Plain byte order, in which the empty text is the least.
    Text,
    /// Like `Auto`, but text makes a bad record.
    Number,
    /// By instant, with empty values last. Spellings of one instant tie.
    Time,
    /// IPv4 addresses by value, and then IPv6 addresses, with empty values last.
    Address,
    /// For the `time` of a log: times as in `Time`, and after them all other values as in `Auto`.
    /// A bare number stays a number, since it may as well be a duration.
    LogTime,
    /// For times as `2026-01-31T14:05:09.5Z`: by bytes, but with a final `Z` before a point or a digit.
    /// So they are in order, and their texts can be decoded. Empty values come last.
    UtcText,
}

/// Bytes that sort as a time or an address does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(pub [u8; Rank::LEN]);

impl Rank {
    /// The bytes of an address: its version, and 128 bits. A time needs fewer, and zeros follow.
    pub const LEN: usize = 17;

    /// The bytes of a time: five of seconds and four of nanoseconds.
    const TIME_LEN: usize = 9;

    #[inline]
    fn of_instant(Instant { second, nanosecond }: Instant) -> Rank {
        // 2^39 seconds are over 17,000 years, and no instant is that far from 1970.
        let bits = ((second + (1 << 39)) as u128) << 88 | u128::from(nanosecond) << 56;
        let mut rank = [0; Rank::LEN];
        rank[..16].copy_from_slice(&bits.to_be_bytes());
        Rank(rank)
    }

    fn of_address(text: &[u8]) -> Option<Rank> {
        let (version, bits) =
            match str::from_utf8(text).ok()?.parse::<IpAddr>().ok()?.to_canonical() {
                IpAddr::V4(address) => (4, address.to_bits().into()),
                IpAddr::V6(address) => (6, address.to_bits()),
            };
        let mut rank = [version; Rank::LEN];
        rank[1..].copy_from_slice(&bits.to_be_bytes());
        Some(Rank(rank))
    }
}

impl Collation {
    /// The order that a suffix such as the `time` of `day:time` asks for.
    pub fn named(suffix: &str) -> Option<Collation> {
        Some(match suffix {
            "text" => Collation::Text,
            "num" => Collation::Number,
            "time" => Collation::Time,
            "ip" => Collation::Address,
            _ => return None,
        })
    }

    /// Whether the user has left the order to the values.
    #[inline]
    pub fn is_implicit(self) -> bool {
        matches!(self, Collation::Auto | Collation::LogTime)
    }

    /// Whether it has no place for text.
    #[inline]
    pub fn is_strict(self) -> bool {
        matches!(self, Collation::Number | Collation::Time | Collation::Address)
    }

    /// The bytes of a [`Rank`] that it uses, or 0 if it ranks no value.
    #[inline]
    pub fn rank_len(self) -> usize {
        match self {
            Collation::Time | Collation::LogTime => Rank::TIME_LEN,
            Collation::Address => Rank::LEN,
            Collation::Auto | Collation::Text | Collation::Number | Collation::UtcText => 0,
        }
    }

    /// The rank of a time or an address. `None` for a value that is ordered in another way.
    #[inline]
    pub fn rank(self, field: Field<'_>, locale: &Locale) -> Result<Option<Rank>, ParseFailure> {
        Ok(match self {
            Collation::Time => Some(Rank::of_instant(time::parse(field.bytes, locale)?)),
            Collation::LogTime => match time::readings(field.bytes, locale) {
                Some([time, other]) if time == other && Number::parse(field, locale).is_err() => {
                    Some(Rank::of_instant(time.instant(locale.zone.as_ref())))
                }
                _ => None,
            },
            Collation::Address => {
                Some(Rank::of_address(field.bytes.trim_ascii()).ok_or(ParseFailure::NotAddress)?)
            }
            Collation::Auto | Collation::Text | Collation::Number | Collation::UtcText => None,
        })
    }

    /// The value of a field that is ordered as a number, or why it is not.
    #[inline]
    pub fn number<'a>(self, field: Field<'a>, locale: &Locale) -> Result<Number<'a>, ParseFailure> {
        match self {
            Collation::Auto | Collation::LogTime => Number::parse(field, locale),
            Collation::Number => Number::require(field, locale),
            Collation::Text | Collation::Time | Collation::Address | Collation::UtcText => {
                Err(ParseFailure::NotNumber)
            }
        }
    }

    /// Compares two fields that are not empty, without encoding them. Their texts break a tie.
    pub fn compare(self, a: Field<'_>, b: Field<'_>, locale: &Locale) -> Ordering {
        let by_value = match [a, b].map(|it| self.rank(it, locale).unwrap_or_default()) {
            [None, None] => match (self.number(a, locale), self.number(b, locale)) {
                (Ok(a), Ok(b)) => a.compare(&b),
                (a, b) => a.is_err().cmp(&b.is_err()),
            },
            [a, b] => (a.is_none(), a).cmp(&(b.is_none(), b)),
        };
        by_value.then_with(|| a.bytes.cmp(b.bytes))
    }
}

//! Times: reading them, and rounding them down to buckets.

mod bucket;
mod spelling;

use std::sync::LazyLock;

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

pub use self::bucket::Period;
use super::{Locale, ParseFailure};

/// The last date that a time without a year can have. Tomorrow is today in some zone.
static TOMORROW: LazyLock<Date> = LazyLock::new(|| {
    let today = Offset::UTC.to_datetime(Timestamp::now()).date();
    today.saturating_add(SignedDuration::from_hours(24))
});

/// A point in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant {
    /// Whole seconds since 1970 in UTC, rounded down.
    pub second: i64,
    /// Nanoseconds since that second.
    pub nanosecond: u32,
}

impl From<Timestamp> for Instant {
    #[inline]
    fn from(timestamp: Timestamp) -> Instant {
        let (second, nanosecond) = (timestamp.as_second(), timestamp.subsec_nanosecond());
        Instant {
            second: second - i64::from(nanosecond < 0),
            nanosecond: nanosecond.rem_euclid(1_000_000_000) as u32,
        }
    }
}

/// Reads a time by the locale's format if it has one, and else in any spelling that can mean only
/// one thing.
pub fn parse(text: &[u8], locale: &Locale) -> Result<Instant, ParseFailure> {
    let (text, zone) = (text.trim_ascii(), locale.zone.as_ref());
    let timestamp = match &locale.time_format {
        None => spelling::parse(text, zone),
        Some(format) => {
            by_format(text, format, zone).ok_or(ParseFailure::OtherFormat).or_else(|failure| {
                // One format serves all columns, and some other one may be in RFC 3339.
                let standard = matches!(text, [_, _, _, _, b'-', _, _, b'-', _, _, b'T', ..]);
                if standard { spelling::parse(text, zone) } else { Err(failure) }
            })
        }
    };
    timestamp.map(Instant::from)
}

fn by_format(text: &[u8], format: &str, zone: Option<&TimeZone>) -> Option<Timestamp> {
    let parts = BrokenDownTime::parse(format, text).ok()?;
    if let Some(timestamp) = parts.timestamp() {
        return Some(timestamp);
    }
    let date = match (parts.year(), parts.month(), parts.day()) {
        (None, Some(month), Some(day)) => latest_date(month, day, *TOMORROW)?,
        (Some(year), Some(month), None) => Date::new(year, month, 1).ok()?,
        _ => parts.to_date().ok()?,
    };
    let time = if parts.hour().is_some() { parts.to_time().ok()? } else { Time::midnight() };
    let named = parts.iana_time_zone().map(TimeZone::get).transpose().ok()?;
    locate(date.to_datetime(time), parts.offset(), named.as_ref().or(zone))
}

/// The instant at which clocks show `clock`. One that they show twice is taken the first time, and
/// one that they skip is read by the offset from before the change.
#[inline]
fn locate(clock: DateTime, offset: Option<Offset>, zone: Option<&TimeZone>) -> Option<Timestamp> {
    match (offset, zone) {
        (None, Some(zone)) => zone.to_timestamp(clock).ok(),
        _ => offset.unwrap_or(Offset::UTC).to_timestamp(clock).ok(),
    }
}

/// The last date up to `limit` with this month and day. Leap days are at most eight years apart.
fn latest_date(month: i8, day: i8, limit: Date) -> Option<Date> {
    let mut dates = (0..=8).filter_map(|back| Date::new(limit.year() - back, month, day).ok());
    dates.find(|date| *date <= limit)
}

#[cfg(test)]
mod tests;

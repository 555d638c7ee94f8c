//! Times: reading them, comparing them, and rounding them down to buckets.

mod bucket;
mod constant;
mod iso;
mod spelling;
mod written;

use std::sync::LazyLock;

use jiff::civil::{Date, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

pub use self::bucket::Period;
pub use self::constant::IsoConstant;
pub use self::written::{Instant, WrittenTime};
use super::{Locale, ParseFailure};

/// The last date that a time without a year can have. Tomorrow is today in some zone.
static TOMORROW: LazyLock<Date> = LazyLock::new(|| {
    let today = Offset::UTC.to_datetime(Timestamp::now()).date();
    today.saturating_add(SignedDuration::from_hours(24))
});

/// What a text means if the day comes before the month, and if it comes after. The two differ only
/// for a date such as `03/04/2026`.
pub type Readings = [WrittenTime; 2];

/// Reads a time by the locale's format if it has one, and else in any spelling that can mean only
/// one thing.
#[inline]
pub fn parse(text: &[u8], locale: &Locale) -> Result<Instant, ParseFailure> {
    let text = text.trim_ascii();
    let written = match &locale.time_format {
        None => iso::parse(text).map_or_else(|| only(spelling::parse(text)), Ok),
        Some(format) => {
            by_format(text, format).ok_or(ParseFailure::OtherFormat).or_else(|failure| {
                // One format serves all columns, and some other one may be in ISO 8601.
                let standard = matches!(text, [_, _, _, _, b'-', _, _, b'-', _, _, b'T', ..]);
                let is_other_order = !format.starts_with("%Y") && !format.starts_with("%F");
                if standard {
                    only(spelling::parse(text))
                } else {
                    iso::parse(text).filter(|_| is_other_order).ok_or(failure)
                }
            })
        }
    };
    Ok(written?.instant(locale.zone.as_ref()))
}

/// Reads a text that may just as well be no time: by the locale's format, or else in any spelling.
#[inline]
pub fn readings(text: &[u8], locale: &Locale) -> Option<Readings> {
    let text = text.trim_ascii();
    let formatted = locale.time_format.as_ref().and_then(|format| by_format(text, format));
    // A range is often given by its hours alone, as in `2026-01-31 14`.
    let by_hour = || {
        iso::parse(
            &[text.first_chunk::<13>().filter(|_| text.len() == 13)?, &b":00:00"[..]].concat(),
        )
    };
    let one = formatted.or_else(|| iso::parse(text)).or_else(by_hour);
    one.map(|time| [time; 2]).or_else(|| spelling::parse(text))
}

/// Whether times can be read by the `strftime` pattern `format`. Some patterns only write them.
pub fn can_read_by(format: &str) -> bool {
    let zone = TimeZone::get("Europe/Berlin").unwrap_or(TimeZone::UTC);
    let some_time = Timestamp::constant(1_700_000_000, 123_456_789).to_zoned_datetime(zone);
    let text = jiff::fmt::strtime::format(format, &some_time);
    text.is_ok_and(|text| by_format(text.as_bytes(), format).is_some())
}

fn only(readings: Option<Readings>) -> Result<WrittenTime, ParseFailure> {
    let [day_first, month_first] = readings.ok_or(ParseFailure::NotTime)?;
    if day_first == month_first { Ok(day_first) } else { Err(ParseFailure::AmbiguousDate) }
}

fn by_format(text: &[u8], format: &str) -> Option<WrittenTime> {
    let parts = BrokenDownTime::parse(format, text).ok()?;
    if let Some(timestamp) = parts.timestamp() {
        return Some(WrittenTime::new(Offset::UTC.to_datetime(timestamp), Some(Offset::UTC)));
    }
    let date = match (parts.year(), parts.month(), parts.day()) {
        (None, Some(month), Some(day)) => latest_date(month, day, *TOMORROW)?,
        (Some(year), Some(month), None) => Date::new(year, month, 1).ok()?,
        _ => parts.to_date().ok()?,
    };
    let time = if parts.hour().is_some() { parts.to_time().ok()? } else { Time::midnight() };
    let clock = date.to_datetime(time);
    let named = parts.iana_time_zone().map(TimeZone::get).transpose().ok()?;
    let offset = parts.offset().or(named.map(|zone| written::offset_of_clock(clock, &zone)));
    Some(WrittenTime::new(clock, offset))
}

/// The last date up to `limit` with this month and day. Leap days are at most eight years apart.
fn latest_date(month: i8, day: i8, limit: Date) -> Option<Date> {
    let mut dates = (0..=8).filter_map(|back| Date::new(limit.year() - back, month, day).ok());
    dates.find(|date| *date <= limit)
}

#[cfg(test)]
mod tests;

//! Times: reading and writing them, comparing them, and calculating with them.

mod constant;
mod iso;
mod part;
mod period;
mod print;
mod spelling;
mod written;

use std::sync::{LazyLock, OnceLock};

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

pub use self::constant::IsoConstant;
pub use self::part::Part;
pub use self::period::Period;
pub use self::written::{Instant, Precision, WrittenTime};
use super::{Locale, ParseFailure};

const DAY: i64 = 24 * 60 * 60;

/// One reading of the system's clock serves the whole process.
static NOW: OnceLock<Timestamp> = OnceLock::new();

/// The last date that a time without a year can have. Tomorrow is today in some zone.
static TOMORROW: LazyLock<Date> = LazyLock::new(|| {
    let today = Offset::UTC.to_datetime(*NOW.get_or_init(Timestamp::now)).date();
    today.saturating_add(SignedDuration::from_hours(24))
});

/// What a text means if the day comes before the month, and if it comes after. The two differ only
/// for a date such as `03/04/2026`.
pub type Readings = [WrittenTime; 2];

/// The present time in UTC, to the second. It is the same at every call.
pub fn now() -> WrittenTime {
    let clock = Instant { second: NOW.get_or_init(Timestamp::now).as_second(), nanosecond: 0 };
    WrittenTime { clock, offset: Some(0), precision: Precision::Second(0) }
}

/// Makes [`now`] give another process's time, if it has not been called yet.
pub fn set_now(second: i64) {
    NOW.get_or_init(|| Timestamp::from_second(second).unwrap_or_else(|_| Timestamp::now()));
}

/// Reads a time by the locale's format if it has one, and else in any spelling that can mean only
/// one thing.
#[inline]
pub fn parse(text: &[u8], locale: &Locale) -> Result<Instant, ParseFailure> {
    Ok(parse_written(text, locale)?.instant(locale.zone.as_ref()))
}

/// Like [`parse`], but gives the time as it is written.
#[inline]
pub fn parse_written(text: &[u8], locale: &Locale) -> Result<WrittenTime, ParseFailure> {
    let text = text.trim_ascii();
    match &locale.time_format {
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
    }
}

/// Whether `text` starts like `2026-01-31`. The calendar is not consulted.
#[inline]
pub fn starts_with_iso_date(text: &[u8]) -> bool {
    iso::date_digits(text).is_some()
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

/// Whether times can be written by the `strftime` pattern `format`.
pub fn can_write_by(format: &str) -> bool {
    now().write_by(format, None, &mut Vec::new()).is_some()
}

fn only(readings: Option<Readings>) -> Result<WrittenTime, ParseFailure> {
    let [day_first, month_first] = readings.ok_or(ParseFailure::NotTime)?;
    if day_first == month_first { Ok(day_first) } else { Err(ParseFailure::AmbiguousDate) }
}

/// Reads a time by the `strftime` pattern `format`, and in no other way.
pub fn by_format(text: &[u8], format: &str) -> Option<WrittenTime> {
    let parts = BrokenDownTime::parse(format, text).ok()?;
    // The parts do not say how many digits the fraction had.
    let written = |clock: DateTime, offset| {
        let is_enough =
            |&places: &u8| clock.subsec_nanosecond() % 10i32.pow((9 - places).into()) == 0;
        WrittenTime::new(clock, offset, [0, 3, 6].into_iter().find(is_enough).unwrap_or(9))
    };
    if let Some(timestamp) = parts.timestamp() {
        return Some(written(Offset::UTC.to_datetime(timestamp), Some(Offset::UTC)));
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
    let is_date = parts.hour().is_none() && offset.is_none();
    Some(if is_date { WrittenTime::of_date(date) } else { written(clock, offset) })
}

/// The last date up to `limit` with this month and day. Leap days are at most eight years apart.
fn latest_date(month: i8, day: i8, limit: Date) -> Option<Date> {
    let mut dates = (0..=8).filter_map(|back| Date::new(limit.year() - back, month, day).ok());
    dates.find(|date| *date <= limit)
}

#[cfg(test)]
mod arithmetic_tests;
#[cfg(test)]
mod tests;

//! Rounding times down to the start of a period.

use std::io::Write;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;

use super::{Instant, WrittenTime};

const DAY: i64 = 24 * 60 * 60;

/// 29 December 1969, in seconds since 1970.
const MONDAY: i64 = -3 * DAY;

/// The length of a time bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period(Length);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Length {
    /// This many seconds on the zone's clocks, counted from `origin`.
    Seconds { seconds: i64, origin: i64 },
    /// This many calendar months, counted from January of the year 0.
    Months(i64),
}

impl Period {
    /// Reads a count and a unit: `30s`, `5m`, `1h`, `1d`, `1w`, `3mo`, `1y`.
    pub fn parse(text: &str) -> Option<Period> {
        let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        let count = i64::from(count.parse::<u32>().ok().filter(|&count| count > 0)?);
        let clock = |unit: i64, origin| Length::Seconds { seconds: count * unit, origin };
        Some(Period(match unit {
            "s" => clock(1, 0),
            "m" | "min" => clock(60, 0),
            "h" => clock(60 * 60, 0),
            "d" => clock(DAY, 0),
            "w" => clock(7 * DAY, MONDAY),
            "mo" => Length::Months(count),
            "y" => Length::Months(count * 12),
            _ => return None,
        }))
    }

    /// Its length in seconds, with 24 hours for a day. `None` for months and years.
    pub fn seconds(self) -> Option<i64> {
        match self.0 {
            Length::Seconds { seconds, .. } => Some(seconds),
            Length::Months(_) => None,
        }
    }

    /// Appends, in RFC 3339, the start of the bucket that holds `instant` on the clocks of `zone`.
    /// `None` if that start is before the year 0.
    pub fn write_start(
        self,
        instant: Instant,
        zone: Option<&TimeZone>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let offset = instant.offset_in(zone);
        let now = Instant { nanosecond: 0, ..instant.plus(offset.into()) };
        let (clock, within_day) = match self.0 {
            Length::Seconds { seconds, origin } => {
                (now.plus(-(now.second - origin).rem_euclid(seconds)), seconds < DAY)
            }
            Length::Months(months) => {
                let now = now.to_clock()?;
                let month = i64::from(now.year()) * 12 + i64::from(now.month()) - 1;
                let month = month - month.rem_euclid(months);
                let date = Date::new((month / 12).try_into().ok()?, (month % 12) as i8 + 1, 1);
                (WrittenTime::new(date.ok()?.to_datetime(Time::midnight()), None).clock, false)
            }
        };
        // An hour that the clocks repeat is two buckets, but a day is one whatever they do.
        if zone.is_none() || within_day && clock.plus(-i64::from(offset)).offset_in(zone) == offset
        {
            return write(clock.to_clock()?, offset, out);
        }
        let start = WrittenTime { clock, offset: None }.instant(zone);
        let offset = start.offset_in(zone);
        write(start.plus(offset.into()).to_clock()?, offset, out)
    }
}

fn write(clock: DateTime, offset: i32, out: &mut Vec<u8>) -> Option<()> {
    let year = u16::try_from(clock.year()).ok()?;
    let mut text = *b"0000-00-00T00:00:00";
    let (century, year) = ((year / 100) as i8, (year % 100) as i8);
    let date = [(0, century), (2, year), (5, clock.month()), (8, clock.day())];
    let time = [(11, clock.hour()), (14, clock.minute()), (17, clock.second())];
    for (at, pair) in date.into_iter().chain(time) {
        text[at] += pair as u8 / 10;
        text[at + 1] += pair as u8 % 10;
    }
    out.extend_from_slice(&text);
    if offset == 0 {
        return out.write_all(b"Z").ok();
    }
    let sign = if offset < 0 { '-' } else { '+' };
    let minutes = offset.abs() / 60;
    write!(out, "{sign}{:02}:{:02}", minutes / 60, minutes % 60).ok()
}

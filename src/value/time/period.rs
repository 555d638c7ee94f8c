//! Periods such as `5m`: adding them to times, and rounding times down to their starts.

use jiff::Span;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::{DAY, Instant, Precision, WrittenTime};

/// 29 December 1969, in seconds since 1970.
const MONDAY: i64 = -3 * DAY;

/// A length of time, as a count of one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period(Length);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Length {
    /// This many seconds on the zone's clocks, counted from `origin`. If it `is_in_days`, adding it
    /// keeps the time of day when the clocks change.
    Seconds { seconds: i64, origin: i64, is_in_days: bool },
    /// This many calendar months, counted from January of the year 0.
    Months(i64),
}

impl Period {
    /// Reads a count and a unit: `30s`, `5m`, `1h`, `1d`, `1w`, `3mo`, `1y`.
    pub fn parse(text: &str) -> Option<Period> {
        let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        let count = i64::from(count.parse::<u32>().ok().filter(|&count| count > 0)?);
        let clock = |unit: i64, origin| Length::Seconds {
            seconds: count * unit,
            origin,
            is_in_days: unit >= DAY,
        };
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

    /// The period that leads as far back in time. It is for adding, and makes no buckets.
    pub fn negated(mut self) -> Period {
        let (Length::Seconds { seconds: count, .. } | Length::Months(count)) = &mut self.0;
        *count = -*count;
        self
    }

    /// The time that is this much later than `time`. Days and longer units follow the calendar of
    /// `zone`, or else of the time's own offset, and leave a date alone as one. `None` if the year
    /// gets more than four digits.
    pub fn add_to(self, time: WrittenTime, zone: Option<&TimeZone>) -> Option<WrittenTime> {
        let local = if time.precision == Precision::Day { time } else { time.in_zone(zone) };
        // On another day, the zone may have another offset.
        let offset = local.offset.filter(|_| zone.is_none());
        let moved = |seconds| WrittenTime { clock: local.clock.plus(seconds), offset, ..local };
        let later = match self.0 {
            Length::Seconds { seconds, is_in_days: false, .. } => {
                let time = time.in_zone(zone);
                WrittenTime { clock: time.clock.plus(seconds), ..time }
            }
            Length::Seconds { seconds, .. } => moved(seconds),
            Length::Months(months) => {
                let date = local.clock.to_clock()?.date();
                let later = date.checked_add(Span::new().try_months(months).ok()?).ok()?;
                moved(later.duration_since(date).as_secs())
            }
        };
        later.clock.to_clock().map(|_| later)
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
            Length::Seconds { seconds, origin, .. } => {
                (now.plus(-(now.second - origin).rem_euclid(seconds)), seconds < DAY)
            }
            Length::Months(months) => {
                let now = now.to_clock()?;
                let month = i64::from(now.year()) * 12 + i64::from(now.month()) - 1;
                let month = month - month.rem_euclid(months);
                let date = Date::new((month / 12).try_into().ok()?, (month % 12) as i8 + 1, 1);
                (WrittenTime::of_date(date.ok()?).clock, false)
            }
        };
        let written =
            |clock, offset| WrittenTime { clock, offset, precision: Precision::Second(0) };
        // An hour that the clocks repeat is two buckets, but a day is one whatever they do.
        if zone.is_none() || within_day && clock.plus(-i64::from(offset)).offset_in(zone) == offset
        {
            return written(clock, Some(offset)).write(out);
        }
        written(clock, None).in_zone(zone).write(out)
    }
}

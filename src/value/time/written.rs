//! Times as they are written, and the instants that they stand for.
//!
//! These are plain counts of seconds, because a [`Timestamp`] ends a day before `9999-12-31`, which
//! many databases use for "never".

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::DAY;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// A point in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant {
    /// Whole seconds since 1970 in UTC, rounded down.
    pub second: i64,
    /// Nanoseconds since that second.
    pub nanosecond: u32,
}

/// What a clock shows, and its offset from UTC if that is written too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WrittenTime {
    /// The instant at which a clock in UTC shows the same.
    pub clock: Instant,
    /// Seconds ahead of UTC.
    pub offset: Option<i32>,
    /// How much of the clock is written.
    pub precision: Precision,
}

/// The last part that a time is written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// It is a date alone, and stands for its midnight.
    Day,
    /// It has a time of day, whose seconds have this many decimal places, up to nine.
    Second(u8),
}

impl Instant {
    /// The instant that is `seconds` later.
    #[inline]
    pub(super) fn plus(self, seconds: i64) -> Instant {
        Instant { second: self.second + seconds, ..self }
    }

    /// What a clock in UTC shows then, to the second, unless the year has more than four digits.
    pub(super) fn to_clock(self) -> Option<DateTime> {
        EPOCH.checked_add(SignedDuration::from_secs(self.second)).ok()
    }

    /// The seconds by which `zone` is then ahead of UTC.
    pub(super) fn offset_in(self, zone: Option<&TimeZone>) -> i32 {
        let Some(zone) = zone else { return 0 };
        let nearest = if self.second < 0 { Timestamp::MIN } else { Timestamp::MAX };
        zone.to_offset(Timestamp::from_second(self.second).unwrap_or(nearest)).seconds()
    }
}

impl WrittenTime {
    #[inline]
    pub(super) fn new(clock: DateTime, offset: Option<Offset>, places: u8) -> WrittenTime {
        let midnight = clock.date().duration_since(EPOCH.date()).as_secs();
        let minutes = i64::from(clock.hour()) * 60 + i64::from(clock.minute());
        let second = midnight + minutes * 60 + i64::from(clock.second());
        let clock = Instant { second, nanosecond: clock.subsec_nanosecond() as u32 };
        WrittenTime {
            clock,
            offset: offset.map(Offset::seconds),
            precision: Precision::Second(places),
        }
    }

    #[inline]
    pub(super) fn of_date(date: Date) -> WrittenTime {
        let midnight = WrittenTime::new(date.to_datetime(Time::midnight()), None, 0);
        WrittenTime { precision: Precision::Day, ..midnight }
    }

    /// The same instant, with a time of day and an offset: on the clocks of `zone`, or else on its
    /// own, or else in UTC.
    #[inline]
    pub(super) fn in_zone(self, zone: Option<&TimeZone>) -> WrittenTime {
        let instant = self.instant(zone);
        let offset =
            if zone.is_some() { instant.offset_in(zone) } else { self.offset.unwrap_or(0) };
        let precision = match self.precision {
            Precision::Day => Precision::Second(0),
            other => other,
        };
        WrittenTime { clock: instant.plus(offset.into()), offset: Some(offset), precision }
    }

    /// Its date, on the clocks of `zone` or else on its own.
    pub fn date(self, zone: Option<&TimeZone>) -> WrittenTime {
        let second = self.in_zone(zone).clock.second.div_euclid(DAY) * DAY;
        let clock = Instant { second, nanosecond: 0 };
        WrittenTime { clock, offset: None, precision: Precision::Day }
    }

    /// The instant. A time with no offset is in `zone`, or else in UTC.
    #[inline]
    pub fn instant(self, zone: Option<&TimeZone>) -> Instant {
        let in_zone = |zone| Some(offset_of_clock(self.clock.to_clock()?, zone).seconds());
        let offset = self.offset.or_else(|| zone.and_then(in_zone));
        self.clock.plus(-i64::from(offset.unwrap_or(0)))
    }

    /// The instant of a constant that is compared with `value`. With no offset and no `zone`, it
    /// has the offset of that value.
    #[inline]
    pub fn instant_beside(self, value: WrittenTime, zone: Option<&TimeZone>) -> Instant {
        let offset = self.offset.or(value.offset.filter(|_| zone.is_none()));
        WrittenTime { offset, ..self }.instant(zone)
    }
}

/// The offset of `zone` when its clocks show `clock`. One that they show twice is taken the first
/// time, and one that they skip is read by the offset from before the change.
pub(super) fn offset_of_clock(clock: DateTime, zone: &TimeZone) -> Offset {
    match zone.to_ambiguous_timestamp(clock).offset() {
        AmbiguousOffset::Unambiguous { offset } => offset,
        AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
    }
}

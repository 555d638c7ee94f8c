//! The numbers that a time has in it.

use jiff::tz::TimeZone;

use super::{DAY, Instant, Precision, WrittenTime};
use crate::value::Decimal;

/// A number that can be taken from a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The year.
    Year,
    /// From 1 to 12.
    Month,
    /// The day of the month.
    Day,
    /// From 0 to 23.
    Hour,
    /// From 0 to 59.
    Minute,
    /// From 1 for Monday to 7.
    Weekday,
    /// The seconds since 1970, with the time's fraction.
    Epoch,
}

impl WrittenTime {
    /// One part, on the clocks of `zone` or else on its own. `None` if that is after the year 9999.
    #[inline]
    pub fn part(self, part: Part, zone: Option<&TimeZone>) -> Option<Decimal> {
        let local = self.in_zone(zone);
        let clock = local.clock;
        let whole = match part {
            Part::Year => clock.to_clock()?.year().into(),
            Part::Month => clock.to_clock()?.month().into(),
            Part::Day => clock.to_clock()?.day().into(),
            Part::Hour => clock.second.rem_euclid(DAY) / 3600,
            Part::Minute => clock.second.rem_euclid(3600) / 60,
            // 1970 began on a Thursday.
            Part::Weekday => (clock.second.div_euclid(DAY) + 3).rem_euclid(7) + 1,
            Part::Epoch => return Some(local.instant(None).to_seconds(self.precision)),
        };
        Some(Decimal::new(whole, 0))
    }
}

impl Instant {
    /// The seconds since 1970, with the decimal places of `precision`.
    #[inline]
    pub fn to_seconds(self, precision: Precision) -> Decimal {
        let Precision::Second(places @ 1..) = precision else {
            return Decimal::new(self.second, 0);
        };
        let places = u32::from(places);
        let fraction = self.nanosecond / 10u32.pow(9 - places);
        Decimal::new(i128::from(self.second) * 10i128.pow(places) + i128::from(fraction), places)
    }
}

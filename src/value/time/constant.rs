//! Compares many times in the [usual spelling](super::iso) with one constant.

use std::cmp::Ordering;

use super::{DAY, Instant, WrittenTime, iso};
use crate::value::Locale;

/// A constant, in the forms that values can be compared with as they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IsoConstant {
    /// What the clocks show on which a value with no offset is read.
    clock: Instant,
    /// The digits of that date, and one more if its midnight has passed. So a date alone compares
    /// with no branch.
    date: u128,
    /// The digits of the first and the last date on which the time of day and the offset matter.
    near: (u128, u128),
    /// The instant, unless the constant takes the offset of each value.
    instant: Option<Instant>,
}

impl IsoConstant {
    /// Prepares `constant` for values in `locale`. `None` if those need more care: they have a
    /// format of their own, or the clocks change within a day of the constant.
    pub fn new(constant: WrittenTime, locale: &Locale) -> Option<IsoConstant> {
        let zone = locale.zone.as_ref();
        let instant = constant.instant(zone);
        let [before, after] = [-DAY, DAY].map(|seconds| instant.plus(seconds).offset_in(zone));
        if before != after || locale.time_format.is_some() {
            return None;
        }
        let clock = instant.plus(before.into());
        let date = |days: i64| {
            iso::date_digits(clock.plus(days * DAY).to_clock()?.date().to_string().as_bytes())
        };
        let is_past_midnight = clock.second.rem_euclid(DAY) > 0 || clock.nanosecond > 0;
        let instant = (constant.offset.is_some() || zone.is_some()).then_some(instant);
        // Two offsets are less than two days apart.
        let margin = if instant.is_some() { 2 } else { 0 };
        Some(IsoConstant {
            clock,
            date: date(0)? + u128::from(is_past_midnight),
            near: (date(-margin)?, date(margin)?),
            instant,
        })
    }

    /// What a value's clock is compared with, if the value is in UTC or else has no offset.
    pub fn beside(&self, is_utc: bool) -> Instant {
        self.instant.filter(|_| is_utc).unwrap_or(self.clock)
    }

    /// How the time in the first `len` of `bytes` compares with the constant, if it is in the usual
    /// spelling. Of a time on a distant day, only the date is read.
    #[inline(always)]
    pub fn order_of(&self, bytes: &[u8], len: usize) -> Option<Ordering> {
        let date = iso::date_digits(bytes).filter(|_| len >= 10)?;
        if (len == 10) | (date < self.near.0) | (date > self.near.1) {
            return Some(date.cmp(&self.date));
        }
        let value = iso::parse(&bytes[..len])?;
        Some(match value.offset.and(self.instant) {
            Some(instant) => value.instant(None).cmp(&instant),
            None => value.clock.cmp(&self.clock),
        })
    }
}

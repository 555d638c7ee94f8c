//! Days since 1970 as dates, and back. A stored time can be far beyond the year 9999, where `jiff`
//! ends.
//!
//! Years are counted from March here, so that a leap day is the last of its year. The calendar
//! repeats every 400 years.

pub const DAY_SECONDS: i64 = 24 * 60 * 60;

/// The Julian day of 1970-01-01.
pub const JULIAN_EPOCH: i64 = 2_440_588;

const CYCLE_DAYS: i64 = 146_097;

/// The days from 0000-03-01 to 1970-01-01.
const EPOCH: i64 = 719_468;

/// The year, the month and the day.
#[inline]
pub fn date_of(days: i64) -> (i64, u32, u32) {
    let (cycle, day) =
        ((days + EPOCH).div_euclid(CYCLE_DAYS), (days + EPOCH).rem_euclid(CYCLE_DAYS));
    // Counted in quarter days, all centuries are equally long, and so are all years of a century.
    let quarters = 4 * day as u32 + 3;
    let (century, quarters) = (quarters / CYCLE_DAYS as u32, (quarters % CYCLE_DAYS as u32) | 3);
    let (year, day) = (100 * century + quarters / 1461, quarters % 1461 / 4);
    // Five months have 153 days.
    let month = (5 * day + 2) / 153;
    let (year, day) = (400 * cycle + i64::from(year), day - (153 * month + 2) / 5 + 1);
    if month < 10 { (year, month + 3, day) } else { (year + 1, month - 9, day) }
}

/// The inverse of [`date_of`], if there is such a date.
#[inline(always)]
pub fn days_of(year: i64, month: u32, day: u32) -> Option<i64> {
    const LENGTHS: [u32; 12] = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let len = *LENGTHS.get(month.wrapping_sub(1) as usize)?;
    let is_leap = || year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if day.wrapping_sub(1) >= len || (month == 2) & (day == 29) && !is_leap() {
        return None;
    }
    let is_early = month <= 2;
    let (years, months) = (year - i64::from(is_early), month + 12 * u32::from(is_early) - 3);
    let (cycle, years) = (years.div_euclid(400), years.rem_euclid(400) as u32);
    let in_cycle = 365 * years + years / 4 - years / 100 + (153 * months + 2) / 5 + day - 1;
    Some(cycle * CYCLE_DAYS + i64::from(in_cycle) - EPOCH)
}

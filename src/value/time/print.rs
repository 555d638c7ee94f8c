//! Writing times, in RFC 3339 or by a `strftime` pattern.

use jiff::Timestamp;
use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::tz::{Offset, TimeZone};

use super::{Precision, WrittenTime};
use crate::value::digits::write_digits;

impl WrittenTime {
    /// Appends it in ISO 8601, with just the parts that it has. A time with an offset is then in
    /// RFC 3339. `None` unless the year is from 0 to 9999.
    pub fn write(self, out: &mut Vec<u8>) -> Option<()> {
        let clock = self.clock.to_clock()?;
        let year = u16::try_from(clock.year()).ok()?;
        let mut text = *b"0000-00-00T00:00:00";
        let (century, year) = ((year / 100) as i8, (year % 100) as i8);
        let date = [(0, century), (2, year), (5, clock.month()), (8, clock.day())];
        let time = [(11, clock.hour()), (14, clock.minute()), (17, clock.second())];
        for (at, pair) in date.into_iter().chain(time) {
            text[at] += pair as u8 / 10;
            text[at + 1] += pair as u8 % 10;
        }
        let Precision::Second(places) = self.precision else {
            out.extend_from_slice(&text[..10]);
            return Some(());
        };
        out.extend_from_slice(&text);
        if places > 0 {
            out.push(b'.');
            let fraction = self.clock.nanosecond / 10u32.pow(9 - u32::from(places));
            write_digits(fraction.into(), places.into(), out);
        }
        match self.offset {
            None => {}
            Some(0) => out.push(b'Z'),
            Some(offset) => {
                let minutes = u64::from(offset.unsigned_abs() / 60);
                out.push(if offset < 0 { b'-' } else { b'+' });
                write_digits(minutes / 60, 2, out);
                out.push(b':');
                write_digits(minutes % 60, 2, out);
            }
        }
        Some(())
    }

    /// Appends it in RFC 3339, as the clocks of `zone` show it, or else as its own clock does.
    pub fn write_in(self, zone: Option<&TimeZone>, out: &mut Vec<u8>) -> Option<()> {
        let local = self.in_zone(zone);
        // Old local mean times have offsets with seconds, for which RFC 3339 has no place.
        let offset = local.offset.unwrap_or(0) / 60 * 60;
        let clock = local.instant(None).plus(offset.into());
        WrittenTime { clock, offset: Some(offset), ..local }.write(out)
    }

    /// The same, by the `strftime` pattern `format`.
    pub fn write_by(self, format: &str, zone: Option<&TimeZone>, out: &mut Vec<u8>) -> Option<()> {
        let local = self.in_zone(zone);
        let offset = Offset::from_seconds(local.offset?).ok()?;
        let mut parts = BrokenDownTime::from(local.clock.to_clock()?);
        parts.set_offset(Some(offset));
        // Only `%Z` and `%Q` need the zone itself, whose count of references all workers share.
        if format.contains(['Z', 'Q']) {
            let zone = zone.cloned().unwrap_or_else(|| TimeZone::fixed(offset));
            if let Ok(timestamp) = Timestamp::from_second(local.instant(None).second) {
                parts = BrokenDownTime::from(&timestamp.to_zoned_datetime(zone));
            }
        }
        parts.set_subsec_nanosecond(Some(local.clock.nanosecond as i32)).ok()?;
        parts.format_with_config(&Config::new().custom(PosixCustom::new()), format, out).ok()
    }
}

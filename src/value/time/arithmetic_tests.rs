//! Sums and parts of times, against `jiff`'s own calculations.

use jiff::{Span, ZonedDateTime};
use proptest::prelude::*;

use super::*;
use crate::value::{Decimal, seeded};

/// The clocks change by an hour, by half an hour, at midnight, and by a whole day.
const ZONES: [&str; 4] =
    ["America/New_York", "Australia/Lord_Howe", "America/Sao_Paulo", "Pacific/Apia"];

/// A time as it is written, the zone of `--tz`, and the time on the clock that counts.
fn times() -> impl Strategy<Value = (WrittenTime, Option<TimeZone>, ZonedDateTime)> {
    let zone = proptest::option::of(proptest::sample::select(&ZONES[..]));
    // Half hours from 1995 to 2030 often meet a change of the clocks.
    (440_000..1_050_000i64, 0..1000, -48..56, zone).prop_map(|(halves, millis, quarters, zone)| {
        let timestamp = Timestamp::new(halves * 1800, millis * 1_000_000).unwrap();
        let own = TimeZone::fixed(Offset::from_seconds(quarters * 900).unwrap());
        let text = standard(&timestamp.to_zoned_datetime(own.clone()));
        let zone = zone.map(|name| TimeZone::get(name).unwrap());
        let zoned = timestamp.to_zoned_datetime(zone.clone().unwrap_or(own));
        (parse_written(text.as_bytes(), &Locale::default()).unwrap(), zone, zoned)
    })
}

fn standard(time: &ZonedDateTime) -> String {
    time.strftime("%FT%T%.3f%:z").to_string().replace("+00:00", "Z")
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> String {
    let mut out = Vec::new();
    write(&mut out).unwrap();
    String::from_utf8(out).unwrap()
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn sums_agree(
        (mut time, zone, mut zoned) in times(),
        steps in proptest::collection::vec((any::<bool>(), 1..40i64, "s|m|h|d|w|mo|y"), 1..4),
    ) {
        for (is_back, count, unit) in steps {
            // Before 1970, some zones have offsets with seconds, which are written otherwise.
            let count = if unit == "y" { count % 5 + 1 } else { count };
            let period = Period::parse(&format!("{count}{unit}")).unwrap();
            let span: Span = format!("{count}{unit}").parse().unwrap();
            let (period, span) = if is_back { (period.negated(), -span) } else { (period, span) };
            time = period.add_to(time, zone.as_ref()).unwrap();
            zoned = zoned.checked_add(span).unwrap();
        }
        prop_assert_eq!(written(|out| time.write_in(zone.as_ref(), out)), standard(&zoned));
    }

    #[test]
    fn parts_agree((time, zone, zoned) in times()) {
        let zone = zone.as_ref();
        for (part, expected) in [
            (Part::Year, Decimal::new(zoned.year(), 0)),
            (Part::Month, Decimal::new(zoned.month(), 0)),
            (Part::Day, Decimal::new(zoned.day(), 0)),
            (Part::Hour, Decimal::new(zoned.hour(), 0)),
            (Part::Minute, Decimal::new(zoned.minute(), 0)),
            (Part::Weekday, Decimal::new(zoned.weekday().to_monday_one_offset(), 0)),
            (Part::Epoch, Decimal::new(zoned.timestamp().as_millisecond(), 3)),
        ] {
            prop_assert_eq!(time.part(part, zone), Some(expected));
        }
        prop_assert_eq!(written(|out| time.date(zone).write(out)), zoned.date().to_string());
        for format in ["%a %F %T%.f %z %s %V", "%T%.f %Z %Q"] {
            let expected = zoned.strftime(format).to_string();
            prop_assert_eq!(written(|out| time.write_by(format, zone, out)), expected);
        }
    }
}

use proptest::prelude::*;

use super::*;
use crate::value::seeded;

fn instant(standard: &str) -> Result<Instant, ParseFailure> {
    let nanoseconds = standard.parse::<Timestamp>().unwrap().as_nanosecond();
    let second = nanoseconds.div_euclid(1_000_000_000) as i64;
    Ok(Instant { second, nanosecond: nanoseconds.rem_euclid(1_000_000_000) as u32 })
}

/// New York's rules, which need no zone database.
fn eastern() -> Locale {
    Locale { zone: Some(TimeZone::posix("EST5EDT,M3.2.0,M11.1.0").unwrap()), ..Locale::default() }
}

fn bucket(text: &str, period: &str, locale: &Locale) -> String {
    let (instant, mut out) = (parse(text.as_bytes(), locale).unwrap(), Vec::new());
    Period::parse(period).unwrap().write_start(instant, locale.zone.as_ref(), &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn assert_all(texts: &str, expected: Result<Instant, ParseFailure>) {
    for text in texts.split('|') {
        assert_eq!(parse(text.as_bytes(), &Locale::default()), expected, "{text:?}");
    }
}

#[test]
fn common_spellings_give_one_instant() {
    let times = "2024-01-31T14:05:09Z|2024-01-31 14:05:09| 2024-01-31t14:05:09z |\
        2024-01-31T19:35:09+05:30|2024-01-31T09:05:09-0500|2024-01-31 15:05:09+01|\
        2024-01-31 15:05:09 +0100 CET|2024-01-31T15:05:09+01:00[Europe/Paris]|\
        2024/1/31 14:05:09|31/01/2024 14:05:09|1/31/2024 2:05:09 PM|31.01.2024, 14:05:09|\
        31 Jan 2024 14:05:09|31-JAN-2024 14:05:09|[31/Jan/2024:07:05:09 -0700]|\
        Wed, 31 Jan 2024 14:05:09 GMT|Wed Jan 31 14:05:09 2024|Wed Jan 31 14:05:09 UTC 2024|\
        Wed Jan 31 14:05:09 +0000 2024|January 31, 2024 2:05:09 pm|\
        Wed Jan 31 2024 15:05:09 GMT+0100 (Central European Standard Time)|\
        20240131T140509Z|20240131140509|1706709909|1706709909000|1706709909000000000";
    assert_all(times, instant("2024-01-31T14:05:09Z"));
    let fractions = "2024-01-31 14:05:09,25|2024-01-31T14:05:09.2500000001Z|1706709909.25|\
        1706709909250|1706709909250000";
    assert_all(fractions, instant("2024-01-31T14:05:09.25Z"));
    let days = "2024-04-04|4/4/2024|20240404|4 Apr 2024|Apr 4, 2024|2024-04-04 12:00 AM";
    assert_all(days, instant("2024-04-04T00:00Z"));
    assert_all("2016-12-31T23:59:60Z", instant("2016-12-31T23:59:59Z"));
}

#[test]
fn nothing_is_guessed() {
    assert_all("03/04/2026|3.4.2026 10:00|12-01-2026", Err(ParseFailure::AmbiguousDate));
    let others = "soon|45322|45322.58|2024|01022024|31/01/24|13/13/2024|\
        2026-02-30|2026-01-31T24:00|\
        2026-01-31 10:00 CST|2026-01-31 13:00 PM|2026-01-31 10|2026-01-31T10:00:00Zx|\
        2026-01-31 10:00+25:00|2026-01-3110:00|10:00|Jan 31|202601311200|2026-01-31T10:00+01:6";
    assert_all(others, Err(ParseFailure::NotTime));
}

#[test]
fn a_time_without_a_year_is_the_latest_that_has_passed() {
    let limit = Date::constant(2026, 1, 2);
    assert_eq!(latest_date(1, 2, limit), Some(limit));
    assert_eq!(latest_date(12, 31, limit), Some(Date::constant(2025, 12, 31)));
    assert_eq!(latest_date(2, 29, limit), Some(Date::constant(2024, 2, 29)));
    assert!(bucket("Jun  4 15:16:01", "1h", &Locale::default()).ends_with("-06-04T15:00:00Z"));
}

#[test]
fn a_format_and_a_zone_are_obeyed() {
    let read = |format: &str, text: &str| {
        parse(text.as_bytes(), &Locale { time_format: Some(format.into()), ..eastern() })
    };
    assert_eq!(read("%d/%m/%Y", "03/04/2026"), instant("2026-04-03T04:00Z"));
    assert_eq!(read("%m/%d/%Y %I:%M %p", "3/4/2026 1:30 PM"), instant("2026-03-04T18:30Z"));
    assert_eq!(read("%d.%m.%y %H:%M %z", "03.04.26 10:00 +0200"), instant("2026-04-03T08:00Z"));
    assert_eq!(read("%Y-%m", "2026-02"), instant("2026-02-01T05:00Z"));
    assert_eq!(read("%s", "60"), instant("1970-01-01T00:01Z"));
    assert_eq!(read("%d/%m/%Y", "2026-04-03T00:00:00Z"), instant("2026-04-03T00:00Z"));
    assert_eq!(read("%d/%m/%Y", "04/13/2026"), Err(ParseFailure::OtherFormat));
}

#[test]
fn buckets_follow_the_clocks_of_the_zone() {
    let utc = [
        ("2026-01-02T01:30+02:00", "1h", "2026-01-01T23:00:00Z"),
        ("2026-01-01T23:45Z", "1h", "2026-01-01T23:00:00Z"),
        ("1969-12-31T23:59:59.5Z", "5m", "1969-12-31T23:55:00Z"),
        ("2026-01-04 23:59", "1w", "2025-12-29T00:00:00Z"),
        ("2026-06-30", "3mo", "2026-04-01T00:00:00Z"),
        ("2026-06-30", "1y", "2026-01-01T00:00:00Z"),
    ];
    let new_york = [
        ("2026-11-01T05:30Z", "1h", "2026-11-01T01:00:00-04:00"),
        ("2026-11-01T06:30Z", "1h", "2026-11-01T01:00:00-05:00"),
        ("2026-11-01T06:30Z", "6h", "2026-11-01T00:00:00-04:00"),
        ("2026-11-02T04:59Z", "1d", "2026-11-01T00:00:00-04:00"),
        ("2026-03-08 03:30", "2h", "2026-03-08T03:00:00-04:00"),
        ("2026-03-31 23:00", "1mo", "2026-03-01T00:00:00-05:00"),
    ];
    for (locale, cases) in [(Locale::default(), utc), (eastern(), new_york)] {
        for (text, period, start) in cases {
            assert_eq!(bucket(text, period, &locale), start, "{text} by {period}");
        }
    }
    assert_eq!(["0h", "5", "h", "1.5h", "1M"].map(Period::parse), [None; 5]);
    let seconds = ["90s", "2w", "1mo"].map(|text| Period::parse(text).unwrap().seconds());
    assert_eq!(seconds, [Some(90), Some(1_209_600), None]);
}

#[test]
fn the_first_and_the_last_day_are_times() {
    for locale in [Locale::default(), eastern()] {
        assert!(
            bucket("9999-12-31 23:59:59.999", "1d", &locale).starts_with("9999-12-31T00:00:00")
        );
        assert!(bucket("12/31/9999", "1y", &locale).starts_with("9999-01-01T00:00:00"));
        assert!(bucket("0001-01-01", "1d", &locale).starts_with("0001-01-01T00:00:00"));
    }
}

#[test]
fn a_format_must_be_one_that_reads() {
    assert!(["%d/%m/%y", "%s", "%F %T%.f %z", "%b %e %H:%M", "%Y-%m"].into_iter().all(can_read_by));
    assert!(!["%F %T %Z", "%x", "%c", "%H:%M", "dd/MM/yyyy", "%"].into_iter().any(can_read_by));
}

const NEAR_ISO: &str = "2026-(03-0[789]|11-0[012]|1[23]-3[012]|02-29)([T _](0[0-3]|2[34]):[036]0\
    (:[056][09](\\.[0-9]{0,11})?)?(Z|[+-](00|05|24):(00|30|60)|[+-]0500|x)?)?";

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn the_short_cut_reads_what_the_general_parser_does(text in NEAR_ISO) {
        if let Some(time) = iso::parse(text.as_bytes()) {
            prop_assert_eq!(spelling::parse(text.as_bytes()), Some([time; 2]));
        }
    }

    #[test]
    fn a_prepared_constant_compares_by_instant(a in NEAR_ISO, b in NEAR_ISO, has_zone: bool) {
        let locale = if has_zone { eastern() } else { Locale::default() };
        if let [Some([value, _]), Some([constant, _])] = [&a, &b].map(|it| spelling::parse(it.as_bytes()))
            && let Some(prepared) = IsoConstant::new(constant, &locale)
            && let Some(order) = prepared.order_of(a.as_bytes(), a.len())
        {
            let zone = locale.zone.as_ref();
            prop_assert_eq!(order, value.instant(zone).cmp(&constant.instant_beside(value, zone)));
        }
    }

    #[test]
    fn rfc_3339_is_read_as_jiff_writes_it(
        second in -60_000_000_000i64..250_000_000_000,
        nanosecond in 0..1_000_000_000,
        minutes in -900..900,
    ) {
        let timestamp = Timestamp::new(second, nanosecond).unwrap();
        let text =
            timestamp.display_with_offset(Offset::from_seconds(minutes * 60).unwrap()).to_string();
        prop_assert_eq!(
            parse(text.as_bytes(), &eastern()),
            Ok(Instant { second, nanosecond: nanosecond as u32 })
        );
    }
}

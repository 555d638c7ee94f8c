use proptest::prelude::*;

use super::calendar::{date_of, days_of};
use super::{Evidence, TimeUnit, ValueType, plain_date};
use crate::value::seeded;
use crate::value::{Field, Locale, SmallDecimal, SmallReader};

fn word_text(value_type: ValueType, word: i64) -> String {
    let mut text = Vec::new();
    value_type.print_word(word, &mut text);
    String::from_utf8(text).unwrap()
}

/// A type that has words, and a word of it.
fn typed_word() -> impl Strategy<Value = (ValueType, i64)> {
    let unit = || prop::sample::select(vec![TimeUnit::Millis, TimeUnit::Micros, TimeUnit::Nanos]);
    let word = || (any::<i64>(), 0..64u32).prop_map(|(word, shift)| word >> shift);
    let int = |(word, size, is_signed): (i64, u8, bool)| {
        let bits = 8 << size;
        let word =
            if is_signed { word >> (64 - bits) } else { (word as u64 >> (64 - bits)) as i64 };
        (ValueType::Int { bits, is_signed }, word)
    };
    let float = |it: f64| (ValueType::FLOAT, it.to_bits() as i64);
    prop_oneof![
        (word(), 0..4u8, any::<bool>()).prop_map(int),
        (word(), 0..=18u16).prop_map(|(word, scale)| {
            (ValueType::Decimal { precision: 18, scale }, word % 10i64.pow(18))
        }),
        (any::<f64>() | prop::num::f64::INFINITE).prop_map(float),
        (word(), 0..9).prop_map(move |(units, places)| float(units as f64 / 10f64.powi(places))),
        any::<f32>().prop_map(|it| (ValueType::Float { bits: 32 }, it.to_bits().into())),
        (0..0x7c00i64).prop_map(|word| (ValueType::Float { bits: 16 }, word)),
        word().prop_map(|word| (ValueType::Date, word >> 32)),
        (word(), unit(), any::<bool>())
            .prop_map(|(word, unit, is_utc)| (ValueType::Timestamp { unit, is_utc }, word)),
        (word(), unit()).prop_map(|(word, unit)| {
            (ValueType::Time { unit, is_utc: false }, word.rem_euclid(86_400 * unit.per_second()))
        }),
    ]
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn a_word_is_read_back_from_its_text((value_type, word) in typed_word()) {
        let mut text = Vec::new();
        let kind = value_type.print_word(word, &mut text);
        let field = Field { bytes: &text, kind };
        prop_assert_eq!(value_type.parse_word(field, &Locale::default()), Some(word));

        let number = value_type.number_of_word(word);
        if number != SmallDecimal::ODD {
            let read = SmallReader::new(Default::default()).read(field);
            prop_assert_eq!((number.units(), number.places()), (read.units(), read.places()));
        }
    }

    #[test]
    fn bytes_are_read_back_from_their_text(units: i128, shift in 2..128u32, scale in 0..=38u16) {
        let timestamp = (units >> 64).rem_euclid(86_400_000_000_000) | (units as u32 as i128 >> 9) << 64;
        for (value_type, bytes) in [
            (ValueType::Decimal { precision: 38, scale }, &(units >> shift).to_be_bytes()[..]),
            (ValueType::Uuid, &units.to_le_bytes()),
            (ValueType::Interval, &(units & 0xffffffff_0fffffff_0fffffff).to_le_bytes()[..12]),
            (ValueType::Int96, &timestamp.to_le_bytes()[..12]),
        ] {
            let (mut text, mut back) = (Vec::new(), Vec::new());
            let kind = value_type.print_bytes(bytes, &mut text);
            value_type.parse_bytes(Field { bytes: &text, kind }, 16, &Locale::default(), &mut back);
            prop_assert_eq!(back, bytes, "{}", text.escape_ascii());
        }
    }
}

#[test]
fn the_calendar_is_that_of_jiff() {
    let epoch = jiff::civil::date(1970, 1, 1);
    for days in (-4_000_000..2_900_000).step_by(997).chain(-26_000..48_000) {
        let date = epoch + jiff::Span::new().days(days);
        let parts = (date.year().into(), date.month() as u32, date.day() as u32);
        assert_eq!(plain_date(date.to_string().as_bytes()), (date.year() >= 0).then_some(days));
        assert_eq!((date_of(days), days_of(parts.0, parts.1, parts.2)), (parts, Some(days)));
    }
    assert_eq!([days_of(1900, 2, 29), days_of(2026, 4, 31), days_of(2026, 13, 1)], [None; 3]);
}

#[test]
fn words_have_their_usual_texts() {
    let utc = ValueType::Timestamp { unit: TimeUnit::Nanos, is_utc: true };
    for (value_type, word, text) in [
        (ValueType::Decimal { precision: 9, scale: 2 }, -50, "-0.50"),
        (ValueType::Int { bits: 64, is_signed: false }, -1, "18446744073709551615"),
        (ValueType::Float { bits: 32 }, 0.1f32.to_bits().into(), "0.1"),
        (ValueType::FLOAT, 3f64.to_bits() as i64, "3"),
        (ValueType::Date, 3_000_000, "+10183-09-21"),
        (utc, -1_000_000, "1969-12-31T23:59:59.999Z"),
    ] {
        assert_eq!(word_text(value_type, word), text);
    }
}

#[test]
fn a_column_gets_the_narrowest_type_in_any_order() {
    for (values, expected) in [
        ("true|false", "bool"),
        ("true|1", "text"),
        ("0|-17|9223372036854775807", "int"),
        ("1|9223372036854775808", "decimal(19,0)"),
        ("12.50|3|-100.1", "decimal(5,2)"),
        ("0.3333333333333333|2.5", "float"),
        ("3e-06|2", "float"),
        ("3e-06|9007199254740993", "text"),
        ("1|01234", "text"),
        ("1|+5", "text"),
        ("1|12e5", "text"),
        ("1|NA", "text"),
        ("2026-01-31|1999-12-01", "date"),
        ("2026-01-31|2026-02-30", "text"),
        ("2026-01-31 14:05:09.25|2026-01-31T00:00:00", "timestamp"),
        ("2026-01-31T14:05:09Z|2026-01-31T00:00:00", "text"),
        ("2026-01-31T14:05:09+02:00", "text"),
        ("2026-01-31T14:05:09.000000001Z", "text"),
    ] {
        let (mut together, mut merged) = (Evidence::default(), Evidence::default());
        for (forwards, backwards) in values.split('|').zip(values.rsplit('|')) {
            let mut alone = Evidence::default();
            together.see(Field::text(forwards.as_bytes()), false, &Locale::default());
            alone.see(Field::text(backwards.as_bytes()), false, &Locale::default());
            merged.merge(&alone);
        }
        let found = [together, merged].map(|it| it.conclusion().to_string());
        assert_eq!(found, [expected; 2], "{values}");
    }
}

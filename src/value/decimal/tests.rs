use proptest::prelude::*;

use super::*;
use crate::value::seeded;

fn decimal(text: &str) -> Decimal {
    Decimal::parse(Field::text(text.as_bytes()), &Locale::default()).unwrap()
}

fn text(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut out = Vec::new();
    write(&mut out);
    String::from_utf8(out).unwrap()
}

#[test]
fn over_38_digits_print_as_a_float() {
    let nines = "9".repeat(38);
    assert_eq!(text(|out| decimal(&nines).write(out)), nines);
    assert_eq!(text(|out| (&decimal(&nines) + &decimal("1")).write(out)), "1e+38");
    let cases = [("2e-300", "2e-300"), ("-1.25e400", "-1.25e+400"), ("3e-400", "3e-400")];
    for (value, printed) in cases {
        assert_eq!(text(|out| decimal(value).write(out)), printed);
    }
}

#[test]
fn halves_round_away_from_zero() {
    let cases = [
        ("2.675", 2, "2.68"),
        ("-2.5", 0, "-3"),
        ("-0.4", 0, "0"),
        ("9.996", 2, "10.00"),
        ("1.5", 3, "1.5"),
        ("1250", -2, "1300"),
        ("7", i64::MIN, "0"),
        ("7", i64::MAX, "7"),
    ];
    for (value, places, rounded) in cases {
        assert_eq!(text(|out| decimal(value).round(places).write(out)), rounded);
    }
}

#[test]
fn quotients_and_roots_hold_beyond_the_range_of_floats() {
    assert_eq!(text(|out| decimal("3e400").write_ratio(&decimal("2e399"), out)), "15");
    assert_eq!(text(|out| decimal("1e-200").write_ratio(&decimal("4"), out)), "2.5e-201");
    assert_eq!(text(|out| decimal("8e600").write_root_of_ratio(&decimal("2"), out)), "2e+300");
    assert_eq!(text(|out| decimal("0").write_ratio(&decimal("-2"), out)), "0");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn arithmetic_agrees_with_big_integers(
        a: i128,
        b: i128,
        shifts in [0..128u32, 0..128u32],
        places in [0..45u32, 0..45u32],
    ) {
        let (a, b) = (a >> shifts[0], b >> shifts[1]);
        let (x, y) = (Decimal::new(a, places[0]), Decimal::new(b, places[1]));
        let scaled = |units: BigInt, places: u32| units * BigInt::from(10).pow(100 - places);
        let value = |result: &Decimal| scaled(result.units.to_big(), result.places);
        prop_assert_eq!(value(&(&x + &y)), value(&x) + value(&y));
        prop_assert_eq!(value(&(&x - &y)), value(&x) - value(&y));
        prop_assert_eq!(value(&(&x * &y)), scaled(BigInt::from(a) * b, places[0] + places[1]));
        prop_assert_eq!(
            x.remainder(&y).map(|rest| value(&rest)),
            (b != 0).then(|| value(&x) % value(&y))
        );
        for result in [&x * &y, x] {
            let mut bytes = Vec::new();
            result.put(&mut bytes);
            prop_assert_eq!(Decimal::take(&mut &bytes[..]), Some(result));
        }
    }

    #[test]
    fn long_division_rounds_as_the_processor_does(
        a in -(1i64 << 53)..1 << 53,
        b in 1i64..1 << 53,
        shift in 0..53u32,
    ) {
        let b = (b >> shift).max(1);
        prop_assert_eq!(
            Decimal::new(a, 0).long_ratio(&Decimal::new(b, 0)).to_float(),
            a as f64 / b as f64
        );
    }

    #[test]
    fn the_short_cuts_read_what_the_full_parser_reads(
        text in "-?[0-9.]{0,3}[0-9]{0,18}",
        decimal_comma: bool,
    ) {
        let (field, locale) =
            (Field::text(text.as_bytes()), Locale { decimal_comma, ..Locale::default() });
        let full = Number::require(field, &locale).and_then(|number| Decimal::from_number(&number));
        prop_assert_eq!(Decimal::parse(field, &locale), full);
    }

    #[test]
    fn every_float_comes_back(float in prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL) {
        prop_assert_eq!(decimal(&text(|out| write_float(float, out))).to_float(), float);
    }
}

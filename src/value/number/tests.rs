use super::*;
use crate::value::Decimal;

fn read(text: &str, locale: &Locale) -> Result<String, ParseFailure> {
    let mut out = Vec::new();
    Decimal::parse(Field::text(text.as_bytes()), locale)?.write(&mut out);
    Ok(String::from_utf8(out).unwrap())
}

fn check(locale: &Locale, cases: &[(&str, Result<&str, ParseFailure>)]) {
    for (text, expected) in cases {
        assert_eq!(read(text, locale), expected.map(str::to_owned), "{text:?}");
    }
}

#[test]
fn spellings_with_one_meaning_are_read() {
    let cases = [
        ("010", "10"),
        ("+5", "5"),
        ("-0", "0"),
        (".5", "0.5"),
        ("5.", "5"),
        (" 7\t", "7"),
        ("1e3", "1000"),
        ("6.20620E+03", "6206.20"),
        ("-1.5e-3", "-0.0015"),
        ("\u{2212}3.50", "-3.50"),
        ("(12.5)", "-12.5"),
        ("12.5-", "-12.5"),
        ("１２.５", "12.5"),
        ("1,234.5", "1234.5"),
        ("1,234,567", "1234567"),
        ("1'234", "1234"),
        ("1\u{202f}234.00", "1234.00"),
        ("1.234", "1.234"),
        ("18446744073709551617", "18446744073709551617"),
    ];
    check(&Locale::default(), &cases.map(|(text, value)| (text, Ok(value))));
}

#[test]
fn other_spellings_are_refused_with_their_cause() {
    let plain = Locale::default();
    let words = "NaN inf n/a #DIV/0! $5 5% 2.5.1 - . e5 1e 1e+ \
        --5 (-5) 0x10 1_000 1,23.4 1,2,3 1, 2026-01-31";
    for text in words.split(' ').chain(["", " ", "5 kg", "about 5", "- 5", "1 2"]) {
        assert_eq!(read(text, &plain), Err(ParseFailure::NotNumber), "{text:?}");
    }
    let cases = [
        ("1,234", ParseFailure::AmbiguousComma),
        ("1,7", ParseFailure::DecimalComma),
        ("0,123", ParseFailure::DecimalComma),
        ("1234,567", ParseFailure::DecimalComma),
        ("1.234,5", ParseFailure::DecimalComma),
        ("1.234,567", ParseFailure::DecimalComma),
        ("200.000.000", ParseFailure::Grouped),
        ("1 234", ParseFailure::Grouped),
        ("12,34,567", ParseFailure::Grouped),
        ("1e1000", ParseFailure::TooManyDigits),
        ("0e-1001", ParseFailure::TooManyDigits),
    ];
    check(&plain, &cases.map(|(text, failure)| (text, Err(failure))));
}

#[test]
fn a_locale_settles_what_is_ambiguous() {
    let comma = Locale { decimal_comma: true, ..Locale::default() };
    let grouped = |mark| Locale { thousands: Some(mark), ..Locale::default() };
    check(&comma, &[("1,234", Ok("1.234")), ("1.234,5", Ok("1234.5")), ("1.5", Ok("1.5"))]);
    check(&comma, &[("200.000.000", Ok("200000000")), ("1.234", Err(ParseFailure::AmbiguousDot))]);
    check(&comma, &[("1,234.5", Err(ParseFailure::NotNumber)), ("1,5E+02", Ok("150"))]);
    check(&grouped('.'), &[("1.234", Ok("1234")), ("1,7", Ok("1.7"))]);
    check(&grouped('.'), &[("1.5", Err(ParseFailure::NotNumber))]);
    check(&grouped(','), &[("1,234", Ok("1234")), ("12,34,567.8", Ok("1234567.8"))]);
    check(&grouped(' '), &[("1 234.5", Ok("1234.5"))]);
    check(&grouped('_'), &[("1_000", Ok("1000"))]);
    let json = Decimal::parse(Field::json(b"1.234"), &grouped('.'));
    assert_eq!(json, Ok(Decimal::new(1234, 3)));
}

#[test]
fn an_error_names_the_value_the_column_and_the_flag() {
    let message =
        |failure: ParseFailure, text: &str| failure.error(text.as_bytes(), "bytes").to_string();
    assert_eq!(message(ParseFailure::NotNumber, "n/a"), "\"n/a\" in column bytes is not a number");
    assert!(
        message(ParseFailure::AmbiguousComma, "1,234")
            .ends_with("--thousands , or --decimal-comma")
    );
    let long = message(ParseFailure::NotNumber, &"line\n".repeat(1000));
    assert!(long.len() < 200 && !long.contains('\n'), "{long}");
}

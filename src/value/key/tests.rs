use std::cmp::Ordering;

use num_bigint::BigInt;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::value::seeded;

fn codec(collation: Collation, descending: bool, last: bool) -> KeyCodec {
    KeyCodec { name: "x".into(), collation, descending, locale: Arc::default(), last }
}

fn key(codec: &KeyCodec, text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut key = Vec::new();
    codec.encode(Field::text(text.as_ref()), &mut key).unwrap();
    key
}

/// A text, and if it is a number, its value times 10^700.
type Sample = (Vec<u8>, Option<BigInt>);

fn sample() -> impl Strategy<Value = Sample> {
    let whole = prop_oneof![4 => "[019]{1,2}", 1 => "[0-9]{1,8}", 1 => "[09]{17,21}"];
    let fraction = prop_oneof![3 => "", 2 => "[015]{1,3}", 1 => "[09]{20,24}"];
    let exponent = prop_oneof![6 => Just(0), 2 => -2..3, 1 => -600..600];
    let parts = (" ?[-+]?", whole, fraction, exponent, prop_oneof![5 => "", 1 => " "]);
    let number = parts.prop_map(|(sign, whole, fraction, exponent, space)| {
        let point = if fraction.is_empty() { "" } else { "." };
        let power = if exponent == 0 { String::new() } else { format!("e{exponent}") };
        let units: BigInt = format!("{}{whole}{fraction}", sign.trim()).parse().unwrap();
        let value = units * BigInt::from(10).pow((700 + exponent - fraction.len() as i32) as u32);
        (format!("{sign}{whole}{point}{fraction}{power}{space}").into_bytes(), Some(value))
    });
    let text = vec(prop::sample::select(&[0, 1, 2, b'a', 0xfe, 0xff]), 0..4);
    prop_oneof![3 => number, 1 => text.prop_map(|text| (text, None))]
}

fn expected(a: &Sample, b: &Sample, codec: &KeyCodec) -> Ordering {
    let by_value = codec.collation == Collation::Auto;
    let rank =
        |(text, value): &Sample| (by_value.then(|| (value.is_none(), value.clone())), text.clone());
    let order = if codec.descending { rank(b).cmp(&rank(a)) } else { rank(a).cmp(&rank(b)) };
    (by_value && a.0.is_empty()).cmp(&(by_value && b.0.is_empty())).then(order)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn keys_of_two_parts_keep_their_order_and_their_text(
        rows in vec([sample(), sample()], 12),
        collation in prop_oneof![3 => Just(Collation::Auto), 1 => Just(Collation::Text)],
        descending: [bool; 2],
    ) {
        let codecs =
            [codec(collation, descending[0], false), codec(collation, descending[1], true)];
        let encode =
            |row: &[Sample; 2]| [key(&codecs[0], &row[0].0), key(&codecs[1], &row[1].0)].concat();
        for a in &rows {
            let encoded = encode(a);
            let mut rest = &encoded[..];
            for (codec, (text, _)) in codecs.iter().zip(a) {
                let mut decoded = Vec::new();
                codec.decode(&mut rest, &mut decoded);
                prop_assert_eq!(&decoded, text);
                prop_assert!(key(codec, text).len() <= 2 * text.len() + 20);
            }
            prop_assert!(rest.is_empty());
            // The index of a run may have only the start of a key.
            let first_len = key(&codecs[0], &a[0].0).len();
            for len in 0..encoded.len() {
                let mut rest = &encoded[..len];
                codecs[0].decode(&mut rest, &mut Vec::new());
                prop_assert!(len - rest.len() <= first_len);
                prop_assert!(len < first_len || len - rest.len() == first_len);
            }
            for b in &rows {
                let second = expected(&a[1], &b[1], &codecs[1]);
                prop_assert_eq!(
                    encoded.cmp(&encode(b)),
                    expected(&a[0], &b[0], &codecs[0]).then(second)
                );
                prop_assert_eq!(key(&codecs[1], &a[1].0).cmp(&key(&codecs[1], &b[1].0)), second);
            }
        }
    }

    #[test]
    fn comparing_agrees_with_encoding(
        samples in vec(sample().prop_filter("empty", |s| !s.0.is_empty()), 12),
    ) {
        let codec = codec(Collation::Auto, false, true);
        for (a, b) in samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b))) {
            let order = Collation::Auto.compare(Field::text(&a.0), Field::text(&b.0), &codec.locale);
            prop_assert_eq!(order, expected(a, b, &codec));
        }
    }

    #[test]
    fn decoding_garbage_makes_progress(
        tag in 0x70..0x90u8,
        tail in vec(any::<u8>(), 0..24),
        descending: bool,
    ) {
        let garbage = [&[tag], &tail[..]].concat();
        let mut rest = &garbage[..];
        while let before @ 1.. = rest.len() {
            codec(Collation::Auto, descending, false).decode(&mut rest, &mut Vec::new());
            prop_assert!(rest.len() < before);
        }
    }
}

fn assert_ascending(collation: Collation, texts: &[&str]) {
    let codec = codec(collation, false, false);
    for pair in texts.windows(2) {
        assert!(key(&codec, pair[0]) < key(&codec, pair[1]), "{pair:?}");
    }
}

#[test]
fn numbers_come_before_text_and_empty_values_last() {
    let order = "-1e99999 -10 -1.5 -0 0 1e-99999 1 4 8 09 +10 010 10 10.0 1e1 30 200 1,234.5 \
        999999999999999999 1000000000000000000 18446744073709551616 18446744073709551617 \
        1e99999 (5) 1,234 2.5.1 NaN a ";
    assert_ascending(Collation::Auto, &order.split(' ').collect::<Vec<_>>());
    assert_ascending(Collation::Number, &["(5)", "4-", "0", ""]);
    assert_ascending(Collation::Text, &["", "10", "9"]);
}

#[test]
fn plain_integers_are_short() {
    let lens = ["0", "63", "200", "-200", "4000000"]
        .map(|text| key(&codec(Collation::Auto, false, false), text).len());
    assert_eq!(lens, [2, 2, 3, 3, 4]);
}

#[test]
fn times_are_ordered_by_instant() {
    let times = [
        "1969-12-31T23:59:59.25Z",
        "1969-12-31T23:59:59.5Z",
        "1970-01-01",
        "2026-01-02T01:30+02:00",
        "2026-01-01T23:45Z",
        "",
    ];
    assert_ascending(Collation::Time, &times);
    let codec = codec(Collation::Time, true, false);
    let part = key(&codec, "2026-01-01T02:00+02:00");
    assert_eq!(part, key(&codec, "1 Jan 2026"));
    let whole = [&part[..], b"next"].concat();
    let mut rest = &whole[..];
    codec.decode(&mut rest, &mut Vec::new());
    assert_eq!(rest, b"next");
}

#[test]
fn text_in_a_key_of_numbers_is_a_bad_record_that_adds_nothing() {
    let mut out = vec![7];
    let error =
        codec(Collation::Number, true, true).encode(Field::text(b"inf"), &mut out).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::BadRecord);
    assert_eq!((&*error.to_string(), &out[..]), ("\"inf\" in column x is not a number", &[7][..]));
}

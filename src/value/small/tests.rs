use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::value::{Field, Locale, seeded};

const TEXTS: &str =
    r"-?[0-9]{1,19}|-?[0-9]{1,10}[.,][0-9]{1,10}|-?0[.,]0{0,32}[01]|[-+0-9.,e é]{0,9}";
const NUMBERS: &str =
    r"-?[0-9]{1,3}(\.[0-9]{1,3})?|-?9{9,19}|-?0\.0{10,20}[15]|-9223372036854775808";

fn read_all<const WORDS: usize>(
    reader: &SmallReader,
    before: &str,
    field: Field<'_>,
) -> SmallDecimal {
    let (bytes, mut out) = ([before.as_bytes(), field.bytes].concat(), [SmallDecimal::ODD; 70]);
    reader.read_all::<WORDS>(&bytes, |_| (before.len()..bytes.len(), field.kind), &mut out);
    assert!(out.iter().all(|it| *it == out[0]));
    out[0]
}

fn exact(number: SmallDecimal) -> Option<Decimal> {
    number.is_number().then(|| Decimal::new(number.units(), number.places()))
}

#[test]
fn ordinary_numbers_keep_their_text_and_others_do_not() {
    let reader = SmallReader::new(Arc::default());
    let read = |text: &str| reader.read(Field::text(text.as_bytes()));
    for text in ["0", "-7", "12.50", "0.000001", "-123456789.12345678", "999999999999999999"] {
        assert!(!read(text).lacks_its_text(), "{text}");
    }
    for text in ["-0.0", "007", "+5", ".5", "5.", "3e-06", "(5)"] {
        assert!(read(text).is_number() && read(text).lacks_its_text(), "{text}");
    }
    assert_eq!(
        [read(""), read("n/a"), read(&"9".repeat(40))].map(SmallDecimal::is_odd),
        [false, true, true]
    );
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn every_loop_reads_what_a_decimal_reads(
        text in TEXTS,
        before in "[-0-9.,é]{0,30}",
        decimal_comma: bool,
        kind in 0..2u8,
    ) {
        let locale = Arc::new(Locale { decimal_comma, ..Locale::default() });
        let field = Field { bytes: text.as_bytes(), kind: Kind::from_byte(kind) };
        let reader = SmallReader::new(locale.clone());
        let number = reader.read(field);
        for read in [read_all::<1>, read_all::<2>, read_all::<3>] {
            prop_assert_eq!(read(&reader, &before, field), number);
        }
        let expected = Decimal::parse(field, &locale).ok();
        prop_assert_eq!(exact(number), expected.filter(|it| !SmallDecimal::of(it).is_odd()));
        if number.is_number() && !number.lacks_its_text() {
            let mut written = Vec::new();
            number.write(reader.mark(number), &mut written);
            prop_assert_eq!(Field { bytes: &written, kind: number.kind() }, field);
        }
    }

    #[test]
    fn a_calculation_is_odd_or_just_what_decimals_give(a in NUMBERS, b in NUMBERS, places in 0..4u32) {
        let [x, y] = [&a, &b].map(|it| Decimal::parse(Field::text(it.as_bytes()), &Locale::default()).unwrap());
        let (p, q) = (SmallDecimal::of(&x), SmallDecimal::of(&y));
        let results = [
            (p.plus(q), Some(&x + &y)),
            (p.minus(q), Some(&x - &y)),
            (p.times(q), Some(&x * &y)),
            (p.remainder(q), x.remainder(&y)),
            (p.abs(), Some(x.clone().abs())),
            (p.round(places), Some(x.clone().round(places.into()))),
        ];
        for (small, expected) in results {
            prop_assert!(exact(small) == expected || small.is_odd() && a.len().max(b.len()) > 8);
        }
        if p.is_number() && q.is_number() {
            prop_assert_eq!(Some(p.compare(q)), (&x - &y).to_float().partial_cmp(&0.0));
        }
    }
}

//! Numbers, times and keys. The first byte gives the settings, and two lines give two values.

#![no_main]

use std::sync::Arc;

use overspill::value::key::{Collation, KeyCodec, compare, doubt};
use overspill::value::{Decimal, Field, Locale, Number};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [settings, text @ ..] = data else { return };
    let bit = |number: u8| settings >> number & 1 == 1;
    let mut lines = text.splitn(2, |&byte| byte == b'\n');
    let [a, b] = [(); 2].map(|()| Field::text(lines.next().unwrap_or_default()));
    let locale = Arc::new(Locale {
        decimal_comma: bit(0),
        thousands: bit(1).then_some(if bit(0) { '.' } else { ',' }),
        ..Locale::default()
    });

    for collation in [Collation::Auto, Collation::Text, Collation::Number, Collation::Time] {
        let (name, locale) = (String::new(), locale.clone());
        let codec = KeyCodec { name, collation, descending: bit(2), locale, last: bit(3) };
        let [Some(key_a), Some(key_b)] = [a, b].map(|field| key(&codec, field)) else { continue };
        let order = match collation {
            Collation::Text => a.bytes.cmp(b.bytes),
            Collation::Time => continue,
            _ if a.bytes.is_empty() || b.bytes.is_empty() => continue,
            Collation::Auto => Collation::Auto.compare(a, b, &codec.locale),
            // Here `5-` is a number, which `compare` takes for text.
            Collation::Number => {
                let [x, y] = [a, b].map(|field| Number::require(field, &codec.locale).unwrap());
                x.compare(&y).then(a.bytes.cmp(b.bytes))
            }
        };
        assert_eq!(key_a.cmp(&key_b), if codec.descending { order.reverse() } else { order });
    }

    doubt(a, &locale);
    if let (Ok(a), Ok(b)) = (Decimal::parse(a, &locale), Decimal::parse(b, &locale)) {
        assert!((&(&(&a + &b) - &b) - &a).is_zero());
        (&a * &b).write(&mut Vec::new());
        a.ratio(&b);
    }
});

/// The key of `field`, checked to give its text back.
fn key(codec: &KeyCodec, field: Field<'_>) -> Option<Vec<u8>> {
    let (mut key, mut text) = (Vec::new(), Vec::new());
    codec.encode(field, &mut key).ok()?;
    let mut rest = &key[..];
    codec.decode(&mut rest, &mut text);
    assert!(rest.is_empty());
    assert!(!codec.is_decodable() || text == field.bytes);
    Some(key)
}

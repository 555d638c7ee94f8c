//! Numbers, times and keys. The first byte gives the settings, and two lines give two values.

#![no_main]

use std::sync::Arc;

use overspill::value::key::{Class, Collation, KeyCodec, misread_number};
use overspill::value::{Decimal, Field, Locale};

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

    use Collation::*;
    for collation in [Auto, Text, Number, Time, Address, LogTime] {
        let (name, locale) = (String::new(), locale.clone());
        let codec = KeyCodec { name, collation, descending: bit(2), locale, last: bit(3) };
        let [Some(key_a), Some(key_b)] = [a, b].map(|field| key(&codec, field)) else { continue };
        let order = collation.compare(a, b, &codec.locale);
        // Two spellings of one time or address have one key.
        if key_a != key_b || collation.rank_len() == 0 {
            assert_eq!(key_a.cmp(&key_b), if codec.descending { order.reverse() } else { order });
        }
    }

    misread_number(a, &locale);
    if let (Ok(a), Ok(b)) = (Decimal::parse(a, &locale), Decimal::parse(b, &locale)) {
        assert!((&(&(&a + &b) - &b) - &a).is_zero());
        (&a * &b).write(&mut Vec::new());
        a.ratio(&b);
    }
});

/// The key of `field`, checked to give its text back, unless it counts as empty.
fn key(codec: &KeyCodec, field: Field<'_>) -> Option<Vec<u8>> {
    let (mut key, mut text) = (Vec::new(), Vec::new());
    let class = codec.encode(field, &mut key).ok()?;
    let mut rest = &key[..];
    codec.decode(&mut rest, &mut text);
    assert!(rest.is_empty());
    assert!(!codec.is_decodable() || text == field.bytes);
    Some(key).filter(|_| !matches!(class, Class::Empty | Class::Missing))
}

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fmt::Debug;

use proptest::prelude::*;

use super::*;

fn agrees_with_ord<K: Key + Ord + Debug>(a: K, b: K) {
    let (x, y) = (encode_key(&a), encode_key(&b));
    assert_eq!(x.cmp(&y), a.cmp(&b), "{a:?} and {b:?}");
    assert!(x == y || !y.starts_with(&x));
    assert_eq!(decode_key::<K>(&x).unwrap(), a);
    assert!((0..x.len()).all(|len| decode_key::<K>(&x[..len]).is_err()));
}

fn nested() -> impl Strategy<Value = impl Key + Ord + Debug> {
    let text = || "[\0a\u{ff}\u{10ffff}]{0,2}";
    let list = prop::collection::vec(text().prop_map(Reverse), 0..3).prop_map(Reverse);
    (prop::option::of(-1..1i16), text(), list, any::<([bool; 2], char, i128, usize)>())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn keys_order_as_under_ord(pair in prop::collection::vec(nested(), 2), a: i64, b: i64) {
        agrees_with_ord(pair[0].clone(), pair[1].clone());
        agrees_with_ord(a, b);
    }
}

#[test]
fn floats_have_one_zero_and_one_nan_that_comes_last() {
    let ladder = [f64::NEG_INFINITY, -1.5, -5e-324, 0.0, 5e-324, 2.0, f64::INFINITY, f64::NAN];
    assert!(ladder.map(|x| encode_key(&x)).is_sorted_by(|a, b| a < b));
    for x in ladder {
        assert_eq!(decode_key::<f64>(&encode_key(&x)).unwrap().to_string(), x.to_string());
    }
    assert_eq!(encode_key(&-0.0f32), encode_key(&0.0f32));
    assert_eq!(encode_key(&-f32::NAN), encode_key(&f32::NAN));
}

#[test]
fn the_bytes_of_keys_are_fixed() {
    let key = (1u16, -1i8, "ab".to_owned(), Some(true), vec![7u8], Reverse(0u8), 1.0f32);
    let bytes = [0, 1, 0x7f, b'b', b'c', 0, 1, 1, 1, 7, 0, 0xff, 0xbf, 0x80, 0, 0];
    assert_eq!(encode_key(&key), bytes);
}

#[test]
fn a_value_is_read_at_any_alignment() {
    let value = (usize::MAX, vec![1u128, 2], HashSet::from(["a long enough string".to_owned()]));
    for offset in 0..16 {
        let mut bytes = vec![0; offset];
        Encoder::default().append(&value, &mut bytes).unwrap();
        assert_eq!(decode_value(&bytes[offset..]).ok().as_ref(), Some(&value));
    }
}

#[test]
fn the_heap_estimate_covers_what_collections_allocate() {
    fn check(value: &impl Value, real: usize) {
        let estimate = Encoder::default().measure(value).unwrap().heap();
        // The constant is for the smallest tables, whose control bytes are parts of their own.
        assert!((real..4 * real + 256).contains(&estimate), "{estimate} for {real}");
    }
    let (mut numbers, mut words, mut set) = (Vec::new(), Vec::new(), HashSet::new());
    for n in 0..600u64 {
        numbers.push((n as u32, 0u32));
        words.push(n.to_string());
        set.insert(n);
        if n >= 4 {
            check(&numbers, 8 * numbers.capacity());
            check(&words, 24 * words.capacity() + 32 * words.len());
            check(&set, 9 * set.capacity() * 8 / 7);
        }
    }
}

use proptest::collection::vec;
use proptest::prelude::*;

use super::Malformed;
use super::delta::{DeltaReader, write_deltas};
use super::hybrid::{HybridReader, write_hybrid};
use crate::value::seeded;

/// The example in the format's description of the encodings.
#[test]
fn bits_are_packed_from_the_lowest_on() {
    let mut page = Vec::new();
    write_hybrid(&[0u8, 1, 2, 3, 4, 5, 6, 7], 3, &mut page);
    assert_eq!(page, [0b11, 0b1000_1000, 0b1100_0110, 0b1111_1010]);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn runs_and_stretches_are_read_back_in_any_steps(
        runs in vec((any::<u32>(), prop_oneof![4 => 1..3usize, 1 => 1..60usize]), 0..400),
        width in 0..=32u32,
        step in 1..100usize,
    ) {
        let run = |&(value, len): &(u32, usize)| vec![value.unbounded_shr(32 - width); len];
        let (values, mut page) = (runs.iter().flat_map(run).collect::<Vec<_>>(), vec![0xff]);
        write_hybrid(&values, width, &mut page);
        let mut reader = HybridReader::new(1..page.len(), width).unwrap();
        let mut found = vec![0; values.len()];
        found.chunks_mut(step).for_each(|part| reader.read(&page, part, |it| it).unwrap());
        prop_assert_eq!(found, values);
        prop_assert_eq!(reader.read(&page, &mut [0; 8], |it| it), Err(Malformed));
    }

    #[test]
    fn deltas_are_read_back_in_any_steps(
        words in vec(any::<i64>(), 0..400),
        shift in 0..64u32,
        is_narrow: bool,
        step in 1..100usize,
    ) {
        let typed = |word: i64| if is_narrow { i64::from(word as i32) } else { word };
        let values: Vec<i64> = words.iter().map(|it| typed(it >> shift)).collect();
        let mut page = Vec::new();
        write_deltas(&values, if is_narrow { 32 } else { 64 }, &mut page);
        let mut reader = DeltaReader::new(&page, 0).unwrap();
        prop_assert_eq!(reader.clone().end(&page), Ok(page.len()));
        let mut found = vec![0; values.len()];
        found.chunks_mut(step).for_each(|part| reader.read(&page, part).unwrap());
        prop_assert_eq!(found.into_iter().map(typed).collect::<Vec<_>>(), values);
        prop_assert_eq!(reader.read(&page, &mut [0]), Err(Malformed));
    }
}

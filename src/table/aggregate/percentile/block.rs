//! Blocks: some of one group's values, in no order, as one record of a run.
//!
//! The first byte is the width of each value, which is as few bytes as the largest needs. A value
//! is an [`entry`]. If the byte is [`KEYS`] instead, each value is a whole [`OrderKey`].

use overspill_spill::varint;

use crate::io::input::{Vectors, padded};
use crate::value::{OrderKey, SmallDecimal};

const KEYS: u8 = 0;

/// Whether a number can be an [`entry`].
#[inline(always)]
pub fn fits(number: SmallDecimal) -> bool {
    number.units().unsigned_abs() < OrderKey::UNITS
}

/// A number's units, and in the lowest five bits one more than its places. It is never zero.
#[inline(always)]
pub fn entry(number: SmallDecimal) -> u64 {
    varint::zigzag(number.units()) << 5 | u64::from(number.places() + 1)
}

/// Appends the block of the entries in `buffer`, whose unused end is zeros.
pub fn put_entries(buffer: &[u8], out: &mut Vec<u8>) {
    let entries = buffer.as_chunks::<8>().0;
    let entries = &entries[..entries.partition_point(|entry| *entry != [0; 8])];
    let bits = entries.iter().fold(1, |bits, &entry| bits | u64::from_le_bytes(entry));
    let width = 8 - bits.leading_zeros() as usize / 8;
    out.push(width as u8);
    let start = out.len();
    out.resize(start + entries.len() * width + 8, 0);
    for (index, entry) in entries.iter().enumerate() {
        out[start + index * width..][..8].copy_from_slice(entry);
    }
    out.truncate(out.len() - 8);
}

/// Appends the block of `keys`.
pub fn put_keys(keys: &[OrderKey], out: &mut Vec<u8>) {
    out.push(KEYS);
    out.extend(keys.iter().flat_map(|key| key.0.to_le_bytes()));
}

/// The number of values in `block`.
pub fn len(block: &[u8]) -> usize {
    match block {
        [] => 0,
        [KEYS, values @ ..] => values.len() / 8,
        [width, values @ ..] => values.len() / usize::from(*width),
    }
}

/// Appends the key of each value in `block`.
pub fn read(block: &[u8], keys: &mut Vec<OrderKey>) {
    let Some((&width, values)) = block.split_first() else { return };
    if width == KEYS {
        let values = values.as_chunks().0.iter();
        return keys.extend(values.map(|&key| OrderKey(i64::from_le_bytes(key))));
    }
    let width = usize::from(width).min(8);
    let mask = u64::MAX >> (64 - 8 * width);
    let start = keys.len();
    keys.resize(start + values.len() / width, OrderKey(0));
    let keys = &mut keys[start..];
    for (index, key) in keys.iter_mut().enumerate() {
        let rest = &values[index * width..];
        let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        *key = OrderKey((u64::from_le_bytes(word) & mask) as i64);
    }
    Vectors::best().compiled(
        #[inline(always)]
        || {
            for key in keys {
                let entry = key.0 as u64;
                *key = OrderKey::of_units(
                    varint::unzigzag(entry >> 5),
                    (entry as u32).wrapping_sub(1) & 31,
                );
            }
        },
    );
}

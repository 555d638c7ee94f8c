//! Integers of any width, packed from the lowest bit on, and those of variable length.

use overspill_spill::varint;

use super::Malformed;
use crate::io::input::padded;

/// The bits that `value` needs.
#[inline(always)]
pub fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Fills `out` with integers of `width` bits, from `bit` of `bytes` on. `convert` sees them in order.
#[inline(always)]
pub fn unpack<T>(
    bytes: &[u8],
    mut bit: usize,
    width: u32,
    out: &mut [T],
    mut convert: impl FnMut(u64) -> T,
) -> Result<(), Malformed> {
    let step = width as usize;
    if width > 64 || bit + step * out.len() > 8 * bytes.len() {
        return Err(Malformed);
    }
    let mask = u64::MAX.checked_shr(64 - width).unwrap_or(0);
    // A word that starts at any bit of a byte still has 57 bits, which is four narrow integers.
    let (fours, rest) = if width <= 14 { out.as_chunks_mut::<4>() } else { (&mut [][..], out) };
    for four in fours {
        let word = u64::from_le_bytes(window(bytes, bit / 8)) >> (bit % 8);
        *four = std::array::from_fn(|index| convert(word >> (index * step) & mask));
        bit += 4 * step;
    }
    for out in rest {
        *out = convert(
            mask & match width {
                ..=57 => u64::from_le_bytes(window(bytes, bit / 8)) >> (bit % 8),
                _ => (u128::from_le_bytes(window(bytes, bit / 8)) >> (bit % 8)) as u64,
            },
        );
        bit += step;
    }
    Ok(())
}

/// The bytes from `at` on, with zeros after their end.
#[inline(always)]
pub fn window<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    match bytes.get(at..at + N).and_then(|it| it.first_chunk()) {
        Some(&window) => window,
        None => padded(bytes.get(at..).unwrap_or_default()),
    }
}

/// Appends `values`, which fit `width` bits each, and then zeros up to a whole byte.
#[inline(always)]
pub fn pack(values: impl Iterator<Item = u64>, width: u32, out: &mut Vec<u8>) {
    let (mut word, mut filled) = (0u64, 0);
    for value in values {
        word |= value << filled;
        filled += width;
        if filled >= 64 {
            out.extend_from_slice(&word.to_le_bytes());
            filled -= 64;
            word = value.checked_shr(width - filled).unwrap_or(0);
        }
    }
    out.extend_from_slice(&word.to_le_bytes()[..filled.div_ceil(8) as usize]);
}

/// Reads the varint that is `at` this place of `bytes`, and moves past it.
#[inline]
pub fn take_varint(bytes: &[u8], at: &mut usize) -> Result<u64, Malformed> {
    let mut rest = bytes.get(*at..).ok_or(Malformed)?;
    let value = varint::take(&mut rest).ok_or(Malformed)?;
    *at = bytes.len() - rest.len();
    Ok(value)
}

/// Appends an integer with its sign in the lowest bit.
#[inline]
pub fn put_signed(value: i64, out: &mut Vec<u8>) {
    varint::put(out, varint::zigzag(value));
}

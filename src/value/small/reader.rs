//! Reads fields as small decimals.

use std::ops::Range;
use std::sync::Arc;

use super::{JSON, POWERS, RESPELLED, SmallDecimal};
use crate::value::number::decimal_mark;
use crate::value::{Decimal, Field, Kind, Locale};

const ONES: u64 = u64::MAX / 255;

/// The most digits and marks that are read without a loop. So many digits always fit.
const LONGEST: usize = 18;

/// Reads the numbers of one column.
#[derive(Clone, Debug)]
pub struct SmallReader {
    locale: Arc<Locale>,
    mark: u8,
}

/// Up to eight digits, of which one may be a decimal mark instead.
#[derive(Clone, Copy)]
struct Digits {
    value: u64,
    /// The top bit of the mark's byte, or zero.
    mark: u64,
    is_valid: bool,
}

impl SmallReader {
    /// A reader for text in `locale`.
    pub fn new(locale: Arc<Locale>) -> SmallReader {
        SmallReader { mark: decimal_mark(&locale), locale }
    }

    /// The decimal mark with which a number that has its text is [written](SmallDecimal::write).
    #[inline]
    pub fn mark(&self, number: SmallDecimal) -> u8 {
        if number.kind() == Kind::Json { b'.' } else { self.mark }
    }

    /// Reads the field of this kind that is `bytes[range]`.
    ///
    /// A number that is spelled as it would be printed, in at most `8 * WORDS` digits and marks, is
    /// read eight bytes at a time. A loop over its digits would end at a different count for each
    /// value, and that mispredicted branch costs more than all the arithmetic.
    #[inline(always)]
    pub fn read<const WORDS: usize>(
        &self,
        bytes: &[u8],
        range: Range<usize>,
        kind: Kind,
    ) -> SmallDecimal {
        if range.is_empty() {
            return SmallDecimal::EMPTY;
        }
        self.read_printed::<WORDS>(bytes, range.clone(), kind)
            .unwrap_or_else(|| self.read_any(Field { bytes: &bytes[range], kind }))
    }

    /// Reads a field that lies in no batch.
    pub fn read_field(&self, field: Field<'_>) -> SmallDecimal {
        if field.bytes.is_empty() { SmallDecimal::EMPTY } else { self.read_any(field) }
    }

    #[inline(never)]
    fn read_any(&self, field: Field<'_>) -> SmallDecimal {
        let mut padded = [0; 32];
        if let Some(start) = padded.len().checked_sub(field.bytes.len()) {
            padded[start..].copy_from_slice(field.bytes);
            if let Some(number) = self.read_printed::<3>(&padded, start..32, field.kind) {
                return number;
            }
        }
        let number = Decimal::parse(field, &self.locale).map(|exact| SmallDecimal::of(&exact));
        number.map_or(SmallDecimal::ODD, |it| SmallDecimal { tag: it.tag | RESPELLED, ..it })
    }

    #[inline(always)]
    fn read_printed<const WORDS: usize>(
        &self,
        bytes: &[u8],
        Range { start, end }: Range<usize>,
        kind: Kind,
    ) -> Option<SmallDecimal> {
        let words = bytes.get(end.checked_sub(8 * WORDS)?..end)?.as_chunks::<8>().0;
        let is_negative = *bytes.get(start)? == b'-';
        let len = end - start - usize::from(is_negative);
        // Beside decimal commas, the dot of a JSON number would break the order of texts.
        if len.wrapping_sub(1) >= LONGEST.min(8 * WORDS)
            || (kind == Kind::Json) & (self.mark != b'.')
        {
            return None;
        }
        let (mut units, mut places, mut marks, mut is_valid) = (0u64, 0, 0, true);
        for (index, word) in words.iter().enumerate() {
            let after = 8 * (WORDS - 1 - index);
            let digits = Digits::of(word, len.saturating_sub(after).min(8), self.mark);
            let has_mark = digits.mark != 0;
            let power = POWERS[8 - usize::from(has_mark)] as u64;
            units = units.wrapping_mul(power).wrapping_add(digits.value);
            places += (after + digits.mark.leading_zeros() as usize / 8) * usize::from(has_mark);
            marks += digits.mark.count_ones() as usize;
            is_valid &= digits.is_valid;
        }
        let whole_len = len.wrapping_sub(places + marks);
        let has_needless_zero = (bytes[end - len] == b'0') & (whole_len > 1);
        is_valid &= (marks == usize::from(places > 0)) & (whole_len > 0) & !has_needless_zero;
        is_valid &= !is_negative | (units != 0);
        let sign = -i64::from(is_negative);
        let tag = (places as u8) << 1 | if kind == Kind::Json { JSON } else { 0 };
        is_valid.then_some(SmallDecimal { units: (units as i64 ^ sign).wrapping_sub(sign), tag })
    }
}

/// The first `len` bytes of `window` as an integer, if they are one to eight digits.
#[inline(always)]
pub fn short_integer(window: &[u8; 32], len: usize) -> Option<i64> {
    let word = u64::from_le_bytes(*window.first_chunk()?);
    let word = word.checked_shl(8 * 8usize.checked_sub(len)? as u32)?;
    let digits = Digits::of(&word.to_le_bytes(), len, b'.');
    (digits.mark == 0).then_some(digits.value as i64)
}

impl Digits {
    /// Reads the last `len` bytes of `word`.
    #[inline(always)]
    fn of(word: &[u8; 8], len: usize, mark: u8) -> Digits {
        let wanted = !u64::MAX.checked_shr(8 * len as u32).unwrap_or(0);
        let digits = (u64::from_le_bytes(*word) ^ (ONES * u64::from(b'0'))) & wanted;
        let others = (digits | digits.wrapping_add(ONES * 0x76)) & (ONES * 0x80);
        let other_bytes = (others >> 7) * 0xff;
        let is_valid = (digits ^ (ONES * u64::from(mark ^ b'0'))) & other_bytes == 0;
        // The digits before the mark move up into its place.
        let before = (others >> 7).saturating_sub(1);
        let digits = (digits & before) << 8 | digits & !before & !other_bytes;
        let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
        let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
        Digits { value: fours.wrapping_mul(10_000 << 32 | 1) >> 32, mark: others, is_valid }
    }
}

//! Reads fields as small decimals.
//!
//! A number that is spelled as it would be printed is read eight bytes at a time, with no branch.
//! A loop over its digits would end at a different count for each value, and that mispredicted
//! branch costs more than all the arithmetic. With no branch, the compiler can also read several
//! numbers at once in vector registers.

use std::ops::Range;
use std::sync::Arc;

use super::{JSON, RESPELLED, SmallDecimal};
use crate::value::digits::{ONES, ZEROS, above_nine, value_of};
use crate::value::number::decimal_mark;
use crate::value::{Decimal, Field, Kind, Locale};

/// The most digits and marks that are read without a loop. So many digits always fit.
const LONGEST: u64 = 18;

/// The numbers that are gathered, and then read together.
const TOGETHER: usize = 64;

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
    /// 1 if there is a mark, and else 0.
    marks: u64,
    /// The digits after the mark.
    places: u64,
    /// Zero if the bytes are as they should be.
    faults: u64,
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

    /// Sets `out` to the number in each field. `field` says where in `bytes` the one with a given
    /// index lies, and its kind. Returns the length of the longest.
    ///
    /// It is fastest if few have more than `8 * WORDS` bytes.
    #[inline(always)]
    pub fn read_all<const WORDS: usize>(
        &self,
        bytes: &[u8],
        field: impl Fn(usize) -> (Range<usize>, Kind),
        out: &mut [SmallDecimal],
    ) -> usize {
        let (mut words, mut lens) = ([[0; TOGETHER]; WORDS], [0; TOGETHER]);
        let mut longest = 0;
        for (first, out) in (0..).step_by(TOGETHER).zip(out.chunks_mut(TOGETHER)) {
            for index in 0..out.len().min(TOGETHER) {
                let (Range { start, end }, kind) = field(first + index);
                // Too near the start of the bytes, zeros make the number odd for now.
                let window = bytes.get(end.wrapping_sub(8 * WORDS)..end);
                let window = window.map_or(&[[0; 8]; WORDS][..], |it| it.as_chunks().0);
                (0..WORDS).for_each(|word| words[word][index] = u64::from_le_bytes(window[word]));
                lens[index] = (end.wrapping_sub(start) as u64) << 1 | u64::from(kind == Kind::Json);
            }
            let (mut odd, mut most) = (0, 0);
            for (index, (out, &len)) in out.iter_mut().zip(&lens).enumerate() {
                let own: [u64; WORDS] = std::array::from_fn(|word| words[word][index % TOGETHER]);
                *out = self.read_printed(own, len >> 1, len & 1);
                (odd, most) = (odd | out.tag, (len as u32).max(most));
            }
            longest = longest.max(most as usize >> 1);
            if odd & RESPELLED != 0 {
                for (index, out) in out.iter_mut().enumerate().filter(|(_, it)| it.is_odd()) {
                    let (range, kind) = field(first + index);
                    *out = self.read(Field { bytes: &bytes[range], kind });
                }
            }
        }
        longest
    }

    /// Reads one field, in any spelling.
    #[inline(never)]
    pub fn read(&self, field: Field<'_>) -> SmallDecimal {
        let mut padded = [[0; 8]; 3];
        if let Some(start) = size_of_val(&padded).checked_sub(field.bytes.len()) {
            padded.as_flattened_mut()[start..].copy_from_slice(field.bytes);
            let (words, is_json) = (padded.map(u64::from_le_bytes), field.kind == Kind::Json);
            let number = self.read_printed(words, field.bytes.len() as u64, is_json.into());
            if !number.is_odd() {
                return number;
            }
        }
        let number = Decimal::parse(field, &self.locale).map(|exact| SmallDecimal::of(&exact));
        number.map_or(SmallDecimal::ODD, |it| SmallDecimal { tag: it.tag | RESPELLED, ..it })
    }

    /// Reads the last `len` bytes of `words`. They are odd unless they are a number as it would be
    /// printed. `json` is 1 for a field of that kind.
    #[inline(always)]
    fn read_printed<const WORDS: usize>(
        &self,
        words: [u64; WORDS],
        len: u64,
        json: u64,
    ) -> SmallDecimal {
        let bits_after = |word: usize| 64 * (WORDS - 1 - word) as u64;
        let mut start = 0;
        for (index, word) in words.into_iter().enumerate() {
            let before = (bits_after(index) + 64).wrapping_sub(8 * len);
            start |= shift_right(word, before) | shift_left(word, before.wrapping_neg());
        }
        let negative = u64::from(start & 0xff == u64::from(b'-'));
        let (unsigned_len, first_digit) =
            (len.wrapping_sub(negative), start >> (8 * negative) & 0xff);

        let (mut units, mut places, mut marks, mut faults) = (0u64, 0, 0, 0);
        for (index, word) in words.into_iter().enumerate() {
            let bits = (unsigned_len as i64).wrapping_mul(8).wrapping_sub(bits_after(index) as i64);
            let digits = Digits::of(word, bits.max(0) as u64, self.mark);
            let shifted = units.wrapping_mul(10_000_000);
            let shifted = if digits.marks == 0 { shifted.wrapping_mul(10) } else { shifted };
            units = shifted.wrapping_add(digits.value);
            places += if digits.marks == 0 { 0 } else { digits.places + bits_after(index) / 8 };
            (marks, faults) = (marks + digits.marks, faults | digits.faults);
        }

        let whole_len = unsigned_len.wrapping_sub(places + marks) as i64;
        let is_printed = (faults == 0)
            & (len as i64 <= 8 * WORDS as i64)
            & (unsigned_len as i64 <= LONGEST as i64)
            & (marks == u64::from(places != 0))
            & ((whole_len == 1) | (whole_len > 1) & (first_digit != u64::from(b'0')))
            & ((negative == 0) | (units != 0))
            // Beside decimal commas, the dot of a JSON number would break the order of texts.
            & (json & u64::from(self.mark != b'.') == 0);
        let otherwise = if len == 0 { SmallDecimal::EMPTY } else { SmallDecimal::ODD };
        let units = (units ^ negative.wrapping_neg()).wrapping_add(negative) as i64;
        SmallDecimal {
            units: if is_printed { units } else { otherwise.units },
            tag: if is_printed { places << 1 | (json * JSON) } else { otherwise.tag },
        }
    }
}

impl Digits {
    /// Reads the last `bits` of `word`, or all of it.
    #[inline(always)]
    fn of(word: u64, bits: u64, mark: u8) -> Digits {
        let digits = (word ^ ZEROS) & !shift_right(u64::MAX, bits);
        let others = above_nine(digits);
        let (lowest_bits, marks) = (others >> 7, u64::from(others != 0));
        let mark_byte = (others - lowest_bits) | others;
        let not_the_mark = (digits ^ (ONES * u64::from(mark ^ b'0'))) & mark_byte;
        let (before, after) = (lowest_bits - marks, !((others << 1).wrapping_sub(marks)));
        // The digits before the mark move up into its place.
        let value = value_of((digits & before) << 8 | digits & after);
        let places = [32, 16, 8].into_iter().fold(after & ONES, |sum, by| sum + (sum >> by)) & 0xf;
        Digits { value, marks, places, faults: not_the_mark | others & others.wrapping_sub(1) }
    }
}

#[inline(always)]
fn shift_right(word: u64, bits: u64) -> u64 {
    if bits < 64 { word >> bits } else { 0 }
}

#[inline(always)]
fn shift_left(word: u64, bits: u64) -> u64 {
    if bits < 64 { word << bits } else { 0 }
}

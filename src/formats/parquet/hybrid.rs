//! The encoding of levels and of a dictionary's indexes: runs of one value, and packed stretches.

use std::ops::Range;

use overspill_spill::varint;

use super::Malformed;
use super::bits::{pack, take_varint, unpack};

/// A shorter run is packed with its neighbours.
const LEAST_RUN: usize = 16;

/// A place in such an encoding. Each call is given the page that holds it.
#[derive(Clone, Debug, Default)]
pub struct HybridReader {
    /// The bytes after the current run or stretch.
    rest: Range<usize>,
    width: u32,
    /// The values that are left of it.
    left: usize,
    /// The value of a run.
    repeated: Option<u32>,
    /// The next bit of a stretch.
    bit: usize,
}

impl HybridReader {
    /// For values of `width` bits, which lie in this `range` of their page.
    pub fn new(range: Range<usize>, width: u32) -> Result<HybridReader, Malformed> {
        (width <= 32)
            .then(|| HybridReader { rest: range, width, ..HybridReader::default() })
            .ok_or(Malformed)
    }

    /// Passes over the next `count` values and returns true, if one run shows that all are `value`.
    #[inline]
    pub fn skip_run_of(
        &mut self,
        page: &[u8],
        value: u32,
        count: usize,
    ) -> Result<bool, Malformed> {
        self.find_values(page)?;
        let is_run = self.repeated == Some(value) && self.left >= count;
        self.left -= if is_run { count } else { 0 };
        Ok(is_run)
    }

    /// Fills `out` with what `convert` makes of the next values.
    #[inline(always)]
    pub fn read<T: Copy>(
        &mut self,
        page: &[u8],
        mut out: &mut [T],
        mut convert: impl FnMut(u32) -> T,
    ) -> Result<(), Malformed> {
        while !out.is_empty() {
            self.find_values(page)?;
            let part;
            (part, out) = out.split_at_mut(self.left.min(out.len()));
            match self.repeated {
                Some(value) => part.fill(convert(value)),
                None => unpack(&page[..self.rest.end], self.bit, self.width, part, |it| {
                    convert(it as u32)
                })?,
            }
            self.left -= part.len();
            self.bit += part.len() * self.width as usize;
        }
        Ok(())
    }

    #[inline]
    fn find_values(&mut self, page: &[u8]) -> Result<(), Malformed> {
        let (page, at) = (page.get(..self.rest.end).ok_or(Malformed)?, &mut self.rest.start);
        while self.left == 0 {
            let header = take_varint(page, at)?;
            let count = u32::try_from(header >> 1).map_err(|_| Malformed)? as usize;
            if header & 1 == 1 {
                (self.left, self.repeated, self.bit) = (count.saturating_mul(8), None, 8 * *at);
                *at = at.saturating_add(count.saturating_mul(self.width as usize));
            } else {
                let bytes =
                    page.get(*at..*at + self.width.div_ceil(8) as usize).ok_or(Malformed)?;
                let value = bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte));
                (self.left, self.repeated, *at) = (count, Some(value), *at + bytes.len());
            }
        }
        Ok(())
    }
}

/// Appends `values`, which fit `width` bits each.
pub fn write_hybrid<T: Copy + PartialEq + Into<u64>>(values: &[T], width: u32, out: &mut Vec<u8>) {
    let write_packed = |stretch: &[T], out: &mut Vec<u8>| {
        // Some readers expect no stretch to be longer than one byte of header can tell.
        for stretch in stretch.chunks(63 * 8) {
            let groups = stretch.len().div_ceil(8);
            out.push((groups << 1 | 1) as u8);
            let end = out.len() + groups * width as usize;
            pack(stretch.iter().map(|&it| it.into()), width, out);
            out.resize(end, 0);
        }
    };
    // A stretch is a whole number of groups of eight, unless it is the last.
    let (mut start, mut at) = (0, 0);
    while let Some(&value) = values.get(at) {
        let is_run =
            |next: &[T]| next[LEAST_RUN - 1] == value && next.iter().all(|it| *it == value);
        if !values.get(at..at + LEAST_RUN).is_some_and(is_run) {
            at += 8;
            continue;
        }
        write_packed(&values[start..at], out);
        let len = values[at..].iter().take_while(|it| **it == value).count();
        varint::put(out, (len as u64) << 1);
        out.extend_from_slice(&value.into().to_le_bytes()[..width.div_ceil(8) as usize]);
        at += len;
        start = at;
    }
    write_packed(&values[start..], out);
}

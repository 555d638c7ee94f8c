//! `DELTA_BINARY_PACKED`: integers as differences, in blocks. A block has its least difference, and
//! then miniblocks of what each is above that.

use overspill_spill::varint;

use super::Malformed;
use super::bits::{pack, put_signed, take_varint, unpack, width_of};

/// The shape of the blocks that are written.
const MINIBLOCK: usize = 32;
const MINIBLOCKS: usize = 4;

/// A place in such an encoding. Each call is given the page that holds it.
#[derive(Clone, Debug)]
pub struct DeltaReader {
    miniblocks: usize,
    miniblock_len: usize,
    /// The values that have not been read.
    left: u64,
    last: i64,
    /// Whether `last` is the first value, and has not been read.
    is_first: bool,
    least: i64,
    /// Where the widths of the block's other miniblocks lie.
    widths: std::ops::Range<usize>,
    width: u32,
    left_in_miniblock: usize,
    bit: usize,
    /// The end of the current miniblock.
    at: usize,
}

impl DeltaReader {
    /// For the values that start `at` this place of `page`.
    pub fn new(page: &[u8], mut at: usize) -> Result<DeltaReader, Malformed> {
        let mut next = || take_varint(page, &mut at);
        let (block_len, miniblocks, left, last) =
            (next()?, next()?, next()?, varint::unzigzag(next()?));
        let miniblock_len = block_len
            .checked_div(miniblocks)
            .filter(|it| *it > 0 && it % 8 == 0 && block_len < 1 << 24);
        Ok(DeltaReader {
            miniblocks: miniblocks as usize,
            miniblock_len: miniblock_len.ok_or(Malformed)? as usize,
            left,
            last,
            is_first: true,
            least: 0,
            widths: 0..0,
            width: 0,
            left_in_miniblock: 0,
            bit: 0,
            at,
        })
    }

    /// The values that have not been read.
    pub fn left(&self) -> u64 {
        self.left
    }

    /// Where the encoding ends. Call it before any value is read.
    pub fn end(mut self, page: &[u8]) -> Result<usize, Malformed> {
        for _ in 0..self.left.saturating_sub(1).div_ceil(self.miniblock_len as u64) {
            self.next_miniblock(page)?;
        }
        Ok(self.at)
    }

    /// Fills `out` with the next values. Of 32-bit ones, only the low bits are right.
    pub fn read(&mut self, page: &[u8], mut out: &mut [i64]) -> Result<(), Malformed> {
        self.left = self.left.checked_sub(out.len() as u64).ok_or(Malformed)?;
        if self.is_first && !out.is_empty() {
            (out[0], self.is_first) = (self.last, false);
            out = &mut out[1..];
        }
        while !out.is_empty() {
            if self.left_in_miniblock == 0 {
                self.next_miniblock(page)?;
            }
            let (part, least, mut last);
            (part, out) = out.split_at_mut(self.left_in_miniblock.min(out.len()));
            (least, last) = (self.least, self.last);
            unpack(page, self.bit, self.width, part, |above| {
                last = last.wrapping_add(least).wrapping_add(above as i64);
                last
            })?;
            self.last = last;
            self.left_in_miniblock -= part.len();
            self.bit += part.len() * self.width as usize;
        }
        Ok(())
    }

    fn next_miniblock(&mut self, page: &[u8]) -> Result<(), Malformed> {
        if self.widths.is_empty() {
            self.least = varint::unzigzag(take_varint(page, &mut self.at)?);
            self.widths = self.at..self.at + self.miniblocks;
            self.at = self.widths.end;
        }
        self.width = (*self.widths.next().and_then(|at| page.get(at)).ok_or(Malformed)?).into();
        (self.left_in_miniblock, self.bit) = (self.miniblock_len, 8 * self.at.min(page.len()));
        self.at = self.at.saturating_add(self.miniblock_len / 8 * self.width as usize);
        Ok(())
    }
}

/// Appends `values`, which have so many `bits`: 32 or 64. A difference wraps around as they would.
pub fn write_deltas(values: &[i64], bits: u32, out: &mut Vec<u8>) {
    let wrapped = |value: i64| value << (64 - bits) >> (64 - bits);
    for count in [MINIBLOCKS * MINIBLOCK, MINIBLOCKS, values.len()] {
        varint::put(out, count as u64);
    }
    put_signed(wrapped(values.first().copied().unwrap_or(0)), out);
    let later = values.get(1..).unwrap_or_default();
    for (before, block) in
        values.chunks(MINIBLOCKS * MINIBLOCK).zip(later.chunks(MINIBLOCKS * MINIBLOCK))
    {
        let mut deltas = [0; MINIBLOCKS * MINIBLOCK];
        for (delta, (before, value)) in deltas.iter_mut().zip(before.iter().zip(block)) {
            *delta = wrapped(value.wrapping_sub(*before));
        }
        let least = deltas[..block.len()].iter().copied().min().unwrap_or(0);
        deltas[block.len()..].fill(least);
        let above = deltas.map(|delta| delta.wrapping_sub(least) as u64);
        let miniblocks = above.as_chunks::<MINIBLOCK>().0;
        let widths: [u8; MINIBLOCKS] = std::array::from_fn(|at| {
            width_of(miniblocks[at].iter().fold(0, |any, it| any | it)) as u8
        });
        put_signed(least, out);
        out.extend_from_slice(&widths);
        for (miniblock, width) in miniblocks.iter().zip(widths) {
            pack(miniblock.iter().copied(), width.into(), out);
        }
    }
}

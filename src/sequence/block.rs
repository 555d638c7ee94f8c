//! Reads a block: a count of records, and four compressed buffers.

use std::ops::Range;

use super::codec::Decompressor;
use super::window::Window;
use super::{Fault, Limits, SequenceCodec, vint};

const WRONG_LENGTHS: Fault = Fault::Damaged("the lengths in a block do not match its data");

/// Where one of a block's buffers lies in the file.
#[derive(Clone, Copy)]
struct Extent {
    offset: u64,
    len: usize,
}

/// What it takes to decompress a block.
pub struct BlockSource<'a> {
    pub window: &'a mut Window,
    pub decompressor: &'a mut Decompressor,
    pub codec: SequenceCodec,
    /// The room for the decompressed buffers, which is as long as `limits.block`.
    pub plain: &'a mut [u8],
    pub limits: Limits,
}

/// A block that is known to fit, of which only the lengths have been decompressed.
pub struct MeasuredBlock {
    /// The offset after it.
    pub end: u64,
    pub records: BlockRecords,
    stored: [Extent; 2],
}

/// The records of a block that have not been given out, as places in [`BlockSource::plain`].
#[derive(Default)]
pub struct BlockRecords {
    pub count: usize,
    /// The lengths of the keys, and those of the values.
    lengths: [Range<usize>; 2],
    /// The keys, and the values.
    data: [Range<usize>; 2],
}

impl BlockSource<'_> {
    /// Measures the block whose count of records is at `offset`.
    pub fn measure(&mut self, mut offset: u64) -> Result<MeasuredBlock, Fault> {
        let count = self.window.length(&mut offset)?;
        let mut extent = || {
            let len = self.window.length(&mut offset)?;
            let extent = Extent { offset, len };
            offset = self.window.after(offset, len)?;
            Ok(extent)
        };
        let [key_lengths, keys, value_lengths, values] =
            [extent()?, extent()?, extent()?, extent()?];

        let middle = self.decompress_lengths(key_lengths, 0, count)?;
        let end = self.decompress_lengths(value_lengths, middle, count)?;
        let (mut of_keys, mut of_values) = self.plain[..end].split_at(middle);
        let (mut key_bytes, mut value_bytes, mut record) = (0usize, 0usize, 0);
        for _ in 0..count {
            let both = vint::take_len(&mut of_keys).zip(vint::take_len(&mut of_values));
            let Some((key, value)) = both else { return Err(WRONG_LENGTHS) };
            key_bytes = key_bytes.saturating_add(key);
            value_bytes = value_bytes.saturating_add(value);
            record = record.max(key + value);
        }
        if of_keys.len() + of_values.len() > 0
            || key_bytes > self.codec.longest_output(keys.len)
            || value_bytes > self.codec.longest_output(values.len)
        {
            return Err(WRONG_LENGTHS);
        }

        let total = end.saturating_add(key_bytes).saturating_add(value_bytes);
        let needed = Limits { record, block: total.max(keys.len).max(values.len) };
        if !self.limits.cover(needed) {
            return Err(Fault::TooLarge(needed));
        }
        let data = [end..end + key_bytes, end + key_bytes..total];
        let records = BlockRecords { count, lengths: [0..middle, middle..end], data };
        Ok(MeasuredBlock { end: offset, records, stored: [keys, values] })
    }

    /// Decompresses the keys and the values of the block that was measured last.
    pub fn load(&mut self, block: MeasuredBlock) -> Result<BlockRecords, Fault> {
        for (extent, place) in block.stored.into_iter().zip(block.records.data.clone()) {
            if self.decompress(extent, place.clone())? != place.len() {
                return Err(WRONG_LENGTHS);
            }
        }
        Ok(block.records)
    }

    /// Puts `count` lengths at `start` in `plain`, and returns where they end.
    fn decompress_lengths(
        &mut self,
        extent: Extent,
        start: usize,
        count: usize,
    ) -> Result<usize, Fault> {
        let too_large = |block| Err(Fault::TooLarge(Limits { record: 0, block }));
        if extent.len > self.limits.block {
            return too_large(extent.len);
        }
        let len = self.decompress(extent, start..self.plain.len())?;
        match start.saturating_add(len) {
            _ if len < count => Err(WRONG_LENGTHS),
            end if end > self.plain.len() => too_large(end),
            end => Ok(end),
        }
    }

    fn decompress(&mut self, extent: Extent, place: Range<usize>) -> Result<usize, Fault> {
        let stored = self.window.bytes(extent.offset, extent.len)?;
        self.decompressor.decompress(self.codec, stored, &mut self.plain[place])
    }
}

impl BlockRecords {
    /// The next key and value. Measuring has checked every length.
    #[inline]
    pub fn next<'a>(&mut self, plain: &'a [u8]) -> Option<[&'a [u8]; 2]> {
        self.count = self.count.checked_sub(1)?;
        let mut take = |side: usize| {
            let (lengths, data) = (&mut self.lengths[side], &mut self.data[side]);
            let mut rest = &plain[lengths.clone()];
            let len = vint::take_len(&mut rest)?;
            (lengths.start, data.start) = (lengths.end - rest.len(), data.start + len);
            Some(&plain[data.start - len..data.start])
        };
        Some([take(0)?, take(1)?])
    }
}

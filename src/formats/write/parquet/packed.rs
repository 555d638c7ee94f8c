//! Rows as single fields, so that their values pass through a sort without becoming text.
//!
//! Each value starts with a varint, which is 0 for a null and else one more than the length of the
//! bytes that follow. Those of a word are the low ones of its zigzag form.

use overspill_spill::varint;

use super::rows::{ENTRY_LEN, Rows, WORD_SIZE};
use crate::formats::parquet::bits::{width_of, window};
use crate::formats::{Batch, append};

impl Rows {
    /// The count of rows.
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// The most bytes that a row of `row_len` bytes of text is packed into.
    pub fn packed_len(&self, row_len: usize) -> usize {
        row_len + ENTRY_LEN * self.leaves.len()
    }

    /// Appends the row with this `index`. Rows are packed in order, and `starts` keeps where the next
    /// value of each leaf is.
    #[inline]
    pub fn pack(&self, index: usize, starts: &mut Vec<usize>, out: &mut Vec<u8>) {
        if index == 0 {
            *starts = vec![0; self.leaves.len()];
        }
        for ((leaf, entries), start) in self.layout.leaves.iter().zip(&self.leaves).zip(starts) {
            if entries.levels[index] == 0 {
                out.push(0);
            } else if leaf.value_type.is_word() {
                let word = varint::zigzag(i64::from_le_bytes(window(&entries.values, *start)));
                let len = width_of(word).div_ceil(8) as usize;
                let end = out.len() + 1 + len;
                out.extend_from_slice(&(u128::from(word) << 8 | (len as u128 + 1)).to_le_bytes());
                out.truncate(end);
                *start += 8;
            } else {
                let len = u32::from_le_bytes(window(&entries.values, *start)) as usize;
                varint::put(out, len as u64 + 1);
                append::<64>(&entries.values, *start + 4..*start + 4 + len, out);
                *start += 4 + len;
            }
        }
    }

    /// Adds the selected rows, which are packed in the first column of `batch`.
    pub(super) fn unpack(&mut self, batch: &Batch<'_>) {
        let (fields, rows, count) = (batch.column(0), batch.rows(), self.sizes.len());
        self.sizes.resize(count + rows.len(), 0);
        let (bytes, sizes) = (fields.bytes, &mut self.sizes[count..]);
        let mut starts: Vec<usize> = rows.iter().map(|&row| fields.range(row).start).collect();
        // No closure finds a row bad, since each value has had its type checked.
        for (leaf, entries) in self.layout.leaves.iter().zip(&mut self.leaves) {
            if leaf.value_type.is_word() {
                sizes.iter_mut().for_each(|size| *size += WORD_SIZE);
                let _ = entries.push_words(rows, |index, _| {
                    let (start, head) = (starts[index], bytes[starts[index]]);
                    let len = u32::from(head.saturating_sub(1));
                    let word = u64::from_le_bytes(window(bytes, start + 1))
                        & !u64::MAX.unbounded_shl(8 * len);
                    starts[index] += 1 + len as usize;
                    Some((head > 0).then(|| varint::unzigzag(word)))
                });
            } else {
                let mut starts = starts.iter_mut();
                let _ = entries.push_bytes(rows, sizes, |_, out| {
                    let start = starts.next()?;
                    let mut rest = &bytes[*start..];
                    let head = varint::take(&mut rest)? as usize;
                    append::<64>(rest, 0..head.saturating_sub(1), out);
                    *start = bytes.len() - rest.len() + head.saturating_sub(1);
                    Some(head > 0)
                });
            }
        }
    }
}

//! Lists the separators of many records at once.

use std::ops::Range;

use crate::formats::BATCH_ROWS;
use crate::io::input::{Dialect, Kernel, Simd, Tracker, Vectors};

/// The lists are sized to stay in cache, with the bytes that they describe.
const BOUNDS: usize = 4096;
const ENDS: usize = BATCH_ROWS;

/// The fields of the regularly quoted records that some bytes start with.
pub(super) struct Index {
    /// 0, and then the offset after each separator.
    bounds: Vec<u32>,
    /// An entry of zeros, and then one for each record.
    ends: Vec<RecordEnd>,
}

#[derive(Clone, Copy, Default)]
struct RecordEnd {
    /// The place in `bounds` of the offset after the record.
    bound: u32,
    /// The number of quotes and carriage returns up to here.
    specials: u32,
}

/// How much of an [`Index`] is filled.
pub(super) struct Filled {
    pub records: usize,
    /// Whether a quoted field may hold a doubled quote.
    pub escapes: bool,
}

impl Index {
    pub fn memory(width: usize) -> usize {
        4 * Index::bounds_len(width) + (ENDS + 1) * size_of::<RecordEnd>()
    }

    /// An index with room for several records of `width` fields.
    pub fn new(width: usize) -> Index {
        Index {
            bounds: vec![0; Index::bounds_len(width)],
            ends: vec![RecordEnd::default(); ENDS + 1],
        }
    }

    /// Indexes as many records as fit. That is none if the first is irregular or unfinished.
    pub fn fill(&mut self, vectors: Vectors, dialect: Dialect, bytes: &[u8]) -> Filled {
        let (tracker, bytes) = (Tracker::new(dialect), dialect.trackable(bytes));
        vectors.run(Fill { bounds: &mut self.bounds, ends: &mut self.ends[1..], tracker, bytes })
    }

    /// The offset at which `record` starts.
    #[inline]
    pub fn start(&self, record: usize) -> usize {
        self.bounds_from(record)[0] as usize
    }

    /// The offset of each field, from the first of `record` on.
    #[inline]
    pub fn bounds_from(&self, record: usize) -> &[u32] {
        &self.bounds[self.ends[record].bound as usize..]
    }

    /// The number of quotes and carriage returns in `records`.
    #[inline]
    pub fn specials(&self, records: Range<usize>) -> u32 {
        self.ends[records.end].specials - self.ends[records.start].specials
    }

    /// The first of `records` that is not a row of `width` fields, or else their end. A record of
    /// nothing but separators is no row.
    pub fn end_of_rows(&self, records: Range<usize>, width: usize) -> usize {
        let rows = self.bounds_from(records.start).windows(width + 1).step_by(width.max(1));
        let rows = rows.zip(self.ends[records.start..=records.end].windows(2));
        let is_row = |(bounds, ends): &(&[u32], &[RecordEnd])| {
            (ends[1].bound - ends[0].bound) as usize == width
                && (bounds[width] - bounds[0]) as usize != width
        };
        records.start + rows.take_while(is_row).count()
    }

    fn bounds_len(width: usize) -> usize {
        BOUNDS + 8 * width
    }
}

struct Fill<'a> {
    bounds: &'a mut [u32],
    ends: &'a mut [RecordEnd],
    tracker: Tracker,
    bytes: &'a [u8],
}

impl Kernel for Fill<'_> {
    type Output = Filled;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Filled {
        let Fill { bounds, ends, mut tracker, bytes } = self;
        let (mut at, mut separators, mut specials) = (0, 0, 0);
        let mut filled = Filled { records: 0, escapes: false };
        while at < bytes.len()
            && let Some(bounds) = bounds[separators + 1..].first_chunk_mut::<64>()
            && let Some(ends) = ends[filled.records..].first_chunk_mut::<64>()
        {
            let marks = tracker.advance(simd, &bytes[at..]);
            // Entries are written in groups, so that few branches depend on the data. Those that
            // no bit stands behind are not counted, and the next block writes over them.
            let mut bits = marks.separators;
            for group in bounds.as_chunks_mut::<8>().0 {
                for bound in group {
                    *bound = at as u32 + 1 + bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
                if bits == 0 {
                    break;
                }
            }
            let mut bits = marks.record_ends;
            for group in ends.as_chunks_mut::<2>().0 {
                for end in group {
                    let so_far = bits ^ bits.wrapping_sub(1);
                    end.bound = separators as u32 + (marks.separators & so_far).count_ones();
                    end.specials = specials + (marks.specials & so_far).count_ones();
                    bits &= bits.wrapping_sub(1);
                }
                if bits == 0 {
                    break;
                }
            }
            separators += marks.separators.count_ones() as usize;
            specials += marks.specials.count_ones();
            filled.records += marks.record_ends.count_ones() as usize;
            filled.escapes |= marks.escapes;
            if marks.irregular {
                break;
            }
            at += 64;
        }
        filled
    }
}

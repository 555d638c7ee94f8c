//! Lists the separators of many records at once.

use super::columns::FileColumns;
use super::header_line::last_word;
use crate::formats::BATCH_ROWS;
use crate::io::input::{Dialect, Kernel, Simd, Tracker, Vectors};

/// The list is sized to stay in cache, with the bytes that it describes.
const BOUNDS: usize = 4096;

/// The fields of the regularly quoted records that some bytes start with.
pub(super) struct Index {
    /// 0, and then the offset after each separator.
    bounds: Vec<u32>,
}

/// What a filled [`Index`] has found.
#[derive(Clone, Copy, Default)]
pub(super) struct Found {
    separators: usize,
    /// The number of whole records, which is at most that of a batch.
    pub records: usize,
    pub has_quotes: bool,
    /// Whether a quoted field may hold a doubled quote.
    pub has_escapes: bool,
    pub has_returns: bool,
    /// Whether a carriage return may be other than the start of a line end.
    pub has_stray_returns: bool,
}

impl Index {
    pub fn memory(width: usize) -> usize {
        4 * Index::bounds_len(width)
    }

    /// An index with room for several records of `width` fields.
    pub fn new(width: usize) -> Index {
        Index { bounds: vec![0; Index::bounds_len(width)] }
    }

    /// Indexes as many records as fit. That is none if the first is irregular or unfinished.
    ///
    /// Returns 0 and the offset after each separator. The last ones may be of no whole record.
    pub fn fill(&mut self, vectors: Vectors, dialect: Dialect, bytes: &[u8]) -> (&[u32], Found) {
        let (tracker, bytes) = (Tracker::new(dialect), dialect.trackable(bytes));
        let found = vectors.run(Fill { bounds: &mut self.bounds, tracker, bytes });
        (&self.bounds[..=found.separators], found)
    }

    fn bounds_len(width: usize) -> usize {
        BOUNDS + 8 * width
    }
}

/// How many of the `records` that `bounds` start with are usual rows of `file`, before one that is
/// not. A record of nothing but separators is no row, and neither is the header.
pub(super) fn count_rows(
    bytes: &[u8],
    bounds: &[u32],
    records: usize,
    file: &FileColumns,
) -> usize {
    let (width, header) = (file.stride(), file.header.as_ref());
    let ends_line = |bound: u32| bytes[bound as usize - 1] == b'\n';
    // Whether `count` fields, the last of which ends its line, are all empty.
    let are_empty = |start: u32, end: u32, count: usize| match (end - start) as usize - count {
        0 => true,
        1 => bytes[end as usize - 2] == b'\r',
        2 => bytes[..end as usize - 1].ends_with(b"\r\r"),
        _ => false,
    };
    let (mut rows, mut start) = (0, bounds[0]);
    while let Some(&end) = bounds.get((rows + 1) * width)
        && width > 0
        && let last = last_word(&bytes[..end as usize])
        && last >> 24 == u32::from(b'\n')
        && !are_empty(start, end, width)
        && !header
            .is_some_and(|it| it.may_end_with(last) && it.is(&bytes[start as usize..end as usize]))
    {
        (rows, start) = (rows + 1, end);
    }
    if let surplus @ 1.. = file.widths.usual_surplus {
        let has_empty_surplus =
            |&row: &usize| are_empty(bounds[row * width - surplus], bounds[row * width], surplus);
        rows = (1..=rows).take_while(has_empty_surplus).count();
    }
    // If every line end is where a row should end, none can lie inside a row.
    if rows == records {
        return rows;
    }
    let is_whole = |row: &usize| !bounds[row * width..][1..width].iter().any(|&it| ends_line(it));
    (0..rows).take_while(is_whole).count()
}

struct Fill<'a> {
    bounds: &'a mut [u32],
    tracker: Tracker,
    bytes: &'a [u8],
}

impl Kernel for Fill<'_> {
    type Output = Found;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Found {
        let Fill { bounds, mut tracker, bytes } = self;
        let (mut at, mut separators, mut records) = (0, 0, 0);
        let (mut quotes, mut escapes, mut returns, mut strays, mut after_return) =
            (0, false, 0, 0, 0);
        while at < bytes.len()
            && records + 64 <= BATCH_ROWS
            && let Some(bounds) = bounds[separators + 1..].first_chunk_mut()
        {
            let marks = tracker.advance(simd, &bytes[at..]);
            if marks.irregular {
                break;
            }
            simd.write_positions(marks.separators, at as u32 + 1, bounds);
            separators += marks.separators.count_ones() as usize;
            records += marks.record_ends.count_ones() as usize;
            (quotes, escapes) = (quotes | marks.quotes, escapes | marks.escapes);
            if marks.returns | after_return != 0 {
                returns |= marks.returns;
                strays |= (marks.returns << 1 | after_return) & !marks.record_ends;
                after_return = marks.returns >> 63;
            }
            at += 64;
        }
        Found {
            separators,
            records,
            has_quotes: quotes != 0,
            has_escapes: escapes,
            has_returns: returns != 0,
            has_stray_returns: strays != 0,
        }
    }
}

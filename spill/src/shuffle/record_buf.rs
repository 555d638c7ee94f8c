//! Records on their way into a table.

/// Enough records for their cache misses to overlap, in few enough bytes to stay in the first
/// cache.
pub(super) const MOST_RECORDS: usize = 64;
const MOST_BYTES: usize = 8 << 10;

/// A few records, which are encoded in place and then go into a table together.
///
/// The delay is what makes it fast. A hash table fetches all their slots at once; and by then the
/// many small stores that built a record have retired, so a wide load of it does not stall.
///
/// It holds 8 KiB and one record. The caller answers for that record's length.
#[derive(Clone, Default)]
pub struct RecordBuf {
    bytes: Vec<u8>,
    /// Where each record's key and value end.
    ends: Vec<(usize, usize)>,
    /// Where the open record and its value start.
    open: (usize, usize),
}

impl RecordBuf {
    /// Opens a record, in place of one that was never ended. Append its key to the buffer.
    #[inline]
    pub fn start_key(&mut self) -> &mut Vec<u8> {
        self.bytes.truncate(self.open.0);
        &mut self.bytes
    }

    /// What has been appended since [`start_key`](RecordBuf::start_key).
    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.bytes[self.open.0..]
    }

    /// Ends the open record's key. Append its value to the buffer.
    #[inline]
    pub fn start_value(&mut self) -> &mut Vec<u8> {
        self.open.1 = self.bytes.len();
        &mut self.bytes
    }

    /// Ends the open record.
    #[inline]
    pub fn end_record(&mut self) {
        self.open.0 = self.bytes.len();
        self.ends.push((self.open.1, self.open.0));
    }

    /// Whether it is time to push the records.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.ends.len() >= MOST_RECORDS || self.bytes.len() >= MOST_BYTES
    }

    /// Whether a record of `len` bytes is worth delaying.
    #[inline]
    pub(super) fn suits(len: usize) -> bool {
        len < MOST_BYTES / 4
    }

    /// The keys and values.
    #[inline]
    pub(super) fn records(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let mut start = 0;
        self.ends.iter().map(move |&(key_end, end)| {
            let start = std::mem::replace(&mut start, end);
            self.bytes[start..end].split_at(key_end - start)
        })
    }

    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.open = (0, 0);
        self.bytes.clear();
    }
}

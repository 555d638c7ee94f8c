//! What a scan meets that is no fault, but that may not be what the user meant.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs::Encoding;
use overspill_spill::{Ending, lock};

use super::earliest::Earliest;
use super::feed::Feed;
use super::options::Settings;
use crate::error::Result;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::io::input::{Chunk, Vectors, count_line_feeds};

/// What spreadsheets call a row of sums.
const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "合計", "合计", "합계"];

/// The warnings of one scan. Each [`Earliest`] holds the file and line of what it is named for.
#[derive(Default)]
pub(super) struct ScanWarnings {
    empty_rows: AtomicU64,
    /// The rows that were left out for repeating their header, and the first that repeats it.
    headers: AtomicU64,
    first_header: Earliest,
    not_utf8: Earliest,
    joined_lines: Earliest,
    cut_line: Earliest,
    /// The last row's place if it looks like a total, and else nothing.
    total: Earliest<Reverse<u64>>,
    /// For each JSON document that is being read, how many more of its arrays open than close.
    open_arrays: Mutex<BTreeMap<String, i64>>,
}

impl ScanWarnings {
    pub fn check_utf8<T>(&self, chunk: &Chunk<'_, T>, piece: u64) {
        let bits = Vectors::best().compiled(
            #[inline(always)]
            || chunk.bytes.iter().fold(0, |bits, byte| bits | byte),
        );
        if !bits.is_ascii() {
            let valid = Encoding::utf8_valid_up_to(chunk.bytes);
            if valid < chunk.bytes.len() {
                self.not_utf8.offer(piece, || place(chunk, valid));
            }
        }
    }

    /// Takes the warnings about a chunk of a table, which has been parsed into `feed`.
    pub fn check_table<T>(&self, chunk: &Chunk<'_, T>, piece: u64, feed: &Feed<'_, '_>) {
        self.empty_rows.fetch_add(feed.empty_rows, Relaxed);
        if let Some((count, offset)) = feed.headers {
            self.headers.fetch_add(count, Relaxed);
            self.first_header.offer(piece, || place(chunk, offset));
        }
        if let Some(offset) = feed.joined_lines {
            self.joined_lines.offer(piece, || place(chunk, offset));
        }
        let is_text = |byte: &u8| !b",;|\t\r\n\" :".contains(byte);
        let Some(last) = chunk.bytes.iter().rposition(is_text) else { return };
        let start = memchr::memrchr(b'\n', &chunk.bytes[..last]).map_or(0, |end| end + 1);
        let mut cells = chunk.bytes[start..].split(|byte| *byte != b' ' && !is_text(byte));
        let label = cells.find(|cell| cell.iter().any(is_text)).unwrap_or_default().trim_ascii();
        let is_total = TOTALS.iter().any(|total| label.eq_ignore_ascii_case(total.as_bytes()));
        self.total
            .offer(Reverse(piece), || if is_total { place(chunk, start) } else { String::new() });
    }

    /// The same for a chunk of a log or of JSON.
    pub fn check_lines<T>(&self, chunk: &Chunk<'_, T>, piece: u64, feed: &Feed<'_, '_>) {
        if let Some(offset) = feed.cut_line {
            self.cut_line.offer(piece, || place(chunk, offset));
        }
        if feed.open_arrays != 0 {
            self.count_arrays(chunk.name.to_owned(), feed.open_arrays);
        }
    }

    fn count_arrays(&self, name: String, opened: i64) {
        let mut open = lock(&self.open_arrays);
        *open.entry(name).or_default() += opened;
        open.retain(|_, count| *count != 0);
    }

    fn first_places(&self) -> [&Earliest; 4] {
        [&self.first_header, &self.not_utf8, &self.joined_lines, &self.cut_line]
    }

    /// The name of a file that ended inside an array.
    pub fn unclosed_array(&self) -> Option<String> {
        lock(&self.open_arrays).iter().find(|(_, count)| **count > 0).map(|(name, _)| name.clone())
    }

    /// Tells the user of each.
    pub fn report(&self, ending: Ending, settings: &Settings) {
        if let Some(place) = self.not_utf8.get() {
            settings.note_stray_bytes(&place);
        }
        if let Some(place) = self.cut_line.get() {
            let warning = "the runtime cut this line, and its rest does not come next, so its \
                           pieces are separate rows";
            settings.warn(&place, warning.to_owned());
        }
        if let Some(place) = self.joined_lines.get() {
            let note = "read several lines as one row, because a quote that opens here closes on \
                        the last of them; if they are rows, use";
            settings.warn(&place, format!("{note} {}", settings.flag("no-quote")));
        }
        if let Some(place) = self.first_header.get() {
            let warning = match self.headers.load(Relaxed) {
                0 => "this row is the same as the header, but was read as data; filter can drop it"
                    .into(),
                1 => "left out this row, which repeats the header".into(),
                count => format!("left out {count} rows that repeat the header, from this one on"),
            };
            settings.warn(&place, warning);
        }
        if ending != Ending::Exhausted {
            return;
        }
        if let Some(place) = self.total.get().filter(|place| !place.is_empty()) {
            let note = "the last row looks like a total, but was read as data; filter can drop it";
            settings.warn(&place, note.to_owned());
        }
    }

    /// The rows of nothing but separators, which were left out.
    pub fn empty_rows(&self) -> u64 {
        self.empty_rows.load(Relaxed)
    }
}

impl Tally for ScanWarnings {
    fn save(&self) -> Saved {
        let places = self.first_places().map(Earliest::get);
        saved((&self.empty_rows, &self.headers, places, self.total.get(), &self.open_arrays))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        type Places = [Option<String>; 4];
        let (empty_rows, headers, places, total, arrays): (_, _, Places, _, BTreeMap<_, _>) =
            loaded(saved)?;
        self.empty_rows.fetch_add(empty_rows, Relaxed);
        self.headers.fetch_add(headers, Relaxed);
        self.first_places().into_iter().zip(places).for_each(|(own, place)| own.adopt(0, place));
        let later = self.total.placed().map_or(0, |(Reverse(last), _)| last + 1);
        self.total.adopt(Reverse(later), total);
        arrays.into_iter().for_each(|(name, opened)| self.count_arrays(name, opened));
        Ok(())
    }
}

fn place<T>(chunk: &Chunk<'_, T>, offset: usize) -> String {
    format!("{}:{}", chunk.name, chunk.first_line + count_line_feeds(&chunk.bytes[..offset]))
}

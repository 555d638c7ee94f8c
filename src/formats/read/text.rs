//! The head of a file as text: its encoding, its line ends, and the lines to skip.

use std::borrow::Cow;

use encoding_rs::Encoding;
use memchr::{memchr, memchr_iter, memchr2, memrchr};

use super::charset::code_page;
use super::options::Settings;
use crate::io::input::{Charset, CommentMark, Framing, Head, Layout, count_line_feeds};

/// How many lines vote on the format of a log.
const LINES_JUDGED: usize = 100;

/// The decoded head of a file.
pub(super) struct Text<'a> {
    decoded: Cow<'a, [u8]>,
    /// Where the lines after `--skip-lines` start.
    start: usize,
    /// Whether the file ends here.
    pub whole: bool,
    pub encoding: Charset,
    cr_ends_lines: bool,
    skip_lines: u64,
    comment: Option<CommentMark>,
    raw: bool,
}

impl<'a> Text<'a> {
    /// The head of a log, which is decoded only if the user or the bytes say how.
    pub fn of_log(head: &Head<'a>, settings: &Settings) -> Text<'a> {
        if settings.options.raw {
            let encoding = settings.encoding.map_or(Charset::UTF_8, |named| named.of(head));
            return Text::new(head, settings, encoding, |_| false);
        }
        let encoding = certain_encoding(head, settings).unwrap_or(Charset::UTF_8);
        // A progress bar writes many carriage returns on one line.
        let only_returns = |text: &[u8]| memchr(b'\n', text).is_none() && text.contains(&b'\r');
        Text::new(head, settings, encoding, only_returns)
    }

    /// The head of a table, which may be in a legacy code page.
    pub fn of_table(head: &Head<'a>, settings: &Settings) -> Text<'a> {
        let encoding = certain_encoding(head, settings).unwrap_or_else(|| {
            code_page(head.bytes).map_or(Charset::UTF_8, |guess| noted(guess, head, settings))
        });
        // Where rows end in carriage returns, quoted fields may still hold line feeds.
        let mostly_returns = |text: &[u8]| {
            let lone = |&at: &usize| text[at] == b'\r' && text.get(at + 1) != Some(&b'\n');
            memchr2(b'\r', b'\n', text).is_some_and(|first| lone(&first))
                && 2 * memchr_iter(b'\r', text).filter(lone).count() as u64 > count_line_feeds(text)
                && !text.windows(3).any(|end| end == b"\r\r\n")
        };
        Text::new(head, settings, encoding, mostly_returns)
    }

    fn new(
        head: &Head<'a>,
        settings: &Settings,
        encoding: Charset,
        cr_ends_lines: impl Fn(&[u8]) -> bool,
    ) -> Text<'a> {
        let mut decoded = head.text(encoding, false);
        let cr_ends_lines = cr_ends_lines(&decoded);
        if cr_ends_lines {
            decoded = head.text(encoding, true);
        }
        let skip_lines = settings.options.skip_lines.unwrap_or(0);
        let mut starts = [0].into_iter().chain(memchr_iter(b'\n', &decoded).map(|end| end + 1));
        let start =
            starts.nth(skip_lines.try_into().unwrap_or(usize::MAX)).unwrap_or(decoded.len());
        let (comment, raw) = (settings.options.comment, settings.options.raw);
        Text {
            decoded,
            start,
            whole: head.whole,
            encoding,
            cr_ends_lines,
            skip_lines,
            comment,
            raw,
        }
    }

    /// What follows the lines that the user skips.
    pub fn bytes(&self) -> &[u8] {
        &self.decoded[self.start..]
    }

    /// The [`bytes`](Text::bytes) without a last line that the head cuts off.
    pub fn whole_lines(&self) -> &[u8] {
        let bytes = self.bytes();
        if self.whole { bytes } else { &bytes[..memrchr(b'\n', bytes).map_or(0, |end| end + 1)] }
    }

    /// Those lines that are neither blank nor comments, without their ends.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let lines = self.whole_lines().split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
        lines.filter(|line| !line.is_empty() && !self.comment.is_some_and(|mark| mark.starts(line)))
    }

    /// The first of those, which show the format of a log.
    pub fn sample(&self) -> Vec<&[u8]> {
        self.lines().take(LINES_JUDGED).collect()
    }

    /// Whether the text is in Unicode's NFC.
    pub fn is_composed(&self) -> bool {
        let is_composed = |text: &str| text.is_ascii() || unicode_normalization::is_nfc(text);
        self.bytes().utf8_chunks().all(|chunk| is_composed(chunk.valid()))
    }

    /// The number in its file of the line that has `offset` of the [`bytes`](Text::bytes).
    pub fn line_at(&self, offset: usize) -> u64 {
        self.skip_lines.saturating_add(count_line_feeds(&self.bytes()[..offset]) + 1)
    }

    /// The layout of a file whose records begin at `offset` of the [`bytes`](Text::bytes).
    pub fn layout<T>(&self, offset: usize, framing: Framing, info: T) -> Layout<T> {
        let unended = self.bytes()[..offset].last().is_some_and(|&byte| byte != b'\n');
        let skip_lines = self.line_at(offset) - u64::from(!unended);
        let Text { encoding, cr_ends_lines, .. } = *self;
        let keeps_mark = self.raw && encoding == Charset::UTF_8;
        Layout { encoding, keeps_mark, cr_ends_lines, skip_lines, ..Layout::new(framing, info) }
    }
}

fn certain_encoding(head: &Head<'_>, settings: &Settings) -> Option<Charset> {
    let named = || settings.encoding.map(|named| named.of(head));
    let utf16 = || head.unmarked_utf16().map(|guess| noted(guess, head, settings));
    head.marked_encoding().map(Charset::Standard).or_else(named).or_else(utf16)
}

/// Tells the user of a `guess`.
fn noted(guess: &'static Encoding, head: &Head<'_>, settings: &Settings) -> Charset {
    let (name, flag) = (guess.name(), settings.flag("encoding"));
    settings.note(head.name, format!("read as {name}, which is a guess; {flag} overrides it"));
    Charset::Standard(guess)
}

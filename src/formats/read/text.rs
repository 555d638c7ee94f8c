//! The head of a file as text: its encoding, its line ends, and the lines to skip.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use memchr::{memchr, memchr_iter, memchr2};

use super::options::Settings;
use crate::io::input::{Framing, Head, Layout, count_line_feeds};

/// How much of the lines that are not ASCII a code page is guessed from.
const CODE_PAGE_SAMPLE: usize = 16 << 10;

/// The decoded head of a file.
pub(super) struct Text<'a> {
    decoded: Cow<'a, [u8]>,
    /// Where the lines after `--skip-lines` start.
    start: usize,
    /// Whether the file ends here.
    pub whole: bool,
    pub encoding: &'static Encoding,
    cr_ends_lines: bool,
    skip_lines: u64,
}

impl<'a> Text<'a> {
    /// The head of a log, which is decoded only if the user or the bytes say how.
    pub fn of_log(head: &Head<'a>, settings: &Settings) -> Text<'a> {
        let encoding = certain_encoding(head, settings).unwrap_or(UTF_8);
        // A progress bar writes many carriage returns on one line.
        let only_returns = |text: &[u8]| memchr(b'\n', text).is_none() && text.contains(&b'\r');
        Text::new(head, settings, encoding, only_returns)
    }

    /// The head of a table, which may be in a legacy code page.
    pub fn of_table(head: &Head<'a>, settings: &Settings) -> Text<'a> {
        let encoding = certain_encoding(head, settings).unwrap_or_else(|| {
            let guess = code_page(head.bytes);
            guess.inspect(|guess| note_guess(guess, head, settings)).unwrap_or(UTF_8)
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
        encoding: &'static Encoding,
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
        Text { decoded, start, whole: head.whole, encoding, cr_ends_lines, skip_lines }
    }

    /// What follows the lines that the user skips.
    pub fn bytes(&self) -> &[u8] {
        &self.decoded[self.start..]
    }

    /// Those of the [`bytes`](Text::bytes) that are whole lines and not blank, without their ends.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let lines = self.bytes().split_inclusive(|&byte| byte == b'\n');
        let whole = lines.filter(|line| self.whole || line.ends_with(b"\n"));
        whole.map(<[u8]>::trim_ascii_end).filter(|line| !line.is_empty())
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
        Layout { encoding, cr_ends_lines, skip_lines, framing, info }
    }
}

fn certain_encoding(head: &Head<'_>, settings: &Settings) -> Option<&'static Encoding> {
    let utf16 = || head.unmarked_utf16().inspect(|guess| note_guess(guess, head, settings));
    head.marked_encoding().or(settings.encoding).or_else(utf16)
}

fn note_guess(encoding: &'static Encoding, head: &Head<'_>, settings: &Settings) {
    let (name, flag) = (encoding.name(), settings.flag("encoding"));
    settings.note(head.name, format!("read as {name}, which is a guess; {flag} overrides it"));
}

/// The likeliest code page, unless `bytes` are UTF-8 apart from a few strays.
fn code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    // An error with no length means that the head merely ends in the middle of a character.
    let error = str::from_utf8(bytes).err()?;
    if error.error_len().is_none() && bytes.len() >= Head::LEN {
        return None;
    }
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid {
        return None;
    }
    // Lone signs such as © and € say nothing of a language.
    let in_word = |byte: u8| !byte.is_ascii() || byte.is_ascii_alphabetic();
    if !bytes.windows(2).any(|pair| !pair.is_ascii() && in_word(pair[0]) && in_word(pair[1])) {
        return Some(WINDOWS_1252);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut room = CODE_PAGE_SAMPLE;
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|l| !l.is_ascii()) {
        let sample = &line[..line.len().min(room)];
        detector.feed(sample, false);
        room -= sample.len();
    }
    Some(detector.guess(None, Utf8Detection::Deny))
}

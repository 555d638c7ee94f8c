//! The character set that the user names, or that the bytes of a table suggest.

use std::collections::HashSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{EUC_JP, EUC_KR, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use oem_cp::code_table;

use crate::io::input::{Charset, Head};

/// How much of the lines that are not ASCII a code page is guessed from.
const CODE_PAGE_SAMPLE: usize = 16 << 10;

/// The code pages of DOS and of Windows' console that the WHATWG Encoding Standard leaves out.
const DOS_PAGES: [(&str, &[char; 128]); 10] = [
    ("cp437", &code_table::DECODING_TABLE_CP437),
    ("cp737", &code_table::DECODING_TABLE_CP737),
    ("cp775", &code_table::DECODING_TABLE_CP775),
    ("cp850", &code_table::DECODING_TABLE_CP850),
    ("cp852", &code_table::DECODING_TABLE_CP852),
    ("cp855", &code_table::DECODING_TABLE_CP855),
    ("cp858", &code_table::DECODING_TABLE_CP858),
    ("cp860", &code_table::DECODING_TABLE_CP860),
    ("cp863", &code_table::DECODING_TABLE_CP863),
    ("cp865", &code_table::DECODING_TABLE_CP865),
];

/// What `--encoding` says.
#[derive(Clone, Copy)]
pub(super) enum NamedCharset {
    Exactly(Charset),
    /// UTF-16, in whichever order of bytes each file has.
    Utf16,
}

impl NamedCharset {
    pub fn new(name: &str) -> Option<NamedCharset> {
        let bare = name.trim().to_ascii_lowercase().replace(['-', '_'], "");
        if ["utf16", "ucs2", "unicode"].contains(&&*bare) {
            return Some(NamedCharset::Utf16);
        }
        let number = ["cp", "ibm", "oem", "dos"].iter().find_map(|it| bare.strip_prefix(it));
        let page = DOS_PAGES.into_iter().find(|(name, _)| name[2..] == *number.unwrap_or(&bare));
        let page = page.map(|(name, upper_half)| Charset::Dos { name, upper_half });
        page.or_else(|| encoding_named(name).map(Charset::Standard)).map(NamedCharset::Exactly)
    }

    /// The character set of the file that starts with `head`, and has no byte-order mark.
    pub fn of(self, head: &Head<'_>) -> Charset {
        let NamedCharset::Exactly(charset) = self else {
            // Line ends, separators and digits have a zero as their high byte.
            let units = head.bytes.as_chunks::<2>().0;
            let count = |high: usize| {
                units
                    .iter()
                    .filter(|unit| unit[high] == 0 && (b'\t'..=b'~').contains(&unit[1 - high]))
                    .count()
            };
            return Charset::Standard(if count(0) > count(1) { UTF_16BE } else { UTF_16LE });
        };
        charset
    }
}

/// Knows the labels of the WHATWG Encoding Standard, and Windows' names for the same encodings.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_ascii_lowercase();
    let dashed = name.replace('_', "-");
    let label = match dashed.as_str() {
        "cp932" | "shiftjis" => "shift_jis",
        "cp936" => "gbk",
        "cp949" | "ms949" | "uhc" => "euc-kr",
        "cp950" => "big5",
        "cp874" => "windows-874",
        "latin-1" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "utf16le" | "utf-16-le" => "utf-16le",
        "utf16be" | "utf-16-be" => "utf-16be",
        "utf-8-sig" | "cp65001" => "utf-8",
        other => other,
    };
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    known(&name).or_else(|| known(label))
}

/// The likeliest code page, unless `bytes` are UTF-8 apart from a few strays.
pub(super) fn code_page(bytes: &[u8]) -> Option<&'static Encoding> {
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
    let guess = detector.guess(None, Utf8Detection::Deny);
    Some(if guess == EUC_JP && is_all_hangul(bytes) { EUC_KR } else { guess })
}

/// Whether text of two bytes a character has many of EUC-KR's syllables, and next to nothing else.
///
/// The same bytes are kanji in EUC-JP, and the detector takes Korean names for those. But Japanese
/// also has kana, in rows `A4` and `A5`, and a fifth of its common kanji lie beyond the syllables.
fn is_all_hangul(mut bytes: &[u8]) -> bool {
    let (mut syllables, mut others) = (HashSet::new(), HashSet::new());
    while let Some(&lead) = bytes.split_off_first() {
        match lead {
            0..0x80 => {}
            0xb0..=0xc8 => _ = syllables.insert((lead, bytes.split_off_first())),
            // The first rows hold punctuation in both.
            0xa1..=0xa3 => _ = bytes.split_off_first(),
            _ => _ = others.insert((lead, bytes.split_off_first())),
        }
    }
    syllables.len() >= 6 + 20 * others.len()
}

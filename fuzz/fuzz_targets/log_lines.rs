//! The log formats and their detection: no panic, and the same rows at any chunk length.

#![no_main]

use overspill::formats::InputFormat::{Access, Lines, Logfmt, Syslog};
use overspill::formats::read::ReadOptions;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, chunk_len, text @ ..] = data else { return };
    let formats = [Some(Access), Some(Syslog), Some(Logfmt), Some(Lines), None];
    let format = formats[usize::from(*choice) % formats.len()];
    let options = ReadOptions { format, ..ReadOptions::default() };
    overspill_fuzz::check_chunking(text, &options, *chunk_len);
});

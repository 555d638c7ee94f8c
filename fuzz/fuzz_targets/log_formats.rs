//! `--log-format`. The first line is the format string, and the others are its log.

#![no_main]

use overspill::formats::read::ReadOptions;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [chunk_len, text @ ..] = data else { return };
    let mut parts = text.splitn(2, |&byte| byte == b'\n');
    let Some(Ok(format)) = parts.next().map(str::from_utf8) else { return };
    let options = ReadOptions { log_format: Some(format.to_owned()), ..ReadOptions::default() };
    overspill_fuzz::check_chunking(parts.next().unwrap_or_default(), &options, *chunk_len);
});

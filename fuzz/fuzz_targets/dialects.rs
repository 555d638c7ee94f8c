//! Escapes, comments, aligned columns and ragged rows. The first byte chooses among them.

#![no_main]

use overspill::formats::InputFormat::{Csv, W3c};
use overspill::formats::read::{Delimiter, ReadOptions};
use overspill::io::input::CommentMark;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [settings, chunk_len, text @ ..] = data else { return };
    let bit = |number: u8| settings >> number & 1 == 1;
    let options = ReadOptions {
        format: Some(if bit(0) { W3c } else { Csv }),
        escape: bit(1).then_some(b'\\'),
        no_quote: bit(2),
        comment: bit(3).then_some(CommentMark::HASH),
        ragged: bit(4),
        delimiter: bit(5).then_some(Delimiter::Whitespace),
        names: bit(6).then(|| vec!["x".into(), "y".into()]),
        encoding: Some("utf-8".into()),
        ..ReadOptions::default()
    };
    let start: &[u8] = if bit(0) { b"#Fields: x y\n" } else { b"" };
    overspill_fuzz::check_chunking(&[start, text].concat(), &options, *chunk_len);
});

//! The JSON Lines reader, against `serde_json`.

#![no_main]

use overspill::formats::InputFormat;
use overspill::formats::read::{OnError, ReadOptions};
use overspill::value::Kind;
use overspill_fuzz::{check_chunking, read};
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [chunk_len, text @ ..] = data else { return };
    let options = ReadOptions { format: Some(InputFormat::Jsonl), ..ReadOptions::default() };
    check_chunking(text, &options, *chunk_len);

    // The reader also takes what `serde_json` does not, such as NaN and lone surrogates.
    let Ok(expected) = serde_json::from_slice::<Value>(text) else { return };
    let one_line = text.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte });
    let line: Vec<u8> = b"{\"v\":".iter().copied().chain(one_line).chain(*b"}\n").collect();
    let options = ReadOptions { chunk_len: Some(1 << 13), ..options };
    let found = match &read(&line, &options, OnError::Fail, &["v"]).unwrap()[0][0] {
        (text, Kind::Text) => Value::from(str::from_utf8(text).unwrap()),
        (text, Kind::Json) => serde_json::from_slice(text).unwrap(),
        _ => Value::Null,
    };
    assert_eq!(found, expected);
});

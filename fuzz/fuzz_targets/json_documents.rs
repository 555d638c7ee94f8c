//! JSON in any layout, against `serde_json`.

#![no_main]

use overspill::formats::InputFormat;
use overspill::formats::read::{OnError, ReadOptions};
use overspill::value::Kind;
use overspill_fuzz::{check_chunking, read};
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [chunk_len, text @ ..] = data else { return };
    let options = ReadOptions { format: Some(InputFormat::Json), ..ReadOptions::default() };
    check_chunking(text, &options, *chunk_len);

    let Ok(expected) = serde_json::from_slice::<Value>(text) else { return };
    let object = [b"{\"v\":", text, b"}"].concat();
    let array = [&b"[\n"[..], &object, b",", &object, b"]"].concat();
    let options = ReadOptions { chunk_len: Some(usize::from(*chunk_len) + 1), ..options };
    let value = |row: &Vec<(Vec<u8>, Kind)>| match &row[0] {
        (text, Kind::Text) => Value::from(str::from_utf8(text).unwrap()),
        (text, Kind::Json) => serde_json::from_slice(text).unwrap(),
        _ => Value::Null,
    };
    let rows = read(&array, &options, OnError::Fail, &["v"]).unwrap();
    assert_eq!(rows.iter().map(value).collect::<Vec<_>>(), [expected.clone(), expected]);
});

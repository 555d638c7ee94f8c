//! Parquet: any bytes give rows or an error, and the same ones each time.

#![no_main]

use overspill::formats::InputFormat;
use overspill::formats::read::{OnError, ReadOptions};
use overspill_fuzz::read;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let options = ReadOptions { format: Some(InputFormat::Parquet), ..ReadOptions::default() };
    let rows = || read(data, &options, OnError::Fail, &[]).map_err(|error| error.kind());
    assert_eq!(rows(), rows());
});

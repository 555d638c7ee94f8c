//! The table reader, against the `csv` crate and against itself at another chunk length.

#![no_main]

use overspill::formats::InputFormat;
use overspill::formats::read::{Delimiter, OnError, ReadOptions};
use overspill_fuzz::{check_chunking, read};

type Table = Vec<Vec<Vec<u8>>>;

const HEADER: &[u8] = b"x,y\n";

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [chunk_len, text @ ..] = data else { return };
    let detected = ReadOptions { format: Some(InputFormat::Csv), ..ReadOptions::default() };
    check_chunking(text, &detected, *chunk_len);

    let options = ReadOptions {
        delimiter: Some(Delimiter::Byte(b',')),
        skip_lines: Some(0),
        judges_bad_rows: true,
        encoding: Some("utf-8".into()),
        chunk_len: Some(usize::from(*chunk_len) + 1),
        ..detected
    };
    let ours = |text: &[u8]| {
        let rows = read(text, &options, OnError::Fail, &[]).ok()?.into_iter();
        Some(data_rows(rows.map(|row| row.into_iter().map(|field| field.0).collect())))
    };
    let text = [HEADER, text].concat();
    let records = csv::ReaderBuilder::new().flexible(true).from_reader(&text[..]);
    let records = records.into_byte_records().map(Result::unwrap);
    let theirs = data_rows(records.map(|row| row.iter().map(<[u8]>::to_vec).collect()));

    // The `csv` crate accepts anything. It ends a record at a lone CR, and keeps spaces after a quote.
    let differs = |pair: &[u8]| (pair[0] == b'\r' && pair[1] != b'\n') || pair == b"\" ";
    if let Some(ours) = ours(&text).filter(|_| !text.windows(2).any(differs)) {
        assert_eq!(ours, theirs);
    }

    let pairs: Table = theirs.into_iter().filter(|row| row.len() == 2).collect();
    let mut writer = csv::Writer::from_writer(HEADER.to_vec());
    pairs.iter().for_each(|row| writer.write_record(row).unwrap());
    assert_eq!(ours(&writer.into_inner().unwrap()), Some(pairs));
});

/// The reader leaves out blank rows, and those that repeat the header.
fn data_rows(rows: impl Iterator<Item = Vec<Vec<u8>>>) -> Table {
    rows.filter(|row| !row.concat().trim_ascii().is_empty() && *row != [b"x", b"y"]).collect()
}

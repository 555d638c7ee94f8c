//! The log formats, their prefixes, their entries of several lines, and their detection.

#![no_main]

use overspill::formats::InputFormat::*;
use overspill::formats::read::{OnError, ReadOptions};
use overspill_fuzz::{check_chunking, read};

/// Columns that only their names find.
const EXTRA: [&str; 6] = ["line", "vhost", "extra", "message", "container", "path"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, chunk_len, text @ ..] = data else { return };
    let formats = [Access, Syslog, Logfmt, Lines, NginxError, Cri, Compose, Alb, Elb, Nlb, S3];
    let options = ReadOptions {
        format: formats.get(usize::from(choice & 15)).copied(),
        multiline: choice & 16 != 0,
        raw: choice & 32 != 0,
        job_text: EXTRA.join(","),
        ..ReadOptions::default()
    };
    check_chunking(text, &options, *chunk_len);
    let _ = read(text, &options, OnError::Skip, &[EXTRA[usize::from(*chunk_len) % EXTRA.len()]]);
});

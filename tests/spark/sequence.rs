//! Copies sequence files through Rust's types, for `sequence_files.py`.
//!
//! Each folder in `theirs` is named for its classes and its compression. Its pairs are printed as
//! JSON, and saved in the same way under `ours`.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};

use overspill::prelude::*;
use overspill::{SequenceCodec, SequenceCompression, VInt, VLong, Writable};
use serde_json::{Value, json};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args().nth(1).ok_or("run tests/spark/sequence_files.py instead")?;
    let folder = PathBuf::from(folder);
    let ctx = Context::builder().memory(16 << 20).threads(2).build()?;
    let mut answers = BTreeMap::new();
    for entry in std::fs::read_dir(folder.join("theirs"))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let (classes, compression) = name.split_once('.').ok_or("a name has no dot")?;
        let copier = Copier {
            ctx: &ctx,
            from: &folder.join("theirs").join(&name),
            to: &folder.join("ours").join(&name),
            compression: parse_compression(compression).ok_or("unknown compression")?,
        };
        let pairs = match classes {
            "Text-Bytes" => copier.run::<String, Vec<u8>>(|key, value| json!([key, hex(&value)])),
            "Int-Text" => copier.run::<i32, String>(|key, value| json!([key, value])),
            "Long-Double" => copier.run::<i64, f64>(|key, value| json!([key, value])),
            "Short-Float" => copier.run::<i16, f32>(|key, value| json!([key, f64::from(value)])),
            "Byte-Null" => copier.run::<i8, ()>(|key, value| json!([key, value])),
            "Null-Boolean" => copier.run::<(), bool>(|key, value| json!([key, value])),
            "VInt-VLong" => copier.run::<VInt, VLong>(|key, value| json!([key.0, value.0])),
            _ => return Err(format!("unknown classes {classes}").into()),
        };
        answers.insert(name, pairs?);
    }
    println!("{}", serde_json::to_string(&answers)?);
    Ok(())
}

struct Copier<'a> {
    ctx: &'a Context,
    from: &'a Path,
    to: &'a Path,
    compression: SequenceCompression,
}

impl Copier<'_> {
    fn run<K: Writable, V: Writable>(
        &self,
        show: fn(K, V) -> Value,
    ) -> overspill::Result<Vec<Value>> {
        let pairs = self.ctx.sequence_file::<K, V>(self.from);
        pairs.save_as_sequence_file_with(self.to, self.compression)?;
        pairs.map(move |(key, value)| show(key, value)).collect()
    }
}

fn parse_compression(name: &str) -> Option<SequenceCompression> {
    let Some((unit, codec)) = name.split_once('.') else { return Some(SequenceCompression::None) };
    let codec = match codec {
        "Default" | "Deflate" => SequenceCodec::Deflate,
        "Gzip" => SequenceCodec::Gzip,
        "Snappy" => SequenceCodec::Snappy,
        "Lz4" => SequenceCodec::Lz4,
        _ => return None,
    };
    match unit {
        "RECORD" => Some(SequenceCompression::Record(codec)),
        "BLOCK" => Some(SequenceCompression::Block(codec)),
        _ => None,
    }
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

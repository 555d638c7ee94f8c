//! `--partition-by`: a folder for each key, such as `day=1/part-00000.csv`.
//!
//! The rows are sorted by key first. So a worker has one file open, however many keys there are.

use std::io::Write;

use overspill_spill::{Cursor, Cut, Merge};

use super::sort::sorted;
use crate::error::{Error, Result};
use crate::formats::read::NO_VALUE;
use crate::formats::write::{Finisher, RowWriter};
use crate::formats::{OutputFormat, RowBuf};
use crate::io::output::{Output, StagedFolder};
use crate::table::expr::Item;
use crate::table::flow::Stream;
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};
use crate::value::quoted;

/// The rows of a file are written once they have this many bytes.
const BUFFER: usize = 128 << 10;

/// The most bytes in the name of a folder, on the usual file systems.
const LONGEST_NAME: usize = 255;

/// How rows are divided among files, and written.
pub struct Partitions {
    pub by: Vec<Item>,
    /// The columns in the files, and a writer of rows that have only those.
    pub columns: Vec<usize>,
    pub writer: RowWriter,
    pub format: OutputFormat,
    pub extension: &'static str,
    pub step: StepId,
}

/// Runs `stream` into `folder`, which the caller commits.
pub fn write(
    stream: Stream,
    partitions: &Partitions,
    folder: &StagedFolder,
    cx: &Runtime,
) -> Result<()> {
    let (key, packer) =
        (Key::of_items(&partitions.by), Packer::new(partitions.columns.clone(), None));
    let (step, order) = (partitions.step, Order::unchecked(key.clone()));
    let rows = cx.shuffled(step, Cut::BetweenKeys, || sorted(cx, step, stream, order, &packer))?;
    let finisher = Finisher::new(partitions.format).memory();
    let need = 2 * BUFFER + RowBuf::MEMORY + RowWriter::MEMORY + finisher + 2 * row_len(&rows);
    cx.merge(step, &[&rows], Cut::BetweenKeys, need, |worker, pieces| {
        let _charge = worker.budget().reserve(need, "a row")?;
        let (row, buffer) = Default::default();
        let mut writer = PartWriter { partitions, packer: &packer, row, buffer };
        while let Some([merge]) = pieces.take()? {
            let mut has_row = merge.advance()?;
            while has_row {
                let mut file = (
                    create_part(folder, (&partitions.by, &key), merge.key(), partitions.extension)?,
                    Finisher::new(partitions.format),
                );
                has_row = writer.write_key(merge, &mut file)?;
                let (mut output, finisher) = file;
                finisher.finish(|bytes| output.write(bytes))?;
                output.commit()?;
                worker.check()?;
            }
        }
        Ok(())
    })
}

/// The file in `folder` for the rows whose `key`, of the items `by`, is `encoded` so.
pub fn create_part(
    folder: &StagedFolder,
    (by, key): (&[Item], &Key),
    mut encoded: &[u8],
    extension: &str,
) -> Result<Output> {
    let mut folders = Vec::new();
    for (item, part) in by.iter().zip(key.parts()) {
        let (mut text, name) = (Vec::new(), &item.column.name);
        part.codec.decode(&mut encoded, &mut text);
        let own = folder_name(name, &text[..text.len().min(LONGEST_NAME)]);
        if own.len() > LONGEST_NAME {
            return Err(Error::bad_record(format!(
                "--partition-by: {} in column {name} is too long for the name of a folder; \
                     shorten it, as with substr({}, 1, 50)",
                quoted(&text),
                item.as_typed()
            )));
        }
        folders.push(own);
    }
    folder.file_in(&folders, &format!("part-00000.{extension}"))
}

/// `key=value` as Hive writes it. The equals sign keeps it from being `..`, and no separator of any
/// system stays in it.
fn folder_name(key: &str, value: &[u8]) -> String {
    let escaped = |text: &[u8]| {
        let mut out = Vec::new();
        for chunk in text.utf8_chunks() {
            let is_special =
                |byte: u8| byte.is_ascii_control() || b"\"#%'*/:=?\\{[]^".contains(&byte);
            let valid = chunk.valid().bytes().map(|byte| (byte, is_special(byte)));
            for (byte, is_escaped) in valid.chain(chunk.invalid().iter().map(|&byte| (byte, true)))
            {
                let _ =
                    if is_escaped { write!(out, "%{byte:02X}") } else { out.write_all(&[byte]) };
            }
        }
        String::from_utf8_lossy(&out).into_owned()
    };
    let value = match value {
        [] => NO_VALUE.to_owned(),
        _ if value == NO_VALUE.as_bytes() => NO_VALUE.replacen('_', "%5F", 1),
        _ => escaped(value),
    };
    // Readers pass over a folder whose name starts with one of these.
    let key = match escaped(key.as_bytes()) {
        key if key.starts_with(['.', '_']) => format!("%{:02X}{}", key.as_bytes()[0], &key[1..]),
        key => key,
    };
    let name = format!("{key}={value}");
    if cfg!(windows) { for_windows(&name) } else { name }
}

/// Escapes what Windows refuses in a name, and a last dot or space, which it would drop.
fn for_windows(name: &str) -> String {
    let escape = |(at, character): (usize, char)| match character {
        '<' | '>' | '|' => format!("%{:02X}", character as u8),
        '.' | ' ' if at + 1 == name.len() => format!("%{:02X}", character as u8),
        _ => character.to_string(),
    };
    name.char_indices().map(escape).collect()
}

/// One worker's buffers.
struct PartWriter<'a> {
    partitions: &'a Partitions,
    packer: &'a Packer,
    row: RowBuf,
    buffer: Vec<u8>,
}

impl PartWriter<'_> {
    /// Writes the rows that have the key of the current one. Returns whether another follows.
    fn write_key(
        &mut self,
        merge: &mut Merge,
        (output, finisher): &mut (Output, Finisher),
    ) -> Result<bool> {
        let PartWriter { partitions: Partitions { writer, .. }, packer, row, buffer } = self;
        let mut flush = |buffer: &mut Vec<u8>| {
            finisher.feed(buffer, |bytes| output.write(bytes)).map(|()| buffer.clear())
        };
        writer.header(buffer);
        loop {
            let packed = merge.value();
            // A row of empty fields needs quotes, or it would be taken for a blank one.
            let is_usual = (packer.columns().len() + 1..BUFFER).contains(&packed.len());
            if is_usual && writer.copies_plain_rows() && Packer::is_line(packed) {
                packer.unpack_line(&[], packed, buffer);
                buffer.push(b'\n');
            } else {
                row.clear();
                packer.unpack(&[], packed, row);
                match row.row() {
                    row if writer.is_long(&row) => writer.row_in_parts(&row, |part| {
                        buffer.extend_from_slice(part);
                        flush(buffer)
                    })?,
                    row => writer.row(&row, buffer),
                }
            }
            let has_row = merge.advance()?;
            if !has_row || !merge.repeats() {
                return flush(buffer).map(|()| has_row);
            } else if buffer.len() >= BUFFER {
                flush(buffer)?;
            }
        }
    }
}

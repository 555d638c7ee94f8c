//! Saves pairs as a folder with a sequence file for each partition.

use std::path::Path;

use overspill_spill::varint;

use super::Writable;
use crate::dataset::Dataset;
use crate::dataset::files::PartWriter;
use crate::dataset::run::{ActiveJob, Piece, Reassembler};
use crate::error::Result;
use crate::sequence::{Header, SequenceCompression, Writer};

impl<K: Writable, V: Writable> Dataset<(K, V)> {
    /// Writes each partition as an uncompressed Hadoop sequence file, with the classes that
    /// [`Writable`] gives. The folder is as for [`save_as_text_file`](Dataset::save_as_text_file).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("halves");
    /// let ctx = Context::new()?;
    /// ctx.parallelize([(1, 0.5), (3, 1.5)]).save_as_sequence_file(&folder)?;
    /// assert_eq!(ctx.sequence_file::<i32, f64>(&folder).collect()?, [(1, 0.5), (3, 1.5)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn save_as_sequence_file(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.save_as_sequence_file_with(folder, SequenceCompression::None)
    }

    /// Like [`save_as_sequence_file`](Dataset::save_as_sequence_file), with compression.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// use overspill::{SequenceCodec, SequenceCompression};
    ///
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("lines");
    /// let ctx = Context::new()?;
    /// let lines = ctx.text_file("datasets/examples/words.txt").map(|line| ((), line));
    /// let snappy = SequenceCompression::Block(SequenceCodec::Snappy);
    /// lines.save_as_sequence_file_with(&folder, snappy)?;
    /// assert_eq!(ctx.sequence_file::<(), String>(&folder).count()?, 100);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn save_as_sequence_file_with(
        &self,
        folder: impl AsRef<Path>,
        compression: SequenceCompression,
    ) -> Result<()> {
        let mut parts = PartWriter::create(folder.as_ref(), "")?;
        let job = self.job()?;
        let engine = job.engine();
        parts.reserve(engine)?;
        let longest = ActiveJob::longest_record(engine);
        let for_writer = Writer::memory(compression, longest);
        let _charge =
            engine.reserve(for_writer + Reassembler::memory(engine), "saving sequence files")?;
        let header =
            Header { key_class: K::CLASS.into(), value_class: V::CLASS.into(), compression };
        let mut files = SequenceParts { parts, writer: Writer::new(header, longest)?, current: 0 };

        // A record travels as its key, its value and the key's length, since that is known last.
        let encoder = || {
            let mut record = Vec::new();
            move |(key, value): (K, V), _: &Piece<'_, (K, V)>, out: &mut Vec<u8>| {
                record.clear();
                key.write(&mut record);
                let key_len = record.len() as u32;
                value.write(&mut record);
                ActiveJob::check_record(engine, record.len())?;
                varint::put(out, (record.len() + size_of_val(&key_len)) as u64);
                out.extend_from_slice(&record);
                out.extend_from_slice(&key_len.to_le_bytes());
                Ok(())
            }
        };
        let mut records = Reassembler::default();
        let count = job.deliver(self, "save", encoder, &mut |part, bytes| {
            files.end_parts_before(part)?;
            records.push(bytes, |record| files.push(record))
        })?;
        files.end_parts_before(count)?;
        files.parts.finish(count)?.commit()
    }
}

struct SequenceParts {
    parts: PartWriter,
    writer: Writer,
    /// The first part that has not been ended.
    current: usize,
}

impl SequenceParts {
    fn push(&mut self, record: &[u8]) -> Result<()> {
        let (both, key_len) = record.split_last_chunk().unwrap_or((&[], &[0; 4]));
        let (key, value) = both.split_at(u32::from_le_bytes(*key_len) as usize);
        self.writer.push([key, value], &mut |bytes| self.parts.write(self.current, bytes))
    }

    /// A part without records still gets its header, since Hadoop refuses an empty file.
    fn end_parts_before(&mut self, part: usize) -> Result<()> {
        while self.current < part {
            self.writer.end_file(&mut |bytes| self.parts.write(self.current, bytes))?;
            self.current += 1;
        }
        Ok(())
    }
}

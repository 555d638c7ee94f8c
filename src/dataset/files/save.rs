//! Saves a dataset as a folder with a text file for each partition.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;
use std::sync::OnceLock;

use overspill_spill::Engine;
use serde::Serialize;

use crate::codec::ToText;
use crate::dataset::Dataset;
use crate::dataset::run::Piece;
use crate::error::{Error, Result};
use crate::io::output::{Output, StagedFolder};

impl<T: Send + 'static> Dataset<T> {
    /// Writes a line for each item, as [`ToText`] describes.
    ///
    /// `folder` must not exist. It appears whole or not at all, with `part-00000` and so on, one
    /// for each partition, and an empty `_SUCCESS`. In S3, as `s3://bucket/folder`, the parts
    /// appear one by one and `_SUCCESS` last, and a failure deletes them.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("prices");
    /// let ctx = Context::new()?;
    /// ctx.parallelize([("tea", 3.5), ("milk", 1.0)]).save_as_text_file(&folder)?;
    /// assert_eq!(ctx.text_file(&folder).collect()?, ["tea\t3.5", "milk\t1"]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn save_as_text_file(&self, folder: impl AsRef<Path>) -> Result<()>
    where
        T: ToText,
    {
        self.save(folder.as_ref(), "", &OnceLock::new(), || {
            let mut line = String::new();
            move |item: T, out: &mut Vec<u8>| {
                line.clear();
                item.write_text(&mut line);
                line.push('\n');
                out.extend_from_slice(line.as_bytes());
                Ok(())
            }
        })
    }

    /// Writes a row of CSV for each item, to `part-00000.csv` and so on. For structs, each part
    /// that has rows starts with a header. The folder is as for
    /// [`save_as_text_file`](Dataset::save_as_text_file).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("prices");
    /// #[derive(Clone, serde::Serialize)]
    /// struct Price { item: &'static str, cents: u32 }
    ///
    /// let ctx = Context::new()?;
    /// ctx.parallelize([Price { item: "tea, green", cents: 350 }]).save_as_csv(&folder)?;
    /// assert_eq!(ctx.text_file(&folder).collect()?, ["item,cents", "\"tea, green\",350"]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn save_as_csv(&self, folder: impl AsRef<Path>) -> Result<()>
    where
        T: Serialize,
    {
        let header = &OnceLock::new();
        self.save(folder.as_ref(), ".csv", header, || {
            let mut rows = CsvRowWriter::new(false);
            move |item: T, out: &mut Vec<u8>| {
                let start = out.len();
                rows.write(&item, out)?;
                if header.get().is_none() {
                    let mut both = Vec::new();
                    CsvRowWriter::new(true).write(&item, &mut both)?;
                    both.truncate(both.len().saturating_sub(out.len() - start));
                    header.get_or_init(|| both);
                }
                Ok(())
            }
        })
    }

    /// Writes a line of JSON for each item, to `part-00000.jsonl` and so on. The folder is as for
    /// [`save_as_text_file`](Dataset::save_as_text_file). An infinity or a NaN is an error, since
    /// JSON has none.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("prices");
    /// let ctx = Context::new()?;
    /// ctx.parallelize([("tea", vec![3, 4])]).save_as_jsonl(&folder)?;
    /// assert_eq!(ctx.text_file(&folder).collect()?, [r#"["tea",[3,4]]"#]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn save_as_jsonl(&self, folder: impl AsRef<Path>) -> Result<()>
    where
        T: Serialize,
    {
        self.save(folder.as_ref(), ".jsonl", &OnceLock::new(), || {
            |item: T, out: &mut Vec<u8>| {
                super::finite::check(&item)
                    .and_then(|()| serde_json::to_writer(&mut *out, &item))
                    .map_err(|error| unwritable("JSON", error))?;
                out.push(b'\n');
                Ok(())
            }
        })
    }

    /// `header` is set, if at all, before the first item has been written.
    fn save<E: FnMut(T, &mut Vec<u8>) -> Result<()>>(
        &self,
        folder: &Path,
        suffix: &'static str,
        header: &OnceLock<Vec<u8>>,
        encoder: impl Fn() -> E + Sync,
    ) -> Result<()> {
        let mut parts = PartWriter::create(folder, suffix)?;
        let encoder = || {
            let mut encode = encoder();
            move |item, _: &Piece<'_, T>, out: &mut Vec<u8>| encode(item, out)
        };
        let job = self.job()?;
        parts.reserve(job.engine())?;
        let count = job.deliver(self, "save", encoder, &mut |partition, bytes| {
            if let Some(header) = header.get().filter(|_| !parts.is_at(partition)) {
                parts.write(partition, header)?;
            }
            parts.write(partition, bytes)
        })?;
        parts.finish(count)?.commit()
    }
}

/// Writes the parts of a folder in turn.
pub(in crate::dataset) struct PartWriter {
    /// The open part. It is declared first, so that it is closed before its folder is removed.
    current: Option<Output>,
    folder: StagedFolder,
    suffix: &'static str,
    created: usize,
}

impl PartWriter {
    pub fn create(folder: &Path, suffix: &'static str) -> Result<PartWriter> {
        Ok(PartWriter { current: None, folder: StagedFolder::create(folder)?, suffix, created: 0 })
    }

    /// Reserves the memory that the open part needs. Call it before the first write.
    pub fn reserve(&mut self, engine: &Engine) -> Result<()> {
        self.folder.reserve(engine, 1)
    }

    /// Appends to a part that is not before the last one written.
    pub fn write(&mut self, partition: usize, bytes: &[u8]) -> Result<()> {
        self.create_up_to(partition + 1)?;
        self.current.as_mut().map_or(Ok(()), |part| part.write(bytes))
    }

    /// Ends the last of `count` parts.
    pub fn finish(mut self, count: usize) -> Result<StagedFolder> {
        self.create_up_to(count)?;
        self.current.map_or(Ok(()), Output::commit)?;
        Ok(self.folder)
    }

    fn is_at(&self, partition: usize) -> bool {
        self.created == partition + 1
    }

    fn create_up_to(&mut self, count: usize) -> Result<()> {
        while self.created < count {
            self.current.take().map_or(Ok(()), Output::commit)?;
            self.current = Some(self.folder.part(self.created, self.suffix)?);
            self.created += 1;
        }
        Ok(())
    }
}

/// A CSV writer that appends to whichever buffer it is given.
struct CsvRowWriter {
    writer: csv::Writer<SharedBuffer>,
    buffer: SharedBuffer,
}

#[derive(Clone, Default)]
struct SharedBuffer(Rc<RefCell<Vec<u8>>>);

impl CsvRowWriter {
    fn new(header: bool) -> CsvRowWriter {
        let buffer = SharedBuffer::default();
        // Whether rows of different lengths are noticed must not depend on which worker gets them.
        let writer = csv::WriterBuilder::new()
            .has_headers(header)
            .flexible(true)
            .from_writer(buffer.clone());
        CsvRowWriter { writer, buffer }
    }

    fn write(&mut self, item: &impl Serialize, out: &mut Vec<u8>) -> Result<()> {
        let written = self.writer.serialize(item).and_then(|()| Ok(self.writer.flush()?));
        out.append(&mut self.buffer.0.borrow_mut());
        written.map_err(|error| unwritable("CSV", error))
    }
}

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn unwritable(format: &str, error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::bad_record(format!("an item cannot be written as {format}: {error}")).caused_by(error)
}

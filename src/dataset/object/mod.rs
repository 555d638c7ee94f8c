//! Saved datasets. `docs/object-file.md` gives the format.

mod block;
mod manifest;
mod reader;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use overspill_spill::partition::Prefix;
use overspill_spill::varint;

use manifest::Manifest;
pub(super) use reader::ObjectReader;
use writer::ObjectWriter;

use super::files::PartWriter;
use super::plan::{ExplainStep, ItemForm, KeyLayout, SegmentSpec, Store};
use super::run::{ActiveJob, Piece};
use super::store::whole_items;
use super::{Context, Dataset};
use crate::codec::{Encoder, TypeTag, Value};
use crate::error::{Error, ErrorKind, Result};
use crate::io::s3;

/// A saved dataset whose manifest has been read.
pub(super) struct ObjectFile {
    folder: PathBuf,
    manifest: Manifest,
}

impl Context {
    /// Opens what [`save_as_object_file`](Dataset::save_as_object_file) wrote, with its partitions
    /// and its partitioning.
    ///
    /// The manifest is read at once, because later steps are planned by it. If it is missing or
    /// damaged, or `T` is not the type that was saved, every action fails and says so.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("numbers");
    /// let ctx = Context::new()?;
    /// ctx.range(0..3).save_as_object_file(&folder)?;
    /// assert_eq!(ctx.object_file::<u64>(&folder).collect()?, [0, 1, 2]);
    /// assert!(ctx.object_file::<i64>(&folder).collect().is_err());
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn object_file<T: Value + TypeTag>(&self, folder: impl AsRef<Path>) -> Dataset<T> {
        let file = match ObjectFile::open(folder.as_ref(), &T::type_tag()) {
            Ok(file) => file,
            Err(error) => return Dataset::failed(self, &error),
        };
        let (layout, partitions) = (file.manifest.layout.clone(), file.partitions());
        let shape = layout.as_ref().map(|layout| format!(" in {layout}")).unwrap_or_default();
        let step = ExplainStep::new(format!("object_file {}{shape}", file.folder.display()), []);
        let spec = SegmentSpec::of_store(Store::Saved(Arc::new(file)), partitions);
        Dataset { layout, form: ItemForm::Stored, ..Dataset::new(self, step, spec, whole_items()) }
    }
}

impl<T: Value + TypeTag> Dataset<T> {
    /// Saves the items in a compressed, checksummed format that every later release can read.
    ///
    /// Partitioning by hash or by range is saved too, so a later join need not shuffle this side. A
    /// custom partitioner is not saved: the items keep their partitions, but a later join shuffles
    /// them. The folder is as for [`save_as_text_file`](Dataset::save_as_text_file).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("squares");
    /// let squares = Context::new()?.range(0..100).map(|n| (n, n * n));
    /// squares.partition_by(HashPartitioner::new(4)).save_as_object_file(&folder)?;
    ///
    /// let ctx = Context::new()?;
    /// let squares = ctx.object_file::<(u64, u64)>(&folder);
    /// assert_eq!(squares.join(&ctx.parallelize([(7, 'x')])).collect()?, [(7, (49, 'x'))]);
    /// assert_eq!(ctx.stats().shuffles, 1);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn save_as_object_file(&self, folder: impl AsRef<Path>) -> Result<()> {
        let parts = PartWriter::create(folder.as_ref(), "")?;
        let job = self.job()?;
        let layout = self.layout.clone().filter(|layout| !matches!(layout, KeyLayout::Custom(..)));
        let keyed = layout.is_some();
        let mut writer = ObjectWriter::new(job.engine(), parts, T::type_tag(), layout)?;
        let engine = job.engine();
        let encoder = || {
            let (mut encoder, mut record) = (Encoder::default(), Vec::new());
            move |item: T, piece: &Piece<'_, T>, out: &mut Vec<u8>| {
                record.clear();
                varint::put_slice(
                    &mut record,
                    if keyed { piece.items.origin().key() } else { &[] },
                );
                encoder.append(&item, &mut record)?;
                varint::put_slice(out, &record);
                ActiveJob::check_record(engine, record.len())
            }
        };
        let count =
            job.deliver(self, "save", encoder, &mut |part, bytes| writer.write(part, bytes))?;
        writer.finish(count)
    }
}

impl ObjectFile {
    fn open(folder: &Path, tag: &str) -> Result<ObjectFile> {
        let manifest = Manifest::read(folder)?;
        if manifest.tag != tag {
            let message =
                format!("{} holds items of {}, not of {tag}", folder.display(), manifest.tag);
            return Err(Error::usage(message));
        }
        Ok(ObjectFile { folder: folder.to_owned(), manifest })
    }

    pub fn is_remote(&self) -> bool {
        s3::is_url(&self.folder)
    }

    pub fn partitions(&self) -> usize {
        self.manifest.part_lens.len()
    }

    pub fn longest_record(&self) -> usize {
        self.manifest.longest_record
    }

    /// Keys, with their partition's prefix, at which to cut the dataset into ranges. Each is near
    /// the start of a marked block, so a reader that starts there skips few records.
    pub fn stops(&self) -> impl Iterator<Item = Vec<u8>> {
        let prefix = Prefix::for_count(self.partitions());
        // A block's first key may also end the block before, so a range starts just after it.
        let after =
            move |mark: &manifest::Mark| [prefix.before(mark.part, &mark.key), vec![0]].concat();
        self.manifest.marks.iter().map(after)
    }
}

fn damaged(path: &Path, fault: impl std::fmt::Display) -> Error {
    let message = format!("{} is damaged: {fault}; save the dataset again", path.display());
    Error::new(ErrorKind::Damaged, message)
}

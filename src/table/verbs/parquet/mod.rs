//! The root of a plan that writes Parquet: one file, or a folder of them.
//!
//! A file's types must be known before its first row is encoded. If some are not, a job that
//! only streams files is run twice. In any other, the rows wait in a sort while their types are found.
//! That is the job's own sort, if it ends with one.

mod pack;
mod sink;
mod types;

use std::sync::Arc;

use overspill_spill::{Cursor, Cut, Shuffle, Sorted};

use self::pack::sorted_and_packed;
use self::sink::{FileConsumer, FileSink};
pub use self::types::{ColumnTypes, Findings};
use super::partition::create_part;
use super::sort::sorted;
use crate::error::Result;
use crate::formats::write::parquet::{ChunkEncoder, FileWriter, Layout, WriterMemory};
use crate::formats::{Discard, RowBuf, Schema};
use crate::io::output::{Output, StagedFolder};
use crate::table::expr::Item;
use crate::table::flow::{Consumer, Stream};
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};

/// What a job writes as Parquet.
pub struct ParquetOutput {
    pub types: ColumnTypes,
    /// The key of its folders, if it has any.
    pub by: Vec<Item>,
    pub step: StepId,
}

/// Rows that have been through a sort, and have only the columns to write.
struct TypedRows {
    sorted: Sorted,
    packer: Packer,
    schema: Schema,
    layout: Layout,
}

impl ParquetOutput {
    /// Whether a run that only finds types would spare it a sort.
    pub fn wants_a_first_run(&self) -> bool {
        self.by.is_empty() && !self.types.unknown_names().is_empty()
    }

    /// That run.
    pub fn find_types(&self, stream: Stream, cx: &Runtime) -> Result<Arc<Findings>> {
        let (stream, found) = self.types.watch(stream);
        let look =
            || stream.run(cx, &Discard).and_then(|()| Ok(Shuffle::new().finish(&cx.engine)?));
        cx.exchange(self.step, Some(found.clone()), look).map(|_| found)
    }

    /// Runs `stream` into `output`, which the caller commits.
    pub fn write_file(
        mut self,
        mut stream: Stream,
        output: &mut Output,
        before_printing: &(dyn Fn() + Sync),
        cx: &Runtime,
    ) -> Result<()> {
        let mut before_printing = Some(before_printing);
        let write = &mut |bytes: &[u8]| {
            before_printing.take().into_iter().for_each(|hook| hook());
            output.write(bytes)
        };
        // One file can wait for its footer to say whether times are in UTC. Parts must agree.
        let may_differ = cx.site.is_cluster() && self.types.has_chosen_times();
        let Some(layout) = self.types.known_layout().filter(|_| !may_differ) else {
            let order = stream.operator.take_order().unwrap_or_else(Order::none);
            return self.sort(stream, (order, Cut::Anywhere), cx)?.write(write, self.step, cx);
        };
        match layout.packed().and_then(|packed| Some((packed, stream.operator.take_order()?))) {
            Some((packed, order)) => {
                let (sorted, packer, schema) =
                    sorted_and_packed(stream, (order, &layout), self.step, cx)?;
                TypedRows { sorted, packer, schema, layout: packed }.write(write, self.step, cx)
            }
            None => write_rows(&layout, write, cx, |consumer| stream.run(cx, consumer)),
        }
    }

    /// Runs `stream` into `folder`, which the caller commits. All files have the same types.
    pub fn write_folder(
        mut self,
        stream: Stream,
        folder: &StagedFolder,
        cx: &Runtime,
    ) -> Result<()> {
        let key = Key::of_items(&self.by);
        let TypedRows { sorted, packer, layout, .. } =
            self.sort(stream, (Order::unchecked(key.clone()), Cut::BetweenKeys), cx)?;
        let (row_len, least) = (row_len(&sorted) + RowBuf::MEMORY, WriterMemory::least(&layout));
        let need = least + FileSink::memory(&layout, row_len) + row_len;
        cx.merge(self.step, &[&sorted], Cut::BetweenKeys, need, |worker, pieces| {
            let _charge = worker.budget().reserve(need - least, "a row group")?;
            let charge = worker.budget().reserve(
                worker.budget().left().min(WriterMemory::most(&layout, 1)),
                "a row group",
            )?;
            let memory = WriterMemory::new(&layout, worker.engine(), charge)?;
            let (mut rows, mut sink) = (RowBuf::default(), FileSink::new(&layout, 0));
            while let Some([merge]) = pieces.take()? {
                let mut has_row = merge.advance()?;
                while has_row {
                    let mut output = create_part(folder, (&self.by, &key), merge.key(), "parquet")?;
                    let write = &mut |bytes: &[u8]| output.write(bytes);
                    let file = FileWriter::new(&layout, worker.engine(), &memory, write);
                    let mut has_next = true;
                    while has_next {
                        packer.unpack(merge.key(), merge.value(), &mut rows);
                        rows.end_row(false);
                        has_row = merge.advance()?;
                        has_next = has_row && merge.repeats();
                        if rows.is_full() || !has_next {
                            sink.write_alone(&rows.batch(), &file, !has_next)?;
                            rows.clear();
                            worker.check()?;
                        }
                    }
                    file.finish()?;
                    output.commit()?;
                }
            }
            Ok(())
        })
    }

    fn sort(
        &mut self,
        stream: Stream,
        (order, cut): (Order, Cut<'_>),
        cx: &Runtime,
    ) -> Result<TypedRows> {
        let (columns, schema) = self.types.written(&stream.schema);
        let packer = Packer::new(columns, Some(&order.key));
        let (stream, found) = self.types.watch(stream);
        let fill = || sorted(cx, self.step, stream, order, &packer);
        let rows = cx.exchange(self.step, Some(found.clone()), fill)?;
        let [sorted] = cx.receive(self.step, [rows], cut)?;
        self.types.settle(&found);
        Ok(TypedRows { sorted, packer, schema, layout: self.types.written_layout() })
    }
}

impl TypedRows {
    fn write(
        &self,
        write: &mut (dyn FnMut(&[u8]) -> Result<()> + Send),
        step: StepId,
        cx: &Runtime,
    ) -> Result<()> {
        let TypedRows { sorted, packer, schema, layout } = self;
        write_rows(layout, write, cx, |consumer| {
            cx.send_sorted(step, sorted, (packer, schema), consumer)
        })
    }
}

/// Writes the file of the rows that `run` pushes.
fn write_rows(
    layout: &Layout,
    write: &mut (dyn FnMut(&[u8]) -> Result<()> + Send),
    cx: &Runtime,
    run: impl FnOnce(&dyn Consumer) -> Result<()>,
) -> Result<()> {
    let engine = &cx.engine;
    // What does not fit goes to disk. That costs less than a step before this one would lose.
    let memory = (engine.config().memory / 6)
        .clamp(WriterMemory::least(layout), WriterMemory::most(layout, 2));
    let memory = WriterMemory::new(layout, engine, engine.reserve(memory, "a row group")?)?;
    let file = FileWriter::new(layout, engine, &memory, write);
    let consumer = FileConsumer::new(layout, &file);
    let outcome = run(&consumer).and_then(|()| {
        let need = ChunkEncoder::memory(layout, consumer.longest_row());
        if file.end_rows()? {
            engine.stage(need, |_| file.encode(&mut ChunkEncoder::default()))?;
        }
        Ok(())
    });
    file.check().and(outcome)?;
    file.finish()
}

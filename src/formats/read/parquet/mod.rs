//! Rows out of Parquet files.
//!
//! A row group is a piece. Before a worker gets one, the headers of its pages are read, so that their
//! memory is reserved before it is taken.

mod batches;
mod codec;
mod columns;
mod fault;
mod footer;
mod leaf;
mod nested;
mod pages;
mod queue;
mod row_group;
mod scan;
mod tree;
mod values;

use overspill_spill::{Engine, Reservation, Size};

use self::columns::Columns;
use self::footer::ParquetFile;
pub use self::footer::is_parquet;
use self::queue::{Files, Queue, reserve_footer};
use self::scan::ParquetScan;
use super::slice::{self, Seams, Slice};
use super::{BatchScan, BatchSource, COLUMN_MEMORY, ReadOptions, ScanRequest, describe_sources};
use crate::error::Result;
use crate::formats::{InputFormat, Origin, Schema};
use crate::io::input::Source;

/// Parquet files that are read as one table.
pub struct ParquetInput {
    files: Files,
    /// The places of those that have added to the columns.
    heads: Vec<usize>,
    columns: Columns,
    engine: Engine,
    /// Pays for the columns.
    charge: Reservation,
}

impl ParquetInput {
    /// Reads the footer of the first file, or with `--union` of all. `paths` are what the user
    /// typed for them. Call it between stages.
    pub fn open(
        mut sources: Vec<Source>,
        paths: &[std::path::PathBuf],
        options: &ReadOptions,
        engine: &Engine,
    ) -> Result<ParquetInput> {
        // Spark leaves empty files, and the summary of a folder has no rows of its own.
        let has_rows = |it: &Source| it.size() != Some(0) && !it.path().ends_with("_metadata");
        if sources.iter().any(has_rows) {
            sources.retain(has_rows);
        }
        let (mut columns, mut charge) =
            (Columns::new(options), engine.reserve(0, "the list of columns")?);
        let (wanted, mut heads) = (if options.union { usize::MAX } else { 1 }, Vec::new());
        for (place, source) in
            sources.iter().enumerate().take(wanted).filter(|it| options.looks_at(it.0))
        {
            let file = ParquetFile::open(source)?;
            let _footer = reserve_footer(&file, engine)?;
            heads.extend(columns.unite(&file.footer()?).then_some(place));
            let memory = columns.all.iter().map(|it| 2 * COLUMN_MEMORY + 4 * it.name.len()).sum();
            engine.make_room(memory)?;
            charge.grow_to(memory, "the list of columns")?;
        }
        columns.add_paths(&sources, paths);
        let name = sources.first().map(|source| source.name().clone()).unwrap_or_default();
        let files = Files { name, sources, rows: Vec::new() };
        Ok(ParquetInput { files, heads, columns, engine: engine.clone(), charge })
    }
}

impl BatchSource for ParquetInput {
    fn schema(&self) -> Schema {
        Schema::fixed(self.columns.all.clone())
    }

    fn format(&self) -> InputFormat {
        InputFormat::Parquet
    }

    fn describe(&self) -> String {
        let count = self.columns.all.iter().filter(|it| it.origin == Origin::Named).count();
        format!(
            "{} as parquet, {count} columns, of which only the used ones are read",
            describe_sources(self.sources())
        )
    }

    fn size(&self) -> Option<u64> {
        self.sources().iter().map(Source::size).sum()
    }

    fn sources(&self) -> &[Source] {
        &self.files.sources
    }

    fn heads(&self) -> Vec<usize> {
        self.heads.clone()
    }

    fn seams(&self, _: usize) -> Seams {
        Seams::RowGroups
    }

    fn restrict(&mut self, slices: &[Slice]) {
        slice::restrict(&mut self.files.sources, slices);
        self.files.rows = slices.iter().map(|slice| slice.rows.clone()).collect();
    }

    fn start(self: Box<Self>, request: ScanRequest<'_>) -> Result<Box<dyn BatchScan>> {
        let ParquetInput { files, columns, engine, charge, .. } = *self;
        let ScanRequest { schema, bad_rows, rank, filter, bytes_read, .. } = request;
        let used = (0..schema.columns().len()).filter(|&it| schema.columns()[it].used).collect();
        let queue = Queue::new(files, (columns, charge), used, filter, bytes_read, &engine)?;
        Ok(Box::new(ParquetScan::new(
            queue,
            schema,
            bad_rows.filter_of_input(false, rank),
            engine,
        )?))
    }
}

/// The error for something in a file that takes `size` bytes, when the budget lacks `missing` ones.
fn too_large(what: String, size: usize, missing: usize, engine: &Engine) -> crate::Error {
    // Other buffers grow with the budget too.
    let budget = engine.config().memory.max(engine.record_limit() * Engine::RECORDS_PER_BUDGET);
    let enough = Size::of(budget + missing.saturating_mul(3) / 2 + (1 << 20));
    let message = format!("{what} {} of memory, which the budget does not have", Size::of(size));
    crate::Error::new(crate::ErrorKind::Memory, message)
        .cured_by(crate::error::Remedy::Memory(Some(enough)))
}

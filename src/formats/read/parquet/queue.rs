//! The row groups of a set of files, in order, without those that a filter rules out.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{Engine, Reservation};

use super::columns::Columns;
use super::footer::{Footer, ParquetFile};
use super::row_group::{BoundFile, ColumnSource, RowGroup};
use super::too_large;
use super::tree::{Node, Shape};
use crate::error::Result;
use crate::formats::read::{Known, RangeFilter, Rows};
use crate::io::input::Source;
use crate::value::Kind;
use crate::value::types::{DataType, ValueType};

/// What to read.
pub struct Files {
    /// What to call the input. It is the name of its first file, even if another task reads that.
    pub name: Arc<str>,
    pub sources: Vec<Source>,
    /// Which row groups of each. If it is empty, all are read.
    pub rows: Vec<Rows>,
}

pub struct Queue {
    files: Files,
    columns: Columns,
    /// The indexes of the columns that the job uses.
    used: Vec<usize>,
    filter: Option<Box<dyn RangeFilter>>,
    /// Pages of so few bytes are not worth the reads that would measure them.
    negligible: usize,
    bytes_read: Arc<AtomicU64>,
    /// The number of the next source.
    next_source: usize,
    /// A file whose footer the round has no room for.
    waiting: Option<ParquetFile>,
    current: Option<OpenFile>,
    /// Pays for one footer.
    footer_charge: Reservation,
    _charge: Reservation,
}

struct OpenFile {
    bound: Arc<BoundFile>,
    footer: Footer,
    /// The row groups that are left.
    groups: Range<usize>,
    next_row: u64,
}

/// Reserves the memory for the footer of `file`, and a little more, for those like it. Call it
/// between stages.
pub fn reserve_footer(file: &ParquetFile, engine: &Engine) -> Result<Reservation> {
    let memory = file.footer_memory().saturating_add(file.footer_memory() / 8).max(128 << 10);
    // The job needs room too.
    match memory.checked_sub(engine.potential_memory() / 3 * 2) {
        Some(missing) => Err(too_large(
            format!("{}: its footer takes", file.name),
            memory,
            missing + missing / 2,
            engine,
        )),
        None => Ok(engine.reserve(memory, "a footer")?),
    }
}

impl Queue {
    pub fn new(
        files: Files,
        (columns, charge): (Columns, Reservation),
        used: Vec<usize>,
        filter: Option<Box<dyn RangeFilter>>,
        bytes_read: Arc<AtomicU64>,
        engine: &Engine,
    ) -> Result<Queue> {
        Ok(Queue {
            negligible: engine.config().memory / engine.threads() / 32 / used.len().max(1),
            files,
            columns,
            used,
            filter,
            bytes_read,
            next_source: 0,
            waiting: None,
            current: None,
            footer_charge: engine.reserve(0, "a footer")?,
            _charge: charge,
        })
    }

    /// What to call the input.
    pub fn name(&self) -> &str {
        &self.files.name
    }

    /// The bytes of the row groups that have been given or left out.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// The next row group, with room for any footer. Call it between stages.
    pub fn next_between_stages(&mut self, engine: &Engine) -> Result<Option<RowGroup>> {
        loop {
            let next = self.next()?;
            let Some(file) = self.waiting.as_ref().filter(|_| next.is_none()) else {
                return Ok(next);
            };
            self.footer_charge.shrink_to(0);
            self.footer_charge = reserve_footer(file, engine)?;
        }
    }

    /// The next row group, unless there is none or its footer needs more memory.
    pub fn next(&mut self) -> Result<Option<RowGroup>> {
        loop {
            while let Some(file) = self.current.as_mut().filter(|it| !it.groups.is_empty()) {
                let (size, groups) =
                    (file.bound.file.bytes.size(), file.footer.row_groups() as u64);
                let last_part = if file.groups.start == 0 { size % groups } else { 0 };
                self.bytes_read.fetch_add(size / groups + last_part, Relaxed);
                if let Some(group) =
                    file.take_group(&self.used, self.filter.as_deref(), self.negligible)?
                {
                    return Ok(Some(group));
                }
            }
            self.current = None;
            if !self.open_next()? {
                return Ok(None);
            }
        }
    }

    fn open_next(&mut self) -> Result<bool> {
        while let Some(source) =
            self.files.sources.get(self.next_source).filter(|it| self.rules_out(it))
        {
            self.bytes_read.fetch_add(source.size().unwrap_or(0), Relaxed);
            self.next_source += 1;
        }
        let Some(source) = self.files.sources.get(self.next_source) else { return Ok(false) };
        let file = self.waiting.take().map_or_else(|| ParquetFile::open(source), Ok)?;
        if file.footer_memory() > self.footer_charge.bytes() {
            self.waiting = Some(file);
            return Ok(false);
        }
        let footer = file.footer()?;
        let columns = self.columns.bind(&self.used, (source, &footer), self.name())?;
        let count = footer.row_groups();
        let groups = match self.files.rows.get(self.next_source) {
            Some(&Rows::RowGroups { part, parts }) => {
                (count * part).div_ceil(parts)..(count * (part + 1)).div_ceil(parts)
            }
            _ => 0..count,
        };
        // The task that reads an earlier row group reports a fault in its count.
        let earlier = (0..groups.start).map(|group| footer.rows(group).unwrap_or(0));
        let (bound, next_row) = (BoundFile { file, columns }, earlier.fold(0, u64::saturating_add));
        self.current = Some(OpenFile { bound: bound.into(), footer, groups, next_row });
        self.next_source += 1;
        Ok(true)
    }

    /// Whether its path alone shows that a file has no row for the job.
    fn rules_out(&self, source: &Source) -> bool {
        let known = |index: usize| match (
            self.columns.of_path(index, source),
            self.columns.all[index].data_type.as_deref(),
        ) {
            (Some(ColumnSource::Constant(text, value_type)), _) => constant(text, value_type),
            (_, Some(DataType::Value(value_type))) => Known::Typed(*value_type, None),
            _ => Known::Nothing,
        };
        self.filter.as_ref().is_some_and(|filter| filter.rules_out(&known))
    }
}

impl OpenFile {
    /// Measures the next row group, unless it has no row for the job.
    fn take_group(
        &mut self,
        used: &[usize],
        filter: Option<&dyn RangeFilter>,
        negligible: usize,
    ) -> Result<Option<RowGroup>> {
        let (BoundFile { file, columns }, footer, number) =
            (&*self.bound, &self.footer, self.groups.start);
        let count = footer
            .rows(number)
            .map_err(|fault| fault.in_file(&file.name, format_args!("row group {}", number + 1)))?;
        let rows = self.next_row..self.next_row.saturating_add(count);
        (self.groups.start, self.next_row) = (number + 1, rows.end);
        let known = |index: usize| match used.binary_search(&index).map(|place| &columns[place].1) {
            Ok(ColumnSource::Constant(text, value_type)) => constant(text.clone(), *value_type),
            Ok(ColumnSource::Stored(Node { shape: Shape::Leaf(leaf), leaves, .. })) => {
                Known::Typed(leaf.value_type, footer.bounds(number, leaves.start, *leaf))
            }
            _ => Known::Nothing,
        };
        if rows.is_empty() || filter.is_some_and(|filter| filter.rules_out(&known)) {
            return Ok(None);
        }
        let mut chunks = Vec::new();
        for (name, source) in columns {
            let ColumnSource::Stored(node) = source else { continue };
            let mut leaves = Vec::new();
            node.add_leaves(&mut leaves);
            for (index, leaf) in node.leaves.clone().zip(leaves) {
                let measured = footer.chunk(number, index, leaf).and_then(|chunk| {
                    Ok((chunk.measure(&file.bytes, negligible / node.leaves.len())?, chunk))
                });
                let (sizes, chunk) = measured.map_err(|fault| {
                    fault.in_file(
                        &file.name,
                        format_args!("column {name} of row group {}", number + 1),
                    )
                })?;
                chunks.push((chunk, sizes));
            }
        }
        Ok(Some(RowGroup { file: self.bound.clone(), number, rows, chunks }))
    }
}

fn constant(text: Vec<u8>, value_type: ValueType) -> Known {
    let kind = if text.is_empty() {
        Kind::Null
    } else if value_type.is_word() {
        Kind::Json
    } else {
        Kind::Text
    };
    Known::Constant(text, kind)
}

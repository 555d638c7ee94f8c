//! The pass over Parquet files, in rounds that each provide for the largest row group so far.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{Ending, Engine, Pages, Section, Size, Worker, lock};

use super::batches::GroupReader;
use super::codec::Decompressor;
use super::fault::Fault;
use super::queue::Queue;
use super::row_group::{BATCH_LEN, RowGroup};
use super::too_large;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::formats::read::bad_rows::{BadRowFilter, Rejects};
use crate::formats::read::{BatchScan, ScanStats};
use crate::formats::tally::{Saved, Tally, saved};
use crate::formats::{Batch, BatchSink, RowError, Schema, UNUSED, VectorTexts};

/// No header tells the length of the longest row. A round provides for rows that are this many times
/// as long as the average, and for any that take one part in so many of a worker's memory.
const ROW_MARGIN: usize = 64;

/// A round never provides for less.
const SHORTEST_RECORD: usize = 16 << 10;

pub struct ParquetScan {
    name: String,
    engine: Engine,
    pieces: Mutex<Pieces>,
    round: Needs,
    /// The longest row that a round provides for without a sign that there is one.
    usual_record: usize,
    /// The place of each column among the used ones.
    places: Vec<u32>,
    filter: BadRowFilter,
    rows: AtomicU64,
}

struct Pieces {
    queue: Queue,
    /// The next row group, if it has been measured.
    next: Option<RowGroup>,
    next_number: u64,
    /// Whether this round has no more.
    has_ended: bool,
}

/// What a worker needs for a row group.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Needs {
    pages: usize,
    others: usize,
    record_len: usize,
    /// The copies of a row that are made while its JSON is put together.
    nested_copies: usize,
}

impl Needs {
    /// What provides for both. With `margin`, it does so for a row group that is a little larger too.
    fn with(self, other: Needs, margin: bool) -> Needs {
        let larger = |own: usize, others: usize| {
            if own >= others { own } else { others + usize::from(margin) * (others / 16) }
        };
        Needs {
            pages: larger(self.pages, other.pages),
            others: larger(self.others, other.others),
            record_len: larger(self.record_len, other.record_len),
            nested_copies: self.nested_copies.max(other.nested_copies),
        }
    }

    fn total(self) -> usize {
        self.pages
            + self.others
            + VectorTexts::memory(0, 0, self.record_len)
            + self.nested_copies * (self.record_len + BATCH_LEN)
    }
}

impl ParquetScan {
    pub fn new(
        queue: Queue,
        schema: &Schema,
        filter: BadRowFilter,
        engine: Engine,
    ) -> Result<ParquetScan> {
        let mut stored = 0..;
        let places = schema
            .columns()
            .iter()
            .map(|it| it.used.then(|| stored.next()).flatten().unwrap_or(UNUSED));
        let mut scan = ParquetScan {
            name: queue.name().to_owned(),
            pieces: Mutex::new(Pieces { queue, next: None, next_number: 0, has_ended: false }),
            round: Needs::default(),
            usual_record: (engine.config().memory / engine.threads() / ROW_MARGIN)
                .clamp(2 * BATCH_LEN, engine.record_limit().max(2 * BATCH_LEN)),
            places: places.collect(),
            engine,
            filter,
            rows: AtomicU64::new(0),
        };
        scan.next_round()?;
        Ok(scan)
    }

    fn needs(&self, group: &RowGroup) -> Needs {
        let is_nested = group.is_nested();
        let longest = if is_nested {
            usize::MAX
        } else {
            group.bytes_len(|sizes| sizes.data.max(sizes.dictionary))
        };
        let likely = (ROW_MARGIN * group.bytes_len(|sizes| sizes.mean_value))
            .min(self.engine.record_limit());
        let record_len = longest.max(2 * BATCH_LEN).min(self.usual_record).max(likely.min(longest))
            + group.fixed_len();
        Needs {
            pages: group.page_memory(),
            others: group.other_memory(),
            record_len,
            nested_copies: 2 * usize::from(is_nested),
        }
    }

    /// Begins the next piece, unless this round has no more.
    fn take(&self, worker: &Worker<'_>) -> Result<Option<RowGroup>> {
        let pieces = &mut *lock(&self.pieces);
        if std::mem::replace(&mut pieces.has_ended, true) {
            return Ok(None);
        }
        let _serial = worker.section(Section::Input);
        let found = pieces.next.take().map_or_else(|| pieces.queue.next(), |group| Ok(Some(group)));
        // A fault of the next row group comes after those of the earlier ones.
        pieces.next = found.or_else(|error| {
            worker.begin(pieces.next_number).map_err(Error::from).and(Err(error))
        })?;
        let Some(group) =
            pieces.next.take_if(|group| self.round.with(self.needs(group), false) == self.round)
        else {
            return Ok(None);
        };
        worker.begin(pieces.next_number)?;
        (pieces.next_number, pieces.has_ended) = (pieces.next_number + 1, false);
        Ok(Some(group))
    }

    fn read_group(
        &self,
        group: &RowGroup,
        buffers: &mut Buffers,
        (sink, rejects): (&mut dyn BatchSink, &mut Rejects<'_>),
        worker: &Worker<'_>,
    ) -> Result<()> {
        let mut reader = GroupReader::new(
            group,
            &mut buffers.pages,
            &mut buffers.decompressor,
            self.round.record_len,
        );
        let name = &group.file.file.name;
        loop {
            let len = reader.advance();
            let first = group.rows.start + reader.rows_before() + 1;
            let len @ 1.. =
                len.map_err(|(column, fault)| self.describe(fault, group, column, first))?
            else {
                return Ok(());
            };
            let vectors: Vec<_> = reader.vectors().collect();
            let rows = buffers.texts.of(&vectors, len);
            let batch = Batch::of_vectors(&rows).with_places(&self.places);
            let mut taken = len as u64;
            rejects.begin_batch(&batch);
            batch.push_all(sink, |RowError { row, error }| {
                let number = first + u64::from(row);
                taken -= 1;
                match error.is_skippable() {
                    true if rejects.skips() => {
                        let fields: Vec<&[u8]> =
                            batch.row(row).fields().map(|it| it.bytes).collect();
                        rejects.skip(name, Some(number), &error, &fields)
                    }
                    true => Err(rejects
                        .suggest_skipping(&batch, row, error)
                        .at(format_args!("{name}, row {number}"))),
                    false => Err(error),
                }
            })?;
            self.rows.fetch_add(taken, Relaxed);
            worker.check()?;
        }
    }

    #[cold]
    fn describe(&self, fault: Fault, group: &RowGroup, column: usize, row: u64) -> Error {
        let name = &group.file.file.name;
        let Fault::LongRow(len) = fault else {
            return fault.in_file(
                name,
                format_args!(
                    "column {} of row group {}",
                    group.file.columns[column].0,
                    group.number + 1
                ),
            );
        };
        // Of a nested value, only the part that has been put together is known.
        let len = if group.is_nested() { 2 * len } else { len };
        let budget = self.engine.record_limit() * Engine::RECORDS_PER_BUDGET;
        let enough = Size::of(
            budget
                .saturating_mul(len.div_ceil(self.usual_record) + 1)
                .min(budget + 2 * ROW_MARGIN * self.engine.threads() * len),
        );
        let message = format!(
            "{name}, near row {row}: a row is far longer than the others, and than the {} that this budget allows for such",
            Size::of(self.round.record_len)
        );
        Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(Some(enough)))
    }
}

/// What one worker uses for each row group in turn.
struct Buffers {
    pages: Pages,
    decompressor: Decompressor,
    texts: VectorTexts,
}

impl Tally for ParquetScan {
    fn save(&self) -> Saved {
        saved([self.rows.save(), self.filter.save()])
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        self.rows.add(&saved[0]).and(self.filter.add(&saved[1]))
    }
}

impl BatchScan for ParquetScan {
    fn name(&self) -> &str {
        &self.name
    }

    fn need(&self) -> usize {
        self.round.total() + self.filter.need()
    }

    fn record_len(&self) -> usize {
        self.round.record_len
    }

    fn shorten(&mut self) -> bool {
        let can = self.usual_record >= 2 * SHORTEST_RECORD;
        self.usual_record >>= usize::from(can);
        if let Some(group) = &lock(&self.pieces).next {
            self.round = Needs::default().with(self.needs(group), true);
        }
        can
    }

    fn refusal(&mut self, missing: usize) -> Option<Error> {
        let first = lock(&self.pieces).next.take()?;
        let (mut all, mut largest) =
            (self.round, (first.page_memory(), first.file.file.name.clone()));
        while let Ok(Some(group)) = lock(&self.pieces).queue.next_between_stages(&self.engine) {
            all = all.with(self.needs(&group), true);
            largest = largest.max((group.page_memory(), group.file.file.name.clone()));
        }
        let what = format!("{}: a page of each column that the job uses takes", largest.1);
        Some(too_large(what, largest.0, missing + all.total() - self.round.total(), &self.engine))
    }

    fn read(&self, worker: &Worker<'_>, sink: &mut dyn BatchSink) -> Result<()> {
        let _charge = worker.budget().reserve(self.round.total(), "the pages of a row group")?;
        let mut rejects = self.filter.rejects(worker, None)?;
        let (decompressor, texts) = Default::default();
        let mut buffers =
            Buffers { pages: Pages::new(self.round.pages.max(1))?, decompressor, texts };
        while let Some(group) = self.take(worker)? {
            let outcome = self.read_group(&group, &mut buffers, (sink, &mut rejects), worker);
            rejects.end_piece(outcome)?;
            sink.end_piece()?;
        }
        Ok(())
    }

    fn next_round(&mut self) -> Result<bool> {
        let pieces = &mut *lock(&self.pieces);
        if pieces.next.is_none() {
            pieces.next = pieces.queue.next_between_stages(&self.engine)?;
        }
        pieces.has_ended = false;
        if let Some(group) = &pieces.next {
            self.round = self.round.with(self.needs(group), true);
        }
        Ok(pieces.next.is_some())
    }

    fn finish(self: Box<Self>, _: Ending) -> Result<ScanStats> {
        let bytes = lock(&self.pieces).queue.bytes_read();
        Ok(ScanStats {
            rows: self.rows.load(Relaxed),
            skipped: self.filter.skipped(),
            empty: 0,
            bytes,
        })
    }
}

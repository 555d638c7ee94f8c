//! Draws the rows of a sample.
//!
//! A row's priority comes from its number, which is known only when all earlier pieces have been
//! counted. So a worker holds the rows of its piece, takes its turn just to add their count, and
//! draws afterwards. It waits for its turn at a row that it cannot hold.

use overspill_spill::partition::{mix, split_mix};
use overspill_spill::{Engine, Reservation, Shuffle, SortWriter, Worker, varint};

use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowBuf, RowError};
use crate::table::flow::{Consumer, PieceOrder, Sink};
use crate::table::packed::Packer;
use crate::table::rewrite;
use crate::table::verbs::numberer::{RowNumberer, RowNumbers};

/// The most memory for the rows of one piece. They take at most a quarter of what a worker can spare.
const MOST_HELD: usize = 32 << 20;

pub struct Sampler<'c> {
    pub seed: u64,
    pub numberer: RowNumberer,
    pub mode: SampleMode<'c>,
    pub packer: &'c Packer,
    /// An empty builder of the rows, if they may be held.
    pub rows: Option<RowBuf>,
}

/// Which rows are kept, and where they go.
#[derive(Clone, Copy)]
pub enum SampleMode<'c> {
    Below { below: u128, next: &'c dyn Consumer },
    Lowest { count: u64, shuffle: &'c Shuffle },
}

impl Sampler<'_> {
    /// The priorities of the rows from number `first` on, with their numbers. Each is the output of
    /// SplitMix64 for its row, so no two are the same.
    fn priorities(&self, first: u64) -> impl Iterator<Item = (u128, u64)> + use<> {
        let seed = mix(self.seed);
        (first..).map(move |number| (split_mix(seed, number).into(), number))
    }
}

impl Consumer for Sampler<'_> {
    fn piece_order(&self) -> PieceOrder {
        match self.mode {
            SampleMode::Below { next, .. } => next.piece_order().max(PieceOrder::Numbered),
            SampleMode::Lowest { .. } => PieceOrder::Numbered,
        }
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        match self.mode {
            SampleMode::Below { next, .. } => next.need(engine, row_len),
            SampleMode::Lowest { .. } => row_len + Shuffle::writer_memory(engine),
        }
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        // A held row is packed before it is known to fit, and is then built again.
        let beside = RowBuf::MEMORY + 3 * row_len;
        let need = self.need(worker.engine(), row_len) + beside;
        let may_hold = self.rows.is_some() && worker.count() > 1;
        let spare = if may_hold { worker.budget().left().saturating_sub(need) } else { 0 };
        let room = (spare / 4).min(MOST_HELD);
        let charge = worker.budget().reserve(if room > 0 { room + beside } else { 0 }, "rows")?;
        let held = HeldRows { room, bytes: Vec::new(), count: 0, _charge: charge };

        let kept = match self.mode {
            SampleMode::Below { below, next } => Kept::Below {
                below,
                next: next.open(worker, row_len)?,
                selection: Vec::new(),
                rows: self.rows.clone().unwrap_or_default(),
            },
            SampleMode::Lowest { count, shuffle } => Kept::Lowest {
                _charge: worker.budget().reserve(row_len, "a row")?,
                table: Box::new(SortWriter::new(shuffle, worker)?.keep_first(count)),
            },
        };
        let (numbers, packed) = (self.numberer.numbers(worker), Vec::new());
        Ok(Box::new(SamplerSink { sampler: self, numbers, held, packed, kept }))
    }
}

/// The first rows of the current piece, each packed and after its length.
struct HeldRows {
    room: usize,
    bytes: Vec<u8>,
    count: usize,
    _charge: Reservation,
}

struct SamplerSink<'a> {
    sampler: &'a Sampler<'a>,
    numbers: RowNumbers<'a>,
    held: HeldRows,
    packed: Vec<u8>,
    kept: Kept<'a>,
}

enum Kept<'a> {
    Below { below: u128, next: Box<dyn Sink + 'a>, selection: Vec<u16>, rows: RowBuf },
    Lowest { table: Box<SortWriter<'a>>, _charge: Reservation },
}

fn key_of((priority, number): (u128, u64)) -> [u8; 16] {
    (priority << 64 | u128::from(number)).to_be_bytes()
}

impl SamplerSink<'_> {
    /// Holds the first rows of `batch`, and returns how many. Typed rows are not held, since making
    /// their text would cost more than waiting.
    fn hold(&mut self, batch: &Batch<'_>) -> usize {
        let SamplerSink { sampler, held, packed, .. } = self;
        if self.numbers.has_turn() || batch.is_typed() || held.room == 0 {
            return 0;
        }
        held.bytes.reserve_exact(held.room - held.bytes.len());
        let is_held = |&&row: &&u16| {
            packed.clear();
            sampler.packer.pack(&batch.row(row), packed);
            let fits = held.bytes.len() + varint::MAX_LEN + packed.len() <= held.room;
            fits.then(|| varint::put_slice(&mut held.bytes, packed)).is_some()
        };
        let count = batch.rows().iter().take_while(is_held).count();
        held.count += count;
        count
    }

    /// Waits for the piece's turn, and returns the number of its first held row.
    fn number_held(&mut self) -> Result<u64> {
        let first = self.numbers.next()?;
        self.numbers.advance(std::mem::take(&mut self.held.count));
        Ok(first)
    }

    /// Draws from the held rows, whose numbers start at `first`, and forgets them.
    fn draw_held(&mut self, first: u64) -> Result<()> {
        let (mut rest, packer) = (&self.held.bytes[..], self.sampler.packer);
        let held = std::iter::from_fn(|| varint::take_slice(&mut rest));
        let held = held.zip(self.sampler.priorities(first));
        match &mut self.kept {
            Kept::Below { below, next, rows, .. } => {
                let mut drawn = held.filter(|(_, (priority, _))| priority < below).peekable();
                while let Some((packed, _)) = drawn.next() {
                    packer.unpack(&[], packed, rows);
                    rows.end_row(Packer::is_line(packed));
                    if rows.is_full() || drawn.peek().is_none() {
                        next.push(&rows.batch()).map_err(|it| rewrite::give_up(it.error))?;
                        rows.clear();
                    }
                }
            }
            Kept::Lowest { table, .. } => {
                for (packed, key) in held.map(|(packed, priority)| (packed, key_of(priority))) {
                    if table.wants(&key) {
                        table.push(&key, packed)?;
                    }
                }
            }
        }
        self.held.bytes.clear();
        Ok(())
    }

    /// Draws from `batch`, whose numbers start at `first`.
    fn draw(&mut self, batch: &Batch<'_>, first: u64) -> Result<(), RowError> {
        let SamplerSink { sampler, packed, .. } = self;
        let mut priorities = sampler.priorities(first);
        match &mut self.kept {
            Kept::Below { below, next, selection, .. } => {
                selection.clear();
                let drawn = batch.rows().iter().zip(priorities).filter(|(_, it)| it.0 < *below);
                selection.extend(drawn.map(|(&row, _)| row));
                next.push(&batch.with_rows(selection))
            }
            Kept::Lowest { table, .. } => batch.for_each(|row| {
                let key = key_of(priorities.next().unwrap_or_default());
                if table.wants(&key) {
                    packed.clear();
                    sampler.packer.pack(row, packed);
                    table.push(&key, packed)?;
                }
                Ok(())
            }),
        }
    }
}

impl BatchSink for SamplerSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let rest = batch.with_rows(&batch.rows()[self.hold(batch)..]);
        let Some(&row) = rest.rows().first() else { return Ok(()) };
        let first = self.number_held().and_then(|first| self.draw_held(first));
        let first =
            first.and_then(|()| self.numbers.next()).map_err(|error| RowError { row, error })?;
        let pushed = self.draw(&rest, first);
        self.numbers.advance(rest.count_reached(&pushed));
        pushed
    }

    fn end_piece(&mut self) -> Result<()> {
        let first = self.number_held()?;
        self.numbers.end_piece()?;
        self.draw_held(first)?;
        match &mut self.kept {
            Kept::Below { next, .. } => next.end_piece(),
            Kept::Lowest { .. } => Ok(()),
        }
    }
}

impl Sink for SamplerSink<'_> {
    fn finish(self: Box<Self>) -> Result<()> {
        match self.kept {
            Kept::Below { next, .. } => next.finish(),
            Kept::Lowest { table, .. } => Ok(table.finish()?),
        }
    }
}

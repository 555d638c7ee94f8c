//! Pieces of sequence files: the records between two sync markers, or a whole file each.
//!
//! A file is cut into splits of equal length. A worker finds the first sync marker in its split,
//! and surveys the records from there to the first marker of a later split. Then the workers take
//! turns, in the order of their splits, to accept what they found:
//!
//! - A survey counts only if it starts where the one before ended. Otherwise it is made again from
//!   there. So bytes in a value that look like a marker mislead nobody, and no damage is skipped.
//! - At a record or a block that is too long for the buffers, the round ends before any later
//!   record has been given out. The next round goes on with larger buffers.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use overspill_spill::{Engine, Reservation, Turns, Worker, lock};

use super::{ActiveJob, PieceReader, SourceScan, fraction};
use crate::dataset::plan::{SourcePiece, SplitUnit};
use crate::dataset::sequence::{SequenceFile, SequenceFiles, SequencePiece};
use crate::error::Result;
use crate::sequence::{Fault, Limits, Reader, Survey};

/// A split takes 1/16 of a thread's memory, within these bounds.
const SHORTEST_SPLIT: usize = 256 << 10;
const LONGEST_SPLIT: usize = 2 << 20;

pub(super) struct SequenceScan {
    files: Arc<SequenceFiles>,
    sources: Vec<SequenceFile>,
    size: u64,
    whole_files: bool,
    split_len: usize,
    /// The most that the budget allows.
    most: Limits,
    /// The limits of this round, and the memory of a reader that has them.
    limits: Limits,
    reader_memory: usize,
    /// The number of this round's first piece.
    first_piece: u64,
    next: Mutex<NextSplit>,
    turns: Turns<()>,
    accepted: Mutex<Accepted>,
}

/// A place in the input. Offset 0 stands for the first record of a file.
#[derive(Clone, Copy, Default)]
struct Place {
    file: usize,
    offset: u64,
}

struct Split {
    /// Its number in this round.
    number: u64,
    file: usize,
    bytes: Range<u64>,
}

#[derive(Default)]
struct NextSplit {
    start: Place,
    number: u64,
    /// The bytes of the files before it.
    bytes_before: u64,
}

/// How far the surveys that have had their turn reach.
#[derive(Default)]
struct Accepted {
    end: Place,
    /// The records of `end`'s file that lie before it.
    records: u64,
    /// Set if this round has ended early: the next one's limits, and this one's count of pieces.
    next_round: Option<(Limits, u64)>,
}

/// The records that a split stands for.
struct SplitRecords {
    /// How many records of the file come before them.
    before: u64,
    survey: Survey,
}

struct SplitReader<'a> {
    scan: &'a SequenceScan,
    worker: &'a Worker<'a>,
    first_piece: u64,
    /// The file that was opened last, and its number.
    open: Option<(usize, Reader)>,
    _charge: Reservation,
}

impl SequenceScan {
    pub fn new(engine: &Engine, files: &Arc<SequenceFiles>, split_unit: SplitUnit) -> Result<Self> {
        let sources = files.list(engine)?;
        let share = engine.config().memory / engine.threads();
        let split_len = (share / 16).clamp(SHORTEST_SPLIT, LONGEST_SPLIT);
        let mut scan = SequenceScan {
            files: files.clone(),
            size: sources.iter().map(|source| source.size).sum(),
            sources,
            whole_files: split_unit == SplitUnit::Partition,
            split_len,
            most: Limits::for_records_of(ActiveJob::longest_record(engine)),
            limits: Limits { record: split_len / 2, block: 2 * split_len },
            reader_memory: 0,
            first_piece: 0,
            next: Mutex::default(),
            turns: Turns::default(),
            accepted: Mutex::default(),
        };
        // The files of one path lie in one kind of store, so the first speaks for all.
        let first = scan.sources[0].open()?;
        scan.split_len = split_len.max(first.least_read());
        scan.reader_memory = Reader::memory(&first, scan.limits, scan.split_len);
        Ok(scan)
    }

    fn claim(&self) -> Option<Split> {
        let mut next = lock(&self.next);
        let NextSplit { start: Place { file, offset }, number, .. } = *next;
        if file == self.sources.len() {
            return None;
        }
        let (size, len) = (self.sources[file].size, self.split_len as u64);
        let end = if self.whole_files { size } else { size.min(offset + len) };
        (next.start.offset, next.number) = (end, number + 1);
        if end == size {
            next.start = Place { file: file + 1, offset: 0 };
            next.bytes_before += size;
        }
        Some(Split { number, file, bytes: offset..end })
    }
}

impl SourceScan for SequenceScan {
    fn partitions(&self) -> usize {
        self.sources.len()
    }

    fn longest(&self) -> usize {
        self.limits.record
    }

    fn need(&self) -> usize {
        self.reader_memory
    }

    fn fraction(&self) -> Option<f64> {
        let next = lock(&self.next);
        fraction(next.bytes_before + next.start.offset, self.size)
    }

    fn piece_reader<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        first_piece: u64,
    ) -> Result<Box<dyn PieceReader + 'a>> {
        let _charge = worker.budget().reserve(self.reader_memory, "reading a sequence file")?;
        let first_piece = first_piece + self.first_piece;
        Ok(Box::new(SplitReader { scan: self, worker, first_piece, open: None, _charge }))
    }

    fn next_round(&mut self) -> Result<bool> {
        let mut accepted = lock(&self.accepted);
        let Some((limits, pieces)) = accepted.next_round.take() else { return Ok(false) };
        let start = accepted.end;
        let bytes_before = (0..start.file).map(|file| self.sources[file].size).sum();
        self.first_piece += pieces;
        self.reader_memory =
            Reader::memory(&self.sources[start.file].open()?, limits, self.split_len);
        self.next = Mutex::new(NextSplit { start, number: 0, bytes_before });
        (self.limits, self.turns) = (limits, Turns::default());
        Ok(true)
    }
}

impl SplitReader<'_> {
    fn reader(&mut self, file: usize) -> Result<&mut Reader> {
        let scan = self.scan;
        let reader = match self.open.take().filter(|open| open.0 == file) {
            Some((_, reader)) => reader,
            None => {
                let name = &scan.sources[file].name;
                let reader = Reader::open(
                    name.clone(),
                    scan.sources[file].open()?,
                    scan.limits,
                    scan.split_len,
                )?;
                (scan.files.accept)(reader.header()).map_err(|error| error.at(name))?;
                reader
            }
        };
        Ok(&mut self.open.insert((file, reader)).1)
    }

    fn survey(&mut self, start: Place, until: u64) -> Result<Survey> {
        let (worker, reader) = (self.worker, self.reader(start.file)?);
        reader.survey(start.offset.max(reader.first_frame()), until, || Ok(worker.check()?))
    }

    /// Surveys a split before its turn, from where its records most likely start. What fails here
    /// is tried again in the turn.
    fn guess(&mut self, &Split { file, ref bytes, .. }: &Split) -> Option<(u64, Survey)> {
        let offset = match bytes.start {
            0 => 0,
            _ => self.reader(file).ok()?.find_sync(bytes.clone()).ok()??,
        };
        Some((offset, self.survey(Place { file, offset }, bytes.end).ok()?))
    }

    /// Does what a split does in its turn. Returns `None` if it has no records in this round.
    fn accept(
        &mut self,
        accepted: &mut Accepted,
        split: &Split,
        guess: Option<(u64, Survey)>,
    ) -> Result<Option<SplitRecords>> {
        let (scan, start, before) = (self.scan, accepted.end, accepted.records);
        let is_covered = start.file > split.file || start.offset >= split.bytes.end.max(1);
        if is_covered || accepted.next_round.is_some() {
            return Ok(None);
        }
        // After a failure, nothing more of the file is read.
        (accepted.end, accepted.records) = (Place { file: split.file + 1, offset: 0 }, 0);
        let mut survey = match guess {
            Some((offset, survey)) if offset == start.offset => survey,
            _ => self.survey(start, split.bytes.end)?,
        };
        if let Some(Fault::TooLarge(needed)) = survey.fault
            && let limits = scan.limits.grown(needed, scan.most)
            && limits != scan.limits
        {
            // A whole file is one piece, and a piece cannot be continued in another round.
            if scan.whole_files {
                (accepted.end, accepted.next_round) = (start, Some((limits, split.number)));
                return Ok(None);
            }
            (survey.fault, accepted.next_round) = (None, Some((limits, split.number + 1)));
        }
        if survey.fault.is_none() && survey.frames.end < scan.sources[split.file].size {
            accepted.end = Place { file: split.file, offset: survey.frames.end };
            accepted.records = before + survey.records;
        }
        Ok(Some(SplitRecords { before, survey }))
    }
}

impl PieceReader for SplitReader<'_> {
    fn next(&mut self) -> Result<Option<SourcePiece<'_>>> {
        let (scan, worker) = (self.scan, self.worker);
        let Some(split) = scan.claim() else { return Ok(None) };
        // Turns count from 0 in each round, so the piece gets its real number after its turn.
        worker.begin(split.number)?;
        let guess = self.guess(&split);
        drop(scan.turns.wait(worker)?);
        let mut accepted = lock(&scan.accepted);
        let records = self.accept(&mut accepted, &split, guess);
        let is_late = accepted.next_round.is_some_and(|(_, pieces)| split.number >= pieces);
        drop(accepted);
        scan.turns.end(worker);
        if is_late {
            return Ok(None);
        }

        worker.begin(self.first_piece + split.number)?;
        let mut piece = SourcePiece { partition: split.file, ..SourcePiece::default() };
        if let Some(SplitRecords { before, survey: Survey { frames, fault, .. } }) = records? {
            let reader = self.reader(split.file)?;
            let failure = fault.map(|fault| fault.at(reader.name(), frames.end));
            reader.select(frames);
            piece.sequence = Some(SequencePiece { reader, records_before: before, failure });
        }
        Ok(Some(piece))
    }
}

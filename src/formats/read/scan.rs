//! The pass that parses an input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use overspill_spill::{Ending, Engine, Reservation, Worker};

use super::advice;
use super::bad_rows::{BadRowFilter, BadRows};
use super::csv::CsvParser;
use super::feed::Feed;
use super::lines::LineParser;
use super::options::Settings;
use super::path_columns::ScanColumns;
use super::record_format::{FileInfo, RecordFormat};
use super::source::{BatchScan, ScanStats};
use super::warnings::ScanWarnings;
use crate::error::{Error, Result};
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::{BatchSink, Column, Discard, Origin};
use crate::io::input::Chunks;

/// The pass over text files and pipes.
pub(super) struct TextScan {
    chunks: Chunks<FileInfo>,
    shape: RecordFormat,
    columns: ScanColumns,
    settings: Arc<Settings>,
    filter: BadRowFilter,
    rows: AtomicU64,
    /// For each column, whether any record had it.
    seen: Vec<AtomicBool>,
    /// Whether to stop once each path has been seen.
    is_search: bool,
    warnings: ScanWarnings,
    _charge: Reservation,
}

enum ChunkParser<'f> {
    Csv(Box<CsvParser>),
    Lines(Box<LineParser<'f>>),
}

impl TextScan {
    pub(super) fn new(
        chunks: Chunks<FileInfo>,
        shape: RecordFormat,
        columns: ScanColumns,
        settings: Arc<Settings>,
        (bad, rank): (Arc<BadRows>, i64),
        charge: Reservation,
    ) -> TextScan {
        let is_log = shape.is_log();
        TextScan {
            chunks,
            shape,
            settings,
            filter: bad.filter_of_input(is_log, rank),
            rows: AtomicU64::new(0),
            seen: columns.parsed.iter().map(|_| AtomicBool::new(false)).collect(),
            columns,
            is_search: false,
            warnings: ScanWarnings::default(),
            _charge: charge,
        }
    }

    /// Reads until some record has had each path of the schema, and fails if none has.
    pub(super) fn search_for_paths(mut self, engine: &Engine) -> Result<()> {
        self.is_search = true;
        // Any other fault is left for the pass that follows, which meets it in its place.
        while let Ok(Ending::Exhausted) =
            engine.stage(self.need(), |worker| self.read(worker, &mut Discard))
        {
            if !self.next_round()? {
                return self.check_paths();
            }
        }
        Ok(())
    }

    fn check_most_are_good(&self, rows: u64, skipped: u64) -> Result<()> {
        let Some(first) = self.filter.first_unasked().filter(|_| skipped > rows) else {
            return Ok(());
        };
        let mut remedies = Vec::new();
        remedies.extend(
            (2 * self.filter.malformed() > skipped).then(|| advice::for_format(&self.settings)),
        );
        remedies.extend((rows > 0).then(|| "go on with --on-error skip".to_owned()));
        let message =
            format!("most lines are bad ({skipped} of {}), the first at {first}", rows + skipped);
        let error = Error::bad_record(message);
        Err(if remedies.is_empty() { error } else { error.advise(remedies.join(", or ")) })
    }

    fn check_arrays_are_closed(&self) -> Result<()> {
        let Some(name) = self.warnings.unclosed_array() else { return Ok(()) };
        let fault = "the array is never closed, so the file may be cut short";
        if self.filter.skips() {
            self.settings.warn(&name, fault.to_owned());
            return Ok(());
        }
        Err(Error::bad_record(format!(
            "{name}: {fault}; get it again, or go on with --on-error skip"
        )))
    }

    fn check_paths(&self) -> Result<()> {
        let unseen = self.unseen_path().filter(|_| self.rows.load(Relaxed) > 0);
        unseen.map_or(Ok(()), |column| Err(self.columns.schema.unknown(&column.name)))
    }

    fn unseen_path(&self) -> Option<&Column> {
        let mut columns = self.columns.schema.columns().iter().zip(&self.seen);
        columns.find(|(it, seen)| it.origin == Origin::Path && !seen.load(Relaxed)).map(|it| it.0)
    }

    fn parser_memory(&self) -> usize {
        let (columns, record_len) = (&self.columns.parsed, self.chunks.record_len());
        self.columns.of_paths.memory(record_len)
            + match &self.shape {
                RecordFormat::Csv(_) => CsvParser::memory(columns, record_len),
                RecordFormat::Lines(format) => LineParser::memory(format, columns, record_len),
            }
    }
}

impl Tally for TextScan {
    fn save(&self) -> Saved {
        let TextScan { rows, filter, warnings, settings, seen, .. } = self;
        saved((rows.save(), filter.save(), warnings.save(), settings.save(), seen))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let tallies: [&dyn Tally; 4] = [&self.rows, &self.filter, &self.warnings, &*self.settings];
        tallies.iter().enumerate().try_for_each(|(index, tally)| tally.add(&saved[index]))?;
        let seen = self.seen.iter().zip(loaded::<Vec<bool>>(&saved[tallies.len()])?);
        seen.for_each(|(own, is_seen)| _ = own.fetch_or(is_seen, Relaxed));
        Ok(())
    }
}

impl BatchScan for TextScan {
    fn need(&self) -> usize {
        self.chunks.need() + self.parser_memory() + self.filter.need()
    }

    fn name(&self) -> &str {
        self.chunks.name()
    }

    fn record_len(&self) -> usize {
        self.chunks.record_len() + self.columns.of_paths.longest()
    }

    fn shorten(&mut self) -> bool {
        self.chunks.shorten()
    }

    fn read(&self, worker: &Worker<'_>, sink: &mut dyn BatchSink) -> Result<()> {
        let mut reader = self.chunks.reader(worker)?;
        let _charge = worker.budget().reserve(self.parser_memory(), "parsing rows")?;
        let mut rejects = self.filter.rejects(worker, None)?;
        let (columns, record_len) = (&self.columns.parsed, self.chunks.record_len());
        let mut sink = self.columns.of_paths.sink(&self.columns.schema, sink);
        let mut parser = match &self.shape {
            RecordFormat::Csv(_) => ChunkParser::Csv(Box::new(CsvParser::new(columns, record_len))),
            RecordFormat::Lines(format) => {
                ChunkParser::Lines(LineParser::new(format, columns, record_len).into())
            }
        };
        while let Some(chunk) = reader.next_chunk()? {
            if chunk.info.presumed_utf8 {
                self.warnings.check_utf8(&chunk, worker.piece());
            }
            let sink = sink.of_source(chunk.source);
            let mut feed = Feed::new(&chunk, chunk.info.advice.as_deref(), sink, &mut rejects);
            let parsed = match (&mut parser, &chunk.info.columns) {
                (ChunkParser::Csv(parser), Some(file)) => {
                    parser.parse(file, chunk.directive.as_deref(), &mut feed)
                }
                (ChunkParser::Lines(parser), _) => parser.parse(chunk.info.is_document, &mut feed),
                (ChunkParser::Csv(_), None) => Ok(()),
            };
            self.rows.fetch_add(feed.rows, Relaxed);
            self.warnings.check_lines(&chunk, worker.piece(), &feed);
            if chunk.info.columns.is_some() {
                self.warnings.check_table(&chunk, worker.piece(), &feed);
            }
            rejects.end_piece(parsed)?;
            sink.end_piece()?;
            if let ChunkParser::Lines(parser) = &parser {
                parser.seen().for_each(|column| self.seen[column].store(true, Relaxed));
            }
            if self.is_search && self.unseen_path().is_none() {
                return Err(worker.enough().into());
            }
        }
        Ok(())
    }

    fn next_round(&mut self) -> Result<bool> {
        self.chunks.next_round()
    }

    /// Fails if most lines were bad, or if no record had a field which the job names.
    fn finish(self: Box<Self>, ending: Ending) -> Result<ScanStats> {
        let (rows, skipped) = (self.rows.load(Relaxed), self.filter.skipped());
        self.warnings.report(ending, &self.settings);
        if ending == Ending::Exhausted {
            self.check_arrays_are_closed()?;
            self.check_most_are_good(rows, skipped)?;
            self.check_paths()?;
        }
        Ok(ScanStats {
            rows,
            skipped,
            empty: self.warnings.empty_rows(),
            bytes: self.chunks.bytes_read(),
        })
    }
}

//! The pass that parses an input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use encoding_rs::UTF_8;
use overspill_spill::{Ending, Engine, Reservation, Worker};

use super::bad_rows::{BadRowFilter, BadRows};
use super::csv::{CsvParser, FileColumns, Header};
use super::feed::Feed;
use super::lines::{LineParser, Syntax};
use super::options::Settings;
use super::source::{BatchScan, ScanStats};
use super::text::Text;
use super::warnings::ScanWarnings;
use crate::error::{Error, Result};
use crate::formats::{BatchSink, Origin, Schema};
use crate::io::input::{ChunkOptions, Chunks, Framing, Head, Source};

/// How records become rows.
pub(super) enum RecordFormat {
    /// Separated values, with the header of the first file.
    Csv(Arc<Header>),
    /// A record on each line.
    Lines(Syntax),
}

/// What is known of one file.
pub(super) struct FileInfo {
    /// How its fields become columns, if it is a table.
    columns: Option<FileColumns>,
    /// Whether it was taken for UTF-8 because its head gave no reason to doubt it.
    presumed_utf8: bool,
}

/// The pass over text files and pipes.
pub(super) struct TextScan {
    chunks: Chunks<FileInfo>,
    shape: RecordFormat,
    schema: Schema,
    settings: Arc<Settings>,
    filter: BadRowFilter,
    rows: AtomicU64,
    /// For each column, whether any record had it.
    seen: Vec<AtomicBool>,
    warnings: ScanWarnings,
    _charge: Reservation,
}

enum ChunkParser {
    Csv(Box<CsvParser>),
    Lines(Box<LineParser>),
}

impl RecordFormat {
    /// The chunks of `sources`, each of which has its own encoding, delimiter and header.
    pub(super) fn chunks(
        &self,
        sources: Vec<Source>,
        bound: &Schema,
        settings: &Arc<Settings>,
        engine: &Engine,
        options: ChunkOptions,
    ) -> Result<Chunks<FileInfo>> {
        let (first, strict) = match self {
            RecordFormat::Csv(header) => (Some(header.clone()), true),
            RecordFormat::Lines(syntax) => (None, matches!(syntax, Syntax::Json)),
        };
        let (settings, bound) = (settings.clone(), bound.clone());
        Chunks::new(sources, engine, options, move |head: &Head<'_>| {
            let info = |text: &Text<'_>, columns| {
                let presumed_utf8 = strict && settings.encoding.is_none() && text.encoding == UTF_8;
                FileInfo { columns, presumed_utf8 }
            };
            let Some(first) = &first else {
                let text = Text::of_log(head, &settings);
                return Ok(Some(text.layout(0, Framing::Lines, info(&text, None))));
            };
            let text = Text::of_table(head, &settings);
            let header = Header::read(&text, head.name, first.usual, &settings)?;
            let Some(header) = header else { return Ok(None) };
            let columns = FileColumns::new(&header, first, &bound, &settings);
            let info = info(&text, Some(columns.map_err(|error| error.at(head.name))?));
            Ok(Some(text.layout(header.body, Framing::Csv(header.dialect), info)))
        })
    }
}

impl TextScan {
    pub(super) fn new(
        chunks: Chunks<FileInfo>,
        shape: RecordFormat,
        bound: &Schema,
        settings: Arc<Settings>,
        (bad, rank): (Arc<BadRows>, i64),
        charge: Reservation,
    ) -> TextScan {
        let is_log = matches!(&shape, RecordFormat::Lines(syntax) if syntax.is_log());
        TextScan {
            chunks,
            shape,
            schema: bound.clone(),
            settings,
            filter: bad.filter_of_input(is_log, rank),
            rows: AtomicU64::new(0),
            seen: bound.columns().iter().map(|_| AtomicBool::new(false)).collect(),
            warnings: ScanWarnings::default(),
            _charge: charge,
        }
    }

    fn check_complete(&self, rows: u64, skipped: u64) -> Result<()> {
        if let Some(first) = self.filter.first_unasked().filter(|_| skipped > rows) {
            return Err(Error::bad_record(format!(
                "most lines are bad ({skipped} of {}), the first at {first}; name the format \
                 with {}, or go on with --on-error skip",
                rows + skipped,
                self.settings.flag("from")
            )));
        }
        let mut columns = self.schema.columns().iter().zip(&self.seen);
        let unseen =
            columns.find(|(column, seen)| column.origin == Origin::Path && !seen.load(Relaxed));
        if let Some((column, _)) = unseen.filter(|_| rows > 0) {
            return Err(self.schema.unknown(&column.name));
        }
        Ok(())
    }

    fn parser_memory(&self) -> usize {
        let (columns, record_len) = (self.schema.columns(), self.record_len());
        match &self.shape {
            RecordFormat::Csv(_) => CsvParser::memory(columns, record_len),
            RecordFormat::Lines(syntax) => LineParser::memory(syntax, columns, record_len),
        }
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
        self.chunks.record_len()
    }

    fn shorten(&mut self) -> bool {
        self.chunks.shorten()
    }

    fn read(&self, worker: &Worker<'_>, sink: &mut dyn BatchSink) -> Result<()> {
        let mut reader = self.chunks.reader(worker)?;
        let _charge = worker.budget().reserve(self.parser_memory(), "parsing rows")?;
        let mut rejects = self.filter.rejects(worker)?;
        let (columns, record_len) = (self.schema.columns(), self.record_len());
        let mut parser = match &self.shape {
            RecordFormat::Csv(_) => ChunkParser::Csv(Box::new(CsvParser::new(columns, record_len))),
            RecordFormat::Lines(syntax) => {
                ChunkParser::Lines(LineParser::new(syntax, columns, record_len).into())
            }
        };
        while let Some(chunk) = reader.next_chunk()? {
            if chunk.info.presumed_utf8 {
                self.warnings.check_utf8(&chunk, worker.piece());
            }
            let mut feed = Feed::new(&chunk, sink, &mut rejects);
            let parsed = match (&mut parser, &chunk.info.columns) {
                (ChunkParser::Csv(parser), Some(file)) => parser.parse(file, &mut feed),
                (ChunkParser::Lines(parser), _) => parser.parse(&mut feed),
                (ChunkParser::Csv(_), None) => Ok(()),
            };
            self.rows.fetch_add(feed.rows, Relaxed);
            if chunk.info.columns.is_some() {
                self.warnings.check_table(&chunk, worker.piece(), &feed);
            }
            rejects.end_piece(parsed)?;
            sink.end_piece()?;
        }
        if let ChunkParser::Lines(parser) = parser {
            parser.seen().for_each(|column| self.seen[column].store(true, Relaxed));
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
            self.check_complete(rows, skipped)?;
        }
        Ok(ScanStats {
            rows,
            skipped,
            empty: self.warnings.empty_rows(),
            bytes: self.chunks.bytes_read(),
        })
    }
}

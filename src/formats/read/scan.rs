//! The pass that parses an input.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use overspill_spill::{Ending, Engine, Reservation, Worker};

use super::advice::{self, SKIPPING};
use super::bad_rows::{BadRowFilter, BadRows};
use super::csv::{CsvParser, FileColumns, Header};
use super::detect::has_table_extension;
use super::feed::Feed;
use super::lines::{LineParser, Syntax};
use super::options::Settings;
use super::source::{BatchScan, ScanStats};
use super::text::Text;
use super::warnings::ScanWarnings;
use crate::error::{Error, Result};
use crate::formats::{Batch, BatchSink, Column, Origin, RowError, Schema};
use crate::io::input::{Charset, ChunkOptions, Chunks, Framing, Head, Source};

/// How records become rows.
#[derive(Clone)]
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
    /// What to do about a malformed record in it, if anything is known to help.
    advice: Option<String>,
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
    /// Whether to stop once each path has been seen.
    is_search: bool,
    warnings: ScanWarnings,
    _charge: Reservation,
}

enum ChunkParser {
    Csv(Box<CsvParser>),
    Lines(Box<LineParser>),
}

/// Takes rows, and does nothing with them.
struct Discard;

impl BatchSink for Discard {
    fn push(&mut self, _: &Batch<'_>) -> Result<(), RowError> {
        Ok(())
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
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
        let strict = matches!(self, RecordFormat::Csv(_) | RecordFormat::Lines(Syntax::Json));
        let (shape, settings, bound) = (self.clone(), settings.clone(), bound.clone());
        Chunks::new(sources, engine, options, move |head: &Head<'_>| {
            let info = |text: &Text<'_>, columns, advice| {
                let presumed_utf8 =
                    strict && settings.encoding.is_none() && text.encoding == Charset::UTF_8;
                FileInfo { columns, presumed_utf8, advice }
            };
            let first = match &shape {
                RecordFormat::Csv(first) => first,
                RecordFormat::Lines(syntax) => {
                    let text = Text::of_log(head, &settings);
                    let options = &settings.options;
                    let is_guessed = options.format.is_none() && !options.whole_lines;
                    if matches!(syntax, Syntax::Whole)
                        && is_guessed
                        && has_table_extension(head.path)
                    {
                        let warning = "read as lines, like the first file; give a glob that takes only the tables";
                        settings.warn(head.name, warning.to_owned());
                    }
                    let advice = Some(advice::for_lines(syntax, head, &text, &settings));
                    return Ok(Some(text.layout(0, Framing::Lines, info(&text, None, advice))));
                }
            };
            let text = Text::of_table(head, &settings);
            let header = Header::read(&text, head.name, first.usual, &settings)?;
            let Some(header) = header else { return Ok(None) };
            let columns = FileColumns::new(&header, first, &bound, &settings);
            let advice = header.has_good_rows.then(|| SKIPPING.to_owned());
            let info = info(&text, Some(columns.map_err(|error| error.at(head.name))?), advice);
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

    fn check_paths(&self) -> Result<()> {
        let unseen = self.unseen_path().filter(|_| self.rows.load(Relaxed) > 0);
        unseen.map_or(Ok(()), |column| Err(self.schema.unknown(&column.name)))
    }

    fn unseen_path(&self) -> Option<&Column> {
        let mut columns = self.schema.columns().iter().zip(&self.seen);
        columns.find(|(it, seen)| it.origin == Origin::Path && !seen.load(Relaxed)).map(|it| it.0)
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
        let mut rejects = self.filter.rejects(worker, None)?;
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
            let mut feed = Feed::new(&chunk, chunk.info.advice.as_deref(), sink, &mut rejects);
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

//! An input whose format and columns are known.

use std::path::PathBuf;
use std::sync::Arc;

use overspill_spill::{Engine, Reservation, Size};

use super::bad_rows::{BadRows, OnError};
use super::csv::Header;
use super::lines::Syntax;
use super::options::{Notes, ReadOptions, Settings};
use super::scan::{RecordFormat, TextScan};
use super::source::{BatchScan, BatchSource, ScanRequest};
use super::text::Text;
use super::{COLUMN_MEMORY, detect, discover};
use crate::error::{Error, Result};
use crate::formats::{Column, InputFormat, Origin, Schema};
use crate::io::input::{Charset, ChunkOptions, Head, Source};

/// Files and pipes that hold rows of one format.
pub struct Input {
    sources: Vec<Source>,
    engine: Engine,
    settings: Arc<Settings>,
    first: Findings,
    /// Pays for the columns.
    charge: Reservation,
}

/// What the head of the first file that is not empty shows.
struct Findings {
    format: InputFormat,
    encoding: Charset,
    shape: RecordFormat,
    schema: Schema,
    empty: bool,
    composed: bool,
}

impl Input {
    /// Lists the files, and looks at the head of the first that is not empty. No path means
    /// standard input. Call it between stages.
    pub fn open(
        paths: &[PathBuf],
        options: &ReadOptions,
        engine: &Engine,
        notes: Notes,
    ) -> Result<Input> {
        let settings = Arc::new(Settings::new(options, notes)?);
        let pattern = options.regex.as_ref().map(|pattern| Syntax::pattern(pattern, &settings));
        let pattern = pattern.transpose()?;
        let mut sources = Source::list(paths)?;
        let mut first = None;
        for source in &mut sources {
            let look = |head: &Head<'_>| Findings::of(head, &settings, pattern.as_ref());
            let found = source.inspect(engine, options.streaming, look)?;
            if !first.insert(found).empty {
                break;
            }
        }
        let first = first.ok_or_else(|| Error::usage("there is no input"))?;
        let charge = charge_for(first.schema.columns(), engine)?;
        Ok(Input { sources, engine: engine.clone(), settings, first, charge })
    }

    /// The format. Under `--regex` it is `lines`.
    pub fn format(&self) -> InputFormat {
        self.first.format
    }

    /// Whether the columns have names of their own, and not `c1, c2, …`.
    pub fn has_header(&self) -> bool {
        !(matches!(self.first.shape, RecordFormat::Csv(_)) && self.settings.options.no_header)
    }

    /// Whether the text at its start is in Unicode's composed form, as nearly all text is.
    pub fn is_composed(&self) -> bool {
        self.first.composed
    }

    /// One line on what is read, and how.
    pub fn describe(&self) -> String {
        let mut text = self.sources.first().map_or("", |source| source.name()).to_owned();
        match self.sources.len() {
            0 | 1 => {}
            2 => text += " and 1 more file",
            count => text += &format!(" and {} more files", count - 1),
        }
        if let Some(size) = self.size() {
            text += &format!(" ({})", Size(size));
        }
        match self.settings.options.regex {
            None => text += &format!(" as {}", self.format().name()),
            Some(_) => text += " by a regex",
        }
        if let RecordFormat::Csv(header) = &self.first.shape {
            let delimiter = char::from(header.dialect.delimiter);
            text += &format!(", {} columns separated by {delimiter:?}", header.names.len());
        }
        if self.first.encoding != Charset::UTF_8 {
            text += &format!(", in {}", self.first.encoding.name());
        }
        text
    }

    /// Fixes an open schema, by a pass that finds every top-level field. Columns are in the order
    /// in which they are first seen. Pipes are spooled, to be read again.
    pub fn discover_columns(&mut self, engine: &Engine) -> Result<()> {
        if !self.first.schema.is_open() {
            return Ok(());
        }
        let mut columns = Vec::new();
        if let RecordFormat::Lines(syntax) = &self.first.shape {
            let sources = self.sources.iter_mut().map(|source| source.duplicate(engine));
            let sources = sources.collect::<Result<_>>()?;
            let names = discover::field_names(sources, syntax, &self.settings, engine)?;
            columns = syntax.field_columns(names, &Arc::new(self.settings.options.locale.clone()));
        }
        if columns.is_empty() {
            // With no fields there is nothing to write, and no name is known to be wrong.
            return Ok(());
        }
        self.charge.shrink_to(0);
        self.charge = charge_for(&columns, engine)?;
        self.first.schema = Schema::fixed(columns);
        Ok(())
    }

    /// Fails if no record has a field that `bound` names, before any row is written without it.
    /// The search nearly always ends in the first chunk.
    fn check_paths(&mut self, bound: &Schema) -> Result<()> {
        let mut paths = bound.columns().iter().filter(|it| it.origin == Origin::Path).peekable();
        if paths.peek().is_none() || !matches!(self.first.shape, RecordFormat::Lines(_)) {
            return Ok(());
        }
        let Input { sources, engine, settings, first, .. } = self;
        if !sources.iter().all(Source::is_cheap_to_duplicate) {
            let is_in_head = |path: &Column| {
                first.schema.columns().iter().any(|it| path.name.starts_with(&it.name))
            };
            for Column { name, .. } in paths.filter(|path| !is_in_head(path)) {
                settings.note(
                    sources[0].name(),
                    format!("the first records have no field {name:?}; check its spelling"),
                );
            }
            return Ok(());
        }
        let copies =
            sources.iter_mut().map(|source| source.duplicate(engine)).collect::<Result<_>>()?;
        let options = ChunkOptions {
            chunk_len: settings.options.chunk_len,
            consecutive: true,
            ..ChunkOptions::default()
        };
        let chunks = first.shape.chunks(copies, bound, settings, engine, options)?;
        let (bad_rows, charge) =
            (BadRows::new(Some(OnError::Skip), None), engine.reserve(0, "nothing")?);
        TextScan::new(
            chunks,
            first.shape.clone(),
            bound,
            settings.clone(),
            (bad_rows.into(), 0),
            charge,
        )
        .search_for_paths(engine)
    }
}

impl BatchSource for Input {
    /// The schema is open for JSON Lines and logfmt, and for an empty file of a table, in which any
    /// name may be asked for.
    fn schema(&self) -> Schema {
        self.first.schema.clone()
    }

    fn has_lines(&self) -> bool {
        let is_unparsed =
            self.format() == InputFormat::Lines && self.settings.options.regex.is_none();
        matches!(self.first.shape, RecordFormat::Lines(_)) && !is_unparsed
    }

    fn size(&self) -> Option<u64> {
        self.sources.iter().map(Source::size).sum()
    }

    fn start(mut self: Box<Self>, request: ScanRequest<'_>) -> Result<Box<dyn BatchScan>> {
        let ScanRequest { schema, consecutive_pieces, bad_rows, rank, bytes_read } = request;
        let consecutive = consecutive_pieces || bad_rows.keeps_rejects();
        let chunk_len = self.settings.options.chunk_len;
        let options = ChunkOptions { chunk_len, consecutive, bytes_read };
        if consecutive_pieces {
            self.check_paths(schema)?;
        }
        let Input { sources, engine, settings, first, charge } = *self;
        let chunks = first.shape.chunks(sources, schema, &settings, &engine, options)?;
        Ok(Box::new(TextScan::new(chunks, first.shape, schema, settings, (bad_rows, rank), charge)))
    }
}

impl Findings {
    /// It is `None` if the head is too short.
    fn of(
        head: &Head<'_>,
        settings: &Settings,
        pattern: Option<&Syntax>,
    ) -> Result<Option<Findings>> {
        let Some(format) = detect::format(head, settings)? else { return Ok(None) };
        let locale = Arc::new(settings.options.locale.clone());
        if let Some(syntax) = pattern.cloned().or_else(|| Syntax::of(format)) {
            let text = Text::of_log(head, settings);
            let (mut schema, empty) =
                (syntax.schema(&text, &locale), text.whole && text.bytes().is_empty());
            if matches!(syntax, Syntax::Whole) && settings.options.format.is_none() {
                let flag = settings.flag("from");
                schema
                    .advise(None, format!("if the input is a table, name its format with {flag}; {} cuts lines into columns", settings.flag("regex")));
            }
            // Lines that are read whole may be any bytes. A scan looks out for them in tables.
            let is_log =
                pattern.is_some() || !matches!(format, InputFormat::Lines | InputFormat::Jsonl);
            if is_log && text.lines().any(|line| str::from_utf8(line).is_err()) {
                settings.note_stray_bytes(head.name);
            }
            let (encoding, composed, shape) =
                (text.encoding, text.is_composed(), RecordFormat::Lines(syntax));
            return Ok(Some(Findings { format, encoding, shape, schema, empty, composed }));
        }
        let text = Text::of_table(head, settings);
        let usual = if format == InputFormat::Tsv { b'\t' } else { b',' };
        let Some(header) = Header::read(&text, head.name, usual, settings)? else {
            return Ok(None);
        };
        let empty = header.names.is_empty();
        let schema = match empty {
            true => Schema::open(Vec::new(), locale),
            false => Schema::fixed(header.columns(settings)),
        };
        let (encoding, shape) = (text.encoding, RecordFormat::Csv(Arc::new(header)));
        Ok(Some(Findings { format, encoding, shape, schema, empty, composed: text.is_composed() }))
    }
}

fn charge_for(columns: &[Column], engine: &Engine) -> Result<Reservation> {
    let memory = columns.iter().map(|column| COLUMN_MEMORY + 4 * column.name.len()).sum();
    engine.make_room(memory)?;
    Ok(engine.budget().reserve(memory, "the list of columns")?)
}

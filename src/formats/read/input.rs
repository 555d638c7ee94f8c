//! An input whose format and columns are known.

use std::sync::Arc;

use overspill_spill::{Engine, Reservation};

use super::bad_rows::{BadRows, OnError};
use super::csv::Header;
use super::findings::Findings;
use super::lines::Syntax;
use super::options::{Notes, ReadOptions, Settings};
use super::path_columns::{PathColumns, folder_values};
use super::record_format::RecordFormat;
use super::scan::TextScan;
use super::slice::{self, Seams, Slice};
use super::source::{BatchScan, BatchSource, ScanRequest};
use super::text::Text;
use super::{COLUMN_MEMORY, MAX_COLUMNS, describe_sources, discover, too_many_columns};
use crate::error::{Error, Result};
use crate::formats::{Column, InputFormat, Origin, Schema};
use crate::io::input::{Charset, ChunkOptions, Head, Source, Spacing, Survey, SurveyRange};
use crate::io::output::without_codec_suffix;

/// Files and pipes that hold rows of one format.
pub struct Input {
    sources: Vec<Source>,
    engine: Engine,
    settings: Arc<Settings>,
    /// What the first file that is not empty shows.
    first: Findings,
    /// The places of that file, and of those that have added to its columns.
    heads: Vec<usize>,
    path_columns: PathColumns,
    /// Whether other tasks read the rest of it.
    is_restricted: bool,
    /// Pays for the columns.
    charge: Reservation,
}

impl Input {
    /// Looks at the head of the first source that is not empty. Call it between stages.
    pub fn open(
        mut sources: Vec<Source>,
        options: &ReadOptions,
        engine: &Engine,
        notes: Notes,
    ) -> Result<Input> {
        let settings = Arc::new(Settings::new(options, notes)?);
        let given = Syntax::given(&settings)?;
        let mut rest = sources.iter_mut().enumerate().filter(|it| options.looks_at(it.0));
        let (mut first, mut heads) = (None, Vec::new());
        for (place, source) in &mut rest {
            heads = vec![place];
            let look = |head: &Head<'_>| Findings::of(head, &settings, given.as_ref());
            let found = source.inspect(engine, options.streaming, look)?;
            if !first.insert(found).empty {
                break;
            }
        }
        let mut first = first.ok_or_else(|| Error::usage("there is no input"))?;
        if let RecordFormat::Csv(header) = &mut first.shape
            && let Some(header) = Arc::get_mut(header).filter(|_| options.union)
        {
            for (place, source) in rest {
                let format = header.format;
                let look = |head: &Head<'_>| {
                    Header::read(&Text::of_table(head, &settings), head.name, format, &settings)
                };
                heads.extend(header.unite(&source.inspect(engine, false, look)?)?.then_some(place));
            }
            first.schema = header.schema(&settings);
        }
        let (path_columns, is_restricted) = Default::default();
        let charge = engine.reserve(0, "the list of columns")?;
        let engine = engine.clone();
        let mut input =
            Input { sources, engine, settings, first, heads, path_columns, is_restricted, charge };
        input.complete_schema()?;
        Ok(input)
    }

    /// Gives the schema just those extra columns that the job may name, and pays for it.
    fn complete_schema(&mut self) -> Result<()> {
        let (options, schema) = (&self.settings.options, &mut self.first.schema);
        schema.drop_extra_columns(|name| !options.mentions(name));
        self.path_columns = PathColumns::new(&self.sources, schema, options);
        self.path_columns.add_to(schema);
        let columns = schema.columns().iter().map(|column| COLUMN_MEMORY + 4 * column.name.len());
        let memory = columns.sum::<usize>() + self.path_columns.size();
        self.charge.shrink_to(0);
        self.engine.make_room(memory)?;
        Ok(self.charge.grow_to(memory, "the list of columns")?)
    }

    /// Fails if no record has a field that `bound` names, before any row is written without it.
    /// The search nearly always ends in the first chunk.
    fn check_paths(&mut self, bound: &Schema) -> Result<()> {
        let mut paths = bound.columns().iter().filter(|it| it.origin == Origin::Path).peekable();
        if paths.peek().is_none() || !matches!(self.first.shape, RecordFormat::Lines(_)) {
            return Ok(());
        }
        let Input { sources, engine, settings, first, path_columns, .. } = self;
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
        let columns = path_columns.clone().bind(bound);
        let chunks =
            first.shape.chunks(copies, columns.parsed.clone(), settings, engine, options)?;
        let (bad_rows, charge) =
            (BadRows::new(Some(OnError::Skip), None), engine.reserve(0, "nothing")?);
        TextScan::new(
            chunks,
            first.shape.clone(),
            columns,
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

    fn note_unnamed_columns(&self) {
        let Some(source) = self.sources.first() else { return };
        let keys = folder_values(source.path()).map(|(key, _)| key);
        let keys: Vec<_> = keys.filter(|key| self.first.schema.look_up(key).is_none()).collect();
        if self.sources.len() > 1 && !keys.is_empty() {
            let keys = keys.join(",");
            let note = format!(
                "its folders also give {keys}; to have that too, start with select '*,{keys}'"
            );
            self.settings.note(source.name(), note);
        }
    }

    fn format(&self) -> InputFormat {
        self.first.format
    }

    fn has_header(&self) -> bool {
        let options = &self.settings.options;
        !(matches!(self.first.shape, RecordFormat::Csv(_))
            && options.no_header
            && options.names.is_none())
    }

    fn has_json_lines(&self) -> bool {
        matches!(&self.first.shape, RecordFormat::Lines(format) if format.is_json())
    }

    fn is_composed(&self) -> bool {
        self.first.composed
    }

    fn describe(&self) -> String {
        let mut text = describe_sources(&self.sources);
        match (&self.settings.options.regex, &self.settings.options.log_format) {
            (Some(_), _) => text += " by a regex",
            (None, Some(_)) => text += " by a log format",
            (None, None) => text += &format!(" as {}", self.format().name()),
        }
        if let RecordFormat::Csv(header) = &self.first.shape {
            let delimiter = match header.dialect.spacing {
                Spacing::Aligned => "spaces".to_owned(),
                _ => format!("{:?}", char::from(header.dialect.delimiter)),
            };
            text += &format!(", {} columns separated by {delimiter}", header.names.len());
        }
        if self.first.encoding != Charset::UTF_8 {
            text += &format!(", in {}", self.first.encoding.name());
        }
        text
    }

    fn find_fields(&mut self) -> Result<Vec<Vec<u8>>> {
        let RecordFormat::Lines(format) = &self.first.shape else { return Ok(Vec::new()) };
        let sources = self.sources.iter_mut().map(|source| source.duplicate(&self.engine));
        let sources = sources.collect::<Result<_>>()?;
        discover::field_names(sources, format, &self.settings, &self.engine)
    }

    fn set_fields(&mut self, names: &[Vec<u8>]) -> Result<()> {
        let RecordFormat::Lines(format) = &self.first.shape else { return Ok(()) };
        if names.len() > MAX_COLUMNS {
            return Err(too_many_columns());
        }
        let columns = format.columns(names, &Arc::new(self.settings.options.locale.clone()));
        if columns.iter().all(|column| column.origin == Origin::Extra) {
            // With no fields there is nothing to write, and no name is known to be wrong.
            return Ok(());
        }
        self.first.schema = Schema::fixed(columns);
        self.complete_schema()
    }

    fn sources(&self) -> &[Source] {
        &self.sources
    }

    fn heads(&self) -> Vec<usize> {
        self.heads.clone()
    }

    fn seams(&self, source: usize) -> Seams {
        let path = self.sources[source].path();
        if without_codec_suffix(path) == path { Seams::Records } else { Seams::None }
    }

    fn survey(&mut self, source: usize, range: SurveyRange) -> Result<Survey> {
        let Findings { shape, schema, .. } = &self.first;
        let look = |head: &Head<'_>| shape.layout(head, schema.columns(), &self.settings);
        let source = &mut self.sources[source];
        // A fault in the head is left to the scan, which meets it in its place.
        match source.inspect(&self.engine, false, look) {
            Ok(layout) => source.survey(&layout, range, &self.engine),
            Err(_) => Ok(Survey::default()),
        }
    }

    fn restrict(&mut self, slices: &[Slice]) {
        slice::restrict(&mut self.sources, slices);
        self.path_columns.restrict(slices);
        self.is_restricted = true;
    }

    fn has_lines(&self) -> bool {
        matches!(&self.first.shape, RecordFormat::Lines(format) if !format.is_unparsed())
    }

    fn size(&self) -> Option<u64> {
        self.sources.iter().map(Source::size).sum()
    }

    fn start(mut self: Box<Self>, request: ScanRequest<'_>) -> Result<Box<dyn BatchScan>> {
        let ScanRequest { schema, consecutive_pieces, bad_rows, rank, bytes_read, .. } = request;
        // A task has only so many numbers for its pieces.
        let consecutive = consecutive_pieces || bad_rows.keeps_rejects() || self.is_restricted;
        let chunk_len = self.settings.options.chunk_len;
        let options = ChunkOptions { chunk_len, consecutive, bytes_read };
        if consecutive_pieces && !self.is_restricted {
            self.check_paths(schema)?;
        }
        let Input { sources, engine, settings, first, path_columns, charge, .. } = *self;
        let columns = path_columns.bind(schema);
        let chunks =
            first.shape.chunks(sources, columns.parsed.clone(), &settings, &engine, options)?;
        Ok(Box::new(TextScan::new(
            chunks,
            first.shape,
            columns,
            settings,
            (bad_rows, rank),
            charge,
        )))
    }
}

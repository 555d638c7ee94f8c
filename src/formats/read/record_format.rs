//! How the records of an input become rows, and how that is fitted to each of its files.

use std::sync::Arc;

use overspill_spill::Engine;

use super::advice::{self, SKIPPING};
use super::csv::{FileColumns, Header};
use super::detect::has_table_extension;
use super::lines::LineFormat;
use super::options::Settings;
use super::text::Text;
use crate::error::Result;
use crate::formats::Column;
use crate::io::input::{Charset, ChunkOptions, Chunks, Framing, Head, Layout, Source};

/// How records become rows.
#[derive(Clone)]
pub(super) enum RecordFormat {
    /// Separated values, with the header of the first file, or under `--union` that of all.
    Csv(Arc<Header>),
    /// Lines of a log, or JSON.
    Lines(Arc<LineFormat>),
}

/// What is known of one file.
pub(super) struct FileInfo {
    /// How its fields become columns, if it is a table.
    pub columns: Option<FileColumns>,
    /// Whether it is JSON whose objects are not one to a line.
    pub is_document: bool,
    /// Whether it was taken for UTF-8 because its head gave no reason to doubt it.
    pub presumed_utf8: bool,
    /// What to do about a malformed record in it, if anything is known to help.
    pub advice: Option<String>,
}

impl RecordFormat {
    /// Whether bad rows are skipped when the user has not said what to do.
    pub fn is_log(&self) -> bool {
        match self {
            RecordFormat::Csv(header) => header.is_log(),
            RecordFormat::Lines(format) => format.is_log(),
        }
    }

    /// The chunks of `sources`, each of which has its own encoding, delimiter and header.
    pub fn chunks(
        &self,
        sources: Vec<Source>,
        bound: Arc<[Column]>,
        settings: &Arc<Settings>,
        engine: &Engine,
        options: ChunkOptions,
    ) -> Result<Chunks<FileInfo>> {
        let (shape, settings) = (self.clone(), settings.clone());
        Chunks::new(sources, engine, options, move |head| shape.layout(head, &bound, &settings))
    }

    /// The layout of the file with this `head`, or `None` if the head is too short.
    pub fn layout(
        &self,
        head: &Head<'_>,
        bound: &[Column],
        settings: &Arc<Settings>,
    ) -> Result<Option<Layout<FileInfo>>> {
        match self {
            RecordFormat::Csv(first) => table_layout(head, first, bound, settings),
            RecordFormat::Lines(format) => Ok(Some(lines_layout(head, format, settings))),
        }
    }
}

fn table_layout(
    head: &Head<'_>,
    first: &Header,
    bound: &[Column],
    settings: &Arc<Settings>,
) -> Result<Option<Layout<FileInfo>>> {
    let text = Text::of_table(head, settings);
    let Some(header) = Header::read(&text, head.name, first.format, settings)? else {
        return Ok(None);
    };
    let columns = FileColumns::new(&header, first, bound, settings);
    let info = FileInfo {
        columns: Some(columns.map_err(|error| error.at(head.name))?),
        is_document: false,
        presumed_utf8: is_presumed_utf8(&text, settings),
        advice: header.has_good_rows.then(|| SKIPPING.to_owned()),
    };
    Ok(Some(Layout {
        directive: header.directive(),
        ..text.layout(header.body, Framing::Csv(header.dialect), info)
    }))
}

fn lines_layout(head: &Head<'_>, format: &LineFormat, settings: &Settings) -> Layout<FileInfo> {
    let (text, options) = (Text::of_log(head, settings), &settings.options);
    let is_guessed = options.format.is_none() && !options.whole_lines && !options.raw;
    if format.is_unparsed() && is_guessed && has_table_extension(head.path) {
        let warning = "read as lines, like the first file; give a glob that takes only the tables";
        settings.warn(head.name, warning.to_owned());
    }
    let framing = format.framing(&text);
    let info = FileInfo {
        columns: None,
        is_document: matches!(framing, Framing::Objects),
        presumed_utf8: format.is_json() && is_presumed_utf8(&text, settings),
        advice: Some(advice::for_lines(format, head, &text, settings)),
    };
    text.layout(0, framing, info)
}

fn is_presumed_utf8(text: &Text<'_>, settings: &Settings) -> bool {
    settings.encoding.is_none() && text.encoding == Charset::UTF_8
}

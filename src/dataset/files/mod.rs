//! Text files as sources and as results.

mod csv;
mod finite;
mod lines;
mod save;

use std::path::PathBuf;
use std::sync::Arc;

pub use csv::CsvOptions;
pub use lines::Lines;
pub(super) use save::PartWriter;

use super::plan::{ExplainStep, Open, SegmentSource, SegmentSpec};
use super::{Context, Dataset};
use crate::error::{Error, Result};
use crate::io::input::{self, Charset, Chunk, Framing, Head, Layout};

/// A path, and how to cut what it stands for into records.
pub(super) struct TextFiles {
    path: PathBuf,
    /// `None` for lines.
    csv: Option<CsvOptions>,
}

/// The names of a CSV file's columns, if it has a header.
pub(super) type CsvHeader = Option<Arc<::csv::ByteRecord>>;

/// Whole records of one file.
#[derive(Default)]
pub(super) struct TextChunk {
    pub file: usize,
    bytes: Vec<u8>,
    name: String,
    first_line: u64,
    header: CsvHeader,
}

impl TextFiles {
    pub fn list(&self) -> Result<Vec<input::Source>> {
        input::Source::list(std::slice::from_ref(&self.path))
    }

    pub fn layout(&self, head: &Head<'_>) -> Result<Option<Layout<CsvHeader>>> {
        let encoding = head.marked_encoding().map_or(Charset::UTF_8, Charset::Standard);
        match &self.csv {
            Some(options) => Ok(options.layout(head, encoding)),
            None => Ok(Some(Layout { encoding, ..Layout::new(Framing::LinesOrCr, None) })),
        }
    }

    fn dataset<T: Send + 'static>(
        self,
        context: &Context,
        name: &str,
        open: Open<T>,
    ) -> Dataset<T> {
        let step = ExplainStep::new(format!("{name} {}", self.path.display()), []);
        Dataset::new(
            context,
            step,
            SegmentSpec::new(SegmentSource::TextFiles(Arc::new(self))),
            open,
        )
    }
}

impl TextChunk {
    pub fn new(chunk: Chunk<'_, CsvHeader>) -> TextChunk {
        TextChunk {
            file: chunk.source,
            bytes: chunk.bytes.to_vec(),
            name: chunk.name.to_owned(),
            first_line: chunk.first_line,
            header: chunk.info.clone(),
        }
    }

    fn place(&self, error: Error, line: u64) -> Error {
        error.at(format_args!("{}:{line}", self.name))
    }
}

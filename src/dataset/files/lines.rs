//! Files as lines, and as a JSON value on each line.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use overspill_spill::Worker;
use serde::de::DeserializeOwned;

use super::{TextChunk, TextFiles};
use crate::dataset::narrow::from_caller;
use crate::dataset::plan::{self, ItemOrigin, ItemStream};
use crate::dataset::{Context, Dataset};
use crate::error::{Error, Result};

/// Lines of text that a first step borrows, so that none needs a `String` of its own.
///
/// ```
/// # use overspill::prelude::*;
/// let ratings = Context::new()?.lines("datasets/examples/ratings.tsv");
/// let stars = ratings.filter_map(|line| line.split('\t').nth(2)?.parse::<u8>().ok());
/// assert_eq!(stars.max()?, Some(5));
/// # Ok::<(), overspill::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "lines are not read until a step and an action are called on them"]
pub struct Lines {
    context: Context,
    path: PathBuf,
}

impl Context {
    /// The lines of a file, of the files in a folder, or of those that a glob matches.
    ///
    /// Each file is a partition, in the order of their names, and may be gzip or zstd. LF, CRLF and
    /// a lone CR end a line. A byte-order mark is dropped, and UTF-16 that has one is decoded.
    /// Invalid UTF-8 becomes U+FFFD. Nothing is opened until an action runs.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let lines = Context::new()?.text_file("datasets/examples/links.tsv");
    /// assert!(lines.first()?.is_some_and(|line| line.contains('\t')));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn text_file(&self, path: impl AsRef<Path>) -> Dataset<String> {
        self.lines(path).read("text_file", |line| Ok(Some(line.to_owned())))
    }

    /// Like [`text_file`](Context::text_file), but lends each line to the first step.
    pub fn lines(&self, path: impl AsRef<Path>) -> Lines {
        Lines { context: self.clone(), path: path.as_ref().to_owned() }
    }

    /// A `T` from each line of JSON. Blank lines are skipped, and any other line that is not a `T`
    /// fails the job with its place. Files are found and read as by
    /// [`text_file`](Context::text_file).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// #[derive(serde::Deserialize)]
    /// struct Visit { user: u32, topic: String }
    ///
    /// let visits = Context::new()?.jsonl_file::<Visit>("datasets/examples/visits.jsonl");
    /// assert!(visits.map(|visit| visit.topic).count_by_value()?.contains_key("chess"));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn jsonl_file<T: DeserializeOwned + Send + 'static>(
        &self,
        path: impl AsRef<Path>,
    ) -> Dataset<T> {
        self.lines(path).read("jsonl_file", |line| {
            if line.trim_ascii().is_empty() {
                return Ok(None);
            }
            serde_json::from_str(line).map(Some).map_err(|error| {
                let message = error.to_string().replace(" at line 1 column ", " at column ");
                Error::bad_record(message).caused_by(error)
            })
        })
    }
}

impl Lines {
    /// What `f` makes of each line.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let lines = Context::new()?.lines("datasets/examples/words.txt");
    /// assert_eq!(lines.map(|line| line.split(' ').count()).first()?, Some(12));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn map<T: Send + 'static>(
        &self,
        f: impl Fn(&str) -> T + Send + Sync + 'static,
    ) -> Dataset<T> {
        self.read("lines", move |line| Ok(Some(f(line))))
    }

    /// Like [`Dataset::try_map`]. The error's text starts with the file and the line.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let lines = Context::new()?.lines("datasets/examples/words.txt");
    /// assert!(lines.try_map(|line| line.parse::<u32>()).count().is_err());
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn try_map<T, E>(
        &self,
        f: impl Fn(&str) -> Result<T, E> + Send + Sync + 'static,
    ) -> Dataset<T>
    where
        T: Send + 'static,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.read("lines", move |line| f(line).map(Some).map_err(from_caller))
    }

    /// The lines for which `keep` is true.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let lines = Context::new()?.lines("datasets/examples/words.txt");
    /// let found = lines.filter(|line| line.starts_with("sort")).first()?;
    /// assert!(found.is_some_and(|line| line.starts_with("sort the a disk")));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn filter(&self, keep: impl Fn(&str) -> bool + Send + Sync + 'static) -> Dataset<String> {
        self.filter_map(move |line| keep(line).then(|| line.to_owned()))
    }

    /// What `f` makes of each line, unless that is `None`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let lines = Context::new()?.lines("datasets/examples/words.txt");
    /// assert_eq!(lines.filter_map(|line| line.find("disk")).first()?, Some(11));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn filter_map<T: Send + 'static>(
        &self,
        f: impl Fn(&str) -> Option<T> + Send + Sync + 'static,
    ) -> Dataset<T> {
        self.read("lines", move |line| Ok(f(line)))
    }

    /// All that `f` makes of each line. It cannot borrow from the line.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let lines = Context::new()?.lines("datasets/examples/words.txt");
    /// let lengths = lines.flat_map(|line| line.split(' ').map(str::len).collect::<Vec<_>>());
    /// assert_eq!(lengths.take(3)?, [3, 6, 4]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn flat_map<T, I>(&self, f: impl Fn(&str) -> I + Send + Sync + 'static) -> Dataset<T>
    where
        T: Send + 'static,
        I: IntoIterator<Item = T> + Send + 'static,
    {
        self.map(f).flat_map(|items| items)
    }

    fn read<T: Send + 'static>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<Option<T>> + Send + Sync + 'static,
    ) -> Dataset<T> {
        let parse = Arc::new(parse);
        TextFiles { path: self.path.clone(), csv: None }.dataset(
            &self.context,
            name,
            Arc::new(move |input| {
                let (chunks, worker) = (input.text(), input.worker);
                let lines = LineReader {
                    chunks,
                    worker,
                    chunk: TextChunk::default(),
                    text: String::new(),
                    at: 0,
                    line: 0,
                };
                Ok(Box::new(ParsedLines { lines, parse: parse.clone() }))
            }),
        )
    }
}

struct LineReader<'a> {
    chunks: plan::TextChunks<'a>,
    worker: &'a Worker<'a>,
    /// The current chunk, whose bytes have moved to `text`.
    chunk: TextChunk,
    text: String,
    at: usize,
    /// The number of the line that was lent last.
    line: u64,
}

impl LineReader<'_> {
    #[inline]
    fn next(&mut self) -> Result<Option<&str>> {
        self.worker.check()?;
        if self.at == self.text.len() && !self.next_chunk()? {
            return Ok(None);
        }
        let rest = &self.text[self.at..];
        let len = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        let end = if rest[len..].starts_with("\r\n") { 2 } else { 1 };
        (self.at, self.line) = (self.text.len().min(self.at + len + end), self.line + 1);
        Ok(Some(&rest[..len]))
    }

    #[cold]
    fn next_chunk(&mut self) -> Result<bool> {
        let Some(chunk) = self.chunks.next() else { return Ok(false) };
        self.chunk = chunk?;
        self.text = String::from_utf8(std::mem::take(&mut self.chunk.bytes))
            .unwrap_or_else(|invalid| String::from_utf8_lossy(invalid.as_bytes()).into_owned());
        (self.at, self.line) = (0, self.chunk.first_line - 1);
        Ok(true)
    }
}

struct ParsedLines<'a, F> {
    lines: LineReader<'a>,
    parse: Arc<F>,
}

impl<T, F: Fn(&str) -> Result<Option<T>>> ItemStream<T> for ParsedLines<'_, F> {
    fn next(&mut self) -> Result<Option<T>> {
        while let Some(line) = self.lines.next()? {
            match (self.parse)(line) {
                Ok(None) => {}
                Err(error) => return Err(self.lines.chunk.place(error, self.lines.line)),
                item => return item,
            }
        }
        Ok(None)
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::within(self.lines.chunk.file, self.lines.line)
    }
}

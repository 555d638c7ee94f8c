//! Turns chunks of lines into batches.

use std::collections::HashSet;
use std::ops::Range;

use super::access::{self, Access};
use super::json::Json;
use super::json_template::Templates;
use super::logfmt::Logfmt;
use super::pattern::{Matcher, Pattern};
use super::syslog::Syslog;
use super::{Span, Splitter, Syntax};
use crate::error::Result;
use crate::formats::read::COLUMN_MEMORY;
use crate::formats::read::feed::Feed;
use crate::formats::read::field_list::FieldList;
use crate::formats::{Column, Origin};
use crate::io::input::{Kernel, Simd, Vectors};

/// One worker's parser.
pub(in crate::formats::read) struct LineParser {
    splitter: AnySplitter,
    rows: Rows,
}

enum AnySplitter {
    Whole(Whole),
    Access(Access),
    Syslog(Syslog),
    Logfmt(Logfmt),
    Json(Json),
    Pattern(Matcher),
}

/// Makes rows of spans.
struct Rows {
    spans: Vec<Span>,
    /// The column for the whole line.
    line: Option<usize>,
    list: FieldList,
}

impl LineParser {
    pub fn memory(syntax: &Syntax, columns: &[Column], record_len: usize) -> usize {
        let used = columns.iter().filter(|column| column.used);
        let lists: usize = used.map(|column| COLUMN_MEMORY / 2 + 2 * column.name.len()).sum();
        let own = match syntax {
            Syntax::Pattern(_) => Pattern::WORKER_MEMORY,
            Syntax::Json => Templates::MEMORY,
            _ => 0,
        };
        // Whole lines are never decoded, and so never copied.
        let copies = if matches!(syntax, Syntax::Whole) { 0 } else { copies(syntax, columns) };
        let row = FieldList::memory(columns.len(), copies * record_len);
        own + lists + row + columns.len() * size_of::<Span>()
    }

    pub fn new(syntax: &Syntax, columns: &[Column], record_len: usize) -> LineParser {
        let splitter = match syntax {
            Syntax::Whole => AnySplitter::Whole(Whole),
            Syntax::Access => AnySplitter::Access(Access::new(columns)),
            Syntax::Syslog => AnySplitter::Syslog(Syslog),
            Syntax::Logfmt => AnySplitter::Logfmt(Logfmt::new(columns)),
            Syntax::Json => AnySplitter::Json(Json::new(columns)),
            Syntax::Pattern(pattern) => AnySplitter::Pattern(pattern.matcher()),
        };
        let decode = match syntax {
            Syntax::Whole => Whole::decode,
            Syntax::Access => Access::decode,
            Syntax::Syslog => Syslog::decode,
            Syntax::Logfmt => Logfmt::decode,
            Syntax::Json => Json::decode,
            Syntax::Pattern(_) => Matcher::decode,
        };
        let rows = Rows {
            spans: vec![Span::default(); columns.len()],
            line: columns.iter().position(|column| column.origin == Origin::Line),
            list: FieldList::new(columns, copies(syntax, columns) * record_len, decode),
        };
        LineParser { splitter, rows }
    }

    pub fn parse(&mut self, feed: &mut Feed<'_, '_>) -> Result<()> {
        let (vectors, rows) = (Vectors::best(), &mut self.rows);
        match &mut self.splitter {
            AnySplitter::Whole(splitter) => vectors.run(Parse { splitter, rows, feed }),
            AnySplitter::Access(splitter) => vectors.run(Parse { splitter, rows, feed }),
            AnySplitter::Syslog(splitter) => vectors.run(Parse { splitter, rows, feed }),
            AnySplitter::Logfmt(splitter) => vectors.run(Parse { splitter, rows, feed }),
            AnySplitter::Json(splitter) => vectors.run(Parse { splitter, rows, feed }),
            AnySplitter::Pattern(splitter) => vectors.run(Parse { splitter, rows, feed }),
        }
    }

    /// The columns that some record had, where each record has its own.
    pub fn seen(&self) -> impl Iterator<Item = usize> {
        let fields = match &self.splitter {
            AnySplitter::Logfmt(logfmt) => Some(&logfmt.fields),
            AnySplitter::Json(json) => Some(&json.fields),
            _ => None,
        };
        fields.into_iter().flat_map(|fields| fields.seen())
    }
}

/// How many times one byte of a line can be in its row.
fn copies(syntax: &Syntax, columns: &[Column]) -> usize {
    let (lines, fields): (Vec<_>, Vec<_>) =
        columns.iter().filter(|column| column.used).partition(|c| c.origin == Origin::Line);
    let nested = match syntax {
        Syntax::Access => 1 + usize::from(columns[access::URL].used),
        Syntax::Pattern(_) => 2,
        Syntax::Json => {
            let paths = fields.iter().filter(|column| column.origin == Origin::Path);
            let depths: HashSet<_> = paths.map(|path| path.name.matches('.').count()).collect();
            1 + depths.iter().filter(|&&depth| depth > 0).count()
        }
        _ => 1,
    };
    lines.len() + nested.min(fields.len())
}

/// The line that starts at `at`, without its end. `at` moves on to the next.
#[inline(always)]
pub(super) fn next_line(simd: impl Simd, bytes: &[u8], at: &mut usize) -> Option<Range<usize>> {
    let start = *at;
    if start >= bytes.len() {
        return None;
    }
    let end = simd.find(bytes, start, [b'\n']);
    *at = end + 1;
    Some(start..end - usize::from(end > start && bytes[end - 1] == b'\r'))
}

/// Whether `splitter` takes `line` for a good one.
pub(super) fn accepts(splitter: impl Splitter, line: &[u8], spans: &mut [Span]) -> bool {
    struct Accepts<'a, S>(S, &'a [u8], &'a mut [Span]);

    impl<S: Splitter> Kernel for Accepts<'_, S> {
        type Output = bool;

        #[inline(always)]
        fn run(mut self, simd: impl Simd) -> bool {
            self.0.split(simd, self.1, self.2).is_ok()
        }
    }
    Vectors::best().run(Accepts(splitter, line, spans))
}

struct Whole;

impl Splitter for Whole {
    const KEEPS_BLANK_LINES: bool = true;

    #[inline(always)]
    fn split(&mut self, _: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        spans[0] = Span::text(0..line.len());
        Ok(())
    }
}

struct Parse<'a, 'c, 'w, S> {
    splitter: &'a mut S,
    rows: &'a mut Rows,
    feed: &'a mut Feed<'c, 'w>,
}

impl<S: Splitter> Kernel for Parse<'_, '_, '_, S> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Result<()> {
        let Parse { splitter, rows: Rows { spans, line: whole_line, list }, feed } = self;
        let (bytes, mut at) = (feed.bytes, 0);
        while let Some(record) = next_line(simd, bytes, &mut at) {
            let line = &bytes[record.clone()];
            if !S::KEEPS_BLANK_LINES && line.iter().all(u8::is_ascii_whitespace) {
                continue;
            }
            if let Err(error) = splitter.split(simd, line, spans) {
                list.reject(feed, error, record)?;
                continue;
            }
            if let Some(column) = *whole_line {
                spans[column] = Span::text(0..line.len());
            }
            let offset = record.start as u32;
            list.add(feed, record, false, |_, column| {
                let span = spans[column];
                Span { start: offset + span.start, end: offset + span.end, ..span }
            })?;
        }
        list.flush(feed)
    }
}

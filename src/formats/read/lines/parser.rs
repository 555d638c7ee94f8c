//! Turns chunks of lines into batches.

use std::collections::HashSet;
use std::ops::Range;

use super::Splitter;
use super::format::{LINE, LineFormat};
use super::json::{Part, Templates, parts};
use super::pattern::Pattern;
use super::prefix::{PREFIX_SLOTS, Prefix};
use super::scan_text::{first_line, next_line, without_returns};
use super::syntax::{AnySplitter, Syntax, with_splitter};
use crate::error::{Error, Result};
use crate::formats::read::COLUMN_MEMORY;
use crate::formats::read::coding::Coding;
use crate::formats::read::feed::Feed;
use crate::formats::read::field_list::FieldList;
use crate::formats::read::span::Span;
use crate::formats::{Column, Origin};
use crate::io::input::{Kernel, Simd, Vectors};
use crate::value::Kind;

/// The spans of a record are those of its prefix, that of its whole text, and those of its syntax.
const WHOLE_SLOT: usize = PREFIX_SLOTS;
const SYNTAX_SLOTS: usize = WHOLE_SLOT + 1;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// One worker's parser.
pub(in crate::formats::read) struct LineParser<'f> {
    format: &'f LineFormat,
    splitter: AnySplitter,
    rows: Rows,
    /// Whether a used column is one of the syntax, and whether one is the whole text.
    uses_syntax: bool,
    uses_whole: bool,
    /// The text of an entry that prefixes cut through.
    joined: Vec<u8>,
}

/// Makes rows of spans.
struct Rows {
    spans: Vec<Span>,
    /// The span of each used column.
    slots: Vec<usize>,
    list: FieldList,
}

impl<'f> LineParser<'f> {
    pub fn memory(format: &LineFormat, columns: &[Column], record_len: usize) -> usize {
        let used = columns.iter().filter(|column| column.used);
        let lists: usize = used.map(|column| COLUMN_MEMORY / 2 + 2 * column.name.len()).sum();
        let own = match format.syntax {
            Syntax::Pattern(_) => {
                (1 + usize::from(format.entries.is_some())) * Pattern::WORKER_MEMORY
            }
            Syntax::Json => Templates::MEMORY,
            _ => 0,
        };
        // Whole lines are never decoded, and so never copied.
        let copies = if format.is_unparsed() { 0 } else { copies(format, columns) };
        // A joined entry may be followed by a copy of its lines as they were.
        let is_whole = |it: &Column| it.used && (it.origin == Origin::Line || it.name == LINE);
        let joined =
            (1 + usize::from(columns.iter().any(is_whole))) * format.joining_memory(record_len);
        own + lists
            + joined
            + FieldList::memory(columns.len(), copies * record_len)
            + columns.len() * size_of::<Span>()
    }

    pub fn new(format: &'f LineFormat, columns: &[Column], record_len: usize) -> LineParser<'f> {
        let (own, has_line_column) = (format.syntax.slots(), format.has_line_column());
        let of_prefix = format.prefix.map_or(&[][..], |prefix| prefix.slots());
        let slot = |(index, column): (usize, &Column)| {
            let name = &*column.name;
            if column.origin == Origin::Line || has_line_column && name == LINE {
                WHOLE_SLOT
            } else if format.prefix_names.contains(&name) {
                of_prefix.iter().position(|slot| slot.name == name).unwrap_or(0)
            } else {
                SYNTAX_SLOTS + own.iter().position(|slot| slot.is_called(name)).unwrap_or(index)
            }
        };
        let slots: Vec<usize> =
            columns.iter().enumerate().filter(|(_, it)| it.used).map(slot).collect();
        let count = if format.syntax.has_keys() { columns.len() } else { own.len() };
        let mut used = vec![false; count];
        slots
            .iter()
            .filter_map(|slot| slot.checked_sub(SYNTAX_SLOTS))
            .for_each(|slot| used[slot] = true);
        let wanted = |(column, &used): (&Column, &bool)| Column { used, ..column.clone() };
        let keyed: Vec<Column> =
            columns.iter().zip(&used).filter(|_| format.syntax.has_keys()).map(wanted).collect();
        LineParser {
            format,
            splitter: format.syntax.splitter(&used, &keyed),
            uses_syntax: used.contains(&true),
            uses_whole: slots.contains(&WHOLE_SLOT),
            joined: Vec::new(),
            rows: Rows {
                spans: vec![Span::default(); SYNTAX_SLOTS + count],
                slots,
                list: FieldList::new(columns, copies(format, columns) * record_len),
            },
        }
    }

    /// Parses a chunk of lines, or one of JSON's objects if it is of a document.
    pub fn parse(&mut self, is_document: bool, feed: &mut Feed<'_, '_>) -> Result<()> {
        let LineFormat { prefix, entries, comment, raw, .. } = self.format;
        if let AnySplitter::Json(json) = &mut self.splitter {
            json.noun = if is_document { "object" } else { "line" };
        }
        if is_document {
            parts(feed.bytes, |part| self.parse_part(part, feed))?;
        } else if prefix.is_some() || entries.is_some() || comment.is_some() || *raw {
            self.format
                .entry_ranges(feed.bytes)
                .try_for_each(|entry| self.parse_entry(entry, feed))?;
        } else {
            let (rows, keeps_blanks) = (&mut self.rows, self.format.is_unparsed());
            with_splitter!(&mut self.splitter, splitter => {
                Vectors::best().run(PlainLines { splitter, rows, feed, keeps_blanks })?
            });
        }
        self.rows.list.flush(feed)
    }

    /// The columns that some record had, where each record has its own.
    pub fn seen(&self) -> impl Iterator<Item = usize> {
        self.splitter.seen()
    }

    fn parse_part(&mut self, part: Part, feed: &mut Feed<'_, '_>) -> Result<()> {
        let rows = &mut self.rows;
        let (fault, record) = match part {
            Part::Object(object) => {
                let text = &feed.bytes[object.clone()];
                if let Err(error) = self.splitter.split(text, &mut rows.spans[SYNTAX_SLOTS..]) {
                    return rows.list.reject(feed, error, object);
                }
                rows.spans[WHOLE_SLOT] =
                    Span::new(0..text.len(), Kind::Text).coded(Coding::SpacedJson);
                for &slot in &rows.slots {
                    let span = &mut rows.spans[slot];
                    if span.kind == Kind::Json && matches!(text[span.start as usize], b'{' | b'[') {
                        span.coding = Coding::SpacedJson;
                    }
                }
                return rows.add(feed, object);
            }
            Part::Brackets(opened) => {
                feed.open_arrays += opened;
                return Ok(());
            }
            Part::Stray(stray) => ("not a JSON object, as each item of the array must be", stray),
            Part::CutOff(object) => ("the input ends inside this object", object),
            Part::Unending { fault } => {
                rows.list.flush(feed)?;
                let message = "not valid JSON: a quote or a brace is missing here, which hides all objects after it";
                return feed.fail(Error::bad_record(message), fault.min(feed.bytes.len()));
            }
        };
        rows.list.reject(feed, Error::bad_record(fault), record)
    }

    /// Parses a record that may have a prefix, several lines, or the bytes that `--raw` keeps.
    fn parse_entry(&mut self, entry: Range<usize>, feed: &mut Feed<'_, '_>) -> Result<()> {
        let LineParser { format, splitter, rows, joined, uses_syntax, uses_whole } = self;
        let whole = &feed.bytes[entry.clone()];
        let text = format.entry_text(whole, joined);
        if !format.is_unparsed() && text.trim_ascii().is_empty() {
            return Ok(());
        }
        if let Err(error) = split_entry(format, splitter, text, *uses_syntax, &mut rows.spans) {
            return rows.list.reject(feed, error, entry);
        }
        if format.prefix == Some(Prefix::Cri)
            && format.entries.as_ref().is_some_and(|entries| entries.is_cut_short(whole))
        {
            feed.cut_line.get_or_insert(entry.start);
        }
        let (is_joined, text_len) = (text.as_ptr() != whole.as_ptr(), text.len());
        let whole = if format.raw { whole } else { without_returns(whole) };
        rows.spans[WHOLE_SLOT] = Span::text(0..whole.len());
        if format.is_unparsed() {
            rows.spans[SYNTAX_SLOTS] = rows.spans[WHOLE_SLOT];
        }
        if !is_joined {
            return rows.add(feed, entry);
        }
        if *uses_whole {
            rows.spans[WHOLE_SLOT] = rows.spans[WHOLE_SLOT].shifted(text_len);
            joined.reserve_exact(whole.len());
            joined.extend_from_slice(whole);
        }
        rows.list.push_copied(feed, entry, joined, |rank, _| rows.spans[rows.slots[rank]])
    }
}

/// Sets the `spans` of the prefix and of the syntax for the `text` of an entry.
fn split_entry(
    format: &LineFormat,
    splitter: &mut AnySplitter,
    text: &[u8],
    uses_syntax: bool,
    spans: &mut [Span],
) -> Result<()> {
    // nginx names the client and the request after the last line of a message.
    let line = if matches!(format.syntax, Syntax::NginxError) { text } else { first_line(text) };
    let start =
        if format.raw && line.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    let (of_prefix, of_syntax) = spans.split_at_mut(SYNTAX_SLOTS);
    let mut message = start;
    match format.prefix.map(|prefix| (prefix, prefix.part(&line[start..]))) {
        Some((prefix, Some(parted))) => {
            of_prefix
                .iter_mut()
                .zip(parted.spans)
                .for_each(|(span, own)| *span = own.shifted(start));
            of_prefix[prefix.slots().len() - 1].end = text.len() as u32;
            message += parted.message;
        }
        Some((prefix, None)) if format.is_of_prefix => {
            return Err(Error::bad_record(prefix.fault()));
        }
        _ => of_prefix.fill(Span::default()),
    }
    if format.is_of_prefix && !uses_syntax {
        return Ok(());
    }
    // A splitter may leave the spans that are not used as they were, and those must not drift.
    of_syntax.fill(Span::MISSING);
    match splitter.split(&line[message..], of_syntax) {
        Ok(()) => of_syntax.iter_mut().for_each(|span| *span = span.shifted(message)),
        Err(_) if format.is_of_prefix => of_syntax.fill(Span::MISSING),
        Err(error) if message > start => {
            let name = format.prefix.map_or("", |prefix| prefix.format().name());
            return Err(error.advise(format_args!("--from {name} reads messages of any form")));
        }
        Err(error) => return Err(error),
    }
    // The lines after the first go on with the message.
    let slot = (line.len() < text.len()).then(|| format.syntax.message_slot()).flatten();
    if let Some(span) =
        slot.map(|slot| &mut of_syntax[slot]).filter(|it| it.end as usize == line.len())
    {
        span.end = text.len() as u32;
    }
    Ok(())
}

impl Rows {
    /// Adds the row of `record`, whose spans count from its start.
    #[inline(always)]
    fn add(&mut self, feed: &mut Feed<'_, '_>, record: Range<usize>) -> Result<()> {
        let offset = record.start;
        self.list.add(feed, record, false, |rank, _| self.spans[self.slots[rank]].shifted(offset))
    }
}

/// How many times one byte of a line can be in its row.
fn copies(format: &LineFormat, columns: &[Column]) -> usize {
    let used = || columns.iter().filter(|column| column.used);
    let is_apart = |column: &&Column| matches!(column.origin, Origin::Line | Origin::Extra);
    let nested = match format.syntax {
        Syntax::Access | Syntax::NginxError | Syntax::LogFormat(_) => {
            1 + usize::from(used().any(|it| it.name == "url"))
        }
        Syntax::Pattern(_) => 2,
        Syntax::Json => {
            let paths = used().filter(|column| column.origin == Origin::Path);
            let depths: HashSet<_> = paths.map(|path| path.name.matches('.').count()).collect();
            1 + depths.iter().filter(|&&depth| depth > 0).count()
        }
        Syntax::Whole | Syntax::Logfmt => 1,
    };
    // An extra column may repeat a part of another, and up to three can hold the same byte.
    used().filter(is_apart).count().min(3 + nested)
        + nested.min(used().filter(|it| !is_apart(it)).count())
}

/// The loop for records that are just lines, which is compiled for each splitter.
struct PlainLines<'a, 'c, 'w, S> {
    splitter: &'a mut S,
    rows: &'a mut Rows,
    feed: &'a mut Feed<'c, 'w>,
    /// Whether a blank line is a record.
    keeps_blanks: bool,
}

impl<S: Splitter> Kernel for PlainLines<'_, '_, '_, S> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Result<()> {
        let PlainLines { splitter, rows, feed, keeps_blanks } = self;
        let (bytes, mut at) = (feed.bytes, 0);
        while let Some(record) = next_line(simd, bytes, &mut at) {
            let line = &bytes[record.clone()];
            if !keeps_blanks && line.iter().all(u8::is_ascii_whitespace) {
                continue;
            }
            if let Err(error) = splitter.split(simd, line, &mut rows.spans[SYNTAX_SLOTS..]) {
                rows.list.reject(feed, error, record)?;
                continue;
            }
            rows.spans[WHOLE_SLOT] = Span::text(0..line.len());
            rows.add(feed, record)?;
        }
        Ok(())
    }
}

//! A format of lines as one input has it: its syntax, its prefix and its columns.

use std::ops::Range;
use std::sync::Arc;

use memchr::memchr;

use super::entries::{Entries, EntryStart};
use super::json::{Part, is_json_document, json_at, parts};
use super::keys::KeyFinder;
use super::prefix::Prefix;
use super::recognize::message_format;
use super::scan_text::{first_line, without_returns};
use super::slots::Slot;
use super::syntax::Syntax;
use crate::error::Result;
use crate::formats::read::options::{ReadOptions, Settings};
use crate::formats::read::text::Text;
use crate::formats::{Column, InputFormat, Origin, Schema};
use crate::io::input::{CommentMark, Framing};
use crate::value::Locale;

/// The most fields that an open schema starts with.
const MOST_FIELDS_OF_HEAD: usize = 1000;

/// The extra column that has the whole line of a log.
pub(super) const LINE: &str = "line";

/// How the lines of one input become rows.
pub(in crate::formats::read) struct LineFormat {
    /// That of what follows the prefix.
    pub syntax: Syntax,
    pub(super) prefix: Option<Prefix>,
    /// Whether the prefix is the format, as for `syslog`. Each line must then have it, and the
    /// columns of the syntax are extra ones, which are empty where a message has another.
    /// Otherwise it is the other way round.
    pub(super) is_of_prefix: bool,
    /// The names of the prefix that are columns. The syntax may have taken the others.
    pub(super) prefix_names: Vec<&'static str>,
    pub(super) entries: Option<Arc<Entries>>,
    pub(super) comment: Option<CommentMark>,
    pub(super) raw: bool,
    /// Whether every file is a JSON document, whatever its head looks like.
    is_document: bool,
    /// The keys of the first records.
    keys: Vec<Vec<u8>>,
}

impl LineFormat {
    /// For an input in `format` that starts with `head`. A flag may have `given` its syntax. It is
    /// `None` if the format is that of a table.
    pub fn new(
        format: InputFormat,
        given: Option<&Syntax>,
        head: &Text<'_>,
        options: &ReadOptions,
    ) -> Option<LineFormat> {
        let lines = head.sample();
        let own_prefix = Prefix::of(format, &lines);
        let syntax = match own_prefix {
            Some(prefix) => message_format(prefix, &lines)
                .and_then(|(it, _)| Syntax::of(it))
                .unwrap_or(Syntax::Whole),
            None => given.cloned().or_else(|| Syntax::of(format))?,
        };
        let prefix = own_prefix.or_else(|| prefix_before(&syntax, &lines));
        let start = options.multiline.then(|| match (&syntax, own_prefix) {
            (_, Some(Prefix::Syslog)) => EntryStart::Prefixed,
            (Syntax::Whole, _) => EntryStart::guess(lines.iter().map(|line| message(prefix, line))),
            _ => EntryStart::Record(syntax.clone()),
        });
        let entries = (start.is_some() || prefix == Some(Prefix::Cri))
            .then(|| Arc::new(Entries { prefix, start }));
        let mut line_format = LineFormat {
            syntax,
            prefix,
            is_of_prefix: own_prefix.is_some(),
            prefix_names: Vec::new(),
            entries,
            comment: options.comment,
            raw: options.raw,
            is_document: options.format == Some(InputFormat::Json),
            keys: Vec::new(),
        };
        line_format.keys = line_format.keys_of(head);
        let slots = line_format.syntax_slots();
        let is_free =
            |slot: &&Slot| own_prefix.is_some() || !slots.iter().any(|it| it.is_called(&slot.name));
        line_format.prefix_names =
            prefix.iter().flat_map(|it| it.slots()).filter(is_free).map(|it| &*it.name).collect();
        Some(line_format)
    }

    /// Whether bad lines are skipped when the user has not said what to do.
    pub fn is_log(&self) -> bool {
        self.prefix.is_some() || !matches!(self.syntax, Syntax::Whole | Syntax::Json)
    }

    /// Whether each line is one column, as it is.
    pub fn is_unparsed(&self) -> bool {
        self.prefix.is_none() && matches!(self.syntax, Syntax::Whole)
    }

    /// Whether a record, as it is written back, is one JSON object.
    pub fn is_json(&self) -> bool {
        self.prefix.is_none() && self.entries.is_none() && matches!(self.syntax, Syntax::Json)
    }

    /// What ends the records of a file that starts with `head`.
    pub fn framing(&self, head: &Text<'_>) -> Framing {
        let may_be_document = self.prefix.is_none() && matches!(self.syntax, Syntax::Json);
        match &self.entries {
            _ if may_be_document && (self.is_document || is_json_document(head)) => {
                Framing::Objects
            }
            Some(entries) => Framing::Entries(entries.clone()),
            None => Framing::Lines,
        }
    }

    /// Whether `line` is a good record.
    pub fn accepts(&self, line: &[u8]) -> bool {
        match self.prefix {
            Some(prefix) if self.is_of_prefix => prefix.part(line).is_some(),
            _ => self.syntax.accepts(message(self.prefix, line)),
        }
    }

    /// Gives `take` each record of `bytes` as its syntax sees it, good or not.
    pub fn for_each_record(
        &self,
        bytes: &[u8],
        is_document: bool,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if is_document {
            return parts(bytes, |part| {
                if let Part::Object(object) = part { take(&bytes[object]) } else { Ok(()) }
            });
        }
        let mut joined = Vec::new();
        self.entry_ranges(bytes).try_for_each(|range| {
            let text = self.entry_text(&bytes[range], &mut joined);
            take(message(self.prefix, first_line(text)))
        })
    }

    /// Where the entries of `bytes` lie, without their last line feeds and without comments.
    pub(super) fn entry_ranges(&self, bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        let ranges = std::iter::from_fn(move || {
            let rest = bytes.get(start..).filter(|rest| !rest.is_empty())?;
            let first = start..start + memchr(b'\n', rest).unwrap_or(rest.len());
            let end = self.entries.as_ref().map_or(first.end, |entries| entries.end(bytes, first));
            Some(std::mem::replace(&mut start, end + 1)..end)
        });
        ranges.filter(|range| !self.comment.is_some_and(|mark| mark.starts(&bytes[range.clone()])))
    }

    /// What it takes to put together an entry of up to `record_len` bytes.
    pub fn joining_memory(&self, record_len: usize) -> usize {
        if self.prefix.is_some() && self.entries.is_some() { record_len } else { 0 }
    }

    /// The text of `entry` in which its values lie. It is made in `joined` if prefixes cut through it.
    pub(super) fn entry_text<'a>(&self, entry: &'a [u8], joined: &'a mut Vec<u8>) -> &'a [u8] {
        joined.clear();
        match &self.entries {
            Some(entries) if self.prefix.is_some() && entry.contains(&b'\n') => {
                joined.reserve_exact(entry.len());
                entries.join(entry, joined);
                joined
            }
            _ => without_returns(entry),
        }
    }

    /// The columns. Where each record has its own, they are those of the input's `head`.
    pub fn schema(&self, head: &Text<'_>, settings: &Settings) -> Schema {
        let locale = Arc::new(settings.options.locale.clone());
        let columns = self.columns(&self.keys, &locale);
        if self.is_of_prefix || !self.syntax.has_keys() {
            return Schema::fixed(columns);
        }
        let mut records = Vec::new();
        let is_document = matches!(self.framing(head), Framing::Objects);
        let _ = self.for_each_record(head.bytes(), is_document, |record| {
            records.extend(matches!(self.syntax, Syntax::Json).then(|| record.to_vec()));
            Ok(())
        });
        let has_path = move |path: &str| {
            records.iter().any(|record| {
                matches!(json_at(record, path, &mut Vec::new(), usize::MAX), Ok(Some(_)))
            })
        };
        Schema::open(columns, locale).with_known_paths(Arc::new(has_path))
    }

    /// The columns, if the records have these `keys` in all.
    pub fn columns(&self, keys: &[Vec<u8>], locale: &Arc<Locale>) -> Vec<Column> {
        let mut columns = Vec::new();
        let mut add = |slot: &Slot, is_extra: bool| {
            let names = [(&slot.name, is_extra || slot.is_extra)]
                .into_iter()
                .chain(slot.alias.iter().map(|it| (it, true)));
            for (name, is_extra) in names {
                let origin = if is_extra { Origin::Extra } else { Origin::Named };
                let column =
                    Column { origin, typed: slot.typed, ..Column::new(&**name, locale.clone()) };
                columns.push(if self.is_log() { column.of_log() } else { column });
            }
        };
        let of_prefix = |slot: &&Slot| self.prefix_names.contains(&&*slot.name);
        self.prefix
            .iter()
            .flat_map(|it| it.slots())
            .filter(of_prefix)
            .for_each(|slot| add(slot, !self.is_of_prefix));
        let slots = if self.syntax.has_keys() { key_slots(keys) } else { self.syntax_slots() };
        slots.iter().filter(|slot| !of_prefix(slot)).for_each(|slot| add(slot, self.is_of_prefix));
        if self.has_line_column() {
            add(&Slot::extra(LINE), true);
        }
        columns
    }

    /// The keys of the messages that cannot be named, since the prefix has columns of those names.
    pub fn hidden_keys(&self) -> impl Iterator<Item = &str> {
        let is_key = |name: &&str| self.keys.iter().any(|key| key == name.as_bytes());
        self.prefix_names.iter().copied().filter(is_key)
    }

    /// Whether the name [`LINE`] stands for the whole line, and not for a value in it.
    pub(super) fn has_line_column(&self) -> bool {
        (self.is_of_prefix || !self.syntax.has_keys())
            && !self.syntax_slots().iter().any(|slot| slot.is_called(LINE))
    }

    /// The slots of the syntax, or those for the keys of the first records.
    fn syntax_slots(&self) -> Vec<Slot> {
        match self.syntax {
            Syntax::Whole if self.is_of_prefix => Vec::new(),
            Syntax::Json | Syntax::Logfmt => key_slots(&self.keys),
            _ => self.syntax.slots(),
        }
    }

    fn keys_of(&self, head: &Text<'_>) -> Vec<Vec<u8>> {
        let mut keys = Vec::new();
        if self.syntax.has_keys() {
            let is_document = matches!(self.framing(head), Framing::Objects);
            let mut finder = KeyFinder::new(&self.syntax);
            let _ = self.for_each_record(
                if is_document { head.bytes() } else { head.whole_lines() },
                is_document,
                |record| {
                    finder.search(record, &mut |key| {
                        keys.extend((keys.len() < MOST_FIELDS_OF_HEAD).then(|| key.to_vec()));
                        Ok(())
                    })
                },
            );
        }
        keys
    }
}

fn key_slots(keys: &[Vec<u8>]) -> Vec<Slot> {
    keys.iter()
        .map(|key| Slot {
            name: String::from_utf8_lossy(key).into_owned().into(),
            ..Slot::number("")
        })
        .collect()
}

/// `line` without `prefix`, if it has that.
fn message(prefix: Option<Prefix>, line: &[u8]) -> &[u8] {
    &line[prefix.and_then(|prefix| prefix.part(line)).map_or(0, |parted| parted.message)..]
}

/// The prefix that stands before the records of `syntax` in `lines`, if one does.
fn prefix_before(syntax: &Syntax, lines: &[&[u8]]) -> Option<Prefix> {
    let good = |prefix: Prefix| {
        let is_good =
            |line: &[u8]| prefix.part(line).is_some_and(|it| syntax.accepts(&line[it.message..]));
        lines.iter().filter(|line| is_good(line)).count()
    };
    let to_beat = match syntax {
        // These take a line as it is. An access log finds its address after any prefix.
        Syntax::Whole | Syntax::Pattern(_) => return None,
        Syntax::Access => lines.iter().filter(|line| syntax.accepts(line)).count() / 2,
        _ => lines.iter().filter(|line| syntax.accepts(line)).count(),
    };
    let formats = [InputFormat::Cri, InputFormat::Compose, InputFormat::Syslog];
    formats
        .into_iter()
        .filter_map(|format| Prefix::of(format, lines))
        .find(|&prefix| good(prefix) > to_beat)
}

//! Lines that a format string describes, such as nginx's
//! `$remote_addr [$time_local] "$request" $status`.
//!
//! A string is compiled into a row of fields with fixed text between them. Apache's directives are
//! first translated into nginx's variables, and the logs of AWS are strings of the same kind.

mod compile;
mod presets;
mod splitter;
mod tokens;
mod variables;

pub(super) use self::splitter::LogSplitter;
use super::slots::Slot;
use crate::formats::read::coding::Coding;

/// A compiled format string.
#[derive(Debug)]
pub(in crate::formats::read) struct LogFormat {
    /// What a line starts with.
    lead: Vec<u8>,
    fields: Vec<Field>,
    /// A line may end after this many fields, as those of older servers do.
    required: usize,
    /// The escapes that values can have.
    escapes: Coding,
    /// The last one is for what follows the last field.
    pub(super) slots: Vec<Slot>,
}

#[derive(Debug)]
struct Field {
    /// The variable, for errors.
    name: String,
    shape: Shape,
    /// The first of its slots.
    slot: usize,
    is_quoted: bool,
    /// The next fixed text, without the quotes of this field and the next.
    until: Vec<u8>,
    /// If no fixed text comes before the next field, the byte that this one ends before.
    stop: Option<u8>,
    /// What the field after the fixed text starts with, if that is known. The text can then be
    /// part of this one too, as a space can be in a path.
    next: Option<Start>,
}

/// The start of a value, by which it is told from the text before it.
#[derive(Clone, Copy, Debug)]
enum Start {
    LogTime,
    Protocol,
}

/// How the end of a field is found, and what values it gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    /// Anything up to the fixed text after it.
    Text,
    /// The same, but with this many spaces of its own, as a time can have.
    Spaced(usize),
    /// Text without a space.
    Word,
    /// Words or numbers with `, ` or ` : ` between them, as for a request that met several servers.
    List,
    Number,
    /// `17/May/2015:10:05:03 +0000`.
    LogTime,
    /// `2015-05-17T10:05:03`, and any more of that word.
    IsoTime,
    /// A request line. It gives itself, and then its five parts.
    Request,
    /// It gives itself, its path and its query.
    Url,
    /// The path in nginx's `$uri$is_args$args`, where a `-` follows it if there is no query.
    PathOrDash,
    /// A query after its question mark, or nothing.
    Query,
    /// An address and a port, which it gives apart. The address can have colons too.
    Endpoint,
}

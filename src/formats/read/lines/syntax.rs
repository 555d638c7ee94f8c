//! The syntaxes that a record can have, and their splitters.

use std::sync::Arc;

use super::access::{self, Access};
use super::json::Json;
use super::log_format::{LogFormat, LogSplitter};
use super::logfmt::Logfmt;
use super::nginx_error::{self, NginxError};
use super::pattern::{Matcher, Pattern};
use super::slots::Slot;
use super::{Splitter, split};
use crate::error::Result;
use crate::formats::read::options::Settings;
use crate::formats::read::span::Span;
use crate::formats::{Column, InputFormat};
use crate::io::input::Simd;

/// The syntax of a record, without any prefix.
#[derive(Clone, Debug)]
pub(in crate::formats::read) enum Syntax {
    Whole,
    Access,
    NginxError,
    Logfmt,
    Json,
    Pattern(Pattern),
    LogFormat(Arc<LogFormat>),
}

/// One worker's splitter for a [`Syntax`].
pub(super) enum AnySplitter {
    Whole(Whole),
    Access(Access),
    NginxError(NginxError),
    Logfmt(Logfmt),
    Json(Json),
    Pattern(Matcher),
    LogFormat(LogSplitter),
}

/// Evaluates `$body` with `$name` bound to the splitter, whichever it is.
macro_rules! with_splitter {
    ($any:expr, $name:ident => $body:expr) => {
        match $any {
            AnySplitter::Whole($name) => $body,
            AnySplitter::Access($name) => $body,
            AnySplitter::NginxError($name) => $body,
            AnySplitter::Logfmt($name) => $body,
            AnySplitter::Json($name) => $body,
            AnySplitter::Pattern($name) => $body,
            AnySplitter::LogFormat($name) => $body,
        }
    };
}
pub(super) use with_splitter;

impl Syntax {
    /// The syntax of `format`, unless that is a table or a prefix.
    pub(super) fn of(format: InputFormat) -> Option<Syntax> {
        match format {
            InputFormat::Jsonl | InputFormat::Json => Some(Syntax::Json),
            InputFormat::Access => Some(Syntax::Access),
            InputFormat::NginxError => Some(Syntax::NginxError),
            InputFormat::Logfmt => Some(Syntax::Logfmt),
            InputFormat::Lines => Some(Syntax::Whole),
            _ => LogFormat::of_aws(format).map(|format| Syntax::LogFormat(Arc::new(format))),
        }
    }

    /// The syntax that `--regex` or `--log-format` describes, if one of them was given.
    pub fn given(settings: &Settings) -> Result<Option<Syntax>> {
        let (flag, syntax) = match (&settings.options.regex, &settings.options.log_format) {
            (Some(pattern), _) => ("regex", Pattern::new(pattern).map(Syntax::Pattern)),
            (None, Some(text)) => {
                ("log-format", LogFormat::new(text).map(|it| Syntax::LogFormat(Arc::new(it))))
            }
            (None, None) => return Ok(None),
        };
        syntax.map(Some).map_err(|error| error.at(settings.flag(flag)))
    }

    /// Whether each record has keys of its own, and so there are no fixed slots.
    pub(super) fn has_keys(&self) -> bool {
        matches!(self, Syntax::Json | Syntax::Logfmt)
    }

    pub(super) fn slots(&self) -> Vec<Slot> {
        match self {
            Syntax::Whole => vec![Slot::text("line")],
            Syntax::Access => access::SLOTS.to_vec(),
            Syntax::NginxError => nginx_error::SLOTS.to_vec(),
            Syntax::Pattern(pattern) => pattern.slots(),
            Syntax::LogFormat(format) => format.slots.clone(),
            Syntax::Logfmt | Syntax::Json => Vec::new(),
        }
    }

    /// The slot that takes the rest of the first line, and so also the further lines of an entry.
    pub(super) fn message_slot(&self) -> Option<usize> {
        match self {
            Syntax::Pattern(pattern) => pattern.open_group(),
            _ => None,
        }
    }

    /// A splitter for the slots that are `used`, or if records have keys, for their `columns`.
    pub(super) fn splitter(&self, used: &[bool], columns: &[Column]) -> AnySplitter {
        match self {
            Syntax::Whole => AnySplitter::Whole(Whole),
            Syntax::Access => AnySplitter::Access(Access::new(used)),
            Syntax::NginxError => AnySplitter::NginxError(NginxError),
            Syntax::Logfmt => AnySplitter::Logfmt(Logfmt::new(columns)),
            Syntax::Json => AnySplitter::Json(Json::new(columns)),
            Syntax::Pattern(pattern) => AnySplitter::Pattern(pattern.matcher()),
            Syntax::LogFormat(format) => AnySplitter::LogFormat(LogSplitter::new(format, used)),
        }
    }

    /// Whether `line` is a good record.
    pub(super) fn accepts(&self, line: &[u8]) -> bool {
        match self {
            Syntax::Whole => true,
            Syntax::Pattern(pattern) => pattern.is_match(line),
            Syntax::NginxError => nginx_error::is_typical(line),
            _ => self.splitter(&[], &[]).split(line, &mut []).is_ok(),
        }
    }
}

impl AnySplitter {
    /// For a caller that does more with each record than to split it.
    pub fn split(&mut self, line: &[u8], spans: &mut [Span]) -> Result<()> {
        with_splitter!(self, splitter => split(splitter, line, spans))
    }

    /// The slots that some record had, where each record has its own keys.
    pub fn seen(&self) -> impl Iterator<Item = usize> {
        let fields = match self {
            AnySplitter::Logfmt(logfmt) => Some(&logfmt.fields),
            AnySplitter::Json(json) => Some(&json.fields),
            _ => None,
        };
        fields.into_iter().flat_map(|fields| fields.seen())
    }
}

pub(super) struct Whole;

impl Splitter for Whole {
    #[inline(always)]
    fn split(&mut self, _: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        spans[0] = Span::text(0..line.len());
        Ok(())
    }
}

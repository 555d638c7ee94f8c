//! Formats whose records are lines: logs, and JSON, whose objects usually are.
//!
//! A [`Syntax`] has a [`Splitter`], which checks a record and marks where its values lie. A
//! [`LineFormat`] adds what can surround such a record: a prefix, and more lines. Only the columns
//! that a job uses go into a batch.

mod access;
mod client;
mod entries;
mod fields;
mod format;
mod http;
mod json;
mod keys;
mod log_format;
mod logfmt;
mod nginx_error;
mod parser;
mod pattern;
mod prefix;
mod recognize;
mod scan_text;
mod slots;
mod syntax;
mod syslog;

pub(super) use format::LineFormat;
pub(super) use json::is_json_document;
pub use json::{JsonItems, find_json, json_at};
pub(super) use keys::KeyFinder;
pub(super) use parser::LineParser;
pub(super) use recognize::{is_typical, recognize, recognize_compose};
pub(super) use syntax::Syntax;

use super::span::Span;
use crate::error::Result;
use crate::io::input::{Kernel, Simd, Vectors};

/// Finds the values in the records of one syntax.
trait Splitter {
    /// Checks `line`, and sets the span of every used slot. Whether a line is bad does not depend
    /// on which are used.
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()>;
}

/// Calls [`Splitter::split`] from outside a kernel.
fn split(splitter: &mut impl Splitter, line: &[u8], spans: &mut [Span]) -> Result<()> {
    struct Split<'a, S>(&'a mut S, &'a [u8], &'a mut [Span]);

    impl<S: Splitter> Kernel for Split<'_, S> {
        type Output = Result<()>;

        #[inline(always)]
        fn run(self, simd: impl Simd) -> Result<()> {
            self.0.split(simd, self.1, self.2)
        }
    }
    Vectors::best().run(Split(splitter, line, spans))
}

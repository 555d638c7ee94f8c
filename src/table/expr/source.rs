//! Where a value comes from, which says how to read it as a number or a time.

use std::sync::Arc;

use super::Input;
use crate::error::{Error, Result};
use crate::table::missing::MissingCounter;
use crate::value::time::{self, WrittenTime};
use crate::value::{Decimal, Field, Locale, ParseFailure, quoted};

/// A column or an expression, in a place that may need a number or a time.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: String,
    pub locale: Arc<Locale>,
    pub missing: MissingCounter,
}

impl Source {
    /// What `parse` makes of `text`. `None` if the text is empty, or a mark for a missing value.
    #[inline]
    pub fn read<T>(
        &mut self,
        text: &[u8],
        input: Input<'_, '_>,
        parse: impl FnOnce(&Locale) -> Result<T, ParseFailure>,
    ) -> Result<Option<T>> {
        if text.is_empty() {
            return Ok(None);
        }
        match parse(&self.locale) {
            Ok(value) => Ok(Some(value)),
            Err(failure) => self.excuse(failure, text, input).map(|()| None),
        }
    }

    #[inline]
    pub fn number(&mut self, field: Field<'_>, input: Input<'_, '_>) -> Result<Option<Decimal>> {
        self.read(field.bytes, input, |locale| Decimal::parse(field, locale))
    }

    #[inline]
    pub fn time(&mut self, text: &[u8], input: Input<'_, '_>) -> Result<Option<WrittenTime>> {
        self.read(text, input, |locale| time::parse_written(text, locale))
    }

    /// Reads a time by the `strftime` pattern `format`.
    pub fn time_by(
        &mut self,
        format: &str,
        text: &[u8],
        input: Input<'_, '_>,
    ) -> Result<Option<WrittenTime>> {
        let parse = |_: &Locale| {
            time::by_format(text.trim_ascii(), format).ok_or(ParseFailure::OtherFormat)
        };
        let time = self.read(text, input, parse);
        time.map_err(|_| self.error(text, &format!("is not a time in the format {format:?}")))
    }

    /// The bad-record error for a `text` whose fault is no [`ParseFailure`].
    #[cold]
    pub fn error(&self, text: &[u8], complaint: &str) -> Error {
        let column = self.name.replace(['\r', '\n'], " ");
        Error::bad_record(format!("{} in column {column} {complaint}", quoted(text)))
    }

    /// Deals with a `text` that is not what was needed. If this succeeds, the text is a mark for a
    /// missing value, and the caller takes it for empty.
    #[cold]
    pub fn excuse(
        &mut self,
        failure: ParseFailure,
        text: &[u8],
        input: Input<'_, '_>,
    ) -> Result<()> {
        if !self.locale.takes_for_missing(text) {
            return Err(failure.error(text, &self.name));
        }
        self.missing.count(text, input.row.id());
        Ok(())
    }
}

//! The nodes that give a field.

use regex::bytes::{CaptureLocations, Regex};

use super::condition::Condition;
use super::extreme::Extreme;
use super::numeric::Numeric;
use super::path::Path;
use super::strings::{self, Buffer, Form};
use super::substitution::Substitution;
use super::temporal::TimeCall;
use super::{Input, url};
use crate::error::Result;
use crate::value::{Field, Kind};

#[derive(Clone, Debug)]
pub(super) enum Text {
    Column(usize),
    Literal(Vec<u8>, Kind),
    /// A number, and the buffer that it is printed in.
    Number(Box<Numeric>, Vec<u8>),
    Truth(Box<Condition>),
    Path(Box<Path>),
    Call(Box<Call>),
}

/// A function whose result is a field.
#[derive(Clone, Debug)]
pub(super) enum Call {
    If { condition: Condition, then: Text, otherwise: Text },
    Coalesce(Vec<Text>),
    Trim(Text),
    Substr { text: Text, from: Numeric, len: Option<Numeric> },
    Extract { text: Text, regex: Regex, groups: CaptureLocations, group: usize },
    Form(Form, Text, Buffer),
    Replace { text: Text, from: Text, to: Text, buffer: Buffer },
    Concat(Vec<Text>, Buffer),
    SplitPart { text: Text, separator: Text, place: Numeric },
    Substitute(Text, Substitution, Buffer),
    UrlHost(Text),
    UrlPath(Text),
    UrlParam { url: Text, name: Text, buffer: Buffer },
    UrlDecode(Text, Buffer),
    Extreme(Extreme),
    Time(TimeCall),
}

impl Text {
    #[inline]
    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        match self {
            Text::Column(column) => Ok(input.row.field(*column)),
            Text::Literal(bytes, kind) => Ok(Field { bytes, kind: *kind }),
            _ => self.compute(input),
        }
    }

    fn compute<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        match self {
            Text::Column(_) | Text::Literal(..) => self.eval(input),
            Text::Number(numeric, digits) => {
                let Some(value) = numeric.eval(input)? else { return Ok(Field::NULL) };
                digits.clear();
                value.write(digits);
                Ok(Field::json(digits))
            }
            Text::Truth(condition) => {
                Ok(Field::json(if condition.test(input)? { b"true" } else { b"false" }))
            }
            Text::Path(path) => path.eval(input),
            Text::Call(call) => call.eval(input),
        }
    }
}

impl Call {
    /// Whether the call holds a buffer that grows with the record.
    pub fn has_buffer(&self) -> bool {
        matches!(
            self,
            Call::Form(..)
                | Call::Replace { .. }
                | Call::Concat(..)
                | Call::Substitute(..)
                | Call::UrlParam { .. }
                | Call::UrlDecode(..)
        )
    }

    fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let bytes = match self {
            Call::If { condition, then, otherwise } => {
                return if condition.test(input)? { then } else { otherwise }.eval(input);
            }
            Call::Coalesce(choices) => {
                let mut field = Field::NULL;
                for choice in choices {
                    field = choice.eval(input)?;
                    if !field.bytes.is_empty() {
                        break;
                    }
                }
                return Ok(field);
            }
            Call::Trim(text) => strings::trim(text.eval(input)?.bytes),
            Call::Substr { text, from, len } => {
                let len = len.as_mut().map_or(Ok(Some(i64::MAX)), |len| len.integer(input))?;
                let (Some(from), Some(len)) = (from.integer(input)?, len) else {
                    return Ok(Field::NULL);
                };
                strings::substr(text.eval(input)?.bytes, from, len)
            }
            Call::Extract { text, regex, groups, group } => {
                let text = text.eval(input)?.bytes;
                let found = regex.captures_read(groups, text).and_then(|_| groups.get(*group));
                found.map_or(&[][..], |(start, end)| &text[start..end])
            }
            Call::Form(form, text, buffer) => {
                form.convert(text.eval(input)?.bytes, buffer.restart(input.limit))?;
                buffer.bytes()
            }
            Call::Replace { text, from, to, buffer } => {
                let (text, from, to) = (text.eval(input)?, from.eval(input)?, to.eval(input)?);
                strings::replace(text.bytes, from.bytes, to.bytes, buffer.restart(input.limit))?;
                buffer.bytes()
            }
            Call::Concat(parts, buffer) => {
                buffer.restart(input.limit);
                for part in parts {
                    buffer.append(part.eval(input)?.bytes)?;
                }
                buffer.bytes()
            }
            Call::SplitPart { text, separator, place } => {
                let Some(place) = place.integer(input)? else { return Ok(Field::NULL) };
                let (text, separator) = (text.eval(input)?.bytes, separator.eval(input)?.bytes);
                strings::split_part(text, separator, place).unwrap_or_default()
            }
            Call::Substitute(text, substitution, buffer) => {
                substitution.apply(text.eval(input)?.bytes, buffer.restart(input.limit))?;
                buffer.bytes()
            }
            Call::UrlHost(text) => url::host(text.eval(input)?.bytes),
            Call::UrlPath(text) => url::path(text.eval(input)?.bytes),
            Call::UrlParam { url, name, buffer } => {
                let value = url::parameter(url.eval(input)?.bytes, name.eval(input)?.bytes);
                strings::decode(value.unwrap_or_default(), b' ', buffer.restart(input.limit))?
            }
            Call::UrlDecode(text, buffer) => {
                strings::decode(text.eval(input)?.bytes, b'+', buffer.restart(input.limit))?
            }
            Call::Extreme(extreme) => return extreme.eval(input),
            Call::Time(call) => call.eval(input)?,
        };
        Ok(if bytes.is_empty() { Field::NULL } else { Field::text(bytes) })
    }
}

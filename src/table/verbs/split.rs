//! `split` and `explode`, which make a row for each part of one value.

use regex::bytes::Regex;

use super::expand::{Expander, Expansion, expand};
use crate::error::{Error, Result};
use crate::formats::read::JsonItems;
use crate::formats::{Column, Row, Schema};
use crate::table::expr::{Expr, Item, REGEX_MEMORY, bind_list, compile_regex};
use crate::table::flow::Stream;
use crate::table::runtime::Runtime;
use crate::value::Field;
use crate::value::types::DataType;

pub fn split(mut stream: Stream, column: &str, on: &str) -> Result<Stream> {
    let items = <[Item; 1]>::try_from(bind_list(column, &mut stream.schema)?).ok();
    let named = stream.schema.without_reading(Schema::all);
    let is_column = |[item]: &[Item; 1]| item.expr.column().is_some_and(|it| named.contains(&it));
    let [mut item] = items.filter(is_column).ok_or_else(|| {
        Error::usage(format!("split takes one column, not {column:?}; make one with select first"))
    })?;
    item.column.data_type = None;
    let pattern = compile_regex(on).map_err(|error| error.at("--on"))?;
    Ok(in_parts(stream, item, Parts::Between(pattern)))
}

pub fn explode(mut stream: Stream, path: &str, cx: &Runtime) -> Result<Stream> {
    let Ok([mut item]) = <[Item; 1]>::try_from(bind_list(path, &mut stream.schema)?) else {
        return Err(Error::usage("explode takes one array; for more, add `then explode`"));
    };
    item.expr.limit_len(cx.engine.record_limit());
    let data_type = match item.column.data_type.as_deref() {
        Some(DataType::List(items)) => Some(items.clone()),
        _ => None,
    };
    let locale = item.column.locale.with_plain_numbers();
    item.column = Column { locale, ..item.column }.of_type(data_type);
    Ok(in_parts(stream, item, Parts::Items(Vec::new())))
}

/// The parts of `whole` take the place of its column, or else are a new one at the end.
fn in_parts(stream: Stream, whole: Item, parts: Parts) -> Stream {
    let (mut before, mut columns): (Vec<usize>, Vec<Column>) =
        stream.schema.carried().into_iter().unzip();
    let place = before.iter().position(|&it| Some(it) == whole.expr.column());
    let after = before.split_off(place.map_or(before.len(), |place| place + 1));
    match place {
        Some(place) => (_, columns[place]) = (before.pop(), whole.column),
        None => columns.push(whole.column),
    }
    expand(stream, columns, InParts { whole: whole.expr, parts, before, after })
}

#[derive(Clone)]
struct InParts {
    whole: Expr,
    parts: Parts,
    /// The columns that are repeated on each side of a part.
    before: Vec<usize>,
    after: Vec<usize>,
}

#[derive(Clone)]
enum Parts {
    /// The pieces of a text that are not empty.
    Between(Regex),
    /// The items of an array, and a buffer for one. Any other value is its own only item.
    Items(Vec<u8>),
}

impl Expander for InParts {
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()> {
        let whole = self.whole.eval(row)?;
        let mut add = |part: Field<'_>| {
            out.copy(row, &self.before);
            out.fields().push(part);
            out.copy(row, &self.after);
            out.end_row();
        };
        match &mut self.parts {
            Parts::Between(pattern) => pattern
                .split(whole.bytes)
                .filter(|it| !it.is_empty())
                .map(Field::text)
                .for_each(add),
            Parts::Items(buffer) => match JsonItems::new(whole.bytes) {
                Some(mut items) => {
                    while let Some(item) = items.next(buffer) {
                        add(item);
                    }
                }
                None if whole.bytes.is_empty() => {}
                None => add(whole),
            },
        }
        Ok(())
    }

    fn scratch(&self, row_len: usize) -> usize {
        match self.parts {
            Parts::Between(_) => REGEX_MEMORY,
            Parts::Items(_) => self.whole.scratch(row_len) + self.whole.longest(row_len),
        }
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + if self.whole.column().is_some() { 0 } else { self.whole.longest(row_len) }
    }

    fn copies(&mut self) -> Vec<(usize, &mut Vec<usize>)> {
        vec![(self.before.len() + 1, &mut self.after), (0, &mut self.before)]
    }
}

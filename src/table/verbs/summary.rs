//! `summary`. It makes a row of each field, with the value in the column for what it can be read as,
//! and groups those rows by their column.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use overspill_spill::Worker;

use super::expand::{Expander, Expansion, expand};
use super::group::aggregated;
use crate::error::Result;
use crate::formats::{Column, Row, RowBuf, Schema};
use crate::table::aggregate::{Aggregates, SHORT_RESULT};
use crate::table::expr::bind_list;
use crate::table::flow::{Consumer, Operator, Stream};
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;
use crate::value::{
    Decimal, Field, Kind, Locale, ParseFailure, is_missing_mark, plain_integer, time, write_integer,
};

/// The columns of a field's row. All but the first two are empty where they do not apply.
///
/// `start` is the value, cut short if it is long. A `word` is such a start that is no number, no time
/// and no mark. An `undated` time has two readings.
const FIELD: [&str; 9] =
    ["index", "value", "start", "number", "fraction", "time", "undated", "mark", "word"];

const AGGREGATES: &str = "count, count(value), count(number), count(fraction), count(time), \
    count(undated), count(mark), count_distinct(value), min(number:num), max(number:num), \
    min(time:time), max(time:time), min(start:text), max(start:text), max(word:text), mean(number), \
    median(number)";

/// A longer value is text, and is cut short where it is shown.
const LONGEST_SHOWN: usize = 250;

const RESULT: [&str; 8] = ["column", "kind", "empty", "distinct", "min", "max", "mean", "median"];

pub fn summary(mut stream: Stream, step: StepId, cx: &Runtime) -> Result<Stream> {
    let all = stream.schema.all().into_iter();
    let columns: Arc<[_]> = all.map(|it| (it, stream.schema.columns()[it].clone())).collect();
    let locale = stream.schema.locale();
    let describe =
        |names: &[&str]| names.iter().map(|&it| Column::new(it, locale.clone()).typed()).collect();
    let fields = expand(stream, describe(&FIELD), Fields(columns.clone()));
    let mut fields = fields.wrap(|input| OneMore { input, width: columns.len(), step });
    let by = bind_list("index", &mut fields.schema)?;
    let (mut aggregates, calls) = Aggregates::bind(AGGREGATES, &mut fields.schema)?;
    aggregates.expect_short_picks(SHORT_RESULT);
    let groups = aggregated(fields, &by, (aggregates, &calls), step, cx)?;
    Ok(expand(groups, describe(&RESULT), Rows(columns)))
}

/// Makes the row of each field of the columns with these indexes.
#[derive(Clone)]
struct Fields(Arc<[(usize, Column)]>);

impl Expander for Fields {
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()> {
        for (index, (column, Column { locale, .. })) in self.0.iter().enumerate() {
            classify(index, row.field(*column), locale, out.fields());
            out.end_row();
        }
        Ok(())
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + 4 * SHORT_RESULT
    }
}

/// Adds the fields of [`FIELD`], for a `field` of the column with this `index`.
#[inline]
fn classify(index: usize, field: Field<'_>, locale: &Locale, out: &mut RowBuf) {
    let (text, none, yes) = (Field::text(field.bytes), Field::NULL, Field::text(b"1"));
    write_integer(index as u64, out.open_field());
    out.end_field(Kind::Json);
    out.push(text);
    if field.bytes.len() > LONGEST_SHOWN {
        let whole = field.bytes[..LONGEST_SHOWN].utf8_chunks().next().map_or("", |it| it.valid());
        let start = format!("{whole}…");
        let start = Field::text(start.as_bytes());
        return [start, none, none, none, none, none, start]
            .into_iter()
            .for_each(|it| out.push(it));
    }
    out.push(text);
    let rest = if field.bytes.is_empty() || plain_integer(field.bytes).is_some() {
        out.push(text);
        [none; 5]
    } else if let Ok(number) = Decimal::parse(field, locale) {
        let start = out.open_field().len();
        number.write(out.open_field());
        let is_whole = !out.open_field()[start..].contains(&b'.');
        out.end_field(Kind::Json);
        [if is_whole { none } else { yes }, none, none, none, none]
    } else {
        out.push(none);
        // A time that starts with a name has a space after that.
        let may_be_time =
            field.bytes[0].is_ascii_digit() || field.bytes.iter().take(12).any(|&it| it == b' ');
        match may_be_time.then(|| time::parse(field.bytes, locale)) {
            Some(Ok(_)) => [none, text, none, none, none],
            Some(Err(ParseFailure::AmbiguousDate)) => [none, none, yes, none, none],
            _ if is_missing_mark(field.bytes) => [none, none, none, yes, none],
            _ => [none, none, none, none, text],
        }
    };
    rest.into_iter().for_each(|field| out.push(field));
}

/// Makes the row of the result for each of these columns.
#[derive(Clone)]
struct Rows(Arc<[(usize, Column)]>);

impl Expander for Rows {
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()> {
        let [index, rows, values, numbers, fractions, times, undated, marks] =
            std::array::from_fn(|at| plain_integer(row.bytes(at)).unwrap_or(0));
        let [distinct, least, greatest, earliest, latest, first, last, last_word, mean, median] =
            std::array::from_fn(|at| row.field(8 + at));
        let (none, others) = (Field::NULL, values - numbers - times - undated - marks);
        let [least, greatest] = [least, greatest].map(|it| Field::json(it.bytes));
        let (kind, figures) = match (numbers > 0, times + undated > 0, others > 0) {
            _ if values == 0 => ("", [none; 4]),
            (true, false, false) => {
                let kind = if fractions > 0 { "decimal" } else { "integer" };
                (kind, [least, greatest, mean, median])
            }
            (false, true, false) if undated > 0 => ("time", [none; 4]),
            (false, true, false) => ("time", [earliest, latest, none, none]),
            (false, false, _) => ("text", [first, last, none, none]),
            _ => (
                "mixed",
                [
                    if numbers > 0 { least } else { first },
                    if others > 0 { last_word } else { last },
                    none,
                    none,
                ],
            ),
        };
        let name = self.0.get(index as usize).map_or("", |(_, column)| &column.name);
        let out_fields = out.fields();
        [name, kind].into_iter().for_each(|text| out_fields.push(Field::text(text.as_bytes())));
        // Among text, a mark such as NA may well be a value.
        write_integer(
            rows - 1 - values + if kind == "text" { 0 } else { marks },
            out_fields.open_field(),
        );
        out_fields.end_field(Kind::Json);
        [distinct].into_iter().chain(figures).for_each(|field| out_fields.push(field));
        out.end_row();
        Ok(())
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + self.0.iter().map(|(_, column)| column.name.len()).max().unwrap_or(0)
    }
}

/// Adds an empty field to each column, so that it has a group even if the input has no rows.
struct OneMore {
    input: Box<dyn Operator>,
    width: usize,
    step: StepId,
}

impl Operator for OneMore {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let OneMore { input, width, step } = *self;
        input.run(schema, cx, consumer)?;
        // Of the tasks of a cluster, only the first adds them.
        if cx.engine.config().first_piece > 0 {
            return Ok(());
        }
        let emitters = cx.emitters(step, consumer, SHORT_RESULT, RowBuf::default());
        let is_taken = AtomicBool::new(false);
        let work = |worker: &Worker<'_>| {
            if is_taken.swap(true, Relaxed) {
                return Ok(());
            }
            let mut emitter = emitters.open(worker)?;
            worker.begin(0)?;
            for index in 0..width {
                classify(index, Field::NULL, &Locale::default(), &mut emitter.rows);
                emitter.send_row(false)?;
            }
            emitter.end_piece().and_then(|()| emitter.finish())
        };
        cx.engine.stage(emitters.need(&cx.engine), work).map(drop)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }
}

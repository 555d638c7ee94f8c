//! The functions of a window: their names, and what they take.

use super::intake::{Argument, Reading};
use crate::error::{Error, Result};
use crate::formats::Column;
use crate::table::aggregate::Aggregates;
use crate::table::expr::{CallReader, List};
use crate::value::time::Period;
use crate::value::types::ValueType;

/// Each function's name and parameters.
const FUNCTIONS: [(&str, &str); 9] = [
    ("row_number", ""),
    ("rank", ""),
    ("dense_rank", ""),
    ("lag", "x[, n]"),
    ("lead", "x[, n]"),
    ("running_sum", "x"),
    ("moving_mean", "x, n"),
    ("fill_down", "x"),
    ("session", "time, gap"),
];

/// One call. `of` is the index of its argument.
#[derive(Clone, Copy, Debug)]
pub enum Call {
    RowNumber,
    Rank,
    DenseRank,
    /// The value that many rows later, or earlier if the distance is negative.
    Shift {
        of: usize,
        distance: i64,
    },
    RunningSum {
        of: usize,
    },
    MovingMean {
        of: usize,
        rows: i64,
    },
    FillDown {
        of: usize,
    },
    Session {
        of: usize,
        gap: f64,
    },
    /// The aggregate with this index.
    Aggregate(usize),
}

/// The calls of one step.
#[derive(Default)]
pub struct Functions {
    calls: Vec<Call>,
    arguments: Vec<Argument>,
    aggregates: Aggregates,
}

impl CallReader for Functions {
    fn read_call(&mut self, list: &mut List<'_, '_>) -> Result<Option<Column>> {
        let (start, name) = (list.offset(), list.word().to_lowercase());
        let is_called = list.take('(');
        let Some((_, parameters)) = FUNCTIONS.iter().find(|it| it.0 == name).filter(|_| is_called)
        else {
            list.go_to(start);
            // After a grouping, `count` is more likely its column than the aggregate.
            let is_column = !is_called && list.schema().knows(&name);
            let column = if is_column { None } else { self.aggregates.read_call(list)? };
            self.calls
                .extend(column.is_some().then(|| Call::Aggregate(self.aggregates.count() - 1)));
            return Ok(column);
        };
        let found = self.read_arguments(&name, list)?.filter(|_| list.take(')'));
        let (call, column) =
            found.ok_or_else(|| list.error(start, format!("expected {name}({parameters})")))?;
        self.calls.push(call);
        Ok(Some(column))
    }

    fn without_call(&self, list: &mut List<'_, '_>) -> Option<Error> {
        let (start, name) = (list.offset(), list.word().to_lowercase());
        let names = FUNCTIONS.map(|(name, _)| name).join(", ");
        let message = match FUNCTIONS.iter().find(|it| it.0 == name) {
            Some((name, parameters)) => format!("expected {name}({parameters})"),
            None => format!("expected an aggregate, or one of {names}; put adds other columns"),
        };
        // Such an item can stand beside calls, but alone it is more likely a mistake.
        self.calls
            .is_empty()
            .then(|| list.error(start, message))
            .filter(|_| !list.rest().contains(','))
    }
}

impl Functions {
    /// The calls, their arguments, and their aggregates if they have any. A computed value of more
    /// than `limit` bytes is an error.
    pub fn finish(mut self, limit: usize) -> (Vec<Call>, Vec<Argument>, Option<Aggregates>) {
        self.arguments.iter_mut().for_each(|argument| argument.item.expr.limit_len(limit));
        let mut aggregates = (self.aggregates.count() > 0).then(|| self.aggregates.laid_out());
        aggregates.iter_mut().for_each(|it| it.limit_len(limit));
        (self.calls, self.arguments, aggregates)
    }

    /// It is `None` if they are not what the function `name` takes.
    fn read_arguments(
        &mut self,
        name: &str,
        list: &mut List<'_, '_>,
    ) -> Result<Option<(Call, Column)>> {
        let counter = Column::new(name, list.schema().locale()).of_value_type(ValueType::INT);
        match name {
            "row_number" => return Ok(Some((Call::RowNumber, counter))),
            "rank" => return Ok(Some((Call::Rank, counter))),
            "dense_rank" => return Ok(Some((Call::DenseRank, counter))),
            _ if list.rest().starts_with(')') => return Ok(None),
            _ => {}
        }
        let (item, of) = (list.argument(&[',', ')'])?, self.arguments.len());
        let second = list.take(',').then(|| list.word());
        let rows = second.and_then(|it| it.parse::<u32>().ok()).map(i64::from).filter(|&it| it > 0);
        let (call, reading) = match (name, second, rows) {
            ("lag", None, _) | ("lag", _, Some(_)) => {
                (Call::Shift { of, distance: -rows.unwrap_or(1) }, Reading::Field)
            }
            ("lead", None, _) | ("lead", _, Some(_)) => {
                (Call::Shift { of, distance: rows.unwrap_or(1) }, Reading::Field)
            }
            ("fill_down", None, _) => (Call::FillDown { of }, Reading::Field),
            ("running_sum", None, _) => (Call::RunningSum { of }, Reading::Number),
            ("moving_mean", _, Some(rows)) => (Call::MovingMean { of, rows }, Reading::Number),
            ("session", Some(gap), _) => {
                match (Period::parse(gap).and_then(Period::seconds), gap.parse()) {
                    (Some(seconds), _) => {
                        (Call::Session { of, gap: seconds as f64 }, Reading::Time)
                    }
                    (_, Ok(gap)) => (Call::Session { of, gap }, Reading::NumberOrTime),
                    _ => return Ok(None),
                }
            }
            _ => return Ok(None),
        };
        let mut column = match call {
            _ if reading == Reading::Field => item.column.clone().typed(),
            Call::RunningSum { .. } => {
                counter.of_value_type(item.column.value_type().and_then(ValueType::of_sums))
            }
            Call::MovingMean { .. } => counter.of_value_type(ValueType::FLOAT),
            _ => counter,
        };
        (column.name, column.shadowed) = (item.result_name(name), false);
        self.arguments.push(Argument::new(item, reading, list.schema().watches()));
        Ok(Some((call, column)))
    }
}

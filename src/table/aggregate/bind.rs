//! From the text of `--agg` to the folds and value records that its aggregates need.

use super::fold::Fold;
use super::percentile::{self, Percentiles};
use super::pick::Pick;
use super::{Aggregates, Argument, Function, OutputSource};
use crate::error::Result;
use crate::formats::{Column, Schema, Watches};
use crate::table::expr::{Item, List, result_name};
use crate::table::missing::MissingCounter;
use crate::table::order_check::{OrderCheck, OrderUser};
use crate::value::key::{Collation, KeyCodec};

const FUNCTIONS: [(&str, Function); 10] = [
    ("count", Function::Count),
    ("sum", Function::Sum),
    ("min", Function::Pick(Pick::Min)),
    ("max", Function::Pick(Pick::Max)),
    ("mean", Function::Mean),
    ("avg", Function::Mean),
    ("stddev", Function::Stddev),
    ("first", Function::Pick(Pick::First)),
    ("last", Function::Pick(Pick::Last)),
    ("count_distinct", Function::CountDistinct),
];

impl Aggregates {
    /// Compiles a list such as `count, sum(bytes), p99(ms) as slow`, and marks the columns that it
    /// reads as used.
    pub fn bind(text: &str, schema: &mut Schema) -> Result<Aggregates> {
        let mut aggregates = Aggregates::default();
        List::new(text, schema).for_each(|list| {
            let (mut column, output) = aggregates.read(list)?;
            column.name = list.alias()?.unwrap_or(column.name);
            aggregates.outputs.push((column, output));
            Ok(())
        })?;
        for Argument { order, folds, place, .. } in &mut aggregates.arguments {
            let all = &mut aggregates.layout.folds;
            *place = all.len()..all.len() + folds.len();
            all.extend(folds.iter().map(|&fold| (fold, order.clone())));
        }
        aggregates.layout.longest = aggregates.layout.folds.iter().map(|_| 0.into()).collect();
        Ok(aggregates)
    }

    fn read(&mut self, list: &mut List<'_, '_>) -> Result<(Column, OutputSource)> {
        let start = list.offset();
        let word = list.word();
        if list.take('=') {
            let aggregate = list.rest().split(',').next().unwrap_or_default().trim();
            return Err(list.error(start, format!("the name comes last: {aggregate} as {word}")));
        }
        let name = word.to_lowercase();
        let share = share(&name);
        let known = FUNCTIONS.into_iter().find(|(known, _)| *known == name);
        let Some(mut function) =
            known.map(|(_, known)| known).or(share.map(|_| Function::Percentile(0)))
        else {
            let names = FUNCTIONS.map(|(name, _)| name).join(", ");
            let message =
                format!("expected an aggregate: {names}, median, or p0 to p100 as in p99.9");
            return Err(list.error(start, message));
        };
        let has_parentheses = list.take('(');
        if function == Function::Count && (!has_parentheses || list.no_argument()) {
            return Ok((Column::new(name, list.schema().locale()).typed(), OutputSource::Rows));
        }
        if !has_parentheses {
            return Err(
                list.error(list.offset(), format!("expected a column, as in {name}(bytes)"))
            );
        }
        if let Some(column) = distinct_argument(list).filter(|_| function == Function::Count) {
            return Err(list.error(start, format!("write this as count_distinct({column})")));
        }
        let has_order = matches!(function, Function::Pick(pick) if !pick.is_by_position());
        let item = list.argument(has_order)?;
        let (column, watches) = (result_column(&name, function, &item), list.schema().watches());
        let index = self.argument(item, watches);
        let argument = &mut self.arguments[index];
        if has_order && argument.order.collation.is_implicit() && argument.check.is_none() {
            let KeyCodec { name, locale, .. } = &argument.order;
            argument.check = Some(OrderCheck::new(name, locale, OrderUser::Extreme, watches));
        }
        for fold in function.folds() {
            if !argument.folds.contains(&fold) {
                argument.folds.push(fold);
            }
        }
        // The key of a value record has one byte for the argument's number.
        if (function == Function::CountDistinct || share.is_some()) && index >= u8::MAX.into() {
            let message = format!("{name} works on the first {} aggregated columns only", u8::MAX);
            return Err(list.error(start, message));
        }
        argument.counts_distinct |= function == Function::CountDistinct;
        if let Some(share) = share {
            let all = argument.percentiles.get_or_insert_with(|| Percentiles::new(&argument.item));
            function = Function::Percentile(all.add(share));
        }
        Ok((column, OutputSource::Of(index, function)))
    }

    /// The index of the argument for `item`, which is added unless an earlier aggregate has it.
    fn argument(&mut self, item: Item, watches: &Watches) -> usize {
        let is_same = |known: &Argument| {
            known.item.expr.column() == item.expr.column()
                && known.item.column.name == item.column.name
                && known.item.column.collation == item.column.collation
        };
        self.arguments.iter().position(is_same).unwrap_or_else(|| {
            let (folds, place, percentiles, counts_distinct, check) = Default::default();
            let order = KeyCodec { collation: item.column.collation, ..item.codec(true) };
            let missing = MissingCounter::new(&item.column.name, watches);
            self.arguments.push(Argument {
                item,
                folds,
                place,
                percentiles,
                counts_distinct,
                order,
                check,
                missing,
            });
            self.arguments.len() - 1
        })
    }
}

impl Function {
    /// What the state has to keep for it.
    fn folds(self) -> Vec<Fold> {
        match self {
            Function::Count => vec![Fold::Count],
            Function::Percentile(_) => vec![Fold::Numbers],
            Function::Sum => vec![Fold::Sum],
            Function::Mean => vec![Fold::Numbers, Fold::Sum],
            Function::Stddev => vec![Fold::Numbers, Fold::Sum, Fold::Squares],
            Function::Pick(pick) => vec![Fold::Pick(pick)],
            Function::CountDistinct => Vec::new(),
        }
    }
}

/// The share of the values that lie below the percentile `name`, in billionths.
fn share(name: &str) -> Option<u32> {
    let percent = if name == "median" { "50" } else { name.strip_prefix('p')? };
    let (whole, fraction) = percent.split_once('.').unwrap_or((percent, ""));
    let places = percentile::PLACES as usize - 2;
    // Some tools write `p999` for 99.9 and `p001` for 0.1, so neither may pass for something else.
    let is_clear = (matches!(whole.len(), 1 | 2) || whole == "100") && fraction.len() <= places;
    let share = format!("{whole}{fraction:0<places$}").parse().ok();
    share.filter(|&share| is_clear && share <= 10u32.pow(percentile::PLACES))
}

/// The `x` of SQL's `count(distinct x)`, if that comes next and is not the name of a column.
fn distinct_argument<'t>(list: &List<'t, '_>) -> Option<&'t str> {
    let inside = list.rest().split(')').next()?;
    let is_column = list.schema().columns().iter().any(|it| it.name.eq_ignore_ascii_case(inside));
    let (keyword, column) = inside.split_once([' ', '('])?;
    (keyword.eq_ignore_ascii_case("distinct") && !is_column).then_some(column.trim())
}

/// The column for the `function`, which is called `name`, of `argument`.
fn result_column(name: &str, function: Function, argument: &Item) -> Column {
    let Column { name: of, locale, collation, .. } = &argument.column;
    let is_column = argument.expr.column().is_some();
    let name = if is_column { format!("{name}_{of}") } else { result_name(name, of) };
    match function {
        // A picked value is still as it was written. A time or an address keeps its order too.
        Function::Pick(_) => {
            let collation = if collation.rank_len() > 0 { *collation } else { Collation::Auto };
            Column { collation, ..Column::new(name, locale.clone()).typed() }
        }
        _ => Column::new(name, locale.with_plain_numbers()).typed(),
    }
}

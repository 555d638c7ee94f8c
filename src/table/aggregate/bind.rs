//! From the text of `--agg` to the folds and value records that its aggregates need.

use std::sync::Arc;

use super::fold::Fold;
use super::percentile::{self, Percentiles};
use super::pick::Pick;
use super::{Aggregates, Argument, Function, OutputSource};
use crate::error::Result;
use crate::formats::{Column, Schema};
use crate::table::expr::{Item, List};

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
        for Argument { item, folds, place, .. } in &mut aggregates.arguments {
            let all = &mut aggregates.layout.folds;
            *place = all.len()..all.len() + folds.len();
            all.extend(folds.iter().map(|&fold| (fold, item.column.locale.clone())));
        }
        Ok(aggregates)
    }

    fn read(&mut self, list: &mut List<'_, '_>) -> Result<(Column, OutputSource)> {
        let start = list.offset();
        let name = list.word().to_lowercase();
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
            return Ok((Column::new(name, Arc::default()).typed(), OutputSource::Rows));
        }
        if !has_parentheses {
            return Err(
                list.error(list.offset(), format!("expected a column, as in {name}(bytes)"))
            );
        }
        let item = list.argument()?;
        let column = Column::new(column_name(&name, &item), item.column.locale.clone()).typed();
        let index = self.argument(item);
        let argument = &mut self.arguments[index];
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
    fn argument(&mut self, item: Item) -> usize {
        let is_same = |known: &Argument| {
            known.item.expr.column() == item.expr.column()
                && known.item.column.name == item.column.name
        };
        self.arguments.iter().position(is_same).unwrap_or_else(|| {
            let (folds, place, percentiles, counts_distinct) = Default::default();
            self.arguments.push(Argument { item, folds, place, percentiles, counts_distinct });
            self.arguments.len() - 1
        })
    }
}

impl Function {
    /// What the state has to keep for it.
    fn folds(self) -> Vec<Fold> {
        match self {
            Function::Count | Function::Percentile(_) => vec![Fold::Count],
            Function::Sum => vec![Fold::Sum],
            Function::Mean => vec![Fold::Count, Fold::Sum],
            Function::Stddev => vec![Fold::Count, Fold::Sum, Fold::Squares],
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

/// `sum_bytes`, and for `sum(price * count)`, `sum_price_count`.
fn column_name(function: &str, argument: &Item) -> String {
    let name = &argument.column.name;
    if argument.expr.column().is_some() {
        return format!("{function}_{name}");
    }
    let words =
        name.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|word| !word.is_empty());
    words.fold(function.to_owned(), |name, word| name + "_" + word)
}

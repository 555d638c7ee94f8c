//! From the text of `--agg` to the folds and value records that its aggregates need.

use super::collect::Collection;
use super::fold::Fold;
use super::percentile::{self, Percentiles};
use super::pick::Pick;
use super::{Aggregates, Argument, Function, OutputSource};
use crate::error::{Error, Result};
use crate::formats::{Column, Schema, Watches};
use crate::table::expr::{CallList, CallReader, Item, List, result_name};
use crate::table::missing::MissingCounter;
use crate::table::order_check::{OrderCheck, OrderUser};
use crate::value::key::{Collation, KeyCodec};
use crate::value::types::ValueType;

/// What follows the name of an aggregate.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Of(Function),
    List,
    Mode,
    At(Pick),
    Correlation,
}

const FORMS: [(&str, Form); 15] = [
    ("count", Form::Of(Function::Count)),
    ("sum", Form::Of(Function::Sum)),
    ("min", Form::Of(Function::Pick(Pick::Min))),
    ("max", Form::Of(Function::Pick(Pick::Max))),
    ("mean", Form::Of(Function::Mean)),
    ("avg", Form::Of(Function::Mean)),
    ("stddev", Form::Of(Function::Stddev)),
    ("first", Form::Of(Function::Pick(Pick::First))),
    ("last", Form::Of(Function::Pick(Pick::Last))),
    ("count_distinct", Form::Of(Function::CountDistinct)),
    ("list", Form::List),
    ("mode", Form::Mode),
    ("arg_min", Form::At(Pick::Min)),
    ("arg_max", Form::At(Pick::Max)),
    ("corr", Form::Correlation),
];

fn form(name: &str) -> Option<Form> {
    let known = FORMS.into_iter().find(|(known, _)| *known == name).map(|(_, form)| form);
    known.or(share(name).map(|_| Form::Of(Function::Percentile(0))))
}

impl CallReader for Aggregates {
    fn read_call(&mut self, list: &mut List<'_, '_>) -> Result<Option<Column>> {
        let (start, name) = (list.offset(), list.word().to_lowercase());
        let is_called =
            list.rest().starts_with('(') || name == "count" && !list.rest().starts_with('=');
        let Some(form) = form(&name).filter(|_| is_called) else {
            list.go_to(start);
            return Ok(None);
        };
        let has_parentheses = list.take('(');
        if name == "count" && (!has_parentheses || list.no_argument()) {
            self.outputs.push(OutputSource::Rows);
            return Ok(Some(
                Column::new(name, list.schema().locale()).of_value_type(ValueType::INT),
            ));
        }
        if let Some(column) = distinct_argument(list) {
            let advice = match &*name {
                "count" => format!("write this as count_distinct({column})"),
                _ => format!(
                    "put the step `distinct --by KEY,{column}` first, and write {name}({column})"
                ),
            };
            return Err(list.error(start, advice));
        }
        let (column, output) = match form {
            Form::Of(function) => self.read_function(&name, function, list)?,
            Form::Correlation => self.read_correlation(list)?,
            _ => self.read_collection(&name, form, list)?,
        };
        // The key of a value record has one byte for the argument's number.
        let has_records = |it| {
            matches!(it, Function::CountDistinct | Function::Percentile(_) | Function::Collected)
        };
        if matches!(output, OutputSource::Of(index, it) if index >= u8::MAX.into() && has_records(it))
        {
            let message = format!("{name} works on the first {} aggregated columns only", u8::MAX);
            return Err(list.error(start, message));
        }
        self.outputs.push(output);
        list.expect(')').map(|()| Some(column))
    }

    fn without_call(&self, list: &mut List<'_, '_>) -> Option<Error> {
        let (start, name) = (list.offset(), list.word().to_lowercase());
        Some(match form(&name) {
            Some(_) => list.error(list.offset(), format!("expected a column, as in {name}(bytes)")),
            None => {
                let names = FORMS.map(|(name, _)| name).join(", ");
                list.error(
                    start,
                    format!("expected an aggregate: {names}, median, or p0 to p100 as in p99.9"),
                )
            }
        })
    }
}

impl Aggregates {
    /// Compiles a list such as `count, p99(ms) as slow, sum(a) / sum(b)`, and marks the columns that
    /// it reads as used. Each call in the list is one aggregate.
    pub fn bind(text: &str, schema: &mut Schema) -> Result<(Aggregates, CallList)> {
        let mut aggregates = Aggregates::default();
        let calls = CallList::read(text, schema, &mut aggregates)?;
        Ok((aggregates.laid_out(), calls))
    }

    /// Gives each fold its place in a state, once all calls have been read.
    pub fn laid_out(mut self) -> Aggregates {
        for Argument { order, folds, place, .. } in &mut self.arguments {
            let all = &mut self.layout.folds;
            *place = all.len()..all.len() + folds.len();
            all.extend(folds.iter().map(|&fold| (fold, order.clone())));
        }
        self.layout.longest = self.layout.folds.iter().map(|_| 0.into()).collect();
        Aggregates { limit: u32::MAX as usize, ..self }
    }

    fn read_function(
        &mut self,
        name: &str,
        mut function: Function,
        list: &mut List<'_, '_>,
    ) -> Result<(Column, OutputSource)> {
        let has_order = matches!(function, Function::Pick(pick) if !pick.is_by_position());
        let item = list.argument(if has_order { &[')', ':'] } else { &[')'] })?;
        let column = result_column(name, matches!(function, Function::Pick(_)), &item);
        let (own, watches) = (item.column.value_type(), list.schema().watches());
        let column = match function {
            Function::Count | Function::CountDistinct => column.of_value_type(ValueType::INT),
            Function::Mean | Function::Stddev => column.of_value_type(ValueType::FLOAT),
            Function::Sum => column.of_value_type(own.and_then(ValueType::of_sums)),
            Function::Percentile(_) => {
                column.of_value_type(own.filter(|it| it.is_float()).and(Some(ValueType::FLOAT)))
            }
            Function::Pick(_) | Function::Collected => column,
        };
        let index = self.shared_argument(item, function, watches);
        let argument = &mut self.arguments[index];
        if has_order && argument.check.is_none() {
            argument.watch_order(watches);
        }
        argument.counts_distinct |= function == Function::CountDistinct;
        if let Some(share) = share(name) {
            let all = argument.percentiles.get_or_insert_with(|| Percentiles::new(&argument.item));
            function = Function::Percentile(all.add(share));
        }
        Ok((column, OutputSource::Of(index, function)))
    }

    fn read_collection(
        &mut self,
        name: &str,
        form: Form,
        list: &mut List<'_, '_>,
    ) -> Result<(Column, OutputSource)> {
        let item = list.argument(if matches!(form, Form::At(_)) { &[',', ')'] } else { &[')'] })?;
        let column = result_column(name, form != Form::List, &item);
        let mut argument = Argument::new(item, list.schema().watches());
        argument.order = KeyCodec { collation: Collation::Auto, ..argument.item.codec(false) };
        argument.collection = Some(match form {
            Form::At(pick) => {
                expect_second(name, "value, key", list)?;
                let by = list.argument(&[')', ':'])?;
                let (collation, descending) = (by.column.collation, pick == Pick::Max);
                argument.order = KeyCodec { collation, descending, ..by.codec(false) };
                argument.missing = MissingCounter::new(&by.column.name, list.schema().watches());
                argument.watch_order(list.schema().watches());
                Collection::AtFirst(Box::new(by))
            }
            Form::Mode => Collection::Mode,
            _ => Collection::List,
        });
        self.arguments.push(argument);
        Ok((column, OutputSource::Of(self.arguments.len() - 1, Function::Collected)))
    }

    /// Only the rows that have both values count, so each sum is of a term that needs both.
    fn read_correlation(&mut self, list: &mut List<'_, '_>) -> Result<(Column, OutputSource)> {
        let first = list.argument(&[',', ')'])?;
        expect_second("corr", "x, y", list)?;
        let [x, y] = [&first, &list.argument(&[')'])?].map(Item::as_typed);
        let terms =
            [format!("({x}) + 0 * ({y})"), format!("({y}) + 0 * ({x})"), format!("({x}) * ({y})")];
        let mut arguments = [0; 3];
        for (index, term) in arguments.iter_mut().zip(terms) {
            let item = list.bind_other(&term)?;
            *index = self.shared_argument(item, Function::Stddev, list.schema().watches());
        }
        let name = result_name("corr", &format!("{x} {y}"));
        Ok((
            Column { name, ..result_column("", false, &first) }.of_value_type(ValueType::FLOAT),
            OutputSource::Correlation(arguments),
        ))
    }

    /// The index of the argument for `function` of `item`. It is added unless an earlier aggregate
    /// has it.
    fn shared_argument(&mut self, item: Item, function: Function, watches: &Watches) -> usize {
        let is_same = |known: &Argument| {
            known.item.expr.column() == item.expr.column()
                && known.item.column.name == item.column.name
                && known.item.column.collation == item.column.collation
                && known.collection.is_none()
        };
        let index = self.arguments.iter().position(is_same).unwrap_or_else(|| {
            self.arguments.push(Argument::new(item, watches));
            self.arguments.len() - 1
        });
        let folds = &mut self.arguments[index].folds;
        for fold in function.folds() {
            folds.extend((!folds.contains(&fold)).then_some(fold));
        }
        index
    }
}

impl Argument {
    fn new(item: Item, watches: &Watches) -> Argument {
        let (folds, place, percentiles, counts_distinct, collection, check) = Default::default();
        let order = KeyCodec { collation: item.column.collation, ..item.codec(true) };
        let missing = MissingCounter::new(&item.column.name, watches);
        Argument {
            item,
            folds,
            place,
            percentiles,
            counts_distinct,
            collection,
            order,
            check,
            missing,
        }
    }

    /// Looks out for an order that would surprise, unless the user has chosen it.
    fn watch_order(&mut self, watches: &Watches) {
        let KeyCodec { name, locale, collation, .. } = &self.order;
        self.check = collation
            .is_implicit()
            .then(|| OrderCheck::new(name, locale, OrderUser::Extreme, watches));
    }
}

/// Takes the comma before the second argument of the aggregate `name`.
fn expect_second(name: &str, parameters: &str, list: &mut List<'_, '_>) -> Result<()> {
    list.expect(',')
        .map_err(|_| list.error(list.offset(), format!("expected {name}({parameters})")))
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
            Function::CountDistinct | Function::Collected => Vec::new(),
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

/// The column for the aggregate `name` of `argument`, whose result may be one of its values.
fn result_column(name: &str, is_picked: bool, argument: &Item) -> Column {
    let Column { locale, collation, data_type, .. } = &argument.column;
    let name = argument.result_name(name);
    if !is_picked {
        return Column::new(name, locale.with_plain_numbers()).typed();
    }
    // A picked value is still as it was written. A time or an address keeps its order too.
    let collation = if collation.rank_len() > 0 { *collation } else { Collation::Auto };
    Column { collation, data_type: data_type.clone(), ..Column::new(name, locale.clone()).typed() }
}

//! Whether conditions can hold for any row of a set, judged by the ranges of its columns.

use std::cmp::Ordering;

use super::Expr;
use super::compare::{Comparison, Mode, Operand, Relation};
use super::condition::Condition;
use super::numeric::{Numeric, Value};
use super::text::Text;
use crate::formats::RowBuf;
use crate::formats::read::{Known, RangeFilter};
use crate::value::types::ValueType;
use crate::value::{Decimal, Field, Locale, Number};

/// The conditions that a row must meet, in the order of their evaluation.
pub struct Conditions(pub Vec<Expr>);

/// What a condition can come to for the rows of a set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    /// It is false for each.
    Never,
    /// It is true or false for each.
    Maybe,
    /// It may find a row bad, which must then be read.
    MayFail,
}

type Ranges<'a> = &'a dyn Fn(usize) -> Known;

impl RangeFilter for Conditions {
    fn rules_out(&self, known: Ranges<'_>) -> bool {
        in_turn(self.0.iter().map(|condition| condition.outcome(known))) == Outcome::Never
    }
}

/// The outcome of conditions that are joined by `and`.
fn in_turn(mut outcomes: impl Iterator<Item = Outcome>) -> Outcome {
    outcomes.find(|it| *it != Outcome::Maybe).unwrap_or(Outcome::Maybe)
}

impl Expr {
    fn outcome(&self, known: Ranges<'_>) -> Outcome {
        match (self.test_constants(known), &self.root) {
            (Some(outcome), _) => outcome,
            (None, Text::Truth(condition)) => self.outcome_of(condition, known),
            (None, _) => Outcome::MayFail,
        }
    }

    /// Evaluates it, if each of its columns has one value.
    fn test_constants(&self, known: Ranges<'_>) -> Option<Outcome> {
        let (columns, mut row) = (self.columns(), RowBuf::default());
        for &column in &columns {
            let Known::Constant(bytes, kind) = known(column) else { return None };
            row.push(Field { bytes: &bytes, kind });
        }
        let mut own = self.with_columns(|column| columns.binary_search(&column).ok())?;
        own.stop_counting();
        Some(
            own.test(&row.row()).map_or(Outcome::MayFail, |holds| {
                if holds { Outcome::Maybe } else { Outcome::Never }
            }),
        )
    }

    fn outcome_of(&self, condition: &Condition, known: Ranges<'_>) -> Outcome {
        let part = |condition: &Condition| Expr {
            root: Text::Truth(Box::new(condition.clone())),
            name: String::new(),
            ..*self
        };
        let by_range = match condition {
            Condition::All(parts) => Some(in_turn(parts.iter().map(|it| part(it).outcome(known)))),
            Condition::Any(parts) => parts.iter().map(|it| part(it).outcome(known)).max(),
            Condition::Not(inner) => Some(part(inner).outcome(known).max(Outcome::Maybe)),
            Condition::Compare(comparison) => comparison.outcome(known),
            _ => None,
        };
        by_range.unwrap_or_else(|| {
            if part(condition).can_fail() { Outcome::MayFail } else { Outcome::Maybe }
        })
    }
}

impl Comparison {
    /// `None` unless it compares a column with constants, in the order of the column's type.
    fn outcome(&self, known: Ranges<'_>) -> Option<Outcome> {
        let (subject, is_mirrored) = match &self.others[..] {
            [(_, _, other @ Operand { text: Text::Column(_), .. })] => (other, true),
            _ => (&self.subject, false),
        };
        let Text::Column(column) = subject.text else { return None };
        let Known::Typed(value_type, bounds) = known(column) else { return None };
        let locale = &subject.source.locale;
        // An infinity makes a bad row, and so may a NaN. Only the first shows in the bounds.
        if value_type.is_float() && (bounds.is_none() || locale.refuses_marks) {
            return None;
        }
        let may_hold = |(relation, mode, other): &(Relation, Mode, Operand)| {
            let constant = if is_mirrored { &self.subject } else { other };
            let order_of = order_beside(constant, (*relation, *mode), value_type)?;
            let Some([least, greatest]) = &bounds else { return Some(true) };
            let (least, greatest) = (order_of(least)?, order_of(greatest)?);
            let admits =
                |it: Ordering| relation.admits(if is_mirrored { it.reverse() } else { it });
            Some(admits(least) || admits(greatest) || least.is_lt() && greatest.is_gt())
        };
        let each: Vec<bool> = self.others.iter().map(may_hold).collect::<Option<_>>()?;
        let holds = if self.needs_all { !each.contains(&false) } else { each.contains(&true) };
        Some(if holds { Outcome::Maybe } else { Outcome::Never })
    }
}

type Comparer<'c> = Box<dyn Fn(&[u8]) -> Option<Ordering> + 'c>;

/// What tells how the text of a value compares with `constant`, if `mode` keeps the order of the
/// value's type. Text in a range could need a warning, so only its equality is judged.
fn order_beside(
    constant: &Operand,
    (relation, mode): (Relation, Mode),
    value_type: ValueType,
) -> Option<Comparer<'_>> {
    use ValueType::*;
    let plain = Locale::default();
    Some(match (mode, value_type, &constant.text) {
        (Mode::Numeric, Int { .. } | Float { .. } | Decimal { .. }, text) => {
            let digits =
                digits_of(text).filter(|it| Number::parse(Field::json(it), &plain).is_ok())?;
            Box::new(move |text| {
                let [value, constant] =
                    [text, &digits].map(|it| Number::parse(Field::json(it), &plain).ok());
                Some(value?.compare(&constant?))
            })
        }
        (Mode::Time, Date | Timestamp { .. }, _) => {
            let (near, is_before) = value_type.word_near(constant.time.as_ref()?.iso.as_ref()?)?;
            Box::new(move |text| {
                Some(
                    (value_type.parse_word(Field::text(text), &plain)?, false)
                        .cmp(&(near, is_before)),
                )
            })
        }
        (Mode::Textual, Text | Binary { .. }, super::Text::Literal(constant, _))
            if relation == Relation::Equal && !constant.is_empty() =>
        {
            Box::new(move |text| Some(text.cmp(constant)))
        }
        _ => return None,
    })
}

/// The text of a constant that is a number.
fn digits_of(constant: &Text) -> Option<Vec<u8>> {
    let written = |exact: &Decimal| {
        let mut digits = Vec::new();
        exact.write(&mut digits);
        digits
    };
    match constant {
        Text::Literal(digits, crate::value::Kind::Json) => Some(digits.clone()),
        Text::Number(numeric, _) if let Numeric::Constant(Value::Exact(exact)) = &**numeric => {
            Some(written(exact))
        }
        _ => None,
    }
}

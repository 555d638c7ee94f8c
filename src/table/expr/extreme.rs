//! The least or the greatest of some values in one row.

use super::Input;
use super::compare::{Mode, Operand, Pair, Relation, Side};
use super::term::{Node, Term};
use crate::error::Result;
use crate::table::order_check::{OrderCheck, OrderUser};
use crate::value::{Field, ParseFailure, is_missing_mark};

/// Chooses the value that stands in a relation to all the others. They are compared two at a time,
/// just as `<` and `>` would compare them.
#[derive(Clone, Debug)]
pub(super) struct Extreme {
    /// Each value, and how it would have a comparison made.
    pub operands: Vec<(Mode, Operand)>,
    relation: Relation,
    check: OrderCheck,
}

impl Extreme {
    pub fn new(relation: Relation, first: Term, rest: Vec<Term>) -> Extreme {
        let is_read = |term: &&Term| matches!(term.node, Node::Text(_));
        let subject = [&first].into_iter().chain(&rest).find(is_read).unwrap_or(&first);
        let locale = subject.locale.clone();
        let check =
            OrderCheck::new(&subject.name, &locale, OrderUser::Comparison, &subject.watches);
        let terms = [first].into_iter().chain(rest);
        let operands = terms.map(|term| (term.mode(), term.into_operand(&locale))).collect();
        Extreme { operands, relation, check }
    }

    pub fn eval<'a>(&'a mut self, input: Input<'_, 'a>) -> Result<Field<'a>> {
        let Extreme { operands, relation, check } = self;
        let (mut best, mut has_value) = (None::<(Mode, Side<'a>)>, false);
        for (mode, operand) in operands {
            let mut next = operand.eval(input)?;
            if next.field.bytes.is_empty() {
                continue;
            }
            has_value |= !is_missing_mark(next.field.bytes);
            if let Some((its_mode, best)) = &mut best {
                let is_time = best.time.is_some() || next.time.is_some();
                let mode = if is_time { Mode::Time } else { (*mode).min(*its_mode) };
                // No relation holds between a mark and a number or a time, so a mark has to prove
                // that it wins, whichever side it is on.
                let best_is_mark = is_missing_mark(best.field.bytes);
                let (a, b) = if best_is_mark { (best, &mut next) } else { (&mut next, best) };
                if (Pair { a, b, relation: *relation, check, input }).holds(mode)? == best_is_mark {
                    continue;
                }
            }
            best = Some((*mode, next));
        }
        match best {
            Some((_, best)) if has_value => Ok(best.field),
            Some((_, mark)) => mark
                .source
                .excuse(ParseFailure::NotNumber, mark.field.bytes, input)
                .map(|()| Field::NULL),
            None => Ok(Field::NULL),
        }
    }
}

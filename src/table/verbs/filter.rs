//! `filter`. It narrows the selection of each batch, and copies no row.

use super::transform::{Through, Transform};
use crate::error::Result;
use crate::formats::{Batch, RowError, Schema};
use crate::table::expr::{Expr, NodeId, Program, rows_at_once};
use crate::table::flow::{Consumer, Operator, Sink, Stream};
use crate::table::rewrite::{self, OrderUse, Rewrites};
use crate::table::runtime::Runtime;

/// Each conjunct with a program has vectors of its own. Later ones see few rows, and do without.
const MOST_PROGRAMS: usize = 8;

pub fn filter(mut stream: Stream, condition: &str, cx: &Runtime) -> Result<Stream> {
    // Its columns are marked as used when it runs, since it may have moved by then. Only an open
    // schema must learn of them now.
    let mut copy = stream.schema.clone();
    let schema = if copy.is_open() { &mut stream.schema } else { &mut copy };
    let mut condition = Expr::bind(condition, schema)?;
    condition.limit_len(cx.engine.record_limit());
    let conjuncts = condition.into_conjuncts();
    Ok(stream.wrap(|input| Filter { input, conjuncts, was_moved: false }))
}

/// Keeps the rows of `stream` that meet `conjuncts`, which a rewrite has moved here.
pub(super) fn moved(stream: Stream, conjuncts: Vec<Expr>) -> Stream {
    stream.wrap(|input| Filter { input, conjuncts, was_moved: true })
}

struct Filter {
    input: Box<dyn Operator>,
    /// The conditions that a row must meet, in the order of their evaluation.
    conjuncts: Vec<Expr>,
    was_moved: bool,
}

impl Operator for Filter {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, next: &dyn Consumer) -> Result<()> {
        let Filter { mut input, conjuncts, was_moved } = *self;
        if conjuncts.is_empty() {
            return input.run(schema, cx, next);
        }
        input.prune(&conjuncts);
        let mut schema = schema.clone();
        conjuncts.iter().flat_map(Expr::columns).for_each(|column| schema.mark_used(column));
        let conjuncts = conjuncts.into_iter().enumerate().map(|(index, expr)| {
            let mut program = Program::default();
            let node = (index < MOST_PROGRAMS).then(|| program.add_condition(&expr)).flatten();
            Conjunct { expr, program, node }
        });
        let transform = Narrow { conjuncts: conjuncts.collect(), was_moved, rows: Vec::new() };
        input.run(&schema, cx, &Through { transform, next })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn rewrite(&mut self, order: OrderUse, rewrites: &mut Rewrites) {
        self.move_down(rewrites);
        self.input.rewrite(order, rewrites);
    }

    fn absorb(&mut self, condition: &Expr, rewrites: &mut Rewrites) -> bool {
        self.move_down(rewrites);
        !self.conjuncts.iter().any(Expr::test_can_fail) && self.input.absorb(condition, rewrites)
    }

    fn prune(&mut self, conditions: &[Expr]) {
        self.input.prune(&[&self.conjuncts, conditions].concat());
    }

    fn estimate(&mut self) -> u64 {
        self.input.estimate() >> usize::from(!self.conjuncts.is_empty())
    }
}

impl Filter {
    /// Offers the conjuncts to the input. None may pass one that stays and can fail, because it
    /// would hide that one's bad rows.
    fn move_down(&mut self, rewrites: &mut Rewrites) {
        let mut is_blocked = false;
        self.conjuncts.retain(|conjunct| {
            let stays = is_blocked || !self.input.absorb(conjunct, rewrites);
            is_blocked |= stays && conjunct.test_can_fail();
            stays
        });
    }
}

#[derive(Clone)]
struct Narrow {
    conjuncts: Vec<Conjunct>,
    was_moved: bool,
    rows: Vec<u16>,
}

#[derive(Clone)]
struct Conjunct {
    expr: Expr,
    program: Program,
    node: Option<NodeId>,
}

impl Transform for Narrow {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        batch.rows().clone_into(&mut self.rows);
        // Each conjunct sees only rows before the last failure, so a later failure is an earlier
        // row.
        let mut outcome = Ok(());
        for conjunct in &mut self.conjuncts {
            outcome = conjunct.narrow(batch, &mut self.rows).and(outcome);
        }
        if !self.rows.is_empty() {
            next.push(&batch.with_rows(&self.rows))?;
        }
        outcome.map_err(|RowError { row, error }| RowError {
            row,
            error: if self.was_moved { rewrite::give_up(error) } else { error },
        })
    }

    fn scratch(&self, row_len: usize) -> usize {
        let own = |Conjunct { expr, program, .. }: &Conjunct| {
            expr.scratch(row_len) + program.row_memory() * rows_at_once(program.row_memory())
        };
        self.conjuncts.iter().map(own).sum()
    }
}

impl Conjunct {
    /// Keeps those of `rows` that meet it, up to the first that fails.
    fn narrow(&mut self, batch: &Batch<'_>, rows: &mut Vec<u16>) -> Result<(), RowError> {
        let (mut kept, step) = (0, rows_at_once(self.program.row_memory()));
        for start in (0..rows.len()).step_by(step) {
            let portion = start..rows.len().min(start + step);
            self.program.run(&batch.with_rows(&rows[portion.clone()]));
            let mut truths = self.node.map_or(&[][..], |node| self.program.values(node)).iter();
            if self.node.is_some_and(|node| !self.program.extent(node).has_gaps()) {
                for (index, truth) in portion.zip(truths) {
                    rows[kept] = rows[index];
                    kept += usize::from(truth.units() == 1);
                }
                continue;
            }
            for index in portion {
                let row = rows[index];
                let holds = match truths.next() {
                    Some(truth) if !truth.is_odd() => Ok(truth.units() == 1),
                    _ => self.expr.test(&batch.row(row)),
                };
                rows[kept] = row;
                match holds {
                    Ok(holds) => kept += usize::from(holds),
                    Err(error) => {
                        rows.truncate(kept);
                        return Err(RowError { row, error });
                    }
                }
            }
        }
        rows.truncate(kept);
        Ok(())
    }
}

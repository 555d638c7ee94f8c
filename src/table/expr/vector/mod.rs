//! Expressions as loops over column vectors.
//!
//! Arithmetic and comparisons on columns and constants compile to a [`Program`], which runs one
//! loop for each operator over a whole batch. It never fails. A value that it cannot be sure of is
//! [odd](SmallDecimal::ODD), and the caller evaluates that row again with the expression itself.

mod node;

use std::sync::Arc;

pub use self::node::NodeId;
use self::node::{Node, Prefix, Vector};
use super::Expr;
use super::compare::{Comparison, Mode, Operand, Relation, starts_a_date};
use super::condition::Condition;
use super::numeric::{Binary, Numeric, Operator, Unary, Value};
use super::text::{Call, Text};
use crate::formats::{BATCH_ROWS, Batch, ColumnReader, extent_of};
use crate::io::input::Vectors;
use crate::value::{Field, Locale, NumberExtent, SmallDecimal, SmallReader};

/// A longer expression, such as a long `in` list, is evaluated row by row.
const MOST_NODES: usize = 256;

/// The most bytes in the vectors of one step. A step with many takes a batch in several portions.
const VECTOR_MEMORY: usize = 160 << 10;

/// How many rows to take at once, if each needs `row_memory` bytes in vectors.
pub fn rows_at_once(row_memory: usize) -> usize {
    (VECTOR_MEMORY / row_memory.max(1)).clamp(1, BATCH_ROWS)
}

/// Some expressions as a list of operators, in which each shared part stands once.
#[derive(Clone, Debug, Default)]
pub struct Program {
    nodes: Vec<Node>,
    /// The latest values of each node, which are the first `len`. A vector never shrinks.
    vectors: Vec<Vector>,
    len: usize,
    /// The column of each [`Node::Read`], and its locale.
    columns: Vec<(usize, Arc<Locale>, ColumnReader)>,
}

impl Program {
    /// Adds the value of `expr`, read as a number in `locale`, unless it has no vector form.
    pub fn add_number(&mut self, expr: &Expr, locale: &Arc<Locale>) -> Option<NodeId> {
        self.attempt(|program| program.text(&expr.root, locale))
    }

    /// Adds `expr` if it is a calculation, whose value is a number as it would be printed.
    pub fn add_calculation(&mut self, expr: &Expr) -> Option<NodeId> {
        let Text::Number(numeric, _) = &expr.root else { return None };
        self.attempt(|program| program.numeric(numeric))
    }

    /// Adds `expr` as a condition, unless it has no vector form.
    pub fn add_condition(&mut self, expr: &Expr) -> Option<NodeId> {
        let Text::Truth(condition) = &expr.root else { return None };
        self.attempt(|program| program.condition(condition))
    }

    /// The bytes that its vectors take for each row.
    pub fn row_memory(&self) -> usize {
        self.nodes.len() * size_of::<SmallDecimal>()
    }

    /// Evaluates every node for the selected rows of `batch`.
    pub fn run(&mut self, batch: &Batch<'_>) {
        self.len = batch.rows().len();
        for (index, &node) in self.nodes.iter().enumerate() {
            let (earlier, later) = self.vectors.split_at_mut(index);
            let Vector { values, extent } = &mut later[0];
            let filler = if let Node::Constant(value) = node { value } else { SmallDecimal::EMPTY };
            values.resize(self.len.max(values.len()), filler);
            let out = &mut values[..self.len];
            match node {
                Node::Constant(value) => {
                    *extent = NumberExtent::of(&[value]);
                    continue;
                }
                Node::Read(column) => {
                    let (column, _, reader) = &mut self.columns[column];
                    reader.read_column(batch, *column, out);
                }
                _ => Vectors::best().compiled(
                    #[inline(always)]
                    || node.run(batch, earlier, out),
                ),
            }
            *extent = extent_of(out);
        }
    }

    /// The value of `node` for each row of the last batch.
    #[inline]
    pub fn values(&self, node: NodeId) -> &[SmallDecimal] {
        &self.vectors[node.0].values[..self.len]
    }

    /// The extent of those values.
    pub fn extent(&self, node: NodeId) -> NumberExtent {
        self.vectors[node.0].extent
    }

    fn attempt(&mut self, add: impl FnOnce(&mut Program) -> Option<NodeId>) -> Option<NodeId> {
        let before = (self.nodes.len(), self.columns.len());
        let added = add(self);
        if added.is_none() {
            self.nodes.truncate(before.0);
            self.columns.truncate(before.1);
        }
        self.vectors.resize(self.nodes.len(), Vector::default());
        added
    }

    fn add(&mut self, node: Node) -> Option<NodeId> {
        let known = self.nodes.iter().position(|&known| known == node);
        if known.is_none() {
            (self.nodes.len() < MOST_NODES).then(|| self.nodes.push(node))?;
        }
        Some(NodeId(known.unwrap_or(self.nodes.len() - 1)))
    }

    fn text(&mut self, text: &Text, locale: &Arc<Locale>) -> Option<NodeId> {
        let node = match text {
            &Text::Column(column) => {
                let mut known = self.columns.iter();
                let known = known.position(|it| it.0 == column && Arc::ptr_eq(&it.1, locale));
                Node::Read(known.unwrap_or_else(|| {
                    self.columns.push((column, locale.clone(), ColumnReader::new(locale)));
                    self.columns.len() - 1
                }))
            }
            &Text::Literal(ref bytes, kind) => {
                let number = SmallReader::new(locale.clone()).read(Field { bytes, kind });
                Node::Constant(Some(number).filter(|number| !number.is_odd())?)
            }
            Text::Number(numeric, _) => return self.numeric(numeric),
            Text::Call(call) => {
                let Call::If { condition, then, otherwise } = &**call else { return None };
                let condition = self.condition(condition)?;
                Node::If(condition, self.text(then, locale)?, self.text(otherwise, locale)?)
            }
            Text::Truth(_) | Text::Path(_) => return None,
        };
        self.add(node)
    }

    fn numeric(&mut self, numeric: &Numeric) -> Option<NodeId> {
        let node = match numeric {
            Numeric::Constant(Value::Exact(exact)) => {
                Node::Constant(Some(SmallDecimal::of(exact)).filter(|number| !number.is_odd())?)
            }
            Numeric::Read(source, text) => return self.text(text, &source.locale),
            Numeric::Count(condition) => return self.condition(condition),
            Numeric::Difference(difference) => {
                // Times are odd values here.
                let [(a, left), (b, right)] = &difference.0;
                let left = self.text(left, &a.locale)?;
                Node::Arithmetic(Operator::Subtract, left, self.text(right, &b.locale)?)
            }
            Numeric::Binary(Binary::Bucket, operands) => {
                Node::Bucket(self.numeric(&operands[0])?, self.numeric(&operands[1])?)
            }
            Numeric::Unary(Unary::Abs, operand) => Node::Abs(self.numeric(operand)?),
            Numeric::Binary(Binary::Round, operands) => {
                let [value, Numeric::Constant(Value::Exact(places))] = &**operands else {
                    return None;
                };
                let (places, 0) = places.as_units()? else { return None };
                Node::Round(self.numeric(value)?, places.try_into().ok()?)
            }
            Numeric::Chain(first, rest) => {
                return rest.iter().try_fold(self.numeric(first)?, |left, (operator, right)| {
                    // A quotient is a float, which has no vector form.
                    let right = self.numeric(right).filter(|_| *operator != Operator::Divide)?;
                    self.add(Node::Arithmetic(*operator, left, right))
                });
            }
            Numeric::Constant(Value::Float(_))
            | Numeric::Len(_)
            | Numeric::ArrayLen(..)
            | Numeric::TimePart(..)
            | Numeric::Unary(Unary::Sqrt | Unary::Ln, _)
            | Numeric::Binary(Binary::Power, _) => return None,
        };
        self.add(node)
    }

    fn condition(&mut self, condition: &Condition) -> Option<NodeId> {
        match condition {
            Condition::Not(inner) => self.condition(inner).and_then(|it| self.add(Node::Not(it))),
            Condition::All(all) => self.join(all, Node::And, Program::condition),
            Condition::Any(any) => self.join(any, Node::Or, Program::condition),
            Condition::Compare(comparison) => {
                let Comparison { subject, others, needs_all, .. } = &**comparison;
                let join = if *needs_all { Node::And } else { Node::Or };
                self.join(others, join, |program, (relation, mode, other)| {
                    program.comparison(subject, *relation, *mode, other)
                })
            }
            Condition::Read(..)
            | Condition::Matches(..)
            | Condition::Holds(..)
            | Condition::InNetwork(..) => None,
        }
    }

    fn comparison(
        &mut self,
        subject: &Operand,
        relation: Relation,
        mode: Mode,
        other: &Operand,
    ) -> Option<NodeId> {
        let node = match (mode, &subject.text, &other.text) {
            (Mode::Numeric, a, b) => {
                let a = self.text(a, &subject.source.locale)?;
                Node::CompareNumbers(a, relation, self.text(b, &other.source.locale)?)
            }
            (Mode::Textual, &Text::Column(column), Text::Literal(text, _)) if text.len() < 16 => {
                let odd_if_date = match relation {
                    Relation::Equal => None,
                    _ if starts_a_date(text) => Some(false),
                    // It may be a number, an amount or part of a time, unless it is one word.
                    _ if text.iter().any(u8::is_ascii_digit)
                        && (!text[0].is_ascii_alphabetic() || text.contains(&b' ')) =>
                    {
                        return None;
                    }
                    _ => Some(true),
                };
                Node::CompareText {
                    column,
                    relation,
                    text: Prefix::of(text, text.len()),
                    odd_if_date,
                }
            }
            (Mode::Time, &Text::Column(column), Text::Literal(text, _)) => {
                let is_digits = text.len() < 16 && text.iter().all(u8::is_ascii_digit);
                let digits = is_digits.then(|| Prefix::of(text, text.len()));
                Node::CompareTime { column, relation, time: other.time.as_ref()?.iso?, digits }
            }
            _ => return None,
        };
        self.add(node)
    }

    fn join<T>(
        &mut self,
        parts: &[T],
        join: fn(NodeId, NodeId) -> Node,
        add: impl Fn(&mut Program, &T) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let (first, rest) = parts.split_first()?;
        rest.iter().try_fold(add(self, first)?, |left, part| {
            let right = add(self, part)?;
            self.add(join(left, right))
        })
    }
}

#[cfg(test)]
mod tests;

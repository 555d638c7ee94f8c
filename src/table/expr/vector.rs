//! Expressions as loops over column vectors.
//!
//! Arithmetic and comparisons on columns and constants compile to a [`Program`], which runs one
//! loop for each operator over a whole batch. It never fails. A value that it cannot be sure of is
//! [odd](SmallDecimal::ODD), and the caller evaluates that row again with the expression itself.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Expr;
use super::condition::{Condition, Mode, Operand, Relation};
use super::numeric::{Numeric, Operator, Value};
use super::text::{Call, Text};
use crate::formats::{BATCH_ROWS, Batch, Fields};
use crate::io::input::{Vectors, padded};
use crate::value::{Extent, Field, Kind, Locale, SmallDecimal, SmallReader};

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
    /// The latest values of each node.
    vectors: Vec<Vector>,
    /// The column of each [`Node::Read`], and its locale.
    columns: Vec<(usize, Arc<Locale>, ColumnReader)>,
}

#[derive(Clone, Debug, Default)]
struct Vector {
    values: Vec<SmallDecimal>,
    extent: Extent,
}

/// Names one result of a [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeId(usize);

/// An operator on the results of earlier nodes. Truth values are 1 and 0.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Node {
    Read(usize),
    Constant(SmallDecimal),
    Arithmetic(Operator, NodeId, NodeId),
    Abs(NodeId),
    Round(NodeId, u32),
    If(NodeId, NodeId, NodeId),
    CompareNumbers(NodeId, Relation, NodeId),
    CompareText(usize, Relation, Prefix),
    Not(NodeId),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
}

/// The first 15 bytes of a text, and then its length or 16. If one of two texts has fewer than 16
/// bytes, their prefixes compare as they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Prefix(u128);

/// Reads the numbers of a column into a vector.
#[derive(Clone, Debug)]
pub struct ColumnReader {
    reader: SmallReader,
    /// The length of a long number in the last batch, which chooses the loop for the next.
    expected_len: usize,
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
        for (index, &node) in self.nodes.iter().enumerate() {
            let (earlier, later) = self.vectors.split_at_mut(index);
            let Vector { values: out, extent } = &mut later[0];
            out.resize(batch.rows().len(), SmallDecimal::EMPTY);
            match node {
                Node::Read(column) => {
                    let (column, _, reader) = &mut self.columns[column];
                    reader.read(batch.column(*column), batch.rows(), out);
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
        &self.vectors[node.0].values
    }

    /// The extent of those values.
    pub fn extent(&self, node: NodeId) -> Extent {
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
            Numeric::Abs(operand) => Node::Abs(self.numeric(operand)?),
            Numeric::Round(operands) => {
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
            Numeric::Constant(Value::Float(_)) | Numeric::Len(_) => return None,
        };
        self.add(node)
    }

    fn condition(&mut self, condition: &Condition) -> Option<NodeId> {
        match condition {
            Condition::Not(inner) => self.condition(inner).and_then(|it| self.add(Node::Not(it))),
            Condition::All(all) => self.join(all, Node::And, Program::condition),
            Condition::Any(any) => self.join(any, Node::Or, Program::condition),
            Condition::Compare { subject, relation, others } => {
                self.join(others, Node::Or, |program, (mode, other)| {
                    program.comparison(subject, *relation, *mode, other)
                })
            }
            Condition::Read(..) | Condition::Matches(..) | Condition::Holds(..) => None,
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
                Node::CompareText(column, relation, Prefix::of(text, text.len()))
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

impl Node {
    /// Fills `out` from the vectors of `earlier` nodes.
    ///
    /// Where the operands' extents rule out gaps and overflow, the loop has no branch.
    #[inline(always)]
    fn run(self, batch: &Batch<'_>, earlier: &[Vector], out: &mut [SmallDecimal]) {
        let (of, extent) =
            (|it: NodeId| &earlier[it.0].values[..], |it: NodeId| earlier[it.0].extent);
        let truth = |a: SmallDecimal, b: SmallDecimal, holds: bool| match a.is_odd() | b.is_odd() {
            true => SmallDecimal::ODD,
            false => SmallDecimal::computed(holds.into(), 0),
        };
        match self {
            Node::Read(_) => {}
            Node::Constant(value) => out.fill(value),
            Node::Arithmetic(Operator::Multiply, a, b) if extent(a).multiplies_with(extent(b)) => {
                zip(of(a), of(b), out, |a, b| {
                    SmallDecimal::computed(
                        a.units() * b.units(),
                        (a.places() + b.places()) & SmallDecimal::MOST_PLACES,
                    )
                });
            }
            Node::Arithmetic(operator @ (Operator::Add | Operator::Subtract), a, b)
                if let Some(([p, q], places)) = extent(a).common_scale(extent(b)) =>
            {
                let (q, places) = (
                    if operator == Operator::Add { q } else { -q },
                    places & SmallDecimal::MOST_PLACES,
                );
                zip(of(a), of(b), out, |a, b| {
                    SmallDecimal::computed(a.units() * p + b.units() * q, places)
                });
            }
            Node::Arithmetic(operator, a, b) => match operator {
                Operator::Add => zip(of(a), of(b), out, SmallDecimal::plus),
                Operator::Subtract => zip(of(a), of(b), out, SmallDecimal::minus),
                Operator::Multiply => zip(of(a), of(b), out, SmallDecimal::times),
                Operator::Remainder => zip(of(a), of(b), out, SmallDecimal::remainder),
                Operator::Divide => out.fill(SmallDecimal::ODD),
            },
            Node::Abs(a) => zip(of(a), of(a), out, |a, _| a.abs()),
            Node::Round(a, places) => zip(of(a), of(a), out, |a, _| a.round(places)),
            Node::If(condition, then, otherwise) => {
                zip(
                    of(condition),
                    of(then),
                    out,
                    |it, then| if it.units() == 1 { then } else { it },
                );
                let choices = out.iter_mut().zip(of(condition)).zip(of(otherwise));
                for ((out, condition), &otherwise) in choices {
                    *out =
                        if *condition == SmallDecimal::computed(0, 0) { otherwise } else { *out };
                }
            }
            Node::CompareNumbers(a, relation, b)
                if let Some(([p, q], _)) = extent(a).common_scale(extent(b)) =>
            {
                let admits = admitted(relation);
                zip(of(a), of(b), out, |a, b| {
                    let (a, b) = (a.units() * p, b.units() * q);
                    SmallDecimal::computed(admits(a < b, a > b).into(), 0)
                });
            }
            Node::CompareNumbers(a, relation, b) => {
                let admits = admitted(relation);
                zip(of(a), of(b), out, |a, b| match (a.is_number(), b.is_number()) {
                    (true, true) => truth(a, b, admits(a.compare(b).is_lt(), a.compare(b).is_gt())),
                    (left, right) => truth(a, b, relation == Relation::Equal && left == right),
                });
            }
            Node::CompareText(column, relation, constant) => {
                let (fields, admits) = (batch.column(column), admitted(relation));
                for (out, &row) in out.iter_mut().zip(batch.rows()) {
                    let range = fields.range(row);
                    let text = Prefix::of(&fields.bytes[range.start..], range.len());
                    let is_ordered =
                        (relation == Relation::Equal) | (text.0 > 0) & (constant.0 > 0);
                    *out = SmallDecimal::computed(
                        (is_ordered & admits(text < constant, text > constant)).into(),
                        0,
                    );
                }
            }
            Node::Not(a) => zip(of(a), of(a), out, |a, _| truth(a, a, a.units() == 0)),
            Node::And(a, b) => {
                zip(of(a), of(b), out, |a, b| truth(a, b, a.units() & b.units() == 1))
            }
            Node::Or(a, b) => {
                zip(of(a), of(b), out, |a, b| truth(a, b, a.units() | b.units() == 1))
            }
        }
    }
}

#[inline(always)]
fn zip(
    a: &[SmallDecimal],
    b: &[SmallDecimal],
    out: &mut [SmallDecimal],
    apply: impl Fn(SmallDecimal, SmallDecimal) -> SmallDecimal,
) {
    out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (&a, &b))| *out = apply(a, b));
}

/// [`Relation::admits`] for whether one value is less or greater than another, with no branch.
#[inline(always)]
fn admitted(relation: Relation) -> impl Fn(bool, bool) -> bool {
    let [less, equal, greater] =
        [Ordering::Less, Ordering::Equal, Ordering::Greater].map(|it| relation.admits(it));
    move |is_less, is_greater| {
        is_less & less | is_greater & greater | !(is_less | is_greater) & equal
    }
}

/// The extent of `values`.
pub fn extent_of(values: &[SmallDecimal]) -> Extent {
    Vectors::best().compiled(
        #[inline(always)]
        || Extent::of(values),
    )
}

impl Prefix {
    /// The prefix of the first `len` of `bytes`.
    #[inline(always)]
    fn of(bytes: &[u8], len: usize) -> Prefix {
        /// For each length, the bits of the bytes that a prefix keeps.
        static MASKS: [u128; 17] = {
            let (mut masks, mut len) = ([u128::MAX << 8; 17], 0);
            while len < 16 {
                masks[len] = !(u128::MAX >> (8 * len));
                len += 1;
            }
            masks
        };
        let window = bytes.first_chunk().copied().unwrap_or_else(|| padded(bytes));
        Prefix(u128::from_be_bytes(window) & MASKS[len.min(16)] | len.min(16) as u128)
    }
}

impl ColumnReader {
    /// A reader for a column in `locale`.
    pub fn new(locale: &Arc<Locale>) -> ColumnReader {
        ColumnReader { reader: SmallReader::new(locale.clone()), expected_len: 0 }
    }

    /// Sets `out` to the number in each of `rows`.
    pub fn read(&mut self, fields: Fields<'_>, rows: &[u16], out: &mut [SmallDecimal]) {
        let ColumnReader { reader, expected_len } = self;
        *expected_len = Vectors::best().compiled(
            #[inline(always)]
            || match fields.is_all_text() {
                true => read(reader, *expected_len, fields, rows, |_| Kind::Text, out),
                false => read(reader, *expected_len, fields, rows, |row| fields.kind(row), out),
            },
        );
    }
}

#[inline(always)]
fn read(
    reader: &SmallReader,
    expected_len: usize,
    fields: Fields<'_>,
    rows: &[u16],
    kind: impl Fn(u16) -> Kind,
    out: &mut [SmallDecimal],
) -> usize {
    let field = |index: usize| (fields.range(rows[index]), kind(rows[index]));
    match expected_len {
        ..=8 => reader.read_all::<1>(fields.bytes, field, out),
        9..=16 => reader.read_all::<2>(fields.bytes, field, out),
        _ => reader.read_all::<3>(fields.bytes, field, out),
    }
}

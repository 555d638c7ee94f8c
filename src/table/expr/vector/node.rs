//! The operators of a program, each as one loop over vectors.

use std::cmp::Ordering;

use crate::formats::{Batch, Values};
use crate::io::input::padded;
use crate::table::expr::compare::Relation;
use crate::table::expr::numeric::Operator;
use crate::value::time::IsoConstant;
use crate::value::{NumberExtent, SmallDecimal};

/// Names one result of a [`Program`](super::Program).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeId(pub(super) usize);

/// The values of one node.
#[derive(Clone, Debug, Default)]
pub(super) struct Vector {
    pub values: Vec<SmallDecimal>,
    pub extent: NumberExtent,
}

/// An operator on the results of earlier nodes. Truth values are 1 and 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Node {
    Read(usize),
    Constant(SmallDecimal),
    Arithmetic(Operator, NodeId, NodeId),
    Abs(NodeId),
    Round(NodeId, u32),
    Bucket(NodeId, NodeId),
    If(NodeId, NodeId, NodeId),
    CompareNumbers(NodeId, Relation, NodeId),
    /// The exact path must see the values that bytes may put in the wrong order. If there can be
    /// such, `odd_if_date` says whether they are those that start like `2026-`, or all others.
    CompareText {
        column: usize,
        relation: Relation,
        text: Prefix,
        odd_if_date: Option<bool>,
    },
    /// A constant that is all `digits` may as well be an id, and is that to a value like it.
    CompareTime {
        column: usize,
        relation: Relation,
        time: IsoConstant,
        digits: Option<Prefix>,
    },
    Not(NodeId),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
}

/// The first 15 bytes of a text, and then its length or 16. If one of two texts has fewer than 16
/// bytes, their prefixes compare as they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Prefix(u128);

impl Node {
    /// Fills `out` from the vectors of `earlier` nodes.
    ///
    /// Where the operands' extents rule out gaps and overflow, the loop has no branch.
    #[inline(always)]
    pub fn run(self, batch: &Batch<'_>, earlier: &[Vector], out: &mut [SmallDecimal]) {
        let (of, extent) =
            (|it: NodeId| &earlier[it.0].values[..], |it: NodeId| earlier[it.0].extent);
        let truth = |a: SmallDecimal, b: SmallDecimal, holds: bool| match a.is_odd() | b.is_odd() {
            true => SmallDecimal::ODD,
            false => SmallDecimal::computed(holds.into(), 0),
        };
        match self {
            Node::Read(_) | Node::Constant(_) => {}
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
            Node::Bucket(a, width) => zip(of(a), of(width), out, SmallDecimal::floor_to),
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
            Node::CompareText { column, relation, text: constant, odd_if_date } => {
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
                    if odd_if_date == Some(text.0.to_be_bytes()[4] == b'-') {
                        *out = SmallDecimal::ODD;
                    }
                }
            }
            Node::CompareTime { column, relation, time, .. }
                if let Some(vector) = batch.vector(column)
                    && let Values::Words(words) = vector.values
                    && let Some((near, is_before)) = vector.value_type.word_near(&time) =>
            {
                let at_near = if is_before { Ordering::Less } else { Ordering::Equal };
                let truths =
                    [Ordering::Less, at_near, Ordering::Greater].map(|it| relation.admits(it));
                for (out, &row) in out.iter_mut().zip(batch.rows()) {
                    let word = words[usize::from(row)];
                    let holds = truths[usize::from(word >= near) + usize::from(word > near)];
                    *out = SmallDecimal::computed((holds & !vector.is_null(row.into())).into(), 0);
                }
            }
            Node::CompareTime { column, relation, time, digits } => {
                let (fields, admits) = (batch.column(column), admitted(relation));
                for (out, &row) in out.iter_mut().zip(batch.rows()) {
                    let range = fields.range(row);
                    let (bytes, len) = (&fields.bytes[range.start..], range.len());
                    let order = time.order_of(bytes, len).or_else(|| {
                        let is_like = |digits: &Prefix| {
                            relation == Relation::Equal || digits.0 as u8 as usize == len
                        };
                        let digits = digits.filter(|it| is_like(it) && len > 0)?;
                        bytes[..len]
                            .iter()
                            .all(u8::is_ascii_digit)
                            .then(|| Prefix::of(bytes, len).cmp(&digits))
                    });
                    *out = match order {
                        Some(order) => {
                            SmallDecimal::computed(admits(order.is_lt(), order.is_gt()).into(), 0)
                        }
                        None if len == 0 => SmallDecimal::computed(0, 0),
                        None => SmallDecimal::ODD,
                    };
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
    // A call of `for_each` may not be inlined, and would then lack the caller's instruction set.
    for (out, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
        *out = apply(a, b);
    }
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

impl Prefix {
    /// The prefix of the first `len` of `bytes`.
    #[inline(always)]
    pub fn of(bytes: &[u8], len: usize) -> Prefix {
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

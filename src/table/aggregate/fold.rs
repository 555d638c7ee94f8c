//! The parts of a state, in the form that they have in a run. Each is a single zero byte until it
//! has seen a value.

use overspill_spill::varint;

use super::pick::Pick;
use super::{take, total};
use crate::table::flow::Position;
use crate::value::key::KeyCodec;
use crate::value::{Decimal, Field, ParseFailure};

/// One thing that is kept about the values of an argument, the empty ones aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fold {
    Count,
    /// The count without the marks for missing values.
    Numbers,
    Sum,
    /// The sum of their squares.
    Squares,
    Pick(Pick),
}

/// The folds of one argument, unpacked.
#[derive(Clone, Debug, Default)]
pub(super) struct Folded {
    pub count: u64,
    pub numbers: u64,
    /// The number of different values, which value records give.
    pub distinct: u64,
    pub sum: Option<Decimal>,
    pub squares: Option<Decimal>,
    /// The offset in the state of each [`Pick`].
    pub picks: [usize; 4],
}

impl Fold {
    /// Whether it takes only numbers.
    pub fn needs_number(self) -> bool {
        matches!(self, Fold::Numbers | Fold::Sum | Fold::Squares)
    }

    /// Appends the fold of one value, which is not empty.
    #[inline]
    pub fn start(
        self,
        field: Field<'_>,
        position: Position,
        order: &KeyCodec,
        out: &mut Vec<u8>,
    ) -> Result<(), ParseFailure> {
        let locale = &order.locale;
        match self {
            Fold::Count | Fold::Numbers => out.push(1),
            Fold::Sum => total::put(&Decimal::parse(field, locale)?, out),
            Fold::Squares => {
                let value = Decimal::parse(field, locale)?;
                total::put(&(&value * &value), out);
            }
            Fold::Pick(pick) => pick.start(field, position, order, out)?,
        }
        Ok(())
    }

    /// Takes this fold off two states, and appends the combination.
    #[inline]
    pub fn combine(self, a: &mut &[u8], b: &mut &[u8], order: &KeyCodec, out: &mut Vec<u8>) {
        match self {
            Fold::Count | Fold::Numbers => varint::put(out, take(a).wrapping_add(take(b))),
            Fold::Sum | Fold::Squares => total::combine(a, b, out),
            Fold::Pick(pick) => pick.combine(a, b, order, out),
        }
    }

    /// Takes this fold off `rest`, which is the end of a state of `len` bytes.
    #[inline]
    pub fn unpack(self, rest: &mut &[u8], len: usize, folded: &mut Folded) {
        match self {
            Fold::Count => folded.count = take(rest),
            Fold::Numbers => folded.numbers = take(rest),
            Fold::Sum => folded.sum = total::unpack(rest),
            Fold::Squares => folded.squares = total::unpack(rest),
            Fold::Pick(pick) => {
                folded.picks[pick as usize] = len - rest.len();
                pick.skip(rest);
            }
        }
    }
}

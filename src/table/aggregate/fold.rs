//! The parts of a state, in the form that they have in a run. Each is a single zero byte until it
//! has seen a value.

use overspill_spill::varint;

use super::pick::Pick;
use super::{take, total};
use crate::table::flow::Position;
use crate::value::{Decimal, Field, Locale, ParseFailure};

/// One thing that is kept about the values of an argument, the empty ones aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fold {
    Count,
    Sum,
    /// The sum of their squares.
    Squares,
    Pick(Pick),
}

/// The folds of one argument, unpacked.
#[derive(Clone, Debug, Default)]
pub(super) struct Folded {
    pub count: u64,
    /// The number of different values, which value records give.
    pub distinct: u64,
    pub sum: Option<Decimal>,
    pub squares: Option<Decimal>,
    /// The offset in the state of each [`Pick`].
    pub picks: [usize; 4],
}

impl Fold {
    /// Appends the fold of one value, which is not empty.
    #[inline]
    pub fn start(
        self,
        field: Field<'_>,
        position: Position,
        locale: &Locale,
        out: &mut Vec<u8>,
    ) -> Result<(), ParseFailure> {
        match self {
            Fold::Count => out.push(1),
            Fold::Sum => total::put(&Decimal::parse(field, locale)?, out),
            Fold::Squares => {
                let value = Decimal::parse(field, locale)?;
                total::put(&(&value * &value), out);
            }
            Fold::Pick(pick) => pick.start(field, position, locale, out)?,
        }
        Ok(())
    }

    /// Takes this fold off two states, and appends the combination.
    #[inline]
    pub fn combine(self, a: &mut &[u8], b: &mut &[u8], locale: &Locale, out: &mut Vec<u8>) {
        match self {
            Fold::Count => varint::put(out, take(a).wrapping_add(take(b))),
            Fold::Sum | Fold::Squares => total::combine(a, b, out),
            Fold::Pick(pick) => pick.combine(a, b, locale, out),
        }
    }

    /// Takes this fold off `rest`, which is the end of a state of `len` bytes.
    #[inline]
    pub fn unpack(self, rest: &mut &[u8], len: usize, folded: &mut Folded) {
        match self {
            Fold::Count => folded.count = take(rest),
            Fold::Sum => folded.sum = total::unpack(rest),
            Fold::Squares => folded.squares = total::unpack(rest),
            Fold::Pick(pick) => {
                folded.picks[pick as usize] = len - rest.len();
                pick.skip(rest);
            }
        }
    }
}

//! What holds for a whole vector of small decimals, and the calculations that this makes simple.

use super::{JSON, NO_NUMBER, POWERS, RESPELLED, SmallDecimal};

/// Bounds on the values of a vector.
#[derive(Clone, Copy, Debug, Default)]
pub struct NumberExtent {
    /// No number has more units, whatever its sign.
    pub size: u64,
    /// No number has more decimal places.
    pub most_places: u32,
    is_uniform: bool,
    /// Each bit that some tag has.
    tags: u64,
}

impl NumberExtent {
    /// The extent of `values`. The loop becomes vector code.
    #[inline(always)]
    pub fn of(values: &[SmallDecimal]) -> NumberExtent {
        let (mut size, mut most, mut any, mut all) = (0, 0, 0, u64::MAX);
        for SmallDecimal { units, tag } in values {
            size = units.unsigned_abs().max(size);
            most = (*tag as u32 >> 1 & SmallDecimal::MOST_PLACES).max(most);
            (any, all) = (any | tag, all & tag);
        }
        let is_uniform = (any ^ all) & !(JSON | RESPELLED) == 0 && any & NO_NUMBER == 0;
        NumberExtent { size, most_places: most, is_uniform, tags: any }
    }

    /// Whether all values are numbers with the same places.
    pub fn is_uniform(self) -> bool {
        self.is_uniform
    }

    /// Whether some value is empty or odd.
    pub fn has_gaps(self) -> bool {
        self.tags & NO_NUMBER != 0
    }

    /// Whether some value [lacks its text](SmallDecimal::lacks_its_text), as an odd one does.
    pub fn lacks_a_text(self) -> bool {
        self.tags & RESPELLED != 0
    }

    /// The factors that bring two vectors to the same places, and those places, if one pair serves
    /// for all their values, and no sum or difference can overflow.
    pub fn common_scale(self, other: NumberExtent) -> Option<([i64; 2], u32)> {
        let places = self.most_places.max(other.most_places);
        let factor = |it: NumberExtent| {
            let factor = *POWERS.get((places - it.most_places) as usize)?;
            (it.is_uniform && it.size.checked_mul(factor as u64)? < 1 << 62).then_some(factor)
        };
        Some(([factor(self)?, factor(other)?], places))
    }

    /// Whether the product of any value of this vector and any of `other` is a small decimal.
    pub fn multiplies_with(self, other: NumberExtent) -> bool {
        !(self.has_gaps() || other.has_gaps())
            && self.most_places + other.most_places <= SmallDecimal::MOST_PLACES
            && self.size.checked_mul(other.size).is_some_and(|size| size < 1 << 63)
    }
}

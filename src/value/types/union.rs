//! The type of a column that has one type in one file, and another in the next.

use std::sync::Arc;

use super::{DataType, MOST_DIGITS, ValueType};

impl DataType {
    /// The narrowest type that holds the values of both, if they are of one kind. Of two structs,
    /// one must have all fields of the other, in the same order.
    pub fn union(&self, other: &DataType) -> Option<Arc<DataType>> {
        use DataType::*;
        Some(Arc::new(match (self, other) {
            (Value(ValueType::Null), any) | (any, Value(ValueType::Null)) => any.clone(),
            (Value(a), Value(b)) => Value(a.union(*b)?),
            (List(a), List(b)) => List(a.union(b)?),
            (Map(a, x), Map(b, y)) => Map(a.union(b)?, x.union(y)?),
            (Struct(a), Struct(b)) => {
                let (mut all, some) =
                    if a.len() >= b.len() { (a.clone(), b) } else { (b.clone(), a) };
                let mut rest = all.iter_mut();
                for (name, data_type) in some {
                    let (_, own) = rest.find(|it| it.0 == *name)?;
                    *own = own.union(data_type)?;
                }
                Struct(all)
            }
            _ => return None,
        }))
    }
}

impl ValueType {
    fn union(self, other: ValueType) -> Option<ValueType> {
        use ValueType::*;
        Some(match (self, other) {
            _ if self == other => self,
            (Float { bits: a }, Float { bits: b }) => Float { bits: a.max(b) },
            (Time { unit: a, is_utc }, Time { unit: b, .. }) => Time { unit: a.max(b), is_utc },
            (Timestamp { unit: a, is_utc }, Timestamp { unit: b, is_utc: too })
                if is_utc == too =>
            {
                Timestamp { unit: a.max(b), is_utc }
            }
            (Int { bits: a, is_signed }, Int { bits: b, is_signed: too }) if is_signed == too => {
                Int { bits: a.max(b), is_signed }
            }
            (Binary { .. }, Binary { .. }) => Binary { len: None },
            _ => {
                let ([whole, scale], [other_whole, other_scale]) =
                    (self.digits()?, other.digits()?);
                let scale = scale.max(other_scale);
                let precision =
                    Some(whole.max(other_whole) + scale).filter(|it| *it <= MOST_DIGITS)?;
                Decimal { precision, scale }
            }
        })
    }

    /// The digits before and after the point of an exact number.
    fn digits(self) -> Option<[u16; 2]> {
        match self {
            ValueType::Int { bits, .. } => Some([(1u128 << bits).ilog10() as u16 + 1, 0]),
            ValueType::Decimal { precision, scale } => {
                Some([precision.saturating_sub(scale), scale])
            }
            _ => None,
        }
    }
}

//! A key that rows are sorted by, with a look-out for an order that would surprise.

use super::{Key, Part};
use crate::error::Result;
use crate::formats::{Row, Schema};
use crate::table::order_check::{OrderCheck, OrderUser};
use crate::value::key::{Class, Collation, KeyCodec};
use crate::value::{Field, ParseFailure};

/// The order of some rows. Each worker uses a clone.
#[derive(Clone)]
pub struct Order {
    pub key: Key,
    /// For each of the first parts, what watches it, if its order is one that the user asked for.
    checks: Vec<Option<(KeyCodec, OrderCheck)>>,
}

impl Order {
    /// The order by `key`, whose warnings go to `schema`.
    pub fn new(key: Key, schema: &Schema) -> Order {
        let check = |Part { codec, .. }: &Part| {
            let check =
                OrderCheck::new(&codec.name, &codec.locale, OrderUser::Sort, schema.watches());
            (codec.collation != Collation::Text).then(|| (codec.clone(), check))
        };
        Order { checks: key.parts().iter().map(check).collect(), key }
    }

    /// An order that only has to bring equal keys together.
    pub fn unchecked(key: Key) -> Order {
        Order { key, checks: Vec::new() }
    }

    /// The order in which all rows tie.
    pub fn none() -> Order {
        Order::unchecked(Key::of_items(&[]))
    }

    /// The order by `groups`, and by this one within each of those.
    pub fn within(self, groups: Key) -> Order {
        let checks = groups.parts().iter().map(|_| None).chain(self.checks).collect();
        Order { key: groups.then(self.key), checks }
    }

    /// Appends the key of `row`. A value that could be either of two numbers is an error.
    #[inline(always)]
    pub fn encode(&mut self, row: &Row<'_>, out: &mut Vec<u8>) -> Result<()> {
        let Order { key, checks } = self;
        key.encode(
            row,
            out,
            #[inline(always)]
            |part, field, class| match checks.get_mut(part) {
                Some(Some((codec, check))) => see((codec, check), field, class, row),
                _ => Ok(()),
            },
        )
    }
}

#[inline(always)]
fn see(
    (codec, check): (&KeyCodec, &mut OrderCheck),
    field: Field<'_>,
    class: Class,
    row: &Row<'_>,
) -> Result<()> {
    match check.see(field, class, row.id()) {
        Some(failure @ (ParseFailure::AmbiguousComma | ParseFailure::AmbiguousDot)) => {
            let advice = format!("sort by {}:text for byte order", codec.name);
            Err(failure.error(field.bytes, &codec.name).advise(advice))
        }
        _ => Ok(()),
    }
}

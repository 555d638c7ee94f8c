//! The ends of a task: each function takes all its items, and leaves one run file.
//!
//! Where items are pairs, `as_pair` makes a tuple of two out of any item that is not one.

mod sample;
mod table;
mod writer;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};

use crate::combine::Combiner;
use crate::error::Result;
use crate::hash::Placement;
use crate::key::{self, Purpose};
use crate::record::{self, Flags};
use sample::Sample;
use table::Table;
use writer::{Occupied, Target, write};

type Object<'py> = Bound<'py, PyAny>;

/// How a sort orders its pairs.
#[derive(FromPyObject)]
pub struct Order<'py> {
    descending: bool,
    /// Makes what is compared out of a key.
    key_function: Option<Object<'py>>,
}

/// Keeps `items` in their order.
#[pyfunction]
pub fn write_items(items: Object<'_>, target: Target) -> Result<()> {
    write(items.py(), &target, target.memory, |writer| {
        items.try_iter()?.try_for_each(|item| writer.push_item(&item?))
    })
    .map(drop)
}

/// Keeps the pairs of each partition in their order.
#[pyfunction]
pub fn write_placed(
    pairs: Object<'_>,
    target: Target,
    placement: Placement<'_>,
    as_pair: Object<'_>,
) -> Result<Occupied> {
    write(pairs.py(), &target, target.memory, |writer| {
        for_each_pair(&pairs, &as_pair, |key, value| {
            writer.push(placement.partition_of(key)?, &[], Flags::OWN_KEY, Some(key), value)
        })
    })
}

/// Brings the pairs with equal keys together. With a `combiner`, it combines those that it can.
#[pyfunction]
pub fn write_grouped(
    pairs: Object<'_>,
    target: Target,
    placement: Placement<'_>,
    combiner: Option<Combiner>,
    as_pair: Object<'_>,
) -> Result<Occupied> {
    let for_table = if combiner.is_some() { target.memory / 2 } else { 0 };
    let table_memory = for_table.min(target.spill_threshold.unwrap_or(for_table));
    let mut table = combiner.map(|combiner| Table::new(combiner, &placement, table_memory));
    let mut bytes = Vec::new();
    write(pairs.py(), &target, target.memory - for_table, |writer| {
        for_each_pair(&pairs, &as_pair, |key, value| {
            bytes.clear();
            let flags = key::encode(key, Purpose::Group, &mut bytes)?;
            if let Some(table) = &mut table
                && table.combine(&bytes, flags, key, value, writer)?
            {
                return Ok(());
            }
            writer.push(placement.partition_of(key)?, &bytes, flags, Some(key), value)
        })?;
        table.as_mut().map_or(Ok(()), |table| table.flush(writer))
    })
}

/// Sorts the pairs, within the partitions of `placement` or else as partition 0.
///
/// Returns a sample of the keys' bytes that has up to `sample_size`, and how many pairs each stands
/// for.
#[pyfunction]
pub fn write_sorted<'py>(
    pairs: Object<'py>,
    target: Target,
    placement: Option<Placement<'py>>,
    order: Order<'py>,
    sample_size: usize,
    as_pair: Object<'py>,
) -> Result<(Vec<Bound<'py, PyBytes>>, u64)> {
    let (mut bytes, mut sample) = (Vec::new(), Sample::new(sample_size));
    write(pairs.py(), &target, target.memory, |writer| {
        for_each_pair(&pairs, &as_pair, |key, value| {
            bytes.clear();
            let flags = match &order.key_function {
                None => key::encode(key, Purpose::Sort, &mut bytes)?,
                Some(function) => {
                    key::encode(&function.call1((key,))?, Purpose::Sort, &mut bytes)?;
                    Flags::OWN_KEY
                }
            };
            if order.descending {
                record::invert(&mut bytes);
            }
            sample.offer(&bytes);
            let partition = placement.as_ref().map_or(Ok(0), |it| it.partition_of(key))?;
            writer.push(partition, &bytes, flags, Some(key), value)
        })
    })?;
    Ok((sample.keys().map(|key| PyBytes::new(pairs.py(), key)).collect(), sample.weight()))
}

#[inline(always)]
fn for_each_pair<'py>(
    pairs: &Object<'py>,
    as_pair: &Object<'py>,
    mut take: impl FnMut(&Object<'py>, &Object<'py>) -> Result<()>,
) -> Result<()> {
    for pair in pairs.try_iter()? {
        let mut pair = pair?;
        if !pair.cast_exact::<PyTuple>().is_ok_and(|pair| pair.len() == 2) {
            pair = as_pair.call1((pair,))?;
        }
        if let Ok([key, value]) = pair.cast_exact::<PyTuple>().map(|pair| pair.as_slice()) {
            take(key, value)?;
        }
    }
    Ok(())
}

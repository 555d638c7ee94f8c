//! Writes the records of a table as a run.

use super::{EXPORTED, INDEXED_STATE, SEEN, STATE};
use crate::bytes::equal;
use crate::combine::Combine;
use crate::error::Result;
use crate::run::RunWriter;
use crate::shuffle::arena::{Arena, Record};
use crate::shuffle::order::Order;

/// Turns what a [`StateTable`](super::StateTable) holds into the values of a run, which it can also
/// [`Combine`].
pub trait Export: Combine {
    /// Appends the value for a state.
    fn export_state(&self, state: &[u8], out: &mut Vec<u8>);

    /// Appends the value for a [buffer](super::StateTable::add_buffer) of the given kind.
    fn export_buffer(&self, kind: u8, buffer: &[u8], out: &mut Vec<u8>);
}

/// Writes one record for each key of the table, and returns how many of them have a state.
pub(super) fn write(
    arena: &mut Arena,
    (state_len, has_seen_keys): (usize, bool),
    exporter: &mut impl Export,
    value: &mut Vec<u8>,
    run: &mut RunWriter<'_>,
) -> Result<usize> {
    if has_seen_keys {
        arena.remove_tagged(SEEN);
    }
    let is_state = |record: &Record<'_>| matches!(record.tag, STATE | INDEXED_STATE);
    let (mut keys, mut other, mut combined) = (0, Vec::new(), Vec::new());
    let mut records = Order::of(arena).iter().peekable();
    while let Some(first) = records.next() {
        let mut has_state = is_state(&first);
        export(first, state_len, exporter, value);
        while let Some(next) = records.next_if(|next| equal(next.key, first.key)) {
            has_state |= is_state(&next);
            combined.clear();
            if next.tag == EXPORTED {
                exporter.combine(value, next.value, &mut combined)?;
            } else {
                export(next, state_len, exporter, &mut other);
                exporter.combine(value, &other, &mut combined)?;
            }
            std::mem::swap(value, &mut combined);
        }
        keys += usize::from(has_state);
        run.push(first.key, 0, value)?;
    }
    Ok(keys)
}

/// Replaces `out` with the value that `record` has in a run.
#[inline(always)]
fn export(record: Record<'_>, state_len: usize, exporter: &impl Export, out: &mut Vec<u8>) {
    out.clear();
    match record.tag {
        EXPORTED => out.extend_from_slice(record.value),
        STATE | INDEXED_STATE => {
            exporter.export_state(&record.value[record.value.len() - state_len..], out)
        }
        tag => exporter.export_buffer((tag >> 8) as u8, record.value, out),
    }
}

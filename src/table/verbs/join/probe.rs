//! The join whose left rows stream past a right side that is in memory.

use overspill_spill::{Engine, JoinKind, Lookup};

use super::layout::Layout;
use crate::error::Result;
use crate::formats::{Row, RowBuf};
use crate::table::flow::{Consumer, Sink};
use crate::table::key::Key;
use crate::table::verbs::transform::Transform;
use crate::value::Field;
use crate::value::key::Class;

/// The copies of a record that a scan holds, and one more for its buffers of fixed size.
const RECORDS_IN_SOURCE: usize = 4;

/// Looks up each left row. The join must not keep unmatched right rows.
#[derive(Clone)]
pub struct Probe<'a> {
    key: Key,
    lookup: &'a Lookup,
    longest_right: usize,
    layout: &'a Layout,
    kind: JoinKind,
    match_empty: bool,
    encoded: Vec<u8>,
    line: Vec<u8>,
    out: RowBuf,
}

/// The memory that the right side may take as a hash table: up to a third of the budget, as far as
/// that leaves room for a left record of the greatest length to pass.
pub fn lookup_memory(
    engine: &Engine,
    key: &Key,
    longest_right: usize,
    next: &dyn Consumer,
) -> usize {
    let (limit, room) = (engine.record_limit(), engine.potential_memory());
    let (for_source, result) = (RECORDS_IN_SOURCE * limit, limit + longest_right);
    let passing =
        for_source + key.scratch(limit) + longest_right + result + next.need(engine, result);
    // Where such a record could hardly pass in any case, a small table still streams.
    room.saturating_sub(passing).max(room / 16).min(engine.config().memory / 3)
}

impl<'a> Probe<'a> {
    pub fn new(
        key: Key,
        (lookup, longest_right): (&'a Lookup, usize),
        layout: &'a Layout,
        (kind, match_empty): (JoinKind, bool),
    ) -> Probe<'a> {
        let (encoded, line, out) = Default::default();
        Probe { key, lookup, longest_right, layout, kind, match_empty, encoded, line, out }
    }

    fn send(&mut self, left: &Row<'_>, right: Option<&[u8]>, next: &mut dyn Sink) -> Result<()> {
        self.out.clear();
        for column in &self.layout.left_columns {
            self.out.push(column.map_or(Field::NULL, |column| left.field(column)));
        }
        self.layout.push_right(right, &mut self.line, &mut self.out);
        next.push(&self.out.row())
    }
}

impl Transform for Probe<'_> {
    fn apply(&mut self, row: &Row<'_>, next: &mut dyn Sink) -> Result<()> {
        let mut can_match = true;
        self.encoded.clear();
        self.key.encode(row, &mut self.encoded, |_, _, class| {
            can_match &= self.match_empty || class != Class::Empty;
            Ok(())
        })?;
        let mut matches = self.lookup.get(&self.encoded).take_while(|_| can_match).peekable();
        match (self.kind, matches.peek().is_some()) {
            (JoinKind::Semi, true) | (JoinKind::Anti, false) => next.push(row),
            (JoinKind::Semi | JoinKind::Anti, _) => Ok(()),
            (JoinKind::Left, false) => self.send(row, None, next),
            _ => matches.try_for_each(|right| self.send(row, Some(right), next)),
        }
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.key.scratch(row_len) + self.longest_right + self.output_len(row_len)
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + self.longest_right + self.layout.width()
    }
}

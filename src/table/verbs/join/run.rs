//! Runs a join: it sorts the first side, and then chooses how to meet the second.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use overspill_spill::{Cut, Lookup, Sorted};

use super::Strategy;
use super::layout::JoinLayout;
use super::merge::Merger;
use super::probe::{HashJoin, Prober, Sieve, lookup_memory};
use super::side::{Side, SideRecords, Stamps};
use super::spelling::SpellingCheck;
use crate::error::Result;
use crate::formats::{NewRows, RowBuf, Schema};
use crate::table::flow::{Consumer, Stream};
use crate::table::key::Key;
use crate::table::rewrite::OrderUse;
use crate::table::runtime::{Runtime, row_len, value_len};
use crate::table::site::Exchange;
use crate::table::verbs::keyed::Intake;
use crate::table::verbs::transform::Through;

pub struct RunningJoin<'a> {
    pub strategy: Strategy,
    pub layout: &'a JoinLayout,
    pub stamps: Stamps,
    pub spelling: Arc<SpellingCheck>,
    /// The columns of the results.
    pub schema: &'a Schema,
    pub cx: &'a Runtime,
}

impl RunningJoin<'_> {
    pub fn run(
        &self,
        first: (Stream, Key),
        second: (Stream, Key),
        next: &dyn Consumer,
    ) -> Result<()> {
        let RunningJoin { strategy, layout, stamps, schema, cx, .. } = *self;
        let Strategy { kind, keep_order, step, .. } = strategy;
        let spelling = Some(self.spelling.clone() as _);
        let first = cx.exchange(step, spelling, || self.sort(strategy.first, first, None))?;
        if strategy.can_hash()
            && let Some((lookup, longest)) = self.hash_table(&first, &second.1, next)?
        {
            drop(first);
            return self.stream_past((&lookup, longest), second, next);
        }

        let other = strategy.first.other();
        let second = cx.exchange(step, None, || self.sort(other, second, Some(&first)))?;
        let sides = if strategy.first == Side::Left { [first, second] } else { [second, first] };
        let sides = || cx.receive(step, sides, Cut::BetweenKeys);
        let is_reordered = strategy.order == OrderUse::Unseen && cx.has_reordered.load(Relaxed);
        let merger = Merger { kind, stamps, layout, schema, step, is_reordered };
        if keep_order {
            let results = cx.shuffled(step, Cut::Anywhere, || merger.by_position(cx, sides()?))?;
            return merger.send_by_position(cx, &results, next);
        }
        merger.send_by_key(cx, sides()?.each_ref(), next)
    }

    /// The `first` side as a hash table, if it fits, and the longest of its rows.
    fn hash_table(
        &self,
        first: &Exchange,
        key: &Key,
        next: &dyn Consumer,
    ) -> Result<Option<(Lookup, usize)>> {
        let RunningJoin { strategy, cx, .. } = *self;
        let longest = if strategy.first == Side::Left { row_len } else { value_len };
        // A rewritten plan that finds no room for a long record runs again as it was written, so it
        // need not provide for one. All tasks of a cluster must choose alike, so they go by their
        // budget and not by what is left of it.
        let memory = match (first, strategy.order) {
            (Exchange::Here(_), OrderUse::Unseen) => cx.engine.potential_memory() / 2,
            (Exchange::Here(sorted), _) => lookup_memory(&cx.engine, key, longest(sorted), next),
            // Each task would put the rejects of its results among those of the input.
            (Exchange::Shared(_), _) if cx.bad_rows.keeps_rejects() => return Ok(None),
            (Exchange::Shared(_), OrderUse::Unseen) => cx.engine.config().memory / 4,
            (Exchange::Shared(_), OrderUse::Seen) => cx.engine.config().memory / 16,
        };
        self.load(first, memory, longest)
    }

    /// All of `side` as a hash table, if it fits `memory`, and what `measure` says of its records.
    fn load<T>(
        &self,
        side: &Exchange,
        memory: usize,
        measure: fn(&Sorted) -> T,
    ) -> Result<Option<(Lookup, T)>> {
        let cx = self.cx;
        let load = |it: &Sorted| {
            Ok(Lookup::load(&cx.engine, it, memory)?.map(|table| (table, measure(it))))
        };
        match side {
            Exchange::Here(sorted) => load(sorted),
            Exchange::Shared(shared) if Lookup::fits(&cx.engine, shared.volume, memory) => {
                load(&cx.site.broadcast(cx, shared)?)
            }
            Exchange::Shared(_) => Ok(None),
        }
    }

    /// Sorts one side. If the `other` is small, rows that the join would drop are dropped first.
    fn sort(
        &self,
        side: Side,
        (stream, key): (Stream, Key),
        other: Option<&Exchange>,
    ) -> Result<Sorted> {
        let RunningJoin { strategy: Strategy { kind, match_empty, .. }, cx, .. } = *self;
        let records = SideRecords::new(key.clone(), self.layout.packer(side), self.stamps.of(side));
        let intake = Intake::new(records);
        let small = other.filter(|_| !side.keeps_unmatched(kind) && !key.is_computed());
        let lookup = small.map(|other| self.load(other, cx.engine.config().memory / 32, |_| ()));
        match lookup.transpose()?.flatten() {
            Some((lookup, ())) => {
                let transform = Sieve::optional(Prober::new(key, &lookup, match_empty));
                stream.run(cx, &Through { transform, next: &intake })?
            }
            None => stream.run(cx, &intake)?,
        }
        intake.finish(&cx.engine)
    }

    /// Streams the second side past a `lookup` of the first, whose rows are at most `longest`.
    fn stream_past(
        &self,
        (lookup, longest): (&Lookup, usize),
        (stream, key): (Stream, Key),
        next: &dyn Consumer,
    ) -> Result<()> {
        let RunningJoin { strategy, layout, cx, .. } = *self;
        let Strategy { kind, match_empty, step, first: stored, .. } = strategy;
        let mut next = cx.guarded(step, step.rank_of_streamed_results(), next);
        next.is_reordered = strategy.order == OrderUse::Unseen;
        cx.has_reordered.fetch_or(next.is_reordered, Relaxed);
        let prober = Prober::new(key, lookup, match_empty);
        next.with_rejects_last(&cx.engine, |next| {
            if !kind.pairs() {
                return stream.run(cx, &Through { transform: Sieve::of_join(prober, kind), next });
            }
            let (stamp, keeps_unmatched) =
                (self.stamps.of(stored), stored.other().keeps_unmatched(kind));
            let out = NewRows::new(RowBuf::of_used(self.schema));
            let transform =
                HashJoin { prober, layout, stored, stamp, longest, keeps_unmatched, out };
            stream.run(cx, &Through { transform, next })
        })
    }
}

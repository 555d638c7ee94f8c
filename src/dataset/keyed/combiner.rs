//! Runs a [`Combiner`]: through tables and a merge, or straight over sorted pairs.

use std::marker::PhantomData;
use std::sync::Arc;

use overspill_spill::{GroupWriter, Shuffle, Sorted};

use super::accumulators::{Combiner, SizeEstimate, StateSizer};
use super::pairs::keyed_step;
use super::states::{Archived, Handles, number_of};
use crate::codec::{Encoder, Key, KeyWriter, decode_key, decode_value};
use crate::dataset::Dataset;
use crate::dataset::plan::{
    ItemOrigin, ItemStream, Items, KeyLayout, Open, SegmentSpec, SplitUnit, StoreRecords,
};
use crate::dataset::run::{ActiveJob, PassRequest, WorkerPieces};
use crate::error::Result;

/// A merged accumulator is taken to be at most this many times the largest that was spilled.
const MERGED_GROWTH: usize = 64;

/// An accumulator and the next one to be merged into it are assumed to take this many times the
/// length of its archive.
const IN_MEMORY: usize = 3;

impl<K: Key, V: Send + 'static> Dataset<(K, V)> {
    pub(super) fn combined<C: Combiner<V>>(
        &self,
        name: &str,
        layout: KeyLayout,
        combiner: C,
    ) -> Dataset<(K, C::State)> {
        let combiner = Arc::new(combiner);
        let spec = |spec: SegmentSpec| {
            spec.keeping(SplitUnit::Key).needing(|engine, longest| match C::PLAIN {
                true => 0,
                false => {
                    IN_MEMORY * engine.record_limit().min(longest.saturating_mul(MERGED_GROWTH))
                }
            })
        };
        if self.layout.as_ref() == Some(&layout) {
            let folded = self.chain(name, spec, move |_, mut pairs, input| {
                let (combiner, sizer) = (combiner.clone(), StateSizer::new(input.worker.engine()));
                Ok(Box::new(FoldedPairs {
                    ahead: pairs.next()?,
                    pairs,
                    key: Vec::new(),
                    combiner,
                    sizer,
                }))
            });
            return Dataset { step: keyed_step(name, false, [&self.step]), ..folded }
                .laid_out_as(self);
        }

        let (merger, target) = (combiner.clone(), layout.clone());
        let open: Open<(K, C::State)> = Arc::new(move |input| {
            let (mut records, sizer) = (input.records(), StateSizer::new(input.worker.engine()));
            let (more, combiner, key) = (records.advance()?, merger.clone(), Vec::new());
            Ok(Box::new(MergedStates { records, more, key, combiner, sizer, value: PhantomData }))
        });
        let label = format!("shuffle into {layout}, combining");
        let merged = self.stored(&label, layout.partitions(), open, move |pairs, job| {
            Ok(pairs.shuffled(pairs.fill_tables(job, &target, &combiner)?, &target))
        });
        let step = keyed_step(name, true, [&merged.step]);
        Dataset { step, ..merged.with_spec(spec) }.laid_out(layout)
    }

    fn fill_tables<C: Combiner<V>>(
        &self,
        job: &ActiveJob<'_>,
        layout: &KeyLayout,
        combiner: &Arc<C>,
    ) -> Result<Sorted> {
        // An extra merge pass would decode and encode a growing accumulator once for each run.
        let shuffle = match combiner.clone() {
            combiner if C::PLAIN => Shuffle::combining(move || Archived::new(combiner.clone())),
            _ => Shuffle::new(),
        };
        let need = Shuffle::writer_memory(job.engine());
        job.read(
            self,
            PassRequest { name: "shuffle", need, ..PassRequest::default() },
            |pieces| match C::PLAIN {
                true => push_archives(pieces, &shuffle, layout, combiner),
                false => push_handles(pieces, &shuffle, layout, &**combiner),
            },
        )?;
        Ok(shuffle.finish(job.engine())?)
    }
}

fn push_archives<K: Key, V: 'static, C: Combiner<V>>(
    pieces: WorkerPieces<'_, (K, V)>,
    shuffle: &Shuffle,
    layout: &KeyLayout,
    combiner: &Arc<C>,
) -> Result<()> {
    let engine = pieces.worker.engine();
    let mut table = GroupWriter::new(shuffle, pieces.worker, Archived::new(combiner.clone()))?;
    let (mut bytes, mut encoder) = (KeyWriter::new(), Encoder::default());
    pieces.for_each(|(key, value), _| {
        let key = layout.place(&key, &mut bytes)?;
        ActiveJob::check_record(engine, key.len())?;
        Ok(table.push(key, encoder.encode(&combiner.create(value))?)?)
    })?;
    Ok(table.finish()?)
}

fn push_handles<K: Key, V, C: Combiner<V>>(
    pieces: WorkerPieces<'_, (K, V)>,
    shuffle: &Shuffle,
    layout: &KeyLayout,
    combiner: &C,
) -> Result<()> {
    let engine = pieces.worker.engine();
    let mut table = GroupWriter::new(shuffle, pieces.worker, Handles::new(combiner, engine))?;
    let mut bytes = KeyWriter::new();
    pieces.for_each(|(key, value), _| {
        let key = layout.place(&key, &mut bytes)?;
        if let Some(number) = table.find(key).map(number_of) {
            table.combiner().add(number, value)?;
            return Ok(table.count_push()?);
        }
        ActiveJob::check_record(engine, key.len())?;
        let handle = table.combiner().create(value)?;
        Ok(table.push_now(key, &handle)?)
    })?;
    Ok(table.finish()?)
}

/// Merges the accumulators that runs have for each key.
struct MergedStates<'a, V, C> {
    records: StoreRecords<'a>,
    /// Whether `records` is at the first record of a key, rather than at its end.
    more: bool,
    key: Vec<u8>,
    combiner: Arc<C>,
    sizer: StateSizer,
    value: PhantomData<fn(V)>,
}

impl<K: Key, V, C: Combiner<V>> ItemStream<(K, C::State)> for MergedStates<'_, V, C> {
    fn next(&mut self) -> Result<Option<(K, C::State)>> {
        if !self.more {
            return Ok(None);
        }
        self.records.key().clone_into(&mut self.key);
        let first = self.records.value();
        let (mut state, mut len) = (decode_value(first)?, first.len());
        loop {
            self.more = self.records.advance()?;
            if !(self.more && self.records.repeats()) {
                return Ok(Some((decode_key(&self.key)?, state)));
            }
            let next = self.records.value();
            state = self.combiner.merge(state, decode_value(next)?);
            len = self.sizer.confirm(&state, len + next.len())?;
        }
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Key(&self.key)
    }
}

/// Folds pairs that are already in order of key.
struct FoldedPairs<'a, K, V, C> {
    pairs: Items<'a, (K, V)>,
    /// The first pair of the next key.
    ahead: Option<(K, V)>,
    key: Vec<u8>,
    combiner: Arc<C>,
    sizer: StateSizer,
}

impl<K, V, C: Combiner<V>> ItemStream<(K, C::State)> for FoldedPairs<'_, K, V, C> {
    fn next(&mut self) -> Result<Option<(K, C::State)>> {
        let Some((key, value)) = self.ahead.take() else { return Ok(None) };
        self.pairs.origin().key().clone_into(&mut self.key);
        let (mut state, mut size) = (self.combiner.create(value), SizeEstimate::default());
        loop {
            self.ahead = self.pairs.next()?;
            let Some((_, value)) = self.ahead.take_if(|_| self.pairs.origin().key() == self.key)
            else {
                return Ok(Some((key, state)));
            };
            state = self.combiner.add(state, value);
            if !C::PLAIN {
                self.sizer.update(&state, &mut size)?;
            }
        }
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Key(&self.key)
    }
}

//! Runs a [`Combiner`]: through tables and a merge, or straight over sorted pairs.

use std::marker::PhantomData;
use std::sync::Arc;

use overspill_spill::{GroupWriter, Shuffle, Sorted};

use super::accumulators::{Combiner, Scale, Weight};
use super::pairs::keyed_step;
use super::states::{Archived, Handles, number_of};
use crate::codec::{Encoder, Key, KeyWriter, decode_key, decode_value};
use crate::dataset::Dataset;
use crate::dataset::plan::{Feed, Items, Layout, Open, Origin, Records, SplitUnit, Stream};
use crate::dataset::run::{Job, Pieces, Request};
use crate::error::Result;

/// A merged accumulator is taken to be at most this many times the largest that was spilled.
const MERGED_GROWTH: usize = 64;

/// The memory of an accumulator and of the next part for it, in lengths of its archive.
const IN_MEMORY: usize = 3;

impl<K: Key, V: Send + 'static> Dataset<(K, V)> {
    pub(super) fn combined<C: Combiner<V>>(
        &self,
        name: &str,
        layout: Layout,
        combiner: C,
    ) -> Dataset<(K, C::State)> {
        let combiner = Arc::new(combiner);
        let feed = |feed: Feed| {
            feed.keeping(SplitUnit::Key).needing(|engine, longest| match C::PLAIN {
                true => 0,
                false => {
                    IN_MEMORY * engine.record_limit().min(longest.saturating_mul(MERGED_GROWTH))
                }
            })
        };
        if self.layout.as_ref() == Some(&layout) {
            let folded = self.chain(name, feed, move |_, mut pairs, input| {
                let (combiner, scale) = (combiner.clone(), Scale::new(input.worker.engine()));
                Ok(Box::new(Folded {
                    ahead: pairs.next()?,
                    pairs,
                    key: Vec::new(),
                    combiner,
                    scale,
                }))
            });
            return Dataset { step: keyed_step(name, false, [&self.step]), ..folded }
                .laid_out_as(self);
        }

        let (merger, target) = (combiner.clone(), layout.clone());
        let open: Open<(K, C::State)> = Arc::new(move |input| {
            let (mut records, scale) = (input.records(), Scale::new(input.worker.engine()));
            let (more, combiner, key) = (records.advance()?, merger.clone(), Vec::new());
            Ok(Box::new(Merged { records, more, key, combiner, scale, value: PhantomData }))
        });
        let label = format!("shuffle into {layout}, combining");
        let merged = self.stored(&label, layout.partitions(), open, move |pairs, job| {
            Ok(pairs.shuffled(pairs.fill_tables(job, &target, &combiner)?, &target))
        });
        let step = keyed_step(name, true, [&merged.step]);
        Dataset { step, ..merged.with_feed(feed) }.laid_out(layout)
    }

    fn fill_tables<C: Combiner<V>>(
        &self,
        job: &Job<'_>,
        layout: &Layout,
        combiner: &Arc<C>,
    ) -> Result<Sorted> {
        // An extra merge pass would decode and encode a growing accumulator once for each run.
        let shuffle = match combiner.clone() {
            combiner if C::PLAIN => Shuffle::combining(move || Archived::new(combiner.clone())),
            _ => Shuffle::new(),
        };
        let need = Shuffle::writer_memory(job.engine());
        job.read(self, Request { name: "shuffle", need, ..Request::default() }, |pieces| {
            match C::PLAIN {
                true => push_archives(pieces, &shuffle, layout, combiner),
                false => push_handles(pieces, &shuffle, layout, &**combiner),
            }
        })?;
        Ok(shuffle.finish(job.engine())?)
    }
}

fn push_archives<K: Key, V: 'static, C: Combiner<V>>(
    pieces: Pieces<'_, (K, V)>,
    shuffle: &Shuffle,
    layout: &Layout,
    combiner: &Arc<C>,
) -> Result<()> {
    let engine = pieces.worker.engine();
    let mut table = GroupWriter::new(shuffle, pieces.worker, Archived::new(combiner.clone()))?;
    let (mut bytes, mut encoder) = (KeyWriter::new(), Encoder::default());
    pieces.for_each(|(key, value), _| {
        let key = layout.place(&key, &mut bytes)?;
        Job::check_record(engine, key.len())?;
        Ok(table.push(key, encoder.encode(&combiner.create(value))?)?)
    })?;
    Ok(table.finish()?)
}

fn push_handles<K: Key, V, C: Combiner<V>>(
    pieces: Pieces<'_, (K, V)>,
    shuffle: &Shuffle,
    layout: &Layout,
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
        Job::check_record(engine, key.len())?;
        let handle = table.combiner().create(value)?;
        Ok(table.push_now(key, &handle)?)
    })?;
    Ok(table.finish()?)
}

/// Merges the accumulators that runs have for each key.
struct Merged<'a, V, C> {
    records: Records<'a>,
    /// Whether `records` stands on the first of a key.
    more: bool,
    key: Vec<u8>,
    combiner: Arc<C>,
    scale: Scale,
    value: PhantomData<fn(V)>,
}

impl<K: Key, V, C: Combiner<V>> Stream<(K, C::State)> for Merged<'_, V, C> {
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
            len = self.scale.confirm(&state, len + next.len())?;
        }
    }

    fn origin(&self) -> Origin<'_> {
        Origin::Key(&self.key)
    }
}

/// Folds pairs that are already in order of key.
struct Folded<'a, K, V, C> {
    pairs: Items<'a, (K, V)>,
    /// The first pair of the next key.
    ahead: Option<(K, V)>,
    key: Vec<u8>,
    combiner: Arc<C>,
    scale: Scale,
}

impl<K, V, C: Combiner<V>> Stream<(K, C::State)> for Folded<'_, K, V, C> {
    fn next(&mut self) -> Result<Option<(K, C::State)>> {
        let Some((key, value)) = self.ahead.take() else { return Ok(None) };
        self.pairs.origin().key().clone_into(&mut self.key);
        let (mut state, mut weight) = (self.combiner.create(value), Weight::default());
        loop {
            self.ahead = self.pairs.next()?;
            let Some((_, value)) = self.ahead.take_if(|_| self.pairs.origin().key() == self.key)
            else {
                return Ok(Some((key, state)));
            };
            state = self.combiner.add(state, value);
            if !C::PLAIN {
                self.scale.update(&state, &mut weight)?;
            }
        }
    }

    fn origin(&self) -> Origin<'_> {
        Origin::Key(&self.key)
    }
}

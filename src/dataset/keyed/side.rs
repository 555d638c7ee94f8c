//! Pairs as sorted records, which is how joins and groupings read them.

use std::sync::Arc;

use overspill_spill::{self as spill, Cursor, Engine};

use crate::codec::{Encoder, Key, Value};
use crate::dataset::Dataset;
use crate::dataset::plan::{
    ChainInput, ItemForm, Items, KeyLayout, SegmentSpec, SplitUnit, StoreRecords,
};
use crate::dataset::run::ActiveJob;
use crate::error::{Error, Result};

/// A worker merges all stores of a chain of joins at once, so a longer chain is cut by a shuffle.
const MOST_STORES: usize = 3;

/// A dataset in a given layout, with a single segment that reads stores.
pub(super) struct KeyedSide<K, V> {
    pub pairs: Dataset<(K, V)>,
    /// Whether it had to be shuffled.
    pub shuffles: bool,
}

/// Encodes the values that narrow steps have made of sorted records.
struct Encoded<'a, K, V> {
    /// `None` after the last.
    pairs: Option<Items<'a, (K, V)>>,
    engine: &'a Engine,
    key: Vec<u8>,
    encoder: Encoder,
    started: bool,
    repeats: bool,
}

impl<K: Key, V: Value> KeyedSide<K, V> {
    pub fn new(pairs: &Dataset<(K, V)>, layout: &KeyLayout) -> KeyedSide<K, V> {
        let ready = pairs.layout.as_ref() == Some(layout)
            && pairs.segments[0].spec.store_count() <= MOST_STORES;
        let pairs = if ready { pairs.clone() } else { pairs.shuffle(layout.clone()) };
        KeyedSide { pairs, shuffles: !ready }
    }

    pub fn spec(&self) -> SegmentSpec {
        self.pairs.segments[0].spec.clone().keeping(SplitUnit::Key)
    }

    /// A bound on the length of a value, given the longest record of the source.
    pub fn longest_value(&self) -> impl Fn(&Engine, usize) -> usize + Copy + use<K, V> {
        let unchanged = self.pairs.form == ItemForm::Pairs;
        move |engine, longest| if unchanged { longest } else { ActiveJob::longest_record(engine) }
    }

    /// Opens the records of a piece.
    pub fn reader(
        &self,
    ) -> impl for<'a> Fn(&mut ChainInput<'a>) -> Result<StoreRecords<'a>> + use<K, V> {
        let computed = self.pairs.form != ItemForm::Pairs;
        let open = computed.then(|| Arc::clone(&self.pairs.segments[0].open));
        move |input| {
            let Some(open) = &open else { return Ok(input.records()) };
            Ok(Box::new(Encoded {
                pairs: Some(open(input)?),
                engine: input.worker.engine(),
                key: Vec::new(),
                encoder: Encoder::default(),
                started: false,
                repeats: false,
            }))
        }
    }
}

impl<K, V: Value> Encoded<'_, K, V> {
    fn read(&mut self) -> Result<bool> {
        let Some(pairs) = &mut self.pairs else { return Ok(false) };
        let Some((_, value)) = pairs.next()? else {
            self.pairs = None;
            return Ok(false);
        };
        let key = pairs.origin().key();
        self.repeats = std::mem::replace(&mut self.started, true) && key == self.key;
        key.clone_into(&mut self.key);
        ActiveJob::check_record(self.engine, self.encoder.encode(&value)?.len())?;
        Ok(true)
    }
}

impl<K, V: Value> Cursor for Encoded<'_, K, V> {
    fn advance(&mut self) -> spill::Result<bool> {
        self.read().map_err(Error::through_engine)
    }

    fn key(&self) -> &[u8] {
        &self.key
    }

    fn value(&self) -> &[u8] {
        self.encoder.last()
    }

    fn repeats(&self) -> bool {
        self.repeats
    }
}

//! The protocol between fused steps: each pulls items from the one before.

use std::ops::Range;
use std::sync::Arc;

use overspill_spill::partition::{hash, mix, split_mix};
use overspill_spill::{Budget, Cursor, Worker};

use crate::dataset::files::TextChunk;
use crate::dataset::sequence::SequencePiece;
use crate::error::Result;

/// The items of one piece.
pub(in crate::dataset) trait ItemStream<T> {
    /// The next item. It is not called again after `None` or an error.
    fn next(&mut self) -> Result<Option<T>>;

    /// The record of the source that the last item was made from.
    fn origin(&self) -> ItemOrigin<'_>;
}

pub(in crate::dataset) type Items<'a, T> = Box<dyn ItemStream<T> + 'a>;

/// The records of one store in one piece. Keys come without their partition's prefix.
pub(in crate::dataset) type StoreRecords<'a> = Box<dyn Cursor + 'a>;

/// The chunks of text in one piece.
pub(in crate::dataset) type TextChunks<'a> = Box<dyn Iterator<Item = Result<TextChunk>> + 'a>;

/// Names a record in a way that does not depend on where pieces were cut.
#[derive(Clone, Copy)]
pub(in crate::dataset) enum ItemOrigin<'a> {
    Number(u64),
    Key(&'a [u8]),
}

/// One piece of a source, which lies in one partition. Each kind of source fills its own field.
#[derive(Default)]
pub(in crate::dataset) struct SourcePiece<'a> {
    /// The number of the partition within its segment.
    pub partition: usize,
    pub indexes: Range<u64>,
    pub text: Option<TextChunks<'a>>,
    pub sequence: Option<SequencePiece<'a>>,
    /// The records of each store, in reverse order so that steps can pop them.
    pub records: Vec<StoreRecords<'a>>,
}

/// What a chain of narrow steps needs in order to read one piece.
pub(in crate::dataset) struct ChainInput<'a> {
    pub worker: &'a Worker<'a>,
    /// The memory reserved for the steps, as their `Need`s asked.
    pub budget: &'a Budget,
    /// The longest record of the source.
    pub longest: usize,
    pub source_piece: SourcePiece<'a>,
}

/// Gives each item of a dataset a number of its own, which depends on the input alone. Random
/// choices are hashes of it, so workers can make them in any order.
///
/// Items with one origin must be in one piece: see [`SplitUnit::Key`](super::SplitUnit::Key).
pub(in crate::dataset) struct Positions {
    salt: u64,
    last: Option<u64>,
    repeats: u64,
}

impl<'a> ItemOrigin<'a> {
    /// The `number`th record of a partition.
    pub fn within(partition: usize, number: u64) -> ItemOrigin<'a> {
        // The low 40 bits number about a trillion records in each partition.
        ItemOrigin::Number(((partition as u64) << 40).wrapping_add(number))
    }

    /// The encoded key. It is empty for a numbered origin, which a dataset with a layout never has.
    #[inline]
    pub fn key(self) -> &'a [u8] {
        if let ItemOrigin::Key(key) = self { key } else { &[] }
    }
}

impl<'a> ChainInput<'a> {
    /// The chunks of a source of text.
    pub fn text(&mut self) -> TextChunks<'a> {
        self.source_piece.text.take().unwrap_or_else(|| Box::new(std::iter::empty()))
    }

    /// The records of the next store. Steps take them in the order in which their specs were joined
    /// by `beside`.
    pub fn records(&mut self) -> StoreRecords<'a> {
        self.source_piece.records.pop().expect("a spec lists a store for each step that reads one")
    }
}

impl Positions {
    /// For a piece of the dataset's `segment`th segment.
    pub fn new(segment: usize) -> Positions {
        Positions { salt: mix(segment as u64), last: None, repeats: 0 }
    }

    /// The position of the next item.
    #[inline]
    pub fn next(&mut self, origin: ItemOrigin<'_>) -> u64 {
        let record = match origin {
            ItemOrigin::Number(number) => number,
            ItemOrigin::Key(key) => hash(key),
        };
        self.repeats = if self.last.replace(record) == Some(record) { self.repeats + 1 } else { 0 };
        // The first item of a record keeps the record's number unmixed, because consecutive
        // positions compress well when they are stored.
        self.salt ^ if self.repeats == 0 { record } else { mix(mix(!record) ^ self.repeats) }
    }

    /// A uniform random number for the next item.
    #[inline]
    pub fn draw(&mut self, origin: ItemOrigin<'_>, seed: u64) -> u64 {
        mix(mix(self.next(origin)) ^ split_mix(seed, 0))
    }
}

/// Reads a store as one item for each record, which `decode` makes of its key and value.
pub(in crate::dataset) fn decoded<T: 'static>(
    decode: impl Fn(&[u8], &[u8]) -> Result<T> + Copy + Send + Sync + 'static,
) -> super::Open<T> {
    Arc::new(move |input| Ok(Box::new(Decoded { records: input.records(), decode })))
}

struct Decoded<'a, F> {
    records: StoreRecords<'a>,
    decode: F,
}

impl<T, F: Fn(&[u8], &[u8]) -> Result<T>> ItemStream<T> for Decoded<'_, F> {
    fn next(&mut self) -> Result<Option<T>> {
        if !self.records.advance()? {
            return Ok(None);
        }
        (self.decode)(self.records.key(), self.records.value()).map(Some)
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Key(self.records.key())
    }
}

//! Turns the records of sequence files into pairs.

use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

use overspill_spill::Worker;

use super::writable::type_for;
use super::{SequenceFiles, SequencePiece, Writable};
use crate::dataset::plan::{ExplainStep, ItemOrigin, ItemStream, Open, SegmentSource, SegmentSpec};
use crate::dataset::{Context, Dataset};
use crate::error::{Error, Result};
use crate::sequence::Header;

impl Context {
    /// The pairs in a Hadoop sequence file, in the files of a folder, or in those that a glob
    /// matches. Of a MapFile's folder, only `data` is read.
    ///
    /// Each file is a partition, in the order of their names, and workers share a long one. It may
    /// be compressed by record or by block, with any [`SequenceCodec`](crate::SequenceCodec). If
    /// its classes are not those of `K` and `V`, the job fails and names the types that would do.
    /// Nothing is opened until an action runs.
    ///
    /// A record may take 1/16 of the budget, and a block 2 MiB more.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let folder = scratch.path().join("stock");
    /// let ctx = Context::new()?;
    /// ctx.parallelize([("tea".to_owned(), 3), ("milk".to_owned(), 4)])
    ///     .save_as_sequence_file(&folder)?;
    /// assert_eq!(ctx.sequence_file::<String, i32>(&folder).values().sum()?, 7);
    ///
    /// let error = ctx.sequence_file::<String, i64>(&folder).count().unwrap_err();
    /// assert!(error.to_string().ends_with("use sequence_file::<String, i32>"));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sequence_file<K: Writable, V: Writable>(
        &self,
        path: impl AsRef<Path>,
    ) -> Dataset<(K, V)> {
        let path = path.as_ref().to_owned();
        let step = ExplainStep::new(format!("sequence_file {}", path.display()), []);
        let files = SequenceFiles { path, accept: check_classes::<K, V> };
        let open: Open<(K, V)> = Arc::new(|input| {
            let (file, piece) = (input.source_piece.partition, input.source_piece.sequence.take());
            let number = piece.as_ref().map_or(0, |piece| piece.records_before);
            Ok(Box::new(Pairs { piece, worker: input.worker, file, number, types: PhantomData }))
        });
        let spec = SegmentSpec::new(SegmentSource::SequenceFiles(Arc::new(files)));
        Dataset::new(self, step, spec, open)
    }
}

fn check_classes<K: Writable, V: Writable>(header: &Header) -> Result<()> {
    let (key, value) = (&header.key_class, &header.value_class);
    if key == K::CLASS && value == V::CLASS {
        return Ok(());
    }
    let advice = match (type_for(key), type_for(value)) {
        (Some(key), Some(value)) => format!("use sequence_file::<{key}, {value}>"),
        (Some(key), None) => format!("use {key} and a type that implements Writable for {value}"),
        (None, Some(value)) => {
            format!("use a type that implements Writable for {key}, and {value}")
        }
        (None, None) => "use types that implement Writable for its classes".to_owned(),
    };
    let [key, value, asked_key, asked_value] = [key, value, K::CLASS, V::CLASS].map(short_name);
    let message = format!("it holds {key} and {value}, not {asked_key} and {asked_value}");
    Err(Error::usage(message).advise(advice))
}

/// Leaves out the package of Hadoop's own classes.
fn short_name(class: &str) -> &str {
    class.strip_prefix("org.apache.hadoop.io.").unwrap_or(class)
}

struct Pairs<'a, K, V> {
    /// `None` for a split in which no record starts.
    piece: Option<SequencePiece<'a>>,
    worker: &'a Worker<'a>,
    file: usize,
    /// The number in its file of the record that was read last, from 1.
    number: u64,
    types: PhantomData<(K, V)>,
}

impl<K: Writable, V: Writable> ItemStream<(K, V)> for Pairs<'_, K, V> {
    fn next(&mut self) -> Result<Option<(K, V)>> {
        self.worker.check()?;
        let Some(piece) = &mut self.piece else { return Ok(None) };
        let Some([key, value]) = piece.reader.next_record()? else {
            return piece.failure.take().map_or(Ok(None), Err);
        };
        self.number += 1;
        let (side, class) = match (K::read(key), V::read(value)) {
            (Some(key), Some(value)) => return Ok(Some((key, value))),
            (None, _) => ("key", K::CLASS),
            (_, None) => ("value", V::CLASS),
        };
        let error = Error::bad_record(format!("its {side} is no valid {}", short_name(class)));
        let place = format!("{}, record {}", piece.reader.name(), self.number);
        Err(error.at(place).advise("if the file is damaged, copy or write it again"))
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::within(self.file, self.number)
    }
}

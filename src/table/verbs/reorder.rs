//! A second shuffle, which puts the results of a first one back in input order.

use overspill_spill::{Cut, Shuffle, SortWriter, Sorted, Worker};

use crate::error::Result;
use crate::table::monitor::StepId;
use crate::table::runtime::{Pieces, Runtime};

/// Merges `inputs` into a new shuffle. `work` may reserve `need` bytes, and pushes records under
/// the keys of their positions.
pub fn reshuffle(
    cx: &Runtime,
    step: StepId,
    inputs: &[&Sorted],
    cut: Cut<'_>,
    need: usize,
    work: impl Fn(&Worker<'_>, &mut Pieces<'_>, &mut SortWriter<'_>) -> Result<()> + Sync,
) -> Result<Sorted> {
    let shuffle = Shuffle::new();
    cx.monitor.on_behalf_of(step, || {
        cx.merge(step, inputs, cut, need + Shuffle::writer_memory(&cx.engine), |worker, pieces| {
            let for_work = worker.budget().reserve(need, "a record")?;
            let mut table = SortWriter::new(&shuffle, worker)?;
            drop(for_work);
            work(worker, pieces, &mut table)?;
            Ok(table.finish()?)
        })
    })?;
    Ok(shuffle.finish(&cx.engine)?)
}

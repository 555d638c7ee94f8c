//! Actions that bring items, or what they add up to, back to the caller.

mod exact;
mod gather;
mod iter;
mod least;
mod numbers;

use std::sync::Mutex;

use overspill_spill::lock;

pub use exact::ExactSum;
pub use iter::Iter;
pub use numbers::{Number, Summary};

use super::Dataset;
use super::plan::SplitUnit;
use super::run::{ActiveJob, PassRequest, Piece};
use crate::error::Result;

impl<T: Send + 'static> Dataset<T> {
    /// Takes the context's turn, and runs the shuffles that this dataset waits for.
    pub(super) fn job(&self) -> Result<ActiveJob<'_>> {
        ActiveJob::begin(&self.context, self.prerequisites())
    }

    /// Has each worker `add` its items to a tally that `start` makes, and merges those in any
    /// order.
    fn tally<S: Send>(
        &self,
        (name, split_unit): (&'static str, SplitUnit),
        start: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, T, &mut Piece<'_, T>) + Sync,
        merge: impl Fn(&mut S, S) + Sync,
    ) -> Result<S> {
        let total = Mutex::new(start());
        self.job()?.read(
            self,
            PassRequest { name, split_unit, ..PassRequest::default() },
            |pieces| {
                let mut own = start();
                pieces.for_each(|item, piece| {
                    add(&mut own, item, piece);
                    Ok(())
                })?;
                merge(&mut lock(&total), own);
                Ok(())
            },
        )?;
        Ok(std::mem::replace(&mut lock(&total), start()))
    }
}

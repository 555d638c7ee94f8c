//! The command on a cluster.
//!
//! The driver and every task plan the same job, and run its operators as one machine would. They
//! differ in their `Site`:
//!
//! - The **driver** touches no row. Where a stage would start, at a scan or at the merge of a
//!   shuffle, it divides the work among tasks and waits for them. It then unwinds to the shuffle that
//!   the stage fills, notes their run files, and goes on to the next stage.
//! - A **task** skips the work of every shuffle that has been filled. So the first stage that it
//!   meets is its own. It runs its share of that, writes one file, and unwinds to the top.
//!
//! So no plan is ever serialized, and a verb has one implementation. A *bridge* in another process
//! takes tasks from the driver and has them run somewhere. The Python package has one for Dask.

mod bridge;
mod chores;
mod divide;
mod driver;
mod messages;
mod nesting;
mod shuffle;
mod stages;
mod task;

pub use bridge::{Bridge, Cluster};
pub use driver::{drive, explain};
pub use messages::{Outcome, TaskSpec};
pub use stages::Traffic;
pub use task::run_task;

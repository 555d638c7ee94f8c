//! The command's verbs, and the plan that chains them.
//!
//! A [`Job`] is what the user asked for. [`Plan::new`] opens its inputs and binds its names to
//! columns, and [`Plan::run`] does the work. `flow` explains how rows move between the `verbs`.

pub mod aggregate;
pub mod cluster;
mod cpu_time;
mod destination;
mod emitter;
mod explain;
pub mod expr;
mod flow;
mod guarded;
mod job;
mod key;
mod missing;
mod monitor;
mod order_check;
mod packed;
mod plan;
mod planner;
mod rewrite;
mod runtime;
mod shape;
mod site;
mod verbs;

pub use cpu_time::CpuTime;
pub use job::{Destination, Job, Join, JoinKind, Pivot, Purpose, SampleSize, Source, Step, Window};
pub use monitor::{Figures, Monitor, Progress, Report};
pub use plan::Plan;
pub use shape::format_of;

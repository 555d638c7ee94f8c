//! Operators on pairs of a key and a value.

mod accumulators;
mod combine;
mod combiner;
mod group;
mod grouping;
mod join;
mod pairs;
mod partitioner;
mod side;
mod states;

pub use group::{Group, GroupIter};
pub use partitioner::{HashPartitioner, Partitioner, RangePartitioner};

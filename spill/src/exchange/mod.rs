//! The arithmetic of a shuffle between tasks: where to cut its keys, and when to merge its files
//! before they are read. It sees only samples and sizes, so it can run in a driver.

mod round;
mod sample;

pub use round::MergeRound;
pub use sample::{Sample, Samples};

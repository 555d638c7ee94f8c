//! One module for each verb, and the parts that several share.
//!
//! Each verb has a function that binds its arguments to the columns of a [`Stream`], and returns
//! the stream of its results.
//!
//! [`Stream`]: super::flow::Stream

pub mod columns;
pub mod count;
pub mod diff;
pub mod distinct;
mod expand;
pub mod filter;
mod first_keys;
pub mod freq;
pub mod group;
pub mod head;
pub mod head_by;
mod input_order;
pub mod join;
mod keyed;
pub mod nulls;
mod numberer;
#[cfg(feature = "parquet")]
pub mod parquet;
pub mod partition;
pub mod pivot;
mod reorder;
pub mod sample;
pub mod scan;
pub mod select;
pub mod sort;
pub mod split;
mod spooled;
pub mod summary;
mod transform;
pub mod unpivot;
pub mod window;
pub mod write;

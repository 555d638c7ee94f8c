//! One module for each verb, and the parts that several share.
//!
//! Each verb has a function that binds its arguments to the columns of a [`Stream`], and returns
//! the stream of its results.
//!
//! [`Stream`]: super::flow::Stream

pub mod count;
pub mod distinct;
pub mod filter;
mod first_keys;
pub mod group;
pub mod head;
pub mod join;
mod keyed;
pub mod nulls;
mod numberer;
mod reorder;
pub mod sample;
pub mod scan;
pub mod select;
pub mod sort;
pub mod split;
mod spooled;
mod transform;
pub mod write;

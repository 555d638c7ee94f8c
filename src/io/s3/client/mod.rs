//! Signed requests to one bucket.
//!
//! `object_store` builds and signs each request, and parses its answer. The transport is ours, so
//! that its buffers are bounded and a failure is a [`Fault`] that holds nothing of the request.
//! So are the retries, which cover whole operations, and so also an answer that is cut short.

mod bucket;
mod connector;
mod fault;
mod profile;
mod retry;
mod runtime;
mod settings;
mod transport;

pub use bucket::{Bucket, key_path};
pub use fault::Fault;
pub use retry::Retries;
pub use runtime::Task;
pub use transport::{StreamedBody, with_body};

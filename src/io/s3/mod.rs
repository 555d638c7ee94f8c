//! Objects in S3, and in servers that speak its protocol.
//!
//! `client` makes requests, on threads that start with the first one. `store` builds reads and
//! uploads from them, and blocks its callers as a file would. Without the feature `s3` no path
//! gives a `Location`, and `store` is only the names of its types.

#[cfg(feature = "s3")]
mod client;
mod location;
#[cfg_attr(not(feature = "s3"), path = "disabled.rs")]
mod store;

use overspill_spill::Engine;

use crate::error::Result;
pub(super) use location::Location;
pub use location::is_url;
pub(super) use store::{Object, Prefix, ReadAhead, Upload, remove_objects, remove_unfinished};

/// What a request holds beside its data: the buffers of HTTP and TLS, in both directions.
pub(crate) const REQUEST_MEMORY: usize = 192 << 10;

/// The client's code, threads and certificates, its idle connections, and a page of a listing.
const CLIENT_MEMORY: usize = 4 << 20;

/// Charges the client to the budget, once and for as long as `engine` lives. Call it between
/// stages.
pub fn reserve_client(engine: &Engine) -> Result<()> {
    Ok(engine.set_aside(CLIENT_MEMORY, "the S3 client")?)
}

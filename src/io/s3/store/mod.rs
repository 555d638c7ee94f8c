//! Objects to read and to write, behind calls that block.

mod object;
mod part;
mod prefix;
mod read_ahead;
mod unfinished;
mod upload;

pub use object::{Object, remove_objects};
pub use prefix::Prefix;
pub use read_ahead::ReadAhead;
pub use unfinished::remove_unfinished;
pub use upload::Upload;

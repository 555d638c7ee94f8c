//! The engine's operators against plain in-memory oracles, on sound and on failing disks.

#![allow(clippy::unwrap_used)]

mod disk;
mod faults;
mod jobs;
mod lists;
mod many_workers;
mod oracle;
mod resources;
mod run_files;
mod stages;

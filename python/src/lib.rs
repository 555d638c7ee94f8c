//! `overspill._native`: Python objects into the engine's run files, and back.
//!
//! A task hands its items to one of the functions in [`write`], which leaves a run file. Later
//! tasks iterate over a range of many such files through the classes in [`read`]. Everything runs
//! on the caller's thread, which holds the interpreter's lock. `_native.pyi` has the signatures.

mod combine;
mod error;
mod files;
mod hash;
mod key;
mod machine;
mod read;
mod record;
mod run_files;
mod sequence;
mod size;
mod value;
mod write;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        files::{FileReader, FileWriter, StagedFolder, file_size, list_files, remove_files},
        hash::portable_hash,
        key::NeedsComparison,
        machine::{default_resources, end_with_parent, parse_size, version},
        read::{Combined, Groups, Items, Joined, Pairs},
        run_files::{merge_files, merge_round},
        sequence::{SequenceReader, write_sequence},
        size::size_of_object,
        value::ResultIterable,
        write::{write_grouped, write_items, write_placed, write_sorted},
    };
}

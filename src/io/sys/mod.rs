//! Every call that differs between operating systems, each with a portable fallback.

mod code;
#[cfg(any(windows, test))]
mod console;
mod descriptors;
mod files;
mod pipes;
mod process;
mod replace;

pub use code::release_code;
pub use descriptors::{
    Descriptor, check_close, check_descriptor_path, inherited_output, only_inherited_descriptors,
    stdin_file, stdout,
};
pub use files::{
    create_private_folder, create_unnamed, is_regular, is_writable_disk, link, names_regular_file,
    start_write_back, sync,
};
pub use pipes::{grow_pipe, wait_readable};
pub use process::{
    Usage, address_space_limit, children_usage, free_eagerly, on_interrupt, peak_rss,
    physical_memory, survive_file_size_limit,
};
pub use replace::{check_replaceable, copy_access};

#[cfg(unix)]
fn checked(result: libc::c_int) -> std::io::Result<libc::c_int> {
    if result < 0 { Err(std::io::Error::last_os_error()) } else { Ok(result) }
}

//! Files and folders.

use std::fs::File;
use std::io;
use std::path::{Component, Path, Prefix};

#[cfg(target_os = "linux")]
use super::checked;

/// Whether `file` is a regular one. On Windows, the metadata of a pipe can say so too.
pub fn is_regular(file: &File) -> bool {
    #[cfg(windows)]
    {
        use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, GetFileType};
        let handle = std::os::windows::io::AsRawHandle::as_raw_handle(file);
        // SAFETY: `file` keeps the handle open.
        if unsafe { GetFileType(handle) } != FILE_TYPE_DISK {
            return false;
        }
    }
    file.metadata().is_ok_and(|metadata| metadata.is_file())
}

/// Whether `path` names a regular file. Unlike opening it, this does not disturb a named pipe.
pub fn names_regular_file(path: &Path) -> io::Result<bool> {
    // Windows opens a path to get its metadata. Its pipes are all under `\\.\pipe`.
    let is_pipe =
        |prefix| matches!(prefix, Prefix::DeviceNS(name) if name.eq_ignore_ascii_case("pipe"));
    match path.components().next() {
        Some(Component::Prefix(prefix)) if is_pipe(prefix.kind()) => Ok(false),
        _ => Ok(path.metadata()?.is_file()),
    }
}

/// Waits until all of `file` is on its disk.
pub fn sync(file: &File) -> io::Result<()> {
    let outcome = file.sync_all();
    // On macOS that also empties the drive's cache, which SMB and WebDAV shares refuse.
    #[cfg(target_vendor = "apple")]
    if let Err(error) = &outcome
        && matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOTTY | libc::EINVAL))
    {
        // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
        return super::checked(unsafe { libc::fsync(std::os::fd::AsRawFd::as_raw_fd(file)) })
            .map(drop);
    }
    outcome
}

/// Creates a file in `folder` that has no name until [`link`] gives it one, if the system can.
pub fn create_unnamed(folder: &Path) -> Option<File> {
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::fs::OpenOptionsExt;
        let file = File::options().write(true).custom_flags(libc::O_TMPFILE).open(folder).ok()?;
        Path::new(&proc_path(&file)).exists().then_some(file)
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = folder;
        None
    }
}

/// Names a file from [`create_unnamed`]. Fails if the name is taken.
pub fn link(file: &File, name: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        let (from, to) = (c_path(proc_path(file).as_ref())?, c_path(name)?);
        let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
        // SAFETY: both strings end in NUL and outlive the call.
        checked(unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) }).map(drop)
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = (file, name);
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Creates a folder that only its owner can enter.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::DirBuilderExt::mode(&mut std::fs::DirBuilder::new(), 0o700)
        .create(path);
    #[cfg(not(unix))]
    return std::fs::create_dir(path);
}

/// Starts moving what was written to `file` to the disk, without waiting for it to get there.
pub fn start_write_back(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
    unsafe {
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
        libc::sync_file_range(descriptor, 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}

/// Whether files can be created in `folder`, and take up disk there rather than memory.
pub fn is_writable_disk(folder: &Path) -> bool {
    #[cfg(target_os = "linux")]
    {
        const TMPFS: u32 = 0x0102_1994;
        const RAMFS: u32 = 0x8584_58f6;
        let Ok(folder) = c_path(folder) else { return false };
        // SAFETY: the string ends in NUL, and `statfs` is plain data that the call fills.
        unsafe {
            let mut info: libc::statfs = std::mem::zeroed();
            libc::access(folder.as_ptr(), libc::W_OK | libc::X_OK) == 0
                && libc::statfs(folder.as_ptr(), &mut info) == 0
                && ![TMPFS, RAMFS].contains(&(info.f_type as u32))
        }
    }
    #[cfg(not(target_os = "linux"))]
    folder.is_dir()
}

#[cfg(target_os = "linux")]
fn proc_path(file: &File) -> String {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file))
}

#[cfg(target_os = "linux")]
pub(super) fn c_path(path: &Path) -> io::Result<std::ffi::CString> {
    Ok(std::ffi::CString::new(path.as_os_str().as_encoded_bytes())?)
}

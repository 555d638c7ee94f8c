//! The standard streams, and paths such as `/dev/fd/3`.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[cfg(unix)]
use super::checked;

static ONLY_INHERITED: AtomicBool = AtomicBool::new(false);

/// A file that is written as the bytes come. A flush reports what closing it would.
pub struct Descriptor(pub File);

impl Write for Descriptor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        check_close(&self.0)
    }
}

/// Fails if closing `file` would. NFS and disk quotas may tell only then that a write was lost.
///
/// They tell it whenever a descriptor of the file is closed, so this closes a copy.
pub fn check_close(file: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        let copy = std::os::fd::IntoRawFd::into_raw_fd(file.try_clone()?);
        // SAFETY: nothing else owns the copy, and it is not used again.
        match checked(unsafe { libc::close(copy) }) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
            _ => Ok(()),
        }
    }
    #[cfg(not(unix))]
    {
        let _ = file;
        Ok(())
    }
}

/// Standard output, without the line buffer that would search every write for a newline.
pub fn stdout() -> Box<dyn Write + Send> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(Descriptor(descriptor.into()));
    }
    #[cfg(windows)]
    if io::IsTerminal::is_terminal(&io::stdout()) {
        return Box::new(super::console::Lossy::new(io::stdout()));
    } else if let Ok(handle) =
        std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()
    {
        return Box::new(Descriptor(handle.into()));
    }
    Box::new(io::stdout())
}

/// Standard input as a file of its own, without the standard library's buffer.
pub fn stdin_file() -> std::io::Result<File> {
    #[cfg(unix)]
    return Ok(std::os::fd::AsFd::as_fd(&std::io::stdin()).try_clone_to_owned()?.into());
    #[cfg(windows)]
    return Ok(std::os::windows::io::AsHandle::as_handle(&std::io::stdin())
        .try_clone_to_owned()?
        .into());
}

/// From now on, a path can name only a descriptor that this process was started with. The user of a
/// command knows no other, and the number may be that of one of our own files.
pub fn only_inherited_descriptors() {
    ONLY_INHERITED.store(true, Relaxed);
}

/// Fails if `path` names a descriptor that it [may not](only_inherited_descriptors).
pub fn check_descriptor_path(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    if let Some(number) = descriptor_of(path).filter(|_| ONLY_INHERITED.load(Relaxed)) {
        // All that we open is closed on `exec`, and what we have inherited was not.
        // SAFETY: the call takes no pointer, and fails on a descriptor that is not open.
        let flags = checked(unsafe { libc::fcntl(number, libc::F_GETFD) });
        if !flags.is_ok_and(|flags| flags & libc::FD_CLOEXEC == 0) {
            return Err(io::Error::other(format!("descriptor {number} is not open")));
        }
    }
    let _ = path;
    Ok(())
}

/// The descriptor of this process that a path such as `/dev/fd/1` stands for. Opening such a path
/// would lose the descriptor's position, and fails on a socket.
pub fn inherited_output(path: &Path) -> Option<io::Result<Descriptor>> {
    #[cfg(unix)]
    {
        let number = descriptor_of(path)?;
        // SAFETY: the call takes no pointer, and fails on a descriptor that is not open.
        let copy = || checked(unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0) });
        // SAFETY: the descriptor is new, so nothing else owns it.
        let own = |copy| Descriptor(unsafe { std::os::fd::FromRawFd::from_raw_fd(copy) });
        Some(check_descriptor_path(path).and_then(|()| copy()).map(own))
    }
    #[cfg(not(unix))]
    {
        let _ = path;
        None
    }
}

#[cfg(unix)]
fn descriptor_of(path: &Path) -> Option<libc::c_int> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    (path.parent()?.canonicalize().ok()? == Path::new("/dev/fd").canonicalize().ok()?)
        .then_some(number)
}

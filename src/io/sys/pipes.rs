//! Pipes.

use std::fs::File;
use std::time::Duration;

/// Waits for at most `timeout`, which is under a second, and says whether a read of `pipe` would
/// then return at once. On systems that cannot tell, this returns true at once, and the read blocks
/// instead.
pub fn wait_readable(pipe: &File, timeout: Duration) -> bool {
    #[cfg(unix)]
    {
        // On macOS, `poll` misses the end of a named pipe. But `select` takes only low descriptors.
        let ready = match std::os::fd::AsRawFd::as_raw_fd(pipe) {
            fd if (fd as usize) < libc::FD_SETSIZE => select(fd, timeout),
            _ if cfg!(target_vendor = "apple") => return true,
            fd => poll(fd, timeout),
        };
        super::checked(ready)
            .map_or_else(|it| it.kind() != std::io::ErrorKind::Interrupted, |count| count > 0)
    }
    #[cfg(not(unix))]
    {
        let _ = (pipe, timeout);
        true
    }
}

#[cfg(unix)]
fn select(fd: libc::c_int, timeout: Duration) -> libc::c_int {
    let mut timeout = libc::timeval { tv_sec: 0, tv_usec: timeout.subsec_micros() as _ };
    let none = std::ptr::null_mut();
    // SAFETY: zeros are an empty set, the descriptor is within it, and all outlive the call.
    unsafe {
        let mut wanted = std::mem::zeroed();
        libc::FD_SET(fd, &mut wanted);
        libc::select(fd + 1, &mut wanted, none, none, &mut timeout)
    }
}

#[cfg(unix)]
fn poll(fd: libc::c_int, timeout: Duration) -> libc::c_int {
    let mut wanted = libc::pollfd { fd, events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`, which outlives the call.
    unsafe { libc::poll(&mut wanted, 1, timeout.as_millis() as libc::c_int) }
}

/// Asks for a pipe buffer that holds a few chunks, so that its writer runs while they are parsed.
pub fn grow_pipe(pipe: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointer, and `pipe` keeps the descriptor open.
    unsafe {
        libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(pipe), libc::F_SETPIPE_SZ, 1 << 20);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = pipe;
}

#[test]
#[cfg(unix)]
fn either_call_reports_bytes_and_the_end_of_a_pipe() {
    use std::io::{Read, Write};

    for wait in [select, poll] {
        let (mut reader, mut writer) = std::io::pipe().unwrap();
        let fd = std::os::fd::AsRawFd::as_raw_fd(&reader);
        assert_eq!(wait(fd, Duration::from_millis(1)), 0);
        writer.write_all(b"x").unwrap();
        assert_eq!(wait(fd, Duration::ZERO), 1);
        reader.read_exact(&mut [0]).unwrap();
        drop(writer);
        assert_eq!(wait(fd, Duration::from_millis(999)), 1);
    }
}

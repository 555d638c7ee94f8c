//! Every call that differs between operating systems, each with a portable fallback.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::Path;

/// Standard output, without the line buffer that would search every write for a newline.
pub fn stdout() -> Box<dyn Write + Send> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(File::from(descriptor));
    }
    Box::new(io::stdout())
}

/// The descriptor of this process that a path such as `/dev/fd/1` stands for. Opening such a path
/// would lose the descriptor's position, and fails on a socket.
pub fn inherited_output(path: &Path) -> Option<io::Result<File>> {
    #[cfg(unix)]
    {
        let number: libc::c_int = path.file_name()?.to_str()?.parse().ok()?;
        if path.parent()?.canonicalize().ok()? != Path::new("/dev/fd").canonicalize().ok()? {
            return None;
        }
        // SAFETY: the call takes no pointer, and fails on a descriptor that is not open.
        let copy = checked(unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0) });
        // SAFETY: the descriptor is new, so nothing else owns it.
        Some(copy.map(|copy| unsafe { std::os::fd::FromRawFd::from_raw_fd(copy) }))
    }
    #[cfg(not(unix))]
    {
        let _ = path;
        None
    }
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

/// Gives `file` the permissions of `old`, and its owner and group as far as that is allowed.
pub fn copy_access(old: &Metadata, file: &File) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    // This fails only on file systems that have no permissions, so the error is ignored.
    let _ = file.set_permissions(old.permissions());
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

/// The bytes of RAM in this machine.
pub fn physical_memory() -> Option<u64> {
    #[cfg(unix)]
    {
        // SAFETY: the call takes no pointer.
        let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
        setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
    }
    #[cfg(windows)]
    {
        let mut kib = 0;
        // SAFETY: the pointer is to a live integer of the size that the call writes.
        (unsafe { windows::GetPhysicallyInstalledSystemMemory(&mut kib) } != 0).then(|| kib << 10)
    }
}

/// The most memory that this process has had resident, in bytes.
pub fn peak_rss() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        // Not `getrusage`: its figure starts at that of the program that launched this one.
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    }
    #[cfg(all(unix, not(target_os = "linux")))]
    {
        let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
        Some(u64::try_from(usage(libc::RUSAGE_SELF)?.ru_maxrss).ok()? * unit)
    }
    #[cfg(not(unix))]
    None
}

/// What some processes have used.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// Processor time, the kernel's included.
    pub cpu_seconds: f64,
    /// The bytes that came from a disk rather than from the page cache, where that is counted.
    pub disk_reads: Option<u64>,
}

/// The usage of all child processes that have ended and been waited for.
pub fn children_usage() -> Option<Usage> {
    #[cfg(unix)]
    {
        let usage = usage(libc::RUSAGE_CHILDREN)?;
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        let counted = cfg!(target_os = "linux") && Path::new("/proc/self/io").exists();
        Some(Usage {
            cpu_seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
            disk_reads: counted.then_some(usage.ru_inblock as u64 * 512),
        })
    }
    #[cfg(not(unix))]
    None
}

/// Makes the process that `command` starts end with the calling thread, where that is possible.
pub fn end_with_parent(command: &mut std::process::Command) {
    #[cfg(target_os = "linux")]
    // SAFETY: the closure makes one system call, which is allowed between fork and exec.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM as libc::c_ulong);
            Ok(())
        });
    }
    #[cfg(not(target_os = "linux"))]
    let _ = command;
}

/// Makes the allocator return freed buffers to the system at once.
pub fn free_eagerly() {
    // Left alone, glibc raises both thresholds to the size of the largest buffer freed so far.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take no pointer, and only change how later allocations are served.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 10);
    }
}

/// Makes a write past `ulimit -f` fail, where it would end the process without a word.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Calls `last_act` on a thread of its own when the process is told to end, and then ends it.
#[cfg(unix)]
pub fn on_interrupt(last_act: fn()) -> io::Result<()> {
    use std::io::Read;
    use std::os::fd::IntoRawFd;
    use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

    // A handler may neither lock nor allocate, so it only passes the signal down a pipe.
    static PIPE: AtomicI32 = AtomicI32::new(-1);
    extern "C" fn forward(signal: libc::c_int) {
        // SAFETY: `write` may be called in a handler, and the byte outlives the call.
        unsafe { libc::write(PIPE.load(SeqCst), [signal as u8].as_ptr().cast(), 1) };
    }

    let (mut reader, writer) = io::pipe()?;
    std::thread::Builder::new().name("overspill-signal".into()).spawn(move || {
        let mut signal = [0];
        if reader.read_exact(&mut signal).is_ok() {
            last_act();
            let signal = libc::c_int::from(signal[0]);
            // SAFETY: the calls take no pointer. Dying of the signal tells a shell to stop its
            // script; only the first process of a container survives it.
            unsafe {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
                libc::_exit(128 + signal);
            }
        }
    })?;
    PIPE.store(writer.into_raw_fd(), SeqCst);
    for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
        // SAFETY: `forward` does only what a handler may. A signal that was ignored, as under
        // `nohup`, stays so.
        unsafe {
            if libc::signal(signal, libc::SIG_IGN) != libc::SIG_IGN {
                libc::signal(signal, forward as *const () as libc::sighandler_t);
            }
        }
    }
    Ok(())
}

/// Calls `last_act` on a thread of its own when the process is told to end, and then ends it.
#[cfg(windows)]
pub fn on_interrupt(last_act: fn()) -> io::Result<()> {
    static LAST_ACT: std::sync::OnceLock<fn()> = std::sync::OnceLock::new();
    extern "system" fn handle(_event: u32) -> i32 {
        LAST_ACT.get().inspect(|last_act| last_act());
        // Zero passes the event on to the default handler, which ends the process.
        0
    }
    LAST_ACT.get_or_init(|| last_act);
    // SAFETY: `handle` has the signature that the system calls, and lives for ever.
    match unsafe { windows::SetConsoleCtrlHandler(handle, 1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

#[cfg(windows)]
mod windows {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        pub fn GetPhysicallyInstalledSystemMemory(kib: *mut u64) -> i32;
        pub fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }
}

#[cfg(unix)]
fn usage(who: libc::c_int) -> Option<libc::rusage> {
    // SAFETY: `rusage` is plain data that the call fills.
    unsafe {
        let mut usage = std::mem::zeroed();
        (libc::getrusage(who, &mut usage) == 0).then_some(usage)
    }
}

#[cfg(unix)]
fn checked(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

#[cfg(target_os = "linux")]
fn proc_path(file: &File) -> String {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file))
}

#[cfg(target_os = "linux")]
fn c_path(path: &Path) -> io::Result<std::ffi::CString> {
    Ok(std::ffi::CString::new(path.as_os_str().as_encoded_bytes())?)
}

/// Standard input as a file of its own, without the standard library's buffer.
pub(crate) fn stdin_file() -> std::io::Result<std::fs::File> {
    #[cfg(unix)]
    return Ok(std::os::fd::AsFd::as_fd(&std::io::stdin()).try_clone_to_owned()?.into());
    #[cfg(windows)]
    return Ok(std::os::windows::io::AsHandle::as_handle(&std::io::stdin())
        .try_clone_to_owned()?
        .into());
}

/// Waits for at most `timeout`, and says whether a read of `pipe` would then return at once. On
/// systems that cannot tell, this returns true at once, and the read blocks instead.
pub(crate) fn wait_readable(pipe: &std::fs::File, timeout: std::time::Duration) -> bool {
    #[cfg(unix)]
    {
        let fd = std::os::fd::AsRawFd::as_raw_fd(pipe);
        let mut wanted = libc::pollfd { fd, events: libc::POLLIN, revents: 0 };
        // SAFETY: the pointer is to one `pollfd`, which outlives the call.
        match unsafe { libc::poll(&mut wanted, 1, timeout.as_millis() as libc::c_int) } {
            -1 => std::io::Error::last_os_error().kind() != std::io::ErrorKind::Interrupted,
            ready => ready > 0,
        }
    }
    #[cfg(not(unix))]
    {
        let _ = (pipe, timeout);
        true
    }
}

/// Asks for a pipe buffer that holds a few chunks, so that its writer runs while they are parsed.
pub(crate) fn grow_pipe(pipe: &std::fs::File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointer, and `pipe` keeps the descriptor open.
    unsafe {
        libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(pipe), libc::F_SETPIPE_SZ, 1 << 20);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = pipe;
}

//! This process: its memory, its signals and its children.

use std::io;

/// The bytes of RAM that the system can use.
pub fn physical_memory() -> Option<u64> {
    #[cfg(unix)]
    {
        // SAFETY: the call takes no pointer.
        let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
        setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
    }
    #[cfg(windows)]
    {
        use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
        let mut status =
            MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
        // SAFETY: the pointer is to a live value of the type that the call fills.
        (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status.ullTotalPhys)
    }
}

/// The lower of `ulimit -v` and `ulimit -d` in bytes, if either is set.
pub fn address_space_limit() -> Option<u64> {
    #[cfg(unix)]
    {
        let limit = |resource| {
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            // SAFETY: the pointer is to a live value of the type that the call fills.
            let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
            (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
        };
        [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit).min()
    }
    #[cfg(not(unix))]
    None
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
    #[cfg(windows)]
    {
        use windows_sys::Win32::System::ProcessStatus::{
            K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS,
        };
        use windows_sys::Win32::System::Threading::GetCurrentProcess;
        let (mut counters, len) =
            (PROCESS_MEMORY_COUNTERS::default(), size_of::<PROCESS_MEMORY_COUNTERS>());
        // SAFETY: the pointer is to a live value of the type and the length that the call fills.
        let is_known =
            unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, len as u32) } != 0;
        is_known.then_some(counters.PeakWorkingSetSize as u64)
    }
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
        let counted = cfg!(target_os = "linux") && std::path::Path::new("/proc/self/io").exists();
        Some(Usage {
            cpu_seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
            disk_reads: counted.then_some(usage.ru_inblock as u64 * 512),
        })
    }
    #[cfg(not(unix))]
    None
}

/// Makes the allocator return freed buffers to the system at once.
pub fn free_eagerly() {
    // Left alone, glibc raises both thresholds to the size of the largest buffer freed so far.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take no pointer, and only change how later allocations are served.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 10);
        // Each further arena would take 64 MiB of address space, touched or not.
        if address_space_limit().is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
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
    match unsafe { windows_sys::Win32::System::Console::SetConsoleCtrlHandler(Some(handle), 1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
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

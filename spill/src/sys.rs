//! Every call that differs between operating systems or processors, each with a portable fallback.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::time::Duration;

#[cfg(windows)]
use windows_sys::Win32::{
    Foundation::{FILETIME, HANDLE},
    System::Threading as threading,
};

/// Reads at `offset` without using the file's cursor. May read less than asked, but goes on
/// after a signal.
pub fn read_at(file: &File, buf: &mut [u8], offset: u64) -> io::Result<usize> {
    loop {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, buf, offset);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, buf, offset);
        if !read.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
            return read;
        }
    }
}

/// Writes at `offset` without using the file's cursor. May write less than asked.
pub(crate) fn write_at(file: &File, buf: &[u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::write_at(file, buf, offset);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_write(file, buf, offset);
}

/// Takes away all access to `file` but its owner's.
pub(crate) fn make_private(file: &File) {
    // File systems without modes, such as FAT, refuse. The file has no name there either.
    #[cfg(unix)]
    let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
    #[cfg(not(unix))]
    let _ = file;
}

/// Gives a stretch of `file` back to the file system, where that is possible.
pub(crate) fn punch_hole(file: &File, offset: u64, len: usize) {
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    {
        let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
        let fd = std::os::fd::AsRawFd::as_raw_fd(file);
        // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
        unsafe { libc::fallocate(fd, mode, offset as i64, len as i64) };
    }
    #[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
    let _ = (file, offset, len);
}

/// The unit in which memory becomes resident.
pub(crate) fn page_size() -> usize {
    const USUAL: usize = 4 << 10;
    #[cfg(unix)]
    // SAFETY: the call takes no pointer.
    return usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(USUAL);
    #[cfg(not(unix))]
    return USUAL;
}

/// Asks for huge pages in a stretch of `map`, or rules them out.
pub(crate) fn advise_huge_pages(map: &memmap2::MmapMut, stretch: Range<usize>, are_wanted: bool) {
    #[cfg(target_os = "linux")]
    {
        let advice =
            if are_wanted { memmap2::Advice::HugePage } else { memmap2::Advice::NoHugePage };
        let _ = map.advise_range(advice, stretch.start, stretch.len());
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (map, stretch, are_wanted);
}

/// Returns freed heap memory to the system. Until then it counts as resident.
pub(crate) fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` is thread-safe and touches only memory that is already free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The processor time of the calling thread so far, the kernel's included.
pub fn thread_cpu_time() -> Option<Duration> {
    #[cfg(unix)]
    return read_clock(libc::CLOCK_THREAD_CPUTIME_ID);
    #[cfg(windows)]
    return read_clock(threading::GetCurrentThread, threading::GetThreadTimes);
}

/// The same for all threads of this process.
pub fn process_cpu_time() -> Option<Duration> {
    #[cfg(unix)]
    return read_clock(libc::CLOCK_PROCESS_CPUTIME_ID);
    #[cfg(windows)]
    return read_clock(threading::GetCurrentProcess, threading::GetProcessTimes);
}

#[cfg(unix)]
fn read_clock(clock: libc::clockid_t) -> Option<Duration> {
    // SAFETY: `timespec` is plain data that the call fills.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        (libc::clock_gettime(clock, &mut time) == 0).then_some(time)?
    };
    Some(Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec.try_into().ok()?))
}

#[cfg(windows)]
fn read_clock(current: unsafe extern "system" fn() -> HANDLE, read: ReadTimes) -> Option<Duration> {
    let [mut created, mut ended, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: the handle is that of the caller, and the pointers are to live values.
    let is_known =
        unsafe { read(current(), &mut created, &mut ended, &mut kernel, &mut user) } != 0;
    let ticks =
        |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    is_known.then(|| Duration::from_nanos(100 * (ticks(kernel) + ticks(user))))
}

#[cfg(windows)]
type ReadTimes = unsafe extern "system" fn(
    HANDLE,
    *mut FILETIME,
    *mut FILETIME,
    *mut FILETIME,
    *mut FILETIME,
) -> i32;

/// Starts loading `bytes[at]` into the cache.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch is a hint that never faults.
    unsafe {
        let address = bytes.as_ptr().wrapping_add(at);
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = (bytes, at);
}

//! What this machine offers: memory, cores and a place for spill files.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs, io};

use super::output::Scratch;
pub use super::sys::{Usage, children_usage, peak_rss, release_code};
use super::{s3, sys};

const SMALLEST_DEFAULT: u64 = 32 << 20;

/// The memory assumed of a system that does not say what it has.
const ASSUMED_MEMORY: u64 = 4 << 30;

/// Tells a process of the command that its standard input is a pipe that only its parent holds.
const HAS_PARENT: &str = "OVERSPILL_ENDS_WITH_INPUT";

/// The bytes of RAM, or the container's limit if that is lower.
pub fn total_memory() -> u64 {
    let ram = sys::physical_memory().unwrap_or(ASSUMED_MEMORY);
    container_limit(Path::new("/")).map_or(ram, |limit| limit.min(ram))
}

/// A quarter of [`total_memory`], or of `ulimit -v` if that is lower, and at least 32 MiB.
pub fn default_memory() -> usize {
    let addressable = (usize::MAX / 4) as u64;
    let usable = total_memory().min(sys::address_space_limit().unwrap_or(u64::MAX));
    (usable / 4).clamp(SMALLEST_DEFAULT, addressable) as usize
}

/// The cores that this process may use.
pub fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The processor's name, where the system gives it.
pub fn processor() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let (_, name) = info.lines().find(|line| line.starts_with("model name"))?.split_once(':')?;
    Some(name.trim().to_owned())
}

/// `TMPDIR`, else a temporary folder on a disk: spilling to tmpfs would only move data to other
/// memory.
pub fn default_tmp_dir() -> PathBuf {
    if let Some(chosen) = env::var_os("TMPDIR").filter(|chosen| !chosen.is_empty()) {
        return chosen.into();
    }
    let usual = if cfg!(target_os = "linux") { "/tmp".into() } else { env::temp_dir() };
    let on_disk = [&usual, Path::new("/var/tmp")].into_iter().find(|f| sys::is_writable_disk(f));
    on_disk.unwrap_or(&usual).to_owned()
}

/// Sets up signals, descriptors and the allocator. They belong to the whole process, so only the command calls
/// this, first of all.
pub fn prepare_process() {
    sys::free_eagerly();
    sys::only_inherited_descriptors();
    sys::survive_file_size_limit();
    // Without the handler an interrupt still ends the job, and the target is still never partial.
    let _ = sys::on_interrupt(remove_unfinished);
    if env::var_os(HAS_PARENT).is_some() {
        let _ = std::thread::Builder::new().spawn(|| {
            let _ = io::Read::read_exact(&mut io::stdin(), &mut [0]);
            remove_unfinished();
            std::process::exit(1);
        });
    }
}

/// Runs `command`, which starts this same program, and returns its status and its standard error.
/// The child ends if this process does, even by a kill, since its standard input is then closed.
pub fn run_child(command: &mut Command) -> io::Result<Output> {
    command.env(HAS_PARENT, "1").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn()?;
    let _held_open = child.stdin.take();
    child.wait_with_output()
}

/// Removes temporary files and unfinished uploads, for a process that is about to end. Other threads
/// can make none afterwards.
pub fn remove_unfinished() {
    Scratch::remove_all();
    s3::remove_unfinished();
}

/// The lowest memory limit on this process's control group or any above it, in the file system
/// under `root`.
fn container_limit(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = fs::read(root.join("proc/self/mountinfo")).ok()?;
    let mounts = String::from_utf8_lossy(&mounts);
    mounts.lines().filter_map(|mount| limit_in_mount(root, mount, &groups)).min()
}

/// `mount` is a line of `mountinfo`: `ID PARENT DEVICE TOP POINT ... - TYPE SOURCE OPTIONS`.
fn limit_in_mount(root: &Path, mount: &str, groups: &str) -> Option<u64> {
    let (place, file_system) = mount.split_once(" - ")?;
    let lists = |list: &str, item| list.split(',').any(|listed| listed == item);
    // Above `memory.high` a process is not killed, but is slowed to a crawl.
    let (controller, files): (_, &[&str]) = match file_system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => ("", &["memory.max", "memory.high"]),
        ["cgroup", _, options] if lists(options, "memory") => {
            ("memory", &["memory.limit_in_bytes"])
        }
        _ => return None,
    };
    let group = groups.lines().find_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        lists(controllers, controller).then_some(Path::new(group))
    })?;
    let mut place = place.split(' ').skip(3).map(|path| path.replace("\\040", " "));
    let (top, point) = (place.next()?, root.join(place.next()?.trim_start_matches('/')));
    // A container sees only its own part of the tree, which starts at `top`.
    let below = group.strip_prefix(top).unwrap_or(Path::new(""));
    below
        .ancestors()
        .flat_map(|group| files.iter().map(move |file| group.join(file)))
        .filter_map(|file| fs::read_to_string(point.join(file)).ok())
        .filter_map(|limit| limit.trim().parse().ok())
        .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    const V2: &str = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";
    const V1: &str = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /cg/memory rw - cgroup cgroup rw,memory\n";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let process = [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)];
        for (path, text) in process.iter().chain(files) {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        container_limit(root.path())
    }

    #[test]
    fn version_2_takes_the_lowest_limit_on_the_way_up() {
        let files = [
            ("cg/a/memory.max", "900\n"),
            ("cg/a/b/memory.max", "500\n"),
            ("cg/a/b/c/memory.max", "max\n"),
            ("cg/other/memory.max", "7\n"),
        ];
        assert_eq!(limit("0::/a/b/c\n", V2, &files), Some(500));
        assert_eq!(limit("0::/a\n", V2, &files), Some(900));
        assert_eq!(limit("0::/\n", V2, &files), None);
        assert_eq!(limit("0::/\n", V2, &[("cg/memory.max", "64\n")]), Some(64));
        let with_high = [("cg/a/memory.high", "300\n"), ("cg/a/b/memory.high", "max\n"), files[1]];
        assert_eq!(limit("0::/a/b\n", V2, &with_high), Some(300));
    }

    #[test]
    fn version_1_follows_the_memory_controller() {
        let files = [
            ("cg/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/memory/job/memory.limit_in_bytes", "300\n"),
            ("cg/memory/job/step/memory.limit_in_bytes", "800\n"),
            ("cg/memory/other/memory.limit_in_bytes", "7\n"),
        ];
        let groups = "5:cpu:/other\n4:memory:/job/step\n0::/\n";
        assert_eq!(limit(groups, &format!("{V1}{V2}"), &files), Some(300));
    }

    #[test]
    fn a_container_may_see_only_its_own_group() {
        let mounts = "36 32 0:33 /docker/f00 /cg/memory ro - cgroup cgroup rw,memory\n";
        let files = [("cg/memory/memory.limit_in_bytes", "256\n")];
        assert_eq!(limit("4:memory:/docker/f00\n", mounts, &files), Some(256));
    }

    #[test]
    fn nonsense_sets_no_limit() {
        assert_eq!(limit("what", "is - this", &[]), None);
        assert_eq!(limit("0::/\n", V2, &[("cg/memory.max", "lots")]), None);
    }

    #[test]
    #[cfg(unix)]
    fn peak_rss_covers_memory_that_was_touched() {
        let touched = std::hint::black_box(vec![1u8; 48 << 20]);
        assert!((touched.len() as u64..total_memory()).contains(&peak_rss().unwrap()));
    }
}

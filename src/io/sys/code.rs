//! Keeps the program's own code from taking much of the resident memory.

/// Takes the program's code and constants out of the resident memory. What is used again is mapped
/// again.
pub fn release_code() {
    #[cfg(target_os = "linux")]
    linux::release_code();
}

#[cfg(target_os = "linux")]
mod linux {
    use std::ops::Range;
    use std::sync::LazyLock;

    /// The most code that one fault maps. Left alone, the kernel maps all that the page cache holds
    /// in one piece, which can be megabytes. It never maps past a change of advice.
    const STRIPE: usize = 32 << 10;

    static CODE: LazyLock<Vec<Range<usize>>> = LazyLock::new(|| {
        let mappings = find_code();
        for pages in &mappings {
            for start in pages.clone().step_by(2 * STRIPE) {
                advise(start..pages.end.min(start + STRIPE), libc::MADV_RANDOM);
            }
        }
        mappings
    });

    pub fn release_code() {
        CODE.iter().for_each(|pages| advise(pages.clone(), libc::MADV_DONTNEED));
    }

    fn advise(pages: Range<usize>, advice: libc::c_int) {
        // SAFETY: these pages map a file and were never written, so they come back the same.
        unsafe { libc::madvise(pages.start as *mut _, pages.len(), advice) };
    }

    /// The mapping that has this code, and the first one of the same file. That has its constants,
    /// and the table that the loader reads only once. Later ones were written by the loader.
    fn find_code() -> Vec<Range<usize>> {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
        let address = |hex| usize::from_str_radix(hex, 16).ok();
        let mut constants = None;
        for line in maps.lines() {
            let words: Vec<_> = line.split_whitespace().collect();
            let [range, access, offset, _, _, path, ..] = words[..] else { continue };
            let range = range.split_once('-').and_then(|(a, b)| Some(address(a)?..address(b)?));
            let Some(range) = range.filter(|_| path.starts_with('/')) else { continue };
            if access == "r--p" && address(offset) == Some(0) {
                constants = Some((range, path));
            } else if access == "r-xp" && range.contains(&(find_code as *const ()).addr()) {
                let constants = constants.filter(|it| it.1 == path).map(|it| it.0);
                return constants.into_iter().chain([range]).collect();
            }
        }
        Vec::new()
    }
}

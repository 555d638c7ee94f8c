//! Large buffers, taken straight from the system.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::error::{Error, Result};
use crate::sys;

/// The size of the only huge pages that are used, and so the most that one touched byte can make
/// resident.
pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Whether huge pages have that size. One spans as many pages as a page has room for addresses, so
/// with ARM's pages of 16 or 64 KiB it has 32 or 512 MiB.
fn are_huge_pages_usable(page_size: usize) -> bool {
    page_size * (page_size / size_of::<u64>()) == HUGE_PAGE
}

/// A zeroed buffer of fixed length that bypasses the allocator.
///
/// A page becomes resident when it is first touched, so a large buffer costs nothing until it is
/// used, and every page leaves the process on drop. The owner charges it to a budget.
pub struct Pages(MmapMut);

impl Pages {
    /// Maps `len` bytes, aligned to a page.
    pub fn new(len: usize) -> Result<Pages> {
        let map =
            MmapMut::map_anon(len).map_err(|source| Error::System { what: "memory", source })?;
        if !are_huge_pages_usable(sys::page_size()) {
            sys::advise_huge_pages(&map, 0..len, false);
        }
        Ok(Pages(map))
    }

    /// Like [`new`](Pages::new), in huge pages apart from `margin` bytes at each end. They save
    /// faults and misses of the TLB. A job that stays in the margins does not pay for clearing one.
    pub(crate) fn huge(len: usize, margin: usize) -> Result<Pages> {
        let pages = Pages::new(len)?;
        if len >= 2 * margin + HUGE_PAGE && are_huge_pages_usable(sys::page_size()) {
            sys::advise_huge_pages(&pages.0, margin..len - margin, true);
        }
        Ok(pages)
    }
}

impl Deref for Pages {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Pages {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

#[test]
fn only_pages_of_four_kibibytes_have_usable_huge_pages() {
    assert_eq!([4 << 10, 16 << 10, 64 << 10].map(are_huge_pages_usable), [true, false, false]);
}

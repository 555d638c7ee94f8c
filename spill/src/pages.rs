//! Large buffers, taken straight from the system.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::error::{Error, Result};
use crate::sys;

/// The size of a huge page, and so the most that one touched byte can make resident.
pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// A zeroed buffer of fixed length that bypasses the allocator.
///
/// A page becomes resident when it is first touched, so a large buffer costs nothing until it is
/// used, and every page leaves the process on drop. The owner charges it to a budget.
pub struct Pages(MmapMut);

impl Pages {
    /// Maps `len` bytes, aligned to a page.
    pub fn new(len: usize) -> Result<Pages> {
        let map = MmapMut::map_anon(len);
        Ok(Pages(map.map_err(|source| Error::System { what: "memory", source })?))
    }

    /// Like [`new`](Pages::new), in huge pages apart from `margin` bytes at each end. A job
    /// that stays in the margins does not pay for clearing a huge page.
    pub(crate) fn huge(len: usize, margin: usize) -> Result<Pages> {
        let pages = Pages::new(len)?;
        if len >= 2 * margin + HUGE_PAGE {
            sys::prefer_huge_pages(&pages.0, margin, len - 2 * margin);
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

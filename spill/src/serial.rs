//! The processor time of the sections that only one worker can be in at a time.
//!
//! Their share of all processor time says how many cores a job could use, and can be measured on a
//! machine with few.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::sys::thread_cpu_time;

/// A kind of work that only one worker can do at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    /// Decompressing the earliest unfinished input, or cutting it into pieces.
    Input,
    /// Choosing the next range of keys in a merge.
    Ranges,
    /// A step that takes its pieces [in turn](crate::Turns).
    Turns,
    /// Passing on the output, in order.
    Output,
}

impl Section {
    /// Each of them, with its name.
    pub const ALL: [(Section, &str); 4] = [
        (Section::Input, "input"),
        (Section::Ranges, "ranges"),
        (Section::Turns, "turns"),
        (Section::Output, "output"),
    ];
}

/// The time that the workers of an engine have spent in each [`Section`].
#[derive(Default)]
pub struct SerialTimes(OnceLock<[AtomicU64; Section::ALL.len()]>);

impl SerialTimes {
    /// Starts counting. That is off at first, since reading the clock is a system call.
    pub fn enable(&self) {
        self.0.get_or_init(Default::default);
    }

    /// The time in `section` so far, if it is being counted.
    pub fn of(&self, section: Section) -> Option<Duration> {
        Some(Duration::from_nanos(self.0.get()?[section as usize].load(Relaxed)))
    }
}

/// Times the sections of one worker. A section inside another counts as part of the outer one.
pub(crate) struct SerialClock<'a> {
    times: &'a SerialTimes,
    depth: Cell<u32>,
    /// The outermost section, and the thread's processor time at its start.
    open: Cell<Option<(Section, Duration)>>,
}

/// Ends a section when it is dropped.
#[must_use = "dropping it ends the section"]
pub struct InSection<'a>(&'a SerialClock<'a>);

impl<'a> SerialClock<'a> {
    pub fn new(times: &'a SerialTimes) -> SerialClock<'a> {
        SerialClock { times, depth: Cell::new(0), open: Cell::new(None) }
    }

    pub fn enter(&self, section: Section) {
        if self.depth.replace(self.depth.get() + 1) == 0 && self.times.0.get().is_some() {
            self.open.set(thread_cpu_time().map(|now| (section, now)));
        }
    }

    pub fn leave(&self) {
        self.depth.set(self.depth.get().saturating_sub(1));
        if self.depth.get() == 0
            && let Some(((section, began), totals)) = self.open.take().zip(self.times.0.get())
        {
            let spent = thread_cpu_time().unwrap_or_default().saturating_sub(began);
            totals[section as usize].fetch_add(spent.as_nanos() as u64, Relaxed);
        }
    }

    pub fn section(&self, section: Section) -> InSection<'_> {
        self.enter(section);
        InSection(self)
    }
}

/// A worker that fails, or has enough, never ends the turn that it has.
impl Drop for SerialClock<'_> {
    fn drop(&mut self) {
        self.depth.set(1);
        self.leave();
    }
}

impl Drop for InSection<'_> {
    fn drop(&mut self) {
        self.0.leave();
    }
}

//! Keeps the message about the earliest place in the input, in whatever order workers report them.

use std::sync::Mutex;

use overspill_spill::lock;

/// The earliest message so far, with its place in the input.
#[derive(Default)]
pub(super) struct Earliest<P = u64>(Mutex<Option<(P, String)>>);

impl<P: Ord> Earliest<P> {
    /// Keeps the text for `place`, if no earlier or equal place has one.
    pub fn offer(&self, place: P, text: impl FnOnce() -> String) {
        let mut kept = lock(&self.0);
        if kept.as_ref().is_none_or(|(earlier, _)| place < *earlier) {
            *kept = Some((place, text()));
        }
    }

    /// The same for a text that another process [got](Earliest::get), if it got one.
    pub fn adopt(&self, place: P, text: Option<String>) {
        if let Some(text) = text {
            self.offer(place, || text);
        }
    }

    /// The message with its place.
    pub fn placed(&self) -> Option<(P, String)>
    where
        P: Clone,
    {
        lock(&self.0).clone()
    }

    pub fn get(&self) -> Option<String> {
        lock(&self.0).as_ref().map(|(_, text)| text.clone())
    }
}

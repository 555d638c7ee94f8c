//! The two ways in which a table holds accumulators: as their bytes, or as handles.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::Arc;

use overspill_spill::{self as spill, Combine, Engine};

use super::accumulators::{Combiner, SizeEstimate, StateSizer};
use crate::codec::{Encoder, decode_value};
use crate::error::{Error, Result};

/// The size of a page of [`Handles`].
const PAGE: usize = 16 << 10;

/// Merges accumulators that lie in a table as their archives.
pub(super) struct Archived<V, C> {
    combiner: Arc<C>,
    encoder: Encoder,
    value: PhantomData<fn(V)>,
}

/// Keeps accumulators as they are, and gives a table their numbers.
///
/// They lie in pages in the order of their numbers. A spill takes out all but the newest, so pages
/// leave from the front and none stays nearly empty.
pub(super) struct Handles<'a, V, C: Combiner<V>> {
    combiner: &'a C,
    pages: VecDeque<Page<C::State>>,
    first_page: u64,
    next: u64,
    held: usize,
    sizer: StateSizer,
    /// Holds the archive of the accumulator that was exported last.
    exporter: Option<Encoder>,
}

struct Page<S> {
    slots: Vec<Option<(S, SizeEstimate)>>,
    live: usize,
}

impl<V, C: Combiner<V>> Archived<V, C> {
    pub fn new(combiner: Arc<C>) -> Archived<V, C> {
        Archived { combiner, encoder: Encoder::default(), value: PhantomData }
    }

    #[inline]
    fn merge(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> Result<()> {
        self.encoder.append(&self.combiner.merge(decode_value(a)?, decode_value(b)?), out)
    }
}

impl<V, C: Combiner<V>> Combine for Archived<V, C> {
    #[inline]
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> spill::Result<()> {
        self.merge(a, b, out).map_err(Error::through_engine)
    }
}

impl<'a, V, C: Combiner<V>> Handles<'a, V, C> {
    const SLOT: usize = size_of::<Option<(C::State, SizeEstimate)>>();
    const PER_PAGE: u64 = PAGE.div_ceil(Self::SLOT) as u64;

    pub fn new(combiner: &'a C, engine: &Engine) -> Self {
        let (pages, sizer) = (VecDeque::new(), StateSizer::new(engine));
        Handles { combiner, pages, first_page: 0, next: 0, held: 0, sizer, exporter: None }
    }

    /// Makes an accumulator of `value`, and returns its handle.
    pub fn create(&mut self, value: V) -> Result<[u8; 8]> {
        self.exporter = None;
        if self.next.is_multiple_of(Self::PER_PAGE) {
            let slots = Vec::with_capacity(Self::PER_PAGE as usize);
            self.pages.push_back(Page { slots, live: 0 });
        }
        self.pages.back_mut().into_iter().for_each(|page| page.slots.push(None));
        self.next += 1;
        let (state, mut size) = (self.combiner.create(value), SizeEstimate::default());
        self.sizer.update(&state, &mut size)?;
        self.put(self.next - 1, state, size);
        Ok((self.next - 1).to_le_bytes())
    }

    /// Takes `value` into the accumulator with this number.
    pub fn add(&mut self, number: u64, value: V) -> Result<()> {
        let (state, mut size) = self.take(number);
        let state = self.combiner.add(state, value);
        self.sizer.update(&state, &mut size)?;
        self.put(number, state, size);
        Ok(())
    }

    fn place(&mut self, number: u64) -> (&mut Page<C::State>, usize) {
        let page = (number / Self::PER_PAGE - self.first_page) as usize;
        (&mut self.pages[page], (number % Self::PER_PAGE) as usize)
    }

    fn put(&mut self, number: u64, state: C::State, size: SizeEstimate) {
        self.held += Self::SLOT + size.heap;
        let (page, slot) = self.place(number);
        (page.slots[slot], page.live) = (Some((state, size)), page.live + 1);
    }

    fn take(&mut self, number: u64) -> (C::State, SizeEstimate) {
        let (page, slot) = self.place(number);
        let taken = page.slots[slot].take().expect("a table holds each handle once");
        page.live -= 1;
        self.held -= Self::SLOT + taken.1.heap;
        taken
    }
}

/// The number in a handle.
pub(super) fn number_of(handle: &[u8]) -> u64 {
    handle.first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

impl<V, C: Combiner<V>> Combine for Handles<'_, V, C> {
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> spill::Result<()> {
        let ((x, x_size), (y, y_size)) = (self.take(number_of(a)), self.take(number_of(b)));
        self.put(number_of(a), self.combiner.merge(x, y), x_size.plus(y_size));
        out.extend_from_slice(a);
        Ok(())
    }

    fn export<'s>(&'s mut self, handle: &'s [u8]) -> spill::Result<&'s [u8]> {
        let (state, _) = self.take(number_of(handle));
        while self.pages.len() > 1 && self.pages[0].live == 0 {
            self.pages.pop_front();
            self.first_page += 1;
        }
        self.sizer.longest = 0;
        let bytes = self.exporter.get_or_insert_default().encode(&state);
        bytes
            .and_then(|bytes| self.sizer.check(bytes.len()).map(|()| bytes))
            .map_err(Error::through_engine)
    }

    /// Includes room for the archive of the largest accumulator, which is made when it is spilled.
    fn held(&self) -> usize {
        self.held + self.sizer.longest
    }
}

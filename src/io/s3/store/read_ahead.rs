//! Reads an object in order, while the ranges that come next are fetched side by side.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use overspill_spill::Pages;

use super::Object;
use crate::io::s3::REQUEST_MEMORY;
use crate::io::s3::client::Task;

const SHORTEST_RANGE: usize = 128 << 10;

/// A range of this length takes much longer to arrive than to ask for.
const LONGEST_RANGE: usize = 8 << 20;

/// The first range, unless memory allows less. A job that wants only a few rows waits for no more.
const FIRST_RANGE: usize = 1 << 20;

/// Memory goes to longer ranges once there are this many, and then to more of them.
const USUAL_RANGES: usize = 8;
const MOST_RANGES: usize = 16;

pub struct ReadAhead {
    object: Arc<Object>,
    range_len: usize,
    most_ranges: usize,
    /// The range that is being read, and the part of it that is left.
    current: Option<(Pages, Range<usize>)>,
    /// The ranges after it, each with its length.
    fetching: VecDeque<Task<(Pages, usize)>>,
    /// How many ranges have arrived.
    arrived: usize,
    /// How far the object has been asked for, and how far it has been read.
    requested: u64,
    position: u64,
    end: u64,
}

impl ReadAhead {
    /// The memory for one short range at a time.
    pub const LEAST_MEMORY: usize = SHORTEST_RANGE + REQUEST_MEMORY;

    /// A reader of `extent` that holds at most `memory` bytes, which the caller has reserved.
    pub fn new(object: Object, extent: Range<u64>, memory: usize) -> ReadAhead {
        let range_len = (memory / USUAL_RANGES).saturating_sub(REQUEST_MEMORY);
        let range_len = range_len.clamp(SHORTEST_RANGE, LONGEST_RANGE);
        ReadAhead {
            object: Arc::new(object),
            range_len,
            most_ranges: (memory / (range_len + REQUEST_MEMORY)).clamp(1, MOST_RANGES),
            current: None,
            fetching: VecDeque::new(),
            arrived: 0,
            requested: extent.start,
            position: extent.start,
            end: extent.end,
        }
    }

    /// Fills some of `buffer`, or none of it at the end. Gives `None` if no byte came within
    /// `patience`. After an error, it can be called again and asks for the same bytes.
    pub fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<usize>> {
        loop {
            if let Some((pages, left)) = self.current.as_mut().filter(|it| !it.1.is_empty()) {
                let len = buffer.len().min(left.len());
                buffer[..len].copy_from_slice(&pages[left.start..][..len]);
                left.start += len;
                self.position += len as u64;
                return Ok(Some(len));
            }
            self.request_more()?;
            let Some(next) = self.fetching.front_mut() else { return Ok(Some(0)) };
            let arrival = async { tokio::time::timeout(patience, next).await };
            match self.object.bucket.runtime.wait(arrival) {
                Err(_) => return Ok(None),
                Ok(Ok((pages, len))) => {
                    self.fetching.pop_front();
                    (self.current, self.arrived) = (Some((pages, 0..len)), self.arrived + 1);
                }
                Ok(Err(error)) => {
                    self.fetching.clear();
                    self.requested = self.position;
                    return Err(error);
                }
            }
        }
    }

    /// The offset of the next byte.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Asks for further ranges, the first of them into the buffer that has just been used up. Their
    /// number grows as ranges are read, so that a job that ends early has not fetched much.
    fn request_more(&mut self) -> io::Result<()> {
        let mut spare = self.current.take().map(|(pages, _)| pages);
        let depth = self.most_ranges.min(1 + 3 * self.arrived);
        while self.fetching.len() < depth && self.requested < self.end {
            let usual = if self.arrived == 0 { FIRST_RANGE } else { LONGEST_RANGE };
            let (object, offset) = (self.object.clone(), self.requested);
            let len = (self.end - offset).min(usual.min(self.range_len) as u64) as usize;
            let pages = spare.take().map_or_else(|| Pages::new(self.range_len), Ok);
            let mut pages = pages.map_err(io::Error::other)?;
            self.fetching.push_back(self.object.bucket.runtime.spawn(async move {
                object.fetch(&mut pages[..len], offset).await.map(|()| (pages, len))
            }));
            self.requested += len as u64;
        }
        Ok(())
    }
}

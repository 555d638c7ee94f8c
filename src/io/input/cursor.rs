//! How far a source has been read.
//!
//! A stream is read by one worker at a time. In a plain file, each worker instead claims the next
//! block and reads it without holding the cursor. The claims are then completed in order, which
//! joins the two halves of each record that spans blocks.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use overspill_spill::Worker;

use super::framing::Framing;
use super::head::{Head, Layout};
use super::long_record;
use super::part::TextPart;
use super::source::{Limits, Stall};
use super::stream::{ByteStream, Halt, read_exactly};
use super::survey::last_directive;
use crate::error::Error;

/// How long to wait for a slow pipe to fill a chunk, before passing on the records read so far.
const SLOW_PIPE_WAIT: Duration = Duration::from_millis(50);

/// An open source. It is always at the start of a record.
pub(super) struct SourceCursor {
    name: Arc<str>,
    stream: ByteStream,
    framing: Framing,
    skip_lines: u64,
    /// What starts a directive, and the last one that was passed.
    directive: Option<&'static [u8]>,
    last_directive: Option<Arc<[u8]>>,
    /// The number of the next line.
    line: u64,
    /// How many bytes after the stream's position are claimed by workers.
    claimed: u64,
    /// How many times the open claims have been revoked. A claim from an earlier generation is
    /// void.
    generation: u64,
}

/// Whole records in a worker's buffer.
pub(super) struct RecordRange {
    pub range: Range<usize>,
    pub first_line: u64,
    /// The last directive before them.
    pub directive: Option<Arc<[u8]>>,
}

/// A block of a plain file that one worker has claimed, and can read without holding the cursor.
#[derive(Clone)]
pub(super) struct BlockClaim {
    file: Arc<File>,
    framing: Framing,
    generation: u64,
    offset: u64,
    len: usize,
}

/// A block at the end of a worker's buffer, and a guess at the records in it.
pub(super) struct Block {
    start: usize,
    records: Range<usize>,
    lines: u64,
}

impl BlockClaim {
    /// Does all the work on the block that can be done without knowing what came before it. If the
    /// read fails, this gives `None`: [`SourceCursor::read`] will repeat it and report the error in
    /// the order of the input.
    pub fn read(&self, buffer: &mut [u8]) -> Option<Block> {
        let start = buffer.len() - self.len;
        read_exactly(&self.file, &mut buffer[start..], self.offset).ok()?;
        let first = start + self.framing.guess_start(&buffer[start..]).unwrap_or(self.len);
        let records = first..first + self.framing.whole_len(&buffer[first..]);
        let lines = self.framing.count_lines(&buffer[records.clone()]);
        Some(Block { start, records, lines })
    }
}

impl SourceCursor {
    pub fn new<T>(name: Arc<str>, stream: ByteStream, layout: &Layout<T>) -> SourceCursor {
        let (framing, skip_lines) = (layout.framing.clone(), layout.skip_lines);
        let mut stream = layout.decode(stream);
        stream.rewind();
        let (directive, last_directive) = (layout.directive, None);
        SourceCursor {
            name,
            stream,
            framing,
            skip_lines,
            directive,
            last_directive,
            line: 1,
            claimed: 0,
            generation: 0,
        }
    }

    /// A cursor on `stream`, which has just the bytes of `part`.
    pub fn of_part<T>(
        name: Arc<str>,
        stream: ByteStream,
        layout: &Layout<T>,
        part: &TextPart,
    ) -> SourceCursor {
        let Layout { encoding, directive, .. } = *layout;
        let rest = Layout::new(layout.framing.clone(), ());
        let rest = Layout { encoding, directive, keeps_mark: true, ..rest };
        let (line, last_directive) = (part.first_line, part.directive.as_deref().map(Arc::from));
        SourceCursor { line, last_directive, ..SourceCursor::new(name, stream, &rest) }
    }

    pub fn position(&self) -> u64 {
        self.stream.position()
    }

    /// Skips the lines before the first record.
    pub fn skip(&mut self, limits: Limits, worker: &Worker<'_>) -> Result<(), Stall> {
        while self.skip_lines > 0 {
            if let Some(end) = memchr::memchr(b'\n', self.stream.ahead()) {
                self.stream.consume(end + 1);
                (self.skip_lines, self.line) = (self.skip_lines - 1, self.line + 1);
            } else {
                self.stream.consume(self.stream.ahead().len());
                if self.stream.ended() {
                    break;
                }
                let halt = self.stream.read_ahead(Head::LEN / 16).err();
                self.resume(halt, limits, worker)?;
            }
        }
        self.skip_lines = 0;
        Ok(())
    }

    /// Claims the next block of at most `len` bytes, if this is a plain file and one is left.
    pub fn claim(&mut self, len: usize) -> Option<BlockClaim> {
        let (file, rest) = self.stream.plain()?;
        let offset = rest.start + self.claimed;
        let len = (rest.end - offset).min(len as u64) as usize;
        self.claimed += len as u64;
        let (framing, generation) = (self.framing.clone(), self.generation);
        (len > 0).then(|| BlockClaim { file: file.clone(), framing, generation, offset, len })
    }

    pub fn has_open_claims(&self) -> bool {
        self.claimed > 0
    }

    pub fn is_revoked(&self, claim: &BlockClaim) -> bool {
        claim.generation != self.generation
    }

    /// Whether all claims before this one have been completed.
    pub fn is_due(&self, claim: &BlockClaim) -> bool {
        claim.offset == self.position()
    }

    /// Completes the claim that is due. The unfinished record from the previous block is put in
    /// front of this block, and this block's own unfinished record is kept for the next.
    ///
    /// If that gives no whole record, all claims are revoked, and the caller must
    /// [`read`](SourceCursor::read).
    pub fn complete_claim(
        &mut self,
        block: Option<Block>,
        buffer: &mut [u8],
    ) -> Option<RecordRange> {
        let records = block.and_then(|block| self.join(block, buffer));
        if records.is_none() {
            (self.claimed, self.generation) = (0, self.generation + 1);
        }
        records
    }

    fn join(&mut self, block: Block, buffer: &mut [u8]) -> Option<RecordRange> {
        let left_over = self.stream.ahead().len();
        let start = block.start.checked_sub(left_over)?;
        buffer[start..block.start].copy_from_slice(self.stream.ahead());

        let lead = &buffer[start..block.records.start];
        let (end, lines) = if self.framing.whole_len(lead) == lead.len() {
            (block.records.end, self.framing.count_lines(lead) + block.lines)
        } else {
            let end = start + self.framing.whole_len(&buffer[start..]);
            (end, self.framing.count_lines(&buffer[start..end]))
        };
        if end == start {
            return None;
        }
        let len = (buffer.len() - block.start) as u64;
        self.stream.plain()?.1.start += len;
        self.claimed -= len;
        self.stream.consume(left_over);
        self.stream.unread(&buffer[end..]);
        Some(self.pass(buffer, start..end, lines))
    }

    /// Reads about `len` bytes of records, or more if one record needs them, or fewer if a pipe is
    /// slow. Gives `None` at the end. No claim may be open.
    pub fn read(
        &mut self,
        buffer: &mut [u8],
        len: usize,
        limits: Limits,
        worker: &Worker<'_>,
    ) -> Result<Option<RecordRange>, Stall> {
        let (mut filled, mut goal) = (0, len);
        let end = loop {
            let (began, mut halt, mut ended) = (Instant::now(), None, false);
            while filled < goal && halt.is_none() && !ended {
                match self.stream.read(&mut buffer[filled..goal]) {
                    Ok(len) => (filled, ended) = (filled + len, len == 0),
                    Err(why) => halt = Some(why),
                }
                if began.elapsed() > SLOW_PIPE_WAIT {
                    break;
                }
            }
            let end = if ended { filled } else { self.framing.whole_len(&buffer[..filled]) };
            if end > 0 || ended {
                self.stream.defer(halt);
                break Ok(end);
            }
            if let Err(stall) = self.resume(halt, limits, worker) {
                break Err(stall);
            }
            if filled == buffer.len() {
                if filled >= worker.engine().record_limit() {
                    let place = (&*self.name, self.line);
                    return Err(long_record::refuse(
                        place,
                        &self.framing,
                        buffer,
                        &mut self.stream,
                    )
                    .into());
                }
                break Err(Stall::Record);
            }
            if filled == goal {
                goal = buffer.len().min(2 * goal);
            }
        };
        self.stream.unread(&buffer[*end.as_ref().unwrap_or(&0)..filled]);
        self.stream.rewind();
        let end = end?;
        Ok((end > 0).then(|| self.pass(buffer, 0..end, self.framing.count_lines(&buffer[..end]))))
    }

    fn pass(&mut self, buffer: &[u8], range: Range<usize>, lines: u64) -> RecordRange {
        let (first_line, directive) = (self.line, self.last_directive.clone());
        self.line += lines;
        let find = |start| last_directive(&buffer[range.clone()], start);
        if let Some(found) = self.directive.and_then(find) {
            self.last_directive = Some(found.into());
        }
        RecordRange { range, first_line, directive }
    }

    /// Decides whether to go on reading after a read that may have halted.
    fn resume(&self, halt: Option<Halt>, limits: Limits, worker: &Worker<'_>) -> Result<(), Stall> {
        match halt {
            Some(Halt::Decoder(memory)) if memory > limits.decoder => Err(Stall::Decoder(memory)),
            Some(Halt::Failed(error)) => {
                Err(Error::io("read", format_args!("{} at line {}", self.name, self.line), error)
                    .into())
            }
            _ => Ok(worker.check()?),
        }
    }
}

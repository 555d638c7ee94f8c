//! Parallel gzip and zstd.
//!
//! The stream is cut into frames of one fixed size, and each is compressed on its own. So the
//! compressed bytes depend on neither the number of threads nor the way the stream was sliced.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use flate2::{Compress, Compression, FlushCompress};
use overspill_spill::{Engine, Reservation};

use super::target::Target;
use crate::error::Result;

const FRAME: usize = 256 << 10;

/// The room for a compressed frame. It is enough even for data that grows when compressed.
const PACKED: usize = FRAME + FRAME / 4;

/// What one thread holds: its frame before and after compression, its stack, and the state of
/// either codec.
const THREAD_MEMORY: usize = FRAME + PACKED + (768 << 10);

const ZSTD_LEVEL: i32 = 1;
const GZIP_LEVEL: u32 = 3;

/// RFC 1952: deflate, with no name, no time and an unknown operating system.
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];

/// RFC 1951: an empty block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    /// One member, because some readers stop after the first. Each frame is a stretch of deflate
    /// blocks that ends on a byte boundary.
    Gzip,
    /// A zstd frame, with its checksum, for each frame.
    Zstd,
}

const EXTENSIONS: [(&str, Codec); 4] =
    [("gz", Codec::Gzip), ("gzip", Codec::Gzip), ("zst", Codec::Zstd), ("zstd", Codec::Zstd)];

impl Codec {
    /// The codec that the extension of `path` asks for.
    pub fn of(path: &Path) -> Option<Codec> {
        let extension = path.extension()?;
        EXTENSIONS
            .into_iter()
            .find(|(known, _)| extension.eq_ignore_ascii_case(known))
            .map(|it| it.1)
    }
}

/// The path that says what is inside a compressed file: `a.csv` for `a.csv.gz`, and for `a.csv`.
pub fn without_codec_suffix(path: &Path) -> PathBuf {
    if Codec::of(path).is_some() { path.with_extension("") } else { path.to_owned() }
}

/// Compresses a stream on threads that start as they are needed.
pub struct FrameCompressor {
    codec: Codec,
    /// The frame that is being filled.
    filling: Vec<u8>,
    /// The threads, each with one frame, oldest first.
    threads: VecDeque<FrameThread>,
    most_threads: usize,
    /// The frame that is compressed on the caller's thread, when no other thread is worth starting.
    local: Frame,
    checksum: crc32fast::Hasher,
    len: u64,
    _memory: Reservation,
}

impl FrameCompressor {
    pub fn new(codec: Codec, engine: &Engine) -> Result<FrameCompressor> {
        // Compression gets 1/8 of the budget, or one thread's memory if that is more.
        let threads = (engine.config().memory / 8 / THREAD_MEMORY).clamp(1, engine.threads());
        let memory = threads * THREAD_MEMORY + FRAME;
        engine.make_room(memory)?;
        Ok(FrameCompressor {
            _memory: engine.budget().reserve(memory, "compressing the output")?,
            codec,
            filling: Vec::with_capacity(FRAME),
            threads: VecDeque::new(),
            most_threads: if engine.threads() == 1 { 0 } else { threads },
            local: Frame::new(codec),
            checksum: crc32fast::Hasher::new(),
            len: 0,
        })
    }

    pub fn write(&mut self, mut bytes: &[u8], target: &mut Target) -> io::Result<()> {
        // A full frame is sent only when another byte arrives, so the last frame is empty only if
        // the whole stream is.
        while !bytes.is_empty() {
            if self.filling.len() == FRAME {
                self.dispatch(self.most_threads, target)?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(FRAME - self.filling.len()));
            self.filling.reserve_exact(FRAME - self.filling.len());
            self.filling.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    pub fn finish(mut self, target: &mut Target) -> io::Result<()> {
        self.dispatch(self.threads.len(), target)?;
        for thread in &self.threads {
            target.write(&thread.collect()?.packed)?;
        }
        if self.codec == Codec::Gzip {
            let (checksum, len) = (self.checksum.finalize(), self.len as u32);
            let end = [&LAST_BLOCK[..], &checksum.to_le_bytes(), &len.to_le_bytes()];
            target.write(&end.concat())?;
        }
        Ok(())
    }

    /// Sends off the frame that was being filled, with at most `threads` threads at work.
    fn dispatch(&mut self, threads: usize, target: &mut Target) -> io::Result<()> {
        if self.codec == Codec::Gzip {
            if self.len == 0 {
                target.write(&GZIP_HEADER)?;
            }
            self.checksum.update(&self.filling);
            self.len += self.filling.len() as u64;
        }
        let (thread, mut frame) = if self.threads.len() < threads {
            (FrameThread::start()?, Frame::new(self.codec))
        } else if let Some(oldest) = self.threads.pop_front() {
            let frame = oldest.collect()?;
            target.write(&frame.packed)?;
            (oldest, frame)
        } else {
            std::mem::swap(&mut self.local.plain, &mut self.filling);
            self.local.pack()?;
            return target.write(&self.local.packed);
        };
        std::mem::swap(&mut frame.plain, &mut self.filling);
        thread.todo.send(frame).map_err(|_| thread_lost())?;
        self.threads.push_back(thread);
        Ok(())
    }
}

/// A thread that packs frames. It ends when this is dropped.
struct FrameThread {
    todo: Sender<Frame>,
    done: Receiver<io::Result<Frame>>,
}

impl FrameThread {
    fn start() -> io::Result<FrameThread> {
        let ((todo, frames), (results, done)) = (channel::<Frame>(), channel());
        thread::Builder::new().name("overspill-output".into()).spawn(move || {
            frames
                .into_iter()
                .try_for_each(|mut frame| results.send(frame.pack().map(|()| frame)).map_err(drop))
        })?;
        Ok(FrameThread { todo, done })
    }

    fn collect(&self) -> io::Result<Frame> {
        self.done.recv().map_err(|_| thread_lost())?
    }
}

fn thread_lost() -> io::Error {
    io::Error::other("a compressing thread has stopped")
}

/// A frame's buffers and codec state, which are used again.
struct Frame {
    codec: Codec,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    plain: Vec<u8>,
    packed: Vec<u8>,
}

impl Frame {
    fn new(codec: Codec) -> Frame {
        Frame { codec, zstd: None, plain: Vec::new(), packed: Vec::new() }
    }

    /// Compresses `plain` into `packed`, and empties `plain`.
    fn pack(&mut self) -> io::Result<()> {
        self.packed.clear();
        self.packed.reserve_exact(PACKED);
        match self.codec {
            Codec::Gzip => self.deflate()?,
            Codec::Zstd => {
                let zstd = match &mut self.zstd {
                    Some(zstd) => zstd,
                    none => none.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?),
                };
                zstd.include_checksum(true)?;
                zstd.compress_to_buffer(&self.plain, &mut self.packed)?;
            }
        }
        self.plain.clear();
        Ok(())
    }

    fn deflate(&mut self) -> io::Result<()> {
        // A new state each time: one that is reset keeps its window, which could sway a match.
        let mut state = Compress::new(Compression::new(GZIP_LEVEL), false);
        state.compress_vec(&self.plain, &mut self.packed, FlushCompress::Sync)?;
        if state.total_in() < self.plain.len() as u64 || self.packed.len() >= PACKED {
            return Err(io::Error::other("a frame outgrew its buffer"));
        }
        Ok(())
    }
}

#[test]
fn a_thread_is_charged_for_its_zstd_state() {
    let mut frame = Frame::new(Codec::Zstd);
    frame.plain.resize(FRAME, b'x');
    frame.pack().unwrap();
    let state = frame.zstd.unwrap().context_mut().sizeof();
    assert!(FRAME + PACKED + state + (64 << 10) <= THREAD_MEMORY, "{state}");
}

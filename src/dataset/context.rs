//! The resources that jobs run in.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use overspill_spill::{Config, Engine, Folder, Size, lock};

use super::{Progress, Stats};
use crate::error::{Error, Result};
use crate::io::machine;

const SMALLEST_MEMORY: usize = 16 << 20;
const SMALLEST_THRESHOLD: usize = 4 << 10;

type Listener = Arc<dyn Fn(&Progress<'_>) + Send + Sync>;

/// A memory budget, a spill file and a pool of workers. Datasets start here.
///
/// Clones share them, also between threads. Actions then take turns, so each has the whole budget.
/// A closure that runs inside a job cannot start an action: that is an error.
#[derive(Clone)]
pub struct Context(Arc<Shared>);

struct Shared {
    engine: Engine,
    /// Held by a job from its first stage to its last, because it plans them by the free memory.
    turn: Mutex<()>,
    shuffles: AtomicU64,
    listener: Option<Listener>,
}

/// The settings of a [`Context`]. None of them changes a job's answer.
///
/// ```
/// use overspill::prelude::*;
///
/// let ctx = Context::builder().memory(64 << 20).threads(2).spill_threshold(4 << 10).build()?;
/// assert_eq!(ctx.range(0..1000).distinct().count()?, 1000);
/// assert!(ctx.stats().runs > 0);
/// # Ok::<(), overspill::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "call `build` to get the context"]
pub struct ContextBuilder {
    memory: Option<usize>,
    threads: Option<usize>,
    spill_threshold: Option<usize>,
    compress: Option<i32>,
    tmp_dir: Option<PathBuf>,
    max_spill: Option<u64>,
    cancelled: Option<Arc<AtomicBool>>,
    listener: Option<Listener>,
}

impl Context {
    /// A context with the default settings.
    pub fn new() -> Result<Context> {
        Context::builder().build()
    }

    /// The default settings, to be changed.
    pub fn builder() -> ContextBuilder {
        ContextBuilder {
            memory: None,
            threads: None,
            spill_threshold: None,
            compress: Some(Config::DEFAULT_COMPRESSION),
            tmp_dir: None,
            max_spill: None,
            cancelled: None,
            listener: None,
        }
    }

    /// What has been shuffled and spilled so far. It may be called while a job runs.
    pub fn stats(&self) -> Stats {
        let spilled = self.engine().stats();
        Stats {
            shuffles: self.0.shuffles.load(Relaxed),
            runs: spilled.runs,
            spilled_bytes: spilled.spilled_bytes,
            spilled_raw_bytes: spilled.spilled_raw_bytes,
            merge_passes: spilled.merge_passes,
            disk_bytes: spilled.disk_bytes,
            peak_disk_bytes: spilled.peak_disk_bytes,
        }
    }

    pub(super) fn engine(&self) -> &Engine {
        &self.0.engine
    }

    pub(super) fn is(&self, other: &Context) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(super) fn take_turn(&self) -> MutexGuard<'_, ()> {
        lock(&self.0.turn)
    }

    pub(super) fn count_shuffle(&self) {
        self.0.shuffles.fetch_add(1, Relaxed);
    }

    pub(super) fn report(&self, step: &str, fraction: impl FnOnce() -> Option<f64>) {
        if let Some(listener) = &self.0.listener {
            listener(&Progress { step, fraction: fraction(), stats: self.stats() });
        }
    }
}

impl ContextBuilder {
    /// The most bytes that the engine holds at once, and at least 16 MiB. The default is a quarter
    /// of RAM, or of the container's limit.
    ///
    /// What your closures hold, and what an action returns, comes on top. One item may take 1/16.
    pub fn memory(self, bytes: usize) -> ContextBuilder {
        ContextBuilder { memory: Some(bytes), ..self }
    }

    /// The most workers to run; fewer if the budget is too small for that many. The default is one
    /// for each core.
    pub fn threads(self, count: usize) -> ContextBuilder {
        ContextBuilder { threads: Some(count), ..self }
    }

    /// Spills a table at this size, 4 KiB or more, even if the budget has room.
    pub fn spill_threshold(self, bytes: usize) -> ContextBuilder {
        ContextBuilder { spill_threshold: Some(bytes), ..self }
    }

    /// The zstd level for spilled data, or `None` to store it as it is. The default is a fast one.
    pub fn compress(self, level: impl Into<Option<i32>>) -> ContextBuilder {
        ContextBuilder { compress: level.into(), ..self }
    }

    /// The folder to spill in. The default is `TMPDIR`, else a temporary folder on a real disk.
    pub fn tmp_dir(self, folder: impl Into<PathBuf>) -> ContextBuilder {
        ContextBuilder { tmp_dir: Some(folder.into()), ..self }
    }

    /// The most bytes to have spilled at once. A job that needs more fails.
    pub fn max_spill(self, bytes: u64) -> ContextBuilder {
        ContextBuilder { max_spill: Some(bytes), ..self }
    }

    /// While `flag` is set, jobs end with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    /// Clear it to use the context again.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// use std::sync::{Arc, atomic::AtomicBool, atomic::Ordering};
    ///
    /// let flag = Arc::new(AtomicBool::new(false));
    /// let ctx = Context::builder().cancel_flag(flag.clone()).build()?;
    /// let endless = ctx.range(0..u64::MAX).for_each(|_| flag.store(true, Ordering::Relaxed));
    /// assert_eq!(endless.unwrap_err().kind(), overspill::ErrorKind::Cancelled);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> ContextBuilder {
        ContextBuilder { cancelled: Some(flag), ..self }
    }

    /// Calls `listener` whenever a worker has finished a piece of work. It runs on that worker,
    /// often hundreds of times a second, so it should be quick.
    pub fn on_progress(
        self,
        listener: impl Fn(&Progress<'_>) + Send + Sync + 'static,
    ) -> ContextBuilder {
        ContextBuilder { listener: Some(Arc::new(listener)), ..self }
    }

    /// Checks the settings, and that a chosen `tmp_dir` can be written. No memory is touched and no
    /// thread is started until a job needs it.
    pub fn build(self) -> Result<Context> {
        let memory = self.memory.unwrap_or_else(machine::default_memory);
        let threads = self.threads.unwrap_or_else(machine::default_threads);
        at_least("memory", memory, SMALLEST_MEMORY)?;
        at_least("spill_threshold", self.spill_threshold.unwrap_or(memory), SMALLEST_THRESHOLD)?;
        if threads == 0 {
            return Err(Error::usage("ContextBuilder::threads must be 1 or more"));
        }
        if let Some(level) = self.compress.filter(|n| !zstd::compression_level_range().contains(n))
        {
            return Err(Error::usage(format!(
                "zstd has no level {level}; give ContextBuilder::compress one from -7 to 22"
            )));
        }
        let folder = self.tmp_dir.clone().unwrap_or_else(machine::default_tmp_dir);
        let engine = Engine::new(Config {
            threads,
            spill_threshold: self.spill_threshold,
            compression: self.compress,
            max_spill: self.max_spill,
            cancelled: self.cancelled.unwrap_or_default(),
            ..Config::new(memory, Arc::new(Folder(folder)))
        });
        if self.tmp_dir.is_some() {
            engine.probe_storage()?;
        }
        let (turn, shuffles) = Default::default();
        Ok(Context(Arc::new(Shared { engine, turn, shuffles, listener: self.listener })))
    }
}

fn at_least(setting: &str, bytes: usize, least: usize) -> Result<()> {
    if bytes >= least {
        return Ok(());
    }
    let (bytes, least) = (Size::of(bytes), Size::of(least));
    Err(Error::usage(format!("ContextBuilder::{setting} is {bytes}, and must be {least} or more")))
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Config { memory, threads, .. } = self.engine().config();
        f.debug_struct("Context").field("memory", memory).field("threads", threads).finish()
    }
}

impl fmt::Debug for ContextBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContextBuilder").finish_non_exhaustive()
    }
}

//! The resources that all stages of a job share.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::budget::{Budget, Reservation};

use crate::error::{Error, Result};
use crate::lock;
use crate::run::{Disk, MAX_BLOCK, MIN_BLOCK, SpillStore};
use crate::serial::SerialTimes;
use crate::stats::{Counters, Stats};
use crate::storage::Storage;

/// A thread is not started unless it can have this much memory.
const MEMORY_PER_THREAD: usize = 4 << 20;

/// Lengths and offsets inside a table have 32 bits, and a table must hold a few records.
const LARGEST_RECORD_LIMIT: usize = 256 << 20;

/// The settings of an [`Engine`].
#[derive(Clone)]
pub struct Config {
    /// The bytes that the engine may hold at once.
    pub memory: usize,
    /// The longest input record that the job accepts.
    pub record_limit: usize,
    /// The most workers to run. Fewer run if `memory` is too small for that many.
    pub threads: usize,
    /// Spill a table at this size, even if the budget has room.
    pub spill_threshold: Option<usize>,
    /// The zstd level for runs, or `None` to store them as they are.
    pub compression: Option<i32>,
    /// Where runs go.
    pub storage: Arc<dyn Storage>,
    /// The most bytes to have spilled at once.
    pub max_spill: Option<u64>,
    /// Stages fail with [`Error::Cancelled`] while this is set.
    pub cancelled: Arc<AtomicBool>,
    /// Where the engine runs one of several tasks: a number above all pieces of the earlier ones.
    /// Their records can then be merged as if one engine had sorted them.
    pub first_piece: u64,
}

impl Config {
    /// The zstd level that runs get by default. Compression is the largest cost of a spill, and
    /// this level still nearly halves typical rows.
    pub const DEFAULT_COMPRESSION: i32 = -5;

    /// The defaults for a budget: one thread, zstd on, and records of up to 1/16 of `memory`.
    pub fn new(memory: usize, storage: Arc<dyn Storage>) -> Config {
        Config {
            memory,
            record_limit: memory / Engine::RECORDS_PER_BUDGET,
            threads: 1,
            spill_threshold: None,
            compression: Some(Config::DEFAULT_COMPRESSION),
            storage,
            max_spill: None,
            cancelled: Arc::default(),
            first_piece: 0,
        }
    }
}

/// A memory budget, spill files and a pool of workers. Clones share them.
#[derive(Clone)]
pub struct Engine(Arc<EngineState>);

struct EngineState {
    config: Config,
    budget: Budget,
    counters: Arc<Counters>,
    serial_times: SerialTimes,
    store: SpillStore,
    pool: OnceLock<ThreadPool>,
    turn: Mutex<()>,
    /// What has been set aside for good, by its purpose.
    set_aside: Mutex<Vec<(&'static str, Reservation)>>,
}

impl Engine {
    /// The budget divided by this number is the longest input record that is accepted.
    pub const RECORDS_PER_BUDGET: usize = 16;

    /// Makes an engine. No memory is touched, no thread started and no file opened yet.
    pub fn new(mut config: Config) -> Engine {
        config.threads = config.threads.min(config.memory / MEMORY_PER_THREAD).max(1);
        config.record_limit = config.record_limit.min(LARGEST_RECORD_LIMIT);
        let budget = Budget::new(config.memory);
        let counters = Arc::<Counters>::default();
        let disk =
            Disk::new(config.storage.clone(), config.max_spill, config.threads, counters.clone());
        let store = SpillStore::new(disk, budget.clone(), counters.clone());
        let (serial_times, pool, turn, set_aside) = Default::default();
        let state =
            EngineState { config, budget, counters, serial_times, store, pool, turn, set_aside };
        Engine(Arc::new(state))
    }

    /// The settings in force.
    pub fn config(&self) -> &Config {
        &self.0.config
    }

    /// The budget, for memory that is held across stages or shared by all workers. Reserve from
    /// it between stages: a running stage has lent nearly all of it to its workers.
    pub fn budget(&self) -> &Budget {
        &self.0.budget
    }

    /// The most workers that a stage can have.
    pub fn threads(&self) -> usize {
        self.0.config.threads
    }

    /// The longest input record that the job accepts.
    pub fn record_limit(&self) -> usize {
        self.0.config.record_limit
    }

    /// What has been spilled so far. May be called while a stage runs.
    pub fn stats(&self) -> Stats {
        self.0.counters.read()
    }

    /// The time that its workers have spent where only one can be.
    pub fn serial_times(&self) -> &SerialTimes {
        &self.0.serial_times
    }

    /// Fails if a spill file cannot be created, so that a bad folder is found before any work.
    pub fn probe_storage(&self) -> Result<()> {
        self.0.store.disk().probe()
    }

    /// Reserves memory between stages, moving runs from memory to disk if that is what it takes.
    /// If another thread's stage has the memory, this waits for its end.
    pub fn reserve(&self, bytes: usize, what: &'static str) -> Result<Reservation> {
        self.budget().reserve(bytes, what).or_else(|_| {
            let _turn = self.take_turn()?;
            self.make_room(bytes)?;
            self.budget().reserve(bytes, what)
        })
    }

    /// Like [`reserve`](Engine::reserve), for as long as the engine lives. Only the first call with
    /// each `what` reserves anything.
    pub fn set_aside(&self, bytes: usize, what: &'static str) -> Result<()> {
        let is_missing = |held: &[(&str, Reservation)]| held.iter().all(|it| it.0 != what);
        if is_missing(&lock(&self.0.set_aside)) {
            let charge = self.reserve(bytes, what)?;
            let mut held = lock(&self.0.set_aside);
            if is_missing(&held) {
                held.push((what, charge));
            }
        }
        Ok(())
    }

    /// Moves runs from memory to disk until `bytes` can be reserved, or none is left to move.
    pub fn make_room(&self, bytes: usize) -> Result<()> {
        self.0.store.evict_until(bytes)
    }

    /// The memory that the workers of a stage would share if it started now: 31/32 of what the
    /// budget has left. The last 1/32 stays free, so that small runs written during the stage can
    /// stay in memory.
    pub fn stage_memory(&self) -> usize {
        let left = self.budget().left();
        left - left / 32
    }

    /// The memory that a stage could have if every run were moved to disk. The factor 31/32 is the
    /// one that [`stage_memory`](Engine::stage_memory) would apply to the freed bytes. It is
    /// applied to the sum, so the result is slightly low.
    pub fn potential_memory(&self) -> usize {
        (self.stage_memory() + self.store().held()) / 32 * 31
    }

    /// Fails if the job has been cancelled.
    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.0.config.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The memory in which one worker may gather the values of one group.
    pub fn group_memory(&self) -> usize {
        let share = (self.0.config.memory / self.threads() / 12).min(1 << 30);
        share.min(self.0.config.spill_threshold.unwrap_or(share))
    }

    /// How many bytes of records make a block. A merge holds one block of each run: small blocks
    /// let it finish in one pass, and keep it in cache.
    pub(crate) fn block_size(&self) -> usize {
        // Between the two limits, a thread's memory holds at least 3,072 blocks.
        let per_thread = self.0.config.memory / self.threads();
        (1 << (per_thread / 3072).max(1).ilog2()).clamp(MIN_BLOCK, MAX_BLOCK)
    }

    pub(crate) fn counters(&self) -> &Counters {
        &self.0.counters
    }

    pub(crate) fn store(&self) -> &SpillStore {
        &self.0.store
    }

    /// Waits until no other stage is running.
    pub(crate) fn take_turn(&self) -> Result<MutexGuard<'_, ()>> {
        match self.0.pool.get().and_then(ThreadPool::current_thread_index) {
            Some(_) => Err(Error::Nested),
            None => Ok(lock(&self.0.turn)),
        }
    }

    pub(crate) fn pool(&self) -> Result<&ThreadPool> {
        if let Some(pool) = self.0.pool.get() {
            return Ok(pool);
        }
        let pool = ThreadPoolBuilder::new()
            .num_threads(self.threads())
            .thread_name(|index| format!("overspill-{index}"))
            .build()
            .map_err(|e| Error::System { what: "a thread", source: std::io::Error::other(e) })?;
        Ok(self.0.pool.get_or_init(|| pool))
    }
}

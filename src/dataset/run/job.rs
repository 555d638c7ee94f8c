//! The loop that every action and every shuffle runs in.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, MutexGuard};

use overspill_spill::{Budget, Ending, Engine, Solo, Worker};

use super::indexes::IndexScan;
use super::sequence::SequenceScan;
use super::stores::StoreScan;
use super::text::TextScan;
use super::{PieceReader, SourceScan};
use crate::dataset::plan::{
    ChainInput, Items, Open, Positions, Prerequisite, SegmentSource, SegmentSpec, SplitUnit,
};
use crate::dataset::{Context, Dataset};
use crate::error::{Error, Result};

/// How many copies of one item a worker may hold at once: the decoded item, and its encoded key and
/// value on their way to a table.
const COPIES_IN_FLIGHT: usize = 3;

thread_local! {
    static INSIDE_JOB: Cell<bool> = const { Cell::new(false) };
}

/// A running job. It holds the context's lock, so that no other job runs stages at the same time.
pub(in crate::dataset) struct ActiveJob<'a> {
    context: &'a Context,
    turn: Cell<Option<MutexGuard<'a, ()>>>,
    /// If set, the job has this one worker, and gives up its turn while that runs.
    solo: Option<&'a Solo>,
}

/// What a sink asks of a pass.
#[derive(Clone, Copy, Default)]
pub(in crate::dataset) struct PassRequest {
    /// The name in progress reports.
    pub name: &'static str,
    /// The least memory that the sink must find left in its worker's budget.
    pub need: usize,
    /// Whether pieces must be numbered without gaps. Otherwise more files can be read at once.
    pub consecutive: bool,
    pub split_unit: SplitUnit,
}

/// The pieces of one segment that one worker takes.
pub(in crate::dataset) struct WorkerPieces<'a, T> {
    pub worker: &'a Worker<'a>,
    inputs: ChainInputs<'a>,
    open: &'a Open<T>,
}

/// The items of one piece.
pub(in crate::dataset) struct Piece<'a, T> {
    pub number: u64,
    /// The number of the partition within the whole dataset.
    pub partition: usize,
    pub items: Items<'a, T>,
    pub positions: Positions,
}

/// [`WorkerPieces`], before the chain of steps gives them a type.
struct ChainInputs<'a> {
    worker: &'a Worker<'a>,
    pass: &'a Pass<'a>,
    piece_reader: Box<dyn PieceReader + 'a>,
    budget: Budget,
    started: bool,
}

/// What the workers of one stage share.
struct Pass<'a> {
    context: &'a Context,
    name: &'static str,
    scan: &'a dyn SourceScan,
    segment: usize,
    first_partition: usize,
    /// The number after that of the last piece taken.
    next_piece: &'a AtomicU64,
}

/// Unwinds from a caller's closure to its worker.
struct Abandoned(Error);

pub(in crate::dataset) fn is_inside_job() -> bool {
    INSIDE_JOB.get()
}

/// Fails the job from a place that cannot return an error. Outside a job, it panics.
#[cold]
pub(in crate::dataset) fn abandon(error: Error) -> ! {
    assert!(is_inside_job(), "{error}");
    resume_unwind(Box::new(Abandoned(error)))
}

impl<'a> ActiveJob<'a> {
    /// Waits for the context's other jobs, and runs `prerequisites` with all the tasks that they
    /// depend on.
    pub fn begin(
        context: &'a Context,
        mut prerequisites: Vec<Arc<dyn Prerequisite>>,
    ) -> Result<ActiveJob<'a>> {
        if is_inside_job() {
            return Err(ActiveJob::nested());
        }
        let job = ActiveJob { context, turn: Cell::new(Some(context.take_turn())), solo: None };
        job.engine().check_cancelled()?;
        // Use an explicit stack, because a loop in the caller's code can make a plan too deep for
        // recursion.
        prerequisites.reverse();
        while let Some(task) = prerequisites.pop() {
            match task.earlier().into_iter().find(|earlier| earlier.input().is_some()) {
                Some(earlier) => prerequisites.extend([task, earlier]),
                None => task.run(&job)?,
            }
        }
        Ok(job)
    }

    pub fn nested() -> Error {
        Error::usage(
            "an action cannot run inside a closure of another job; run it before, or use a join",
        )
    }

    /// Makes the job's passes run on the caller's thread, while other jobs come and go.
    pub fn alone(self, solo: &'a Solo) -> ActiveJob<'a> {
        ActiveJob { solo: Some(solo), ..self }
    }

    pub fn engine(&self) -> &'a Engine {
        self.context.engine()
    }

    /// Runs `work` on each worker of each stage that it takes to read `dataset`. Returns the number
    /// of partitions.
    pub fn read<T>(
        &self,
        dataset: &Dataset<T>,
        request: PassRequest,
        work: impl Fn(WorkerPieces<'_, T>) -> Result<()> + Sync,
    ) -> Result<usize> {
        let specs: Vec<_> = dataset.segments.iter().map(|segment| &segment.spec).collect();
        self.read_segments(&specs, request, &|inputs| {
            let open = &dataset.segments[inputs.pass.segment].open;
            work(WorkerPieces { worker: inputs.worker, inputs, open })
        })
    }

    /// The number of each segment's first partition, followed by the total number of partitions.
    pub fn first_partitions<T>(&self, dataset: &Dataset<T>) -> Result<Vec<usize>> {
        let mut firsts = vec![0];
        for segment in dataset.segments.iter() {
            let own = match &segment.spec.source {
                SegmentSource::Indexes { partitions, .. } => *partitions,
                SegmentSource::TextFiles(files) => files.list()?.len(),
                SegmentSource::SequenceFiles(files) => files.list(self.engine())?.len(),
                SegmentSource::Stores { stores, .. } => stores[0].partitions(),
                SegmentSource::Failed(kind, message) => return Err(Error::new(*kind, message)),
            };
            firsts.push(firsts[firsts.len() - 1] + own);
        }
        Ok(firsts)
    }

    fn read_segments(
        &self,
        specs: &[&SegmentSpec],
        request: PassRequest,
        work: &(dyn Fn(ChainInputs<'_>) -> Result<()> + Sync),
    ) -> Result<usize> {
        let (context, name) = (self.context, request.name);
        let (mut first_partition, next_piece) = (0, &AtomicU64::new(0));
        for (segment, spec) in specs.iter().enumerate() {
            let first_piece = next_piece.load(Relaxed);
            let mut rounds = self.scan(spec, request)?;
            loop {
                let scan = &*rounds;
                let pass = &Pass { context, name, scan, segment, first_partition, next_piece };
                let for_steps = self.need_of_steps(spec, scan.longest());
                let ending = self.stage(scan.need() + for_steps + request.need, &|worker| {
                    let piece_reader = scan.piece_reader(worker, first_piece)?;
                    let budget = worker.budget().reserve(for_steps, "narrow steps")?.into_budget();
                    work(ChainInputs { worker, pass, piece_reader, budget, started: false })
                })?;
                if ending == Ending::Enough {
                    return Ok(first_partition + scan.partitions());
                }
                if !rounds.next_round()? {
                    break;
                }
            }
            first_partition += rounds.partitions();
        }
        Ok(first_partition)
    }

    fn scan(&self, spec: &SegmentSpec, request: PassRequest) -> Result<Box<dyn SourceScan>> {
        let (engine, split_unit) = (self.engine(), spec.split_unit.max(request.split_unit));
        Ok(match &spec.source {
            &SegmentSource::Indexes { len, partitions } => {
                Box::new(IndexScan::new(engine, len, partitions, split_unit))
            }
            SegmentSource::TextFiles(files) => {
                Box::new(TextScan::new(engine, files, split_unit, request.consecutive)?)
            }
            SegmentSource::SequenceFiles(files) => {
                Box::new(SequenceScan::new(engine, files, split_unit)?)
            }
            SegmentSource::Stores { stores, keys, .. } => {
                let mut other =
                    self.need_of_steps(spec, StoreScan::longest_in(stores)) + request.need;
                if self.solo.is_some() {
                    // An open iterator keeps its memory while other jobs run. Overstating its other
                    // needs makes the engine merge runs until they can be read in an eighth of the
                    // budget.
                    let memory = engine.config().memory;
                    other = other.max((memory / engine.threads()).saturating_sub(memory / 8));
                }
                Box::new(StoreScan::new(engine, stores, keys, split_unit, other)?)
            }
            SegmentSource::Failed(kind, message) => return Err(Error::new(*kind, message)),
        })
    }

    fn need_of_steps(&self, spec: &SegmentSpec, longest: usize) -> usize {
        let own: usize = spec.needs.iter().map(|need| need(self.engine(), longest)).sum();
        own + COPIES_IN_FLIGHT * longest
    }

    fn stage(
        &self,
        need: usize,
        work: &(dyn Fn(&Worker<'_>) -> Result<()> + Sync),
    ) -> Result<Ending> {
        let work = |worker: &Worker<'_>| {
            INSIDE_JOB.set(true);
            let outcome = catch_unwind(AssertUnwindSafe(|| work(worker)));
            INSIDE_JOB.set(false);
            outcome.unwrap_or_else(|panic| match panic.downcast::<Abandoned>() {
                Ok(abandoned) => Err(abandoned.0),
                Err(panic) => resume_unwind(panic),
            })
        };
        let Some(solo) = self.solo else { return self.engine().stage(need, work) };
        let share = Solo::share(self.engine(), need)?;
        self.turn.set(None);
        solo.run(self.engine(), share, work)?;
        self.turn.set(Some(self.context.take_turn()));
        Ok(Ending::Exhausted)
    }
}

impl ChainInputs<'_> {
    fn next(&mut self) -> Result<Option<ChainInput<'_>>> {
        let Pass { context, name, scan, next_piece, .. } = self.pass;
        if std::mem::replace(&mut self.started, true) {
            context.report(name, || scan.fraction());
        }
        let Some(source_piece) = self.piece_reader.next()? else { return Ok(None) };
        next_piece.fetch_max(self.worker.piece() + 1, Relaxed);
        Ok(Some(ChainInput {
            worker: self.worker,
            budget: &self.budget,
            longest: scan.longest(),
            source_piece,
        }))
    }
}

impl<T> WorkerPieces<'_, T> {
    /// Takes the next piece. Its number is then the worker's.
    pub fn next(&mut self) -> Result<Option<Piece<'_, T>>> {
        let &Pass { segment, first_partition, .. } = self.inputs.pass;
        let Some(mut input) = self.inputs.next()? else { return Ok(None) };
        Ok(Some(Piece {
            number: input.worker.piece(),
            partition: first_partition + input.source_piece.partition,
            items: (self.open)(&mut input)?,
            positions: Positions::new(segment),
        }))
    }

    /// Visits every item of every piece that this worker gets.
    #[inline]
    pub fn for_each(
        mut self,
        mut visit: impl FnMut(T, &mut Piece<'_, T>) -> Result<()>,
    ) -> Result<()> {
        while let Some(mut piece) = self.next()? {
            while let Some(item) = piece.items.next()? {
                visit(item, &mut piece)?;
            }
        }
        Ok(())
    }
}

impl<T> Piece<'_, T> {
    /// A uniform random number for the item read last. Call it for every item: the number depends
    /// on how many items of the same origin came before.
    pub fn draw(&mut self, seed: u64) -> u64 {
        self.positions.draw(self.items.origin(), seed)
    }
}

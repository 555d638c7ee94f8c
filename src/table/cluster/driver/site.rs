//! What the driver does at each point where rows could move between machines.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use overspill_spill::{Cut, Ending, Samples, Shuffle, Sorted, lock};

use super::state::{Frame, Source, State};
use crate::error::Result;
use crate::formats::read::{self, BatchSource, ReadOptions};
use crate::formats::tally::Tally;
use crate::io::input;
use crate::table::cluster::divide::{Divider, Portion};
use crate::table::cluster::messages::{Filled, Goal, Input, Known, Share, Work as TaskWork};
use crate::table::cluster::nesting::{Nesting, unless_unwound, unwind};
use crate::table::cluster::shuffle::Spans;
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;
use crate::table::site::{Exchange, Pass, Rank, Shared, Site, Work};

/// What the driver and each task hold for a file or a field, beside its name.
const ENTRY_MEMORY: usize = 256;

/// The lock is held only inside one method, and never while an operator runs.
pub struct Driver(pub Mutex<State>);

/// The site of a plan that is only explained.
pub struct Explainer;

impl Site for Explainer {}

impl Driver {
    /// Runs the operators of one stage, up to its source. Returns its frame once its tasks have run.
    fn run_frame<T>(&self, cx: &Runtime, frame: Frame, operators: Work<'_, T>) -> Result<Frame> {
        let outer = std::mem::replace(&mut lock(&self.0).frame, frame);
        let has_no_source = unless_unwound(operators())?.is_some();
        let state = &mut *lock(&self.0);
        if has_no_source {
            state.run_rows(cx, Source::One(Portion { share: Share::Nothing, bytes: 0 }))?;
        }
        Ok(std::mem::replace(&mut state.frame, outer))
    }
}

impl Site for Driver {
    fn may_rewrite(&self) -> bool {
        !lock(&self.0).known.is_second_attempt
    }

    fn start_again(&self) -> bool {
        let state = &mut *lock(&self.0);
        for (_, files) in state.shuffles.drain() {
            state.stages.remove_run_files(files.stage);
        }
        let inputs = std::mem::take(&mut state.known.inputs);
        state.known = Known { is_second_attempt: true, inputs, ..Known::default() };
        (state.nesting, state.frame) = (Nesting::default(), Frame::default());
        state.parts.is_none()
    }

    fn open(
        &self,
        cx: &Runtime,
        rank: Rank,
        paths: &[PathBuf],
        options: &ReadOptions,
    ) -> Result<Box<dyn BatchSource>> {
        let state = &mut *lock(&self.0);
        if let Some(known) = state.known.inputs.get(&rank) {
            return known.open(cx, paths, options);
        }
        let sources = input::Source::list(paths)?;
        state.charge_more(sources.iter().map(|it| ENTRY_MEMORY + 2 * it.memory()).sum())?;
        let files = sources.iter().map(input::Source::listed).collect::<Result<_>>()?;
        let input = read::open(sources, paths, options, &cx.engine, cx.notes.clone())?;
        let (heads, digest) = (input.heads(), Input::digest_of(&*input));
        state.known.inputs.insert(rank, Input { files, heads, digest, fields: None });
        let task_size = state.stages.task_size(input.size().unwrap_or(0));
        state.dividers.insert(rank, Divider::new(rank, &*input, task_size));
        Ok(input)
    }

    fn find_fields(
        &self,
        _: &Runtime,
        rank: Rank,
        _: &mut dyn BatchSource,
    ) -> Result<Vec<Vec<u8>>> {
        let state = &mut *lock(&self.0);
        if let Some(fields) = state.known.inputs.get(&rank).and_then(|it| it.fields.clone()) {
            return Ok(fields);
        }
        state.begin_stage(Goal::Nowhere)?;
        let portions = state.portions(rank, 0..usize::MAX)?.into_iter();
        let works = portions.filter_map(|portion| match portion.share {
            Share::Slices(slices) => Some(TaskWork::Fields { rank, slices }),
            _ => None,
        });
        let (mut fields, mut seen, charge) = (Vec::new(), HashSet::new(), &mut state.charge);
        state.stages.run(works, |report| {
            for name in report.fields.into_iter().filter(|name| seen.insert(name.clone())) {
                charge.grow_to(
                    charge.bytes() + ENTRY_MEMORY + 3 * name.len(),
                    "the list of columns",
                )?;
                fields.push(name);
            }
            Ok(())
        })?;
        state.known.inputs.entry(rank).and_modify(|input| input.fields = Some(fields.clone()));
        Ok(fields)
    }

    fn scan(&self, cx: &Runtime, input: Box<dyn BatchSource>, pass: &mut dyn Pass) -> Result<()> {
        let state = &mut *lock(&self.0);
        let source = match state.frame.is_one_task {
            true => Source::One(Portion::whole(&*input)),
            false => Source::Input(pass.rank()),
        };
        let (ending, progress) = state.run_rows(cx, source)?;
        // Tasks that have stopped early may not have met a field that later rows have.
        let scan = pass.start(input, ending == Ending::Enough)?;
        progress.of_scan.iter().try_for_each(|tally| scan.add(tally))?;
        cx.monitor.reset_done(progress.bytes);
        pass.finish(scan, ending).and_then(|()| unwind())
    }

    fn exchange(
        &self,
        cx: &Runtime,
        tally: Option<Arc<dyn Tally>>,
        fill: Work<'_, Sorted>,
    ) -> Result<Exchange> {
        let id = lock(&self.0).nesting.enter();
        let frame = self.run_frame(cx, Frame::of_exchange(id.clone(), tally.clone()), fill)?;
        let state = &mut *lock(&self.0);
        state.nesting.leave();
        let volume = frame.files.as_ref().map(|files| files.volume).unwrap_or_default();
        state.shuffles.extend(frame.files.map(|files| (id.clone(), files)));
        let tally = tally.map(|tally| tally.save()).unwrap_or_default();
        let has_reordered = cx.has_reordered.load(Relaxed);
        state.known.exchanges.insert(id.clone(), Filled { volume, tally, has_reordered });
        Ok(Exchange::Shared(Shared { id, volume }))
    }

    fn receive(
        &self,
        cx: &Runtime,
        step: StepId,
        exchanges: &[Shared],
        cut: Cut<'_>,
    ) -> Result<Vec<Sorted>> {
        let state = &mut *lock(&self.0);
        let mut sides: Vec<_> =
            exchanges.iter().filter_map(|it| state.shuffles.remove(&it.id)).collect();
        let bytes: u64 = exchanges.iter().map(|it| it.volume.bytes).sum();
        let task_size =
            if state.frame.is_one_task { u64::MAX } else { state.stages.task_size(bytes) };
        let samples: Vec<&Samples> = sides.iter().map(|side| &side.samples).collect();
        let spans = Spans(Samples::bounds(&samples, bytes.div_ceil(task_size) as usize, cut));
        for side in &mut sides {
            cx.monitor
                .on_behalf_of(step, || state.merge_in_rounds(cx, side, &spans, spans.count()))?;
        }

        cx.monitor.begin_merge(step, bytes);
        state.run_rows(cx, Source::Runs { spans: &spans, sides: &sides, bytes })?;
        sides.iter().for_each(|side| state.stages.remove_run_files(side.stage));
        unwind()
    }

    fn broadcast(&self, cx: &Runtime, exchange: &Shared) -> Result<Sorted> {
        let state = &mut *lock(&self.0);
        if let Some(mut files) = state.shuffles.remove(&exchange.id) {
            // How many tasks will read it is not known yet, so they are taken to be many.
            state.merge_in_rounds(cx, &mut files, &Spans(Vec::new()), u32::MAX as usize)?;
            state.frame.broadcasts.insert(exchange.id.clone(), files.names_for(0));
            state.shuffles.insert(exchange.id.clone(), files);
        }
        Ok(Shuffle::new().finish(&cx.engine)?)
    }

    fn limit(&self, step: StepId, rows: u64) -> u64 {
        lock(&self.0).frame.limits.insert(step.index, rows);
        rows
    }

    fn keep_in_one_task(&self) {
        lock(&self.0).frame.is_one_task = true;
    }

    fn write(&self, cx: &Runtime, extension: &str, write: Work<'_, ()>) -> Result<()> {
        self.run_frame(cx, Frame::of_parts(extension), write).map(drop)
    }
}

//! The leaf of a plan: it reads files.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use overspill_spill::Ending;

use crate::error::Result;
use crate::formats::Schema;
use crate::formats::read::{BatchScan, BatchSource, ScanRequest};
use crate::table::expr::{Conditions, Expr};
use crate::table::flow::{Consumer, Operator, PieceOrder, Stream};
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;
use crate::table::site::{Pass, Rank};

/// The rows of `input`, which `step` reads. `rank` places its bad rows among the job's others.
pub fn scan(input: Box<dyn BatchSource>, step: StepId, rank: Rank) -> Stream {
    let (schema, has_lines) = (input.schema(), input.has_lines());
    Stream { has_lines, ..Stream::new(Scan { input, step, rank, conditions: None }, schema) }
}

struct Scan {
    input: Box<dyn BatchSource>,
    step: StepId,
    rank: Rank,
    conditions: Option<Conditions>,
}

impl Operator for Scan {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Scan { input, step, rank, conditions } = *self;
        let bytes_read = cx.monitor.begin_scan(step, input.size());
        let mut pass = ScanPass { cx, schema, consumer, step, rank, conditions, bytes_read };
        cx.site.scan(cx, input, &mut pass)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        None
    }

    fn prune(&mut self, conditions: &[Expr]) {
        // The last of several filters speaks first, and for all of them.
        self.conditions.get_or_insert_with(|| Conditions(conditions.to_vec()));
    }

    fn estimate(&mut self) -> u64 {
        self.input.size().unwrap_or(u64::MAX)
    }
}

struct ScanPass<'a> {
    cx: &'a Runtime,
    schema: &'a Schema,
    consumer: &'a dyn Consumer,
    step: StepId,
    rank: Rank,
    conditions: Option<Conditions>,
    bytes_read: Arc<AtomicU64>,
}

impl Pass for ScanPass<'_> {
    fn rank(&self) -> Rank {
        self.rank
    }

    fn wants_order(&self) -> bool {
        self.consumer.piece_order() > PieceOrder::Unordered
    }

    fn start(&mut self, input: Box<dyn BatchSource>, in_order: bool) -> Result<Box<dyn BatchScan>> {
        input.start(ScanRequest {
            schema: self.schema,
            consecutive_pieces: in_order,
            bad_rows: self.cx.bad_rows.clone(),
            rank: self.rank,
            filter: self.conditions.take().map(|it| Box::new(it) as _),
            bytes_read: self.bytes_read.clone(),
        })
    }

    fn read(&self, scan: &mut dyn BatchScan) -> Result<Ending> {
        let ScanPass { cx, consumer, .. } = *self;
        // Steps with many buffers provide for the longest record in each. Most records are short,
        // and a later round takes care of one that is not.
        let for_rows = |len| consumer.need(&cx.engine, len) - consumer.need(&cx.engine, 0);
        while for_rows(scan.record_len()) > cx.engine.config().memory / 6 && scan.shorten() {}
        loop {
            let row_len = scan.record_len();
            let need = scan.need() + consumer.need(&cx.engine, row_len);
            let missing = cx.engine.missing_for_stage(need);
            missing.and_then(|missing| scan.refusal(missing)).map_or(Ok(()), Err)?;
            let ending = cx.engine.stage(need, |worker| {
                let for_scan = worker.budget().reserve(scan.need(), "reading input")?;
                let mut sink = consumer.open(worker, row_len)?;
                drop(for_scan);
                scan.read(worker, &mut *sink)?;
                sink.finish()
            })?;
            if ending == Ending::Enough || !scan.next_round()? {
                return Ok(ending);
            }
        }
    }

    fn finish(&self, scan: Box<dyn BatchScan>, ending: Ending) -> Result<()> {
        let ScanPass { cx, step, rank, .. } = *self;
        let (name, stats) = (scan.name().to_owned(), scan.finish(ending)?);
        if stats.empty > 0 && ending == Ending::Exhausted {
            let (count, rows) = (stats.empty, if stats.empty == 1 { "row" } else { "rows" });
            let warning = format!("{name}: left out {count} {rows} in which every field is empty");
            cx.warn(rank, warning);
        }
        cx.monitor.count(step, |total, step| {
            for figures in [total, step] {
                figures.rows_in += stats.rows;
                figures.rows_skipped += stats.skipped;
                figures.bytes_in += stats.bytes;
            }
        });
        Ok(())
    }
}

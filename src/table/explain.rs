//! The words of `--explain`.

use overspill_spill::Size;

use super::job::{Join, Pivot, SampleSize, Step, Window};
use super::runtime::Runtime;
use crate::formats::read::{BatchSource, Seams};

const STREAMS: &str = "streams";
const SORTS: &str = "external sort, which spills sorted runs when memory is full";
const HASHES: &str = "hash table, which spills sorted runs when memory is full";

/// The resources of a job.
pub fn resources(cx: &Runtime) -> String {
    if cx.site.is_cluster() {
        return "each task keeps to --memory, and spills on its own machine".into();
    }
    let config = cx.engine.config();
    let compression = config.compression.map_or("uncompressed".into(), |it| format!("zstd {it}"));
    let threshold = config.spill_threshold.map(|it| format!(" from {}", Size::of(it)));
    format!(
        "{} of buffers for at most {} workers; spills{} go to {}, {compression}",
        Size::of(config.memory),
        config.threads,
        threshold.unwrap_or_default(),
        config.storage.place().display(),
    )
}

/// What a step does, and how. `is_top_k` says that a `head` limits the sort before it.
pub fn step(step: &Step, is_top_k: bool) -> String {
    let keys = |by: &Option<String>| format!("by {}", by.as_deref().unwrap_or("whole rows"));
    let (what, how): (String, String) = match step {
        Step::Cat => ("all rows".into(), STREAMS.into()),
        Step::Filter { condition: text }
        | Step::Select { list: text }
        | Step::Put { list: text }
        | Step::Drop { list: text }
        | Step::Rename { pairs: text }
        | Step::Explode { path: text } => (text.clone(), STREAMS.into()),
        Step::Unpivot { keep: None } => ("all columns".into(), STREAMS.into()),
        Step::Unpivot { keep: Some(keep) } => (format!("all but {keep}"), STREAMS.into()),
        Step::Window(Window { by, order, add, keep_order }) => {
            let what = [("by", by), ("in order of", order)].into_iter();
            let what =
                what.filter_map(|(words, keys)| Some(format!(" {words} {}", keys.as_ref()?)));
            let then = if *keep_order { "; then a sort into input order" } else { "" };
            (add.clone() + &what.collect::<String>(), format!("{SORTS}{then}"))
        }
        Step::Pivot(Pivot { on, agg, .. }) => (
            format!("{agg} for each {on}"),
            format!("{HASHES}; its columns are known only after that"),
        ),
        Step::Diff { on, .. } => {
            (keys(on), "sort-merge, with each side in memory if it fits".into())
        }
        Step::Summary => ("each column".into(), HASHES.into()),
        Step::Head { count, by: Some(by) } => {
            let how = if is_top_k {
                "top-k: it does the work of the sort before it"
            } else {
                "external sort; then a sort into input order"
            };
            (format!("{count} rows by {by}"), how.into())
        }
        Step::Split { column, on } => (format!("{column} on {on}"), STREAMS.into()),
        Step::Group { by: None, agg } => (format!("{agg} of all rows"), HASHES.into()),
        Step::Group { by, agg } => (format!("{agg} {}", keys(by)), HASHES.into()),
        Step::Freq { by, limit: None, .. } => {
            (format!("by {by}"), format!("{HASHES}; then a sort by count"))
        }
        Step::Freq { by, limit: Some(n), .. } => {
            (format!("by {by}"), format!("{HASHES}; then the top {n}"))
        }
        Step::Sort { by, reverse, unique } => {
            let what = keys(by) + if *reverse { ", reversed" } else { "" };
            if *unique { (what + ", unique", HASHES.into()) } else { (what, SORTS.into()) }
        }
        Step::Distinct { by, keep_order: false } => (keys(by), HASHES.into()),
        Step::Distinct { by, keep_order: true } => {
            (keys(by), format!("{HASHES}; then a sort into input order"))
        }
        Step::Join(join) => {
            let kind = format!("{:?}", join.kind).to_lowercase();
            let asof = join.asof.as_ref().map(|asof| format!(" as of {asof}")).unwrap_or_default();
            (format!("{kind} on {}{asof}", join.on), strategy(join).into())
        }
        Step::Head { count, .. } if is_top_k => {
            (format!("{count} rows"), "top-k: the sort before it keeps only these".into())
        }
        Step::Head { count, .. } => (format!("{count} rows"), "streams, and stops reading".into()),
        Step::Sample { size: SampleSize::Rows(n), seed } => {
            (format!("{n} rows, seed {seed}"), "top-k on random lots".into())
        }
        Step::Sample { size: SampleSize::Fraction(f), seed } => {
            (format!("{f} of the rows, seed {seed}"), STREAMS.into())
        }
    };
    format!("{what}: {how}")
}

/// How a cluster divides `input` among its tasks.
pub fn division(input: &dyn BatchSource) -> &'static str {
    let has = |seams| (0..input.sources().len()).any(|source| input.seams(source) == seams);
    match (has(Seams::RowGroups), has(Seams::Records)) {
        (true, _) => "spread: large files are cut between row groups",
        (_, true) => "spread: large files that are not compressed are cut between records",
        _ if input.sources().len() > 1 => "spread by file: a compressed file cannot be cut",
        _ => "one task: a compressed file cannot be cut",
    }
}

/// How a cluster runs a step, unless that is in the tasks of the step before.
pub fn on_cluster(step: &Step) -> Option<&'static str> {
    Some(match step {
        _ if step.is_row_by_row() => return None,
        Step::Sample { .. } => "one task, with the steps that stream into it: it numbers all rows",
        Step::Window(Window { by: None, .. }) => "one task after the sort: all rows are one group",
        Step::Join(join) if join.on.is_empty() => "one task after the sort: all rows have one key",
        Step::Group { by: None, .. } => "spread; one task then adds up what the others have found",
        Step::Summary => "spread; the values of one column then meet in one task",
        Step::Head { by: None, .. } => {
            "spread: the rows of the first tasks are kept, until there are enough"
        }
        Step::Sort { unique: false, .. } => "spread by ranges of keys; a hot key is split too",
        _ => "spread by ranges of keys",
    })
}

fn strategy(join: &Join) -> &'static str {
    match (join.keep_order, join.kind) {
        (false, _) => "sort-merge, with each side in memory if it fits",
        (true, kind) if kind.keeps_unmatched_right() || join.asof.is_some() => {
            "sort-merge; then a sort into input order"
        }
        (true, _) => {
            "streams if the right side fits in memory; else sort-merge, then a sort into input order"
        }
    }
}

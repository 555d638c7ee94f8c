//! The words of `--explain`.

use overspill_spill::{Engine, Size};

use super::job::{Join, JoinKind, SampleSize, Step};

const STREAMS: &str = "streams";
const SORTS: &str = "external sort, which spills sorted runs when memory is full";
const HASHES: &str = "hash table, which spills sorted runs when memory is full";

/// The resources of a job.
pub fn resources(engine: &Engine) -> String {
    let config = engine.config();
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
        Step::Filter { condition: text } | Step::Select { list: text } => {
            (text.clone(), STREAMS.into())
        }
        Step::Split { column, on } => (format!("{column} on {on}"), STREAMS.into()),
        Step::Group { by: None, agg } => (format!("{agg} of all rows"), HASHES.into()),
        Step::Group { by, agg } => (format!("{agg} {}", keys(by)), HASHES.into()),
        Step::Freq { by, limit: None } => {
            (format!("by {by}"), format!("{HASHES}; then a sort by count"))
        }
        Step::Freq { by, limit: Some(n) } => {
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
            (format!("{kind} on {}", join.on), strategy(join).into())
        }
        Step::Head { count } if is_top_k => {
            (format!("{count} rows"), "top-k: the sort before it keeps only these".into())
        }
        Step::Head { count } => (format!("{count} rows"), "streams, and stops reading".into()),
        Step::Sample { size: SampleSize::Rows(n), seed } => {
            (format!("{n} rows, seed {seed}"), "top-k on random lots".into())
        }
        Step::Sample { size: SampleSize::Fraction(f), seed } => {
            (format!("{f} of the rows, seed {seed}"), STREAMS.into())
        }
    };
    format!("{what}: {how}")
}

fn strategy(join: &Join) -> &'static str {
    match (join.keep_order, join.kind) {
        (false, _) => "sort-merge, with each side in memory if it fits",
        (true, JoinKind::Right | JoinKind::Full) => "sort-merge; then a sort into input order",
        (true, _) => {
            "streams if the right side fits in memory; else sort-merge, then a sort into input order"
        }
    }
}

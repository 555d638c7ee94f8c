//! From a verb with its flags to a step of a job.

use std::path::{Path, PathBuf};

use overspill::formats::read::has_table_extension;
use overspill::io::input::Source as Input;
use overspill::table::{Pivot, SampleSize, Step, Window};

use super::two_sides::RightSide;
use super::verbs::StepVerb;
use super::{ParseError, list};

impl StepVerb {
    /// The step, and the files that it was given to read. `right_side` describes a join's others.
    pub fn into_step(
        self,
        is_first: bool,
        right_side: RightSide<'_>,
    ) -> Result<(Step, Vec<PathBuf>), ParseError> {
        let (step, files) = match self {
            StepVerb::Join(join) => return join.into_step(is_first, right_side),
            StepVerb::Diff(diff) => return diff.into_step(is_first, right_side),
            StepVerb::Group { files, by, agg } => {
                (Step::Group { by: list(by), agg: agg.join(",") }, files)
            }
            StepVerb::Freq { files, by, n, all, percent } => {
                (Step::Freq { by: by.join(","), limit: (!all).then_some(n), percent }, files)
            }
            StepVerb::Sort { files, by, reverse, unique } => {
                (Step::Sort { by: list(by), reverse, unique }, files)
            }
            StepVerb::Distinct { files, by, keep_order } => {
                (Step::Distinct { by: list(by), keep_order }, files)
            }
            StepVerb::Head { files, n, by } => (Step::Head { count: n, by: list(by) }, files),
            StepVerb::Filter { condition, files } => (Step::Filter { condition }, files),
            StepVerb::Select { list, files } => (Step::Select { list }, files),
            StepVerb::Put { list, files } => (Step::Put { list }, files),
            StepVerb::Drop { list, files } => (Step::Drop { list }, files),
            StepVerb::Rename { pairs, files } => (Step::Rename { pairs }, files),
            StepVerb::Window { files, by, order, add, keep_order } => {
                let (by, order, add) = (list(by), list(order), add.join(","));
                (Step::Window(Window { by, order, add, keep_order }), files)
            }
            StepVerb::Summary { files } => (Step::Summary, files),
            StepVerb::Explode { path, files } => (Step::Explode { path }, files),
            StepVerb::Pivot { files, by, on, agg } => {
                (Step::Pivot(Pivot { by: list(by), on, agg: agg.join(",") }), files)
            }
            StepVerb::Unpivot { files, keep } => (Step::Unpivot { keep: list(keep) }, files),
            StepVerb::Cat { files } => (Step::Cat, files),
            StepVerb::Split { column, files, on } => (Step::Split { column, on }, files),
            StepVerb::Sample { files, n, fraction, seed } => {
                let size =
                    fraction.map_or(SampleSize::Rows(n.unwrap_or_default()), SampleSize::Fraction);
                (Step::Sample { size, seed }, files)
            }
        };
        Ok((step, files.paths))
    }
}

/// Turns `filter FILE... EXPR` into `filter EXPR FILE...`, and likewise for `select` and its like.
pub fn put_files_last(step: &mut Step, files: &mut Vec<PathBuf>) {
    let (Step::Filter { condition: first }
    | Step::Select { list: first }
    | Step::Put { list: first }
    | Step::Drop { list: first }
    | Step::Rename { pairs: first }
    | Step::Explode { path: first }
    | Step::Split { column: first, .. }) = step
    else {
        return;
    };
    let Some(last) = files
        .last()
        .and_then(|last| last.to_str())
        .filter(|it| *it != "-" && !Path::new(it).exists())
    else {
        return;
    };
    // `select name a.csv` with a missing file is no case for this, even if a file is called `name`.
    let is_input = |text: &str| text == "-" || Input::list(&[text.into()]).is_ok();
    let is_like_file = |text: &str| {
        !text.contains(' ') && (has_table_extension(text.as_ref()) || text.ends_with(".log"))
    };
    if *first != "*" && is_input(first) && !is_like_file(last) && (last == "*" || !is_input(last)) {
        let file = std::mem::replace(first, last.to_owned());
        files.pop();
        files.insert(0, file.into());
    }
}

//! Divides an input among tasks: small files in groups, and large ones in parts.

use std::collections::VecDeque;

use super::messages::{Share, Work};
use super::stages::Stages;
use crate::error::Result;
use crate::formats::read::{BatchSource, Rows, Seams, Slice};
use crate::io::input::{Survey, SurveyRange, TextPart};
use crate::table::site::Rank;

/// Opening a file costs about as much as reading this many bytes.
const FILE_COST: u64 = 64 << 10;

/// What one task starts from, and about how many bytes that is.
#[derive(Clone)]
pub struct Portion {
    pub share: Share,
    pub bytes: u64,
}

/// The portions of one input. Those that need surveys are made only when they are asked for, so a
/// job that ends early does not read all of it.
pub struct Divider {
    rank: Rank,
    made: Vec<Portion>,
    drafts: VecDeque<Draft>,
    /// The records of the current file that no portion has yet, unless it has been given out whole.
    rest: Option<TextPart>,
    /// The file that a part was last given of.
    last_cut: Option<usize>,
}

enum Draft {
    Ready(Portion),
    /// A stretch of a text file of `size` bytes, whose records are yet to be found.
    Stretch {
        source: usize,
        range: SurveyRange,
        size: u64,
    },
}

impl Portion {
    fn of(slices: Vec<Slice>, bytes: u64) -> Portion {
        Portion { share: Share::Slices(slices), bytes }
    }

    /// All of `input`.
    pub fn whole(input: &dyn BatchSource) -> Portion {
        let slices = (0..input.sources().len()).map(|source| Slice { source, rows: Rows::All });
        Portion::of(slices.collect(), input.size().unwrap_or(0))
    }
}

impl Divider {
    /// Aims at portions of `task_size` bytes.
    pub fn new(rank: Rank, input: &dyn BatchSource, task_size: u64) -> Divider {
        let mut drafts = VecDeque::new();
        // The cost of the last draft, if that is a group of whole files.
        let mut group_cost = None;
        for (source, file) in input.sources().iter().enumerate() {
            let size = file.size().unwrap_or(0);
            let parts = (size + task_size / 2) / task_size;
            let bound = |part| (u128::from(size) * u128::from(part) / u128::from(parts)) as u64;
            match input.seams(source) {
                Seams::Records if parts > 1 => drafts.extend((0..parts).map(|part| {
                    let (from, until) = (bound(part), bound(part + 1));
                    let range = SurveyRange { from, is_exact: false, until };
                    Draft::Stretch { source, range, size }
                })),
                Seams::RowGroups if parts > 1 => drafts.extend((0..parts).map(|part| {
                    let rows = Rows::RowGroups { part: part as usize, parts: parts as usize };
                    let bytes = bound(part + 1) - bound(part);
                    Draft::Ready(Portion::of(vec![Slice { source, rows }], bytes))
                })),
                _ => {
                    let (slice, cost) = (Slice { source, rows: Rows::All }, size + FILE_COST);
                    let joint = group_cost.map(|it| it + cost).filter(|&it| it <= task_size);
                    match drafts.back_mut().filter(|_| joint.is_some()) {
                        Some(Draft::Ready(Portion { share: Share::Slices(slices), bytes })) => {
                            slices.push(slice);
                            *bytes += size;
                        }
                        _ => drafts.push_back(Draft::Ready(Portion::of(vec![slice], size))),
                    }
                    group_cost = joint.or(Some(cost));
                    continue;
                }
            }
            group_cost = None;
        }
        Divider { rank, made: Vec::new(), drafts, rest: None, last_cut: None }
    }

    /// There are no more portions than this.
    pub fn most(&self) -> usize {
        self.made.len() + self.drafts.len()
    }

    /// The first `count` portions, or all if there are fewer. Surveys run in the current stage.
    pub fn first(&mut self, count: usize, stages: &mut Stages) -> Result<&[Portion]> {
        while self.made.len() < count && !self.drafts.is_empty() {
            let wanted = (count - self.made.len()).min(self.drafts.len());
            let drafts: Vec<Draft> = self.drafts.drain(..wanted).collect();
            // The last stretch of a file ends where the file does, so it needs no survey.
            let inner = drafts.iter().filter_map(|draft| match *draft {
                Draft::Stretch { source, range, size } if range.until < size => {
                    Some((source, range))
                }
                _ => None,
            });
            let mut surveys = self.survey(inner, stages)?.into_iter();
            for draft in drafts {
                match draft {
                    Draft::Ready(portion) => self.made.push(portion),
                    Draft::Stretch { source, range, size } if range.until < size => {
                        let survey = surveys.next().unwrap_or_default();
                        self.cut(source, (range, size), survey, stages)?;
                    }
                    Draft::Stretch { source, .. } => self.give_rest(source),
                }
            }
        }
        Ok(&self.made[..count.min(self.made.len())])
    }

    fn survey(
        &self,
        stretches: impl IntoIterator<Item = (usize, SurveyRange)>,
        stages: &mut Stages,
    ) -> Result<Vec<Survey>> {
        let (rank, mut surveys) = (self.rank, Vec::new());
        let works =
            stretches.into_iter().map(|(source, range)| Work::Survey { rank, source, range });
        stages.run(works, |report| {
            surveys.push(report.survey);
            Ok(())
        })?;
        Ok(surveys)
    }

    /// Makes a portion of the records that end in `range`, of which `survey` is a first try.
    fn cut(
        &mut self,
        source: usize,
        (range, size): (SurveyRange, u64),
        mut survey: Survey,
        stages: &mut Stages,
    ) -> Result<()> {
        if range.from == 0 {
            if survey.end.is_none() {
                self.made.push(Portion::of(vec![Slice { source, rows: Rows::All }], size));
                return Ok(());
            }
            let first_line = 1 + survey.skipped_lines;
            self.rest = Some(TextPart { range: survey.start..size, first_line, directive: None });
        }
        let Some(from) = self.rest.as_ref().map(|rest| rest.range.start) else { return Ok(()) };
        if from >= range.until {
            return Ok(());
        } else if survey.start != from {
            let exact = SurveyRange { from, is_exact: from > 0, ..range };
            survey = self.survey([(source, exact)], stages)?.pop().unwrap_or_default();
        }
        match (survey.end, &mut self.rest) {
            (Some(end), _) if end == from => {}
            (Some(end), Some(rest)) => {
                let part = TextPart { range: from..end, ..rest.clone() };
                (rest.range.start, rest.first_line) = (end, rest.first_line + survey.lines);
                rest.directive = survey.directive.or(rest.directive.take());
                self.give(source, part);
            }
            // The task that reads the rest will say what is wrong with the record.
            _ => self.give_rest(source),
        }
        Ok(())
    }

    fn give_rest(&mut self, source: usize) {
        if let Some(rest) = self.rest.take() {
            self.give(source, rest);
        }
    }

    fn give(&mut self, source: usize, part: TextPart) {
        // The bytes of a file's header count with its first part.
        let is_first = self.last_cut.replace(source) != Some(source);
        let bytes = part.range.end - if is_first { 0 } else { part.range.start };
        self.made.push(Portion::of(vec![Slice { source, rows: Rows::Text(part) }], bytes));
    }
}

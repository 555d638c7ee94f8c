//! The run files of one exchange, as its driver knows them.

use std::ops::Range;

use overspill_spill::{Bound, Engine, MergeRound, Sample, Samples, Span, Volume};

use super::messages::{FileName, RunFileInfo, Work};
use crate::error::Result;

/// The files that the tasks of one stage have written, and samples of their keys.
pub struct RunFiles {
    /// The number of that stage.
    pub stage: usize,
    pub volume: Volume,
    pub samples: Samples,
    /// The files, in the order of their rows, for each band of neighbouring spans. Until a round has
    /// divided them, there is one band.
    bands: Vec<Band>,
}

#[derive(Default)]
struct Band {
    /// The first of its spans. It has all up to the next band's.
    first_span: usize,
    files: Vec<RunFileInfo>,
}

/// The spans into which a stage has divided the keys.
pub struct Spans(pub Vec<Bound>);

impl Spans {
    pub fn count(&self) -> usize {
        self.0.len() + 1
    }

    /// The records of some neighbouring spans.
    pub fn joined(&self, spans: Range<usize>) -> Span {
        let from = spans.start.checked_sub(1).map(|before| self.0[before].clone());
        Span { from: from.unwrap_or_default(), until: self.0.get(spans.end - 1).cloned() }
    }
}

impl RunFiles {
    pub fn new(stage: usize, engine: &Engine) -> Result<RunFiles> {
        let (volume, bands) = (Volume::default(), vec![Band::default()]);
        Ok(RunFiles { stage, volume, samples: Samples::new(engine)?, bands })
    }

    /// Takes what the next task has written.
    pub fn add(&mut self, file: RunFileInfo, sample: Sample, engine: &Engine) -> Result<()> {
        self.volume += file.volume;
        self.bands[0].files.push(file);
        Ok(self.samples.add(sample, engine)?)
    }

    /// The files that have the span with this index.
    pub fn names_for(&self, span: usize) -> Vec<FileName> {
        let band = self.bands.partition_point(|band| band.first_span <= span) - 1;
        self.bands[band].files.iter().map(|file| file.name.clone()).collect()
    }

    /// The tasks of the [round](MergeRound) that is due before `readers` tasks read `spans`, each
    /// with the first span of its band. There are none if no round is due.
    pub fn next_round(&self, spans: &Spans, readers: usize) -> Vec<(usize, Work)> {
        let per_band = |total: u64| total.div_ceil(self.bands.len() as u64);
        let files = || self.bands.iter().flat_map(|band| &band.files);
        let (runs, len) = (files().map(|it| it.runs).sum(), files().map(|it| it.len).sum());
        let [runs, len, ranges, readers] =
            [runs, len, spans.count() as u64, readers as u64].map(per_band);
        let Some(round) = MergeRound::due(runs, len, ranges, readers) else { return Vec::new() };

        let ends = self.bands.iter().skip(1).map(|band| band.first_span).chain([spans.count()]);
        let mut works = Vec::new();
        for (Band { first_span, files }, end) in self.bands.iter().zip(ends) {
            let parts = round.bands.min(end - first_span);
            let start = |part| first_span + (end - first_span) * part / parts;
            for own in (0..parts).map(|part| start(part)..start(part + 1)) {
                works.extend(files.chunks(round.group_len).map(|group| {
                    let files = group.iter().map(|file| file.name.clone()).collect();
                    (own.start, Work::Merge { span: spans.joined(own.clone()), files })
                }));
            }
        }
        works
    }

    /// Takes the files that a round has written in `stage`, in place of its own.
    pub fn replace(&mut self, stage: usize, files: impl Iterator<Item = (usize, RunFileInfo)>) {
        (self.stage, self.bands) = (stage, Vec::new());
        for (first_span, file) in files {
            match self.bands.last_mut() {
                Some(band) if band.first_span == first_span => band.files.push(file),
                _ => self.bands.push(Band { first_span, files: vec![file] }),
            }
        }
    }
}

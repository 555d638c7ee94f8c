//! What a driver tells its tasks, and what they report. None of it is a row.

use std::collections::BTreeMap;
use std::path::PathBuf;

use overspill_spill::partition::hash;
use overspill_spill::{Sample, Size, Span, Volume};
use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};
use crate::formats::read::{self, BatchSource, ReadOptions, Slice};
use crate::formats::tally::Saved;
use crate::io::input::{ListedFile, Source, Survey, SurveyRange};
use crate::table::runtime::Runtime;
use crate::table::site::Rank;

/// The name of a file inside the job's work folder.
pub type FileName = String;

/// A count of rows for each `head` of a stage, by the index of its step.
pub type Limits = BTreeMap<usize, u64>;

/// The file in each stage's folder that has its [`Stage`].
pub const STAGE_FILE: &str = "stage.json";

/// One task. The job's command line comes with it.
#[derive(Clone, Serialize, Deserialize)]
pub struct TaskSpec {
    /// The ceiling on its memory, in bytes.
    pub memory: u64,
    /// The most workers that it may have.
    pub threads: usize,
    /// The driver's time, in seconds since 1970.
    pub now: i64,
    pub(super) work_folder: PathBuf,
    /// Its own folder is inside that, and has this number for a name.
    pub(super) stage: usize,
    /// Its place among the tasks of its stage.
    pub(super) index: usize,
    pub(super) work: Work,
}

/// What a task does.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Work {
    /// Surveys a stretch of a file.
    Survey { rank: Rank, source: usize, range: SurveyRange },
    /// Finds the fields of a part of an input.
    Fields { rank: Rank, slices: Vec<Slice> },
    /// Takes its `share` of a stage's rows to the stage's [`Goal`].
    Rows { share: Share, limits: Limits },
    /// Merges a span of some run files into one.
    Merge { span: Span, files: Vec<FileName> },
    /// Puts the rejects of all tasks into the user's file.
    Rejects { files: Vec<FileName> },
}

/// The rows that a task starts from.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Share {
    /// The stage has no source, as after `head -n 0`.
    Nothing,
    Slices(Vec<Slice>),
    /// The files of each exchange that is merged.
    Runs {
        span: Span,
        files: Vec<Vec<FileName>>,
    },
}

/// What all tasks of a stage must know. It can be large, so it goes through the work folder.
#[derive(Serialize, Deserialize)]
pub(super) struct Stage {
    pub known: Known,
    pub goal: Goal,
    /// The files of the exchanges that every task reads whole.
    pub broadcasts: BTreeMap<String, Vec<FileName>>,
}

/// What the driver has found out so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Known {
    /// Whether a rewritten plan has given up.
    pub is_second_attempt: bool,
    pub inputs: BTreeMap<Rank, Input>,
    pub exchanges: BTreeMap<String, Filled>,
}

/// Where the rows of a stage go.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Goal {
    /// It has none.
    Nowhere,
    /// Each task writes a run file, and reports about `sample_size` of its keys.
    Exchange {
        id: String,
        sample_size: usize,
        as_one_run: bool,
    },
    Parts(Parts),
}

/// The files of the result. Each task writes one, whose name has its index.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Parts {
    pub folder: PathBuf,
    /// All indexes have this many, so that the names sort as they do.
    pub digits: usize,
    pub ending: String,
}

/// An input as the driver has found it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Input {
    pub files: Vec<ListedFile>,
    pub heads: Vec<usize>,
    pub digest: u64,
    /// The fields of an open schema, once they have been found.
    pub fields: Option<Vec<Vec<u8>>>,
}

/// An exchange that has been filled.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Filled {
    pub volume: Volume,
    pub tally: Saved,
    pub has_reordered: bool,
}

/// How a task has ended.
#[derive(Serialize, Deserialize)]
pub struct Outcome(pub(super) Result<Report, Failure>);

/// What a task has found and written. Each kind of work fills in its own fields.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Report {
    pub survey: Survey,
    pub fields: Vec<Vec<u8>>,
    pub run_file: Option<RunFileInfo>,
    pub sample: Sample,
    pub rejects: Option<FileName>,
    /// The rows that each `head` took.
    pub taken: Limits,
    /// The tallies of its exchange, of its scan, and of its runtime.
    pub of_exchange: Saved,
    pub of_scan: Saved,
    pub of_runtime: Saved,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct RunFileInfo {
    pub name: FileName,
    pub len: u64,
    pub runs: u64,
    pub volume: Volume,
}

/// An [`Error`] in the command's words.
#[derive(Serialize, Deserialize)]
pub(super) struct Failure {
    /// Its place in [`KINDS`].
    kind: usize,
    text: String,
}

/// The kinds that a driver tells apart. The first stands for all others.
const KINDS: [ErrorKind; 4] =
    [ErrorKind::Io, ErrorKind::Usage, ErrorKind::BadRecord, ErrorKind::Memory];

impl TaskSpec {
    /// The ceiling on its memory.
    pub fn ceiling(&self) -> Size {
        Size(self.memory)
    }

    /// A number above the pieces of all earlier tasks of its stage.
    pub fn first_piece(&self) -> u64 {
        (self.index as u64) << 32
    }

    pub(super) fn path_of(&self, name: &str) -> PathBuf {
        self.work_folder.join(name)
    }
}

impl Input {
    /// Opens it again. The same heads must show the same format and columns.
    pub fn open(
        &self,
        cx: &Runtime,
        paths: &[PathBuf],
        options: &ReadOptions,
    ) -> Result<Box<dyn BatchSource>> {
        let sources = self.files.iter().cloned().map(Source::of_listed).collect::<Result<_>>()?;
        let options = ReadOptions { heads: Some(self.heads.clone()), ..options.clone() };
        let input = read::open(sources, paths, &options, &cx.engine, cx.notes.clone())?;
        if Input::digest_of(&*input) != self.digest {
            let message = format!(
                "a worker reads {}, unlike the driver; give all machines the same files, and keep \
                 those unchanged while the job runs",
                input.describe()
            );
            return Err(Error::new(ErrorKind::Io, message));
        }
        Ok(input)
    }

    pub fn digest_of(input: &dyn BatchSource) -> u64 {
        let schema = input.schema();
        let columns = schema.columns().iter().map(|it| format!("{:?}{:?}", it.name, it.data_type));
        hash(columns.chain([input.describe()]).collect::<String>().as_bytes())
    }
}

impl Parts {
    /// How the name of every file of a result starts.
    pub const START: &str = "part-";

    pub fn name(&self, index: usize) -> String {
        format!("{}{index:0digits$}.{}", Parts::START, self.ending, digits = self.digits)
    }

    /// Whether `name` is that of one of the first `count`.
    pub fn is_among_first(&self, count: usize, name: &str) -> bool {
        let index = name.split(['-', '.']).nth(1).and_then(|index| index.parse().ok());
        index.is_some_and(|index| index < count && name == self.name(index))
    }
}

impl From<Error> for Outcome {
    fn from(error: Error) -> Outcome {
        let kind = KINDS.iter().position(|&kind| kind == error.kind()).unwrap_or(0);
        Outcome(Err(Failure { kind, text: error.for_command() }))
    }
}

impl From<Failure> for Error {
    fn from(Failure { kind, text }: Failure) -> Error {
        Error::new(KINDS.get(kind).copied().unwrap_or(KINDS[0]), text)
    }
}

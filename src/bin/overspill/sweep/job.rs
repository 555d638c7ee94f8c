//! The job that a sweep measures, with its outputs redirected to a scratch folder.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use overspill::Result;

use super::setting::{Factor, Setting};
use crate::args::{self, Flags, Limit, ParseError, Request, usage};

/// The job's command line, and the position at which the sweep inserts its own flags. When a flag
/// is given twice the later one wins, so the inserted flags override the job's.
pub struct MeasuredJob {
    words: Vec<OsString>,
    place: usize,
    has_threshold: bool,
    /// Where each trial leaves its result.
    pub output: PathBuf,
    /// Where each trial leaves its figures.
    pub stats: PathBuf,
}

/// The flags of the job in `words`, if it is one that can be run again and again.
pub fn own_flags(words: &[OsString]) -> Result<Flags> {
    let (request, flags) = args::parse(words).map_err(|error| match error {
        ParseError::Other(error) => error,
        ParseError::Syntax(error) => {
            let text = error.to_string();
            let cause = text.strip_prefix("error: ").and_then(|text| text.split("\n\n").next());
            let cause = cause.unwrap_or("there is nothing to run").split_whitespace();
            usage(format!("in the job after `--`: {}", cause.collect::<Vec<_>>().join(" ")))
        }
    })?;
    let Request::Job(job) = request else {
        return Err(usage("`sweep` measures a job that reads rows, such as `group` or `sort`"));
    };
    let is_stream = |path: &&PathBuf| path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    let stream = job.sources().flat_map(|source| &source.paths).find(is_stream);
    let obstacle = match stream {
        _ if flags.explain => return Err(usage("--explain runs nothing to measure; leave it out")),
        _ if args::stdin_readers(&job) > 0 => "standard input can be read only once".to_owned(),
        Some(path) => format!("{} is not a file", path.display()),
        None => return Ok(flags),
    };
    Err(usage(format!("`sweep` runs the job many times, but {obstacle}; save the input to a file")))
}

impl MeasuredJob {
    /// The job in `words`, which have the flags `own`, with all that it writes sent to `folder`.
    pub fn new(mut words: Vec<OsString>, own: &Flags, folder: &Path) -> MeasuredJob {
        // The name decides the format and the compression, which are part of the job's cost.
        let name = own.output().and_then(Path::file_name).unwrap_or("result".as_ref());
        let mut output = OsString::from("of-");
        output.push(name);
        let (output, stats) = (folder.join(output), folder.join("stats.json"));

        let mut flags = vec![flag("--output", &output), flag("--stats-json", &stats)];
        flags.push(flag("--tmp-dir", folder));
        flags.extend(own.rejects.as_ref().map(|_| flag("--rejects", folder.join("rejects"))));
        // After a `--`, a word is a file whatever it looks like.
        let takes_flags = |&place: &usize| {
            let line = [&words[..place], &flags, &words[place..]].concat();
            args::parse(&line).is_ok_and(|(_, flags)| flags.output() == Some(&output))
        };
        let place = (0..=words.len()).rev().find(takes_flags).unwrap_or(words.len());
        words.splice(place..place, flags);
        MeasuredJob {
            words,
            place,
            has_threshold: own.resources.spill_threshold.is_some(),
            output,
            stats,
        }
    }

    /// The command line of one trial.
    pub fn words_at(&self, setting: &Setting) -> Vec<OsString> {
        let mut setting = *setting;
        // No flag cancels the job's own --spill-threshold. A threshold as large as the budget has
        // the same effect, because no table reaches it.
        if self.has_threshold && setting.threshold == Limit::None {
            setting.threshold = Limit::At(setting.memory);
        }
        let flags = setting.flags(&Factor::ALL).into_iter().map(|(name, value)| flag(name, value));
        let mut words = self.words.clone();
        words.splice(self.place..self.place, flags);
        words
    }
}

fn flag(name: &str, value: impl AsRef<OsStr>) -> OsString {
    [name.as_ref(), value.as_ref()].join(OsStr::new("="))
}

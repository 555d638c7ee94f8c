//! The end of a plan: which columns are written, in what format, and where.

use overspill_spill::Engine;

use super::expr::bind_list;
use super::flow::Stream;
use super::job::Job;
use super::monitor::StepId;
use super::runtime::Runtime;
use super::shape;
use super::verbs::partition::{self, Partitions};
use super::verbs::write;
use crate::error::{Error, RESULT_FLAG, Result};
use crate::formats::write::{Finisher, RowWriter};
use crate::formats::{InputFormat, OutputFormat};
use crate::io::output::{Output, StagedFolder};

/// What turns a job's rows into bytes.
pub enum Writer {
    Whole(Box<(RowWriter, Finisher)>),
    Partitions(Box<Partitions>),
}

/// What the job's first input says of its output.
#[derive(Clone, Copy)]
pub struct InputLook {
    pub format: InputFormat,
    pub has_header: bool,
    /// Whether rows that no step has changed are written as the lines that they were.
    pub writes_lines: bool,
}

/// Where the bytes go. Nothing has its name until it is committed.
pub enum Target {
    File(Box<Output>),
    Folder(StagedFolder),
}

impl Writer {
    /// The writer of `stream`, which comes from the step `last`, and its line for `--explain`.
    pub fn new(
        stream: &mut Stream,
        job: &Job,
        input: InputLook,
        last: StepId,
    ) -> Result<(Writer, String)> {
        let Job { destination, source, .. } = job;
        let by = destination.partition_by.as_ref().map(|by| bind_list(by, &mut stream.schema));
        let by = by.transpose().map_err(|error| error.at("--partition-by"))?;
        let (schema, is_lines) = (&mut stream.schema, stream.has_lines && input.writes_lines);
        let mut columns = if is_lines { vec![schema.line()] } else { schema.all() };
        columns
            .retain(|&column| !by.iter().flatten().any(|item| item.expr.column() == Some(column)));
        // Columns cut out of lines make a table.
        let like = if source.options.regex.is_some() { InputFormat::Csv } else { input.format };
        let format = if is_lines {
            OutputFormat::Lines
        } else {
            shape::output_format(destination, like, columns.len())
        };
        // Lines of JSON can still be made an array.
        let finished = destination.format.filter(|&it| it == OutputFormat::Json).unwrap_or(format);

        let names: Vec<&str> = columns.iter().map(|&it| &*schema.columns()[it].name).collect();
        let what = if is_lines {
            "the original lines".into()
        } else {
            format!("{} as {}", names.join(", "), format.name())
        };
        let place = destination.path.as_ref().map(|path| path.display().to_string());
        let words = format!("{what} to {}", place.unwrap_or_else(|| "standard output".into()));
        let writer = |schema: &_, columns: &[usize]| {
            RowWriter::new(format, destination.delimiter, schema, columns, input.has_header)
        };
        let Some((by, list)) = by.zip(destination.partition_by.as_ref()) else {
            let finisher = Finisher::fitted(finished, destination.width);
            return Ok((Writer::Whole((writer(schema, &columns), finisher).into()), words));
        };
        if columns.is_empty() && !schema.is_open() {
            return Err(Error::usage(
                "--partition-by would leave no column for the files; keep at least one",
            ));
        }
        let written =
            schema.derived(columns.iter().map(|&it| schema.columns()[it].clone()).collect());
        let writer = writer(&written, &(0..columns.len()).collect::<Vec<_>>());
        let extension = match finished {
            OutputFormat::Lines if is_lines => "log",
            OutputFormat::Lines | OutputFormat::Table => "txt",
            OutputFormat::ExcelCsv => "csv",
            other => other.name(),
        };
        let partitions =
            Partitions { by, columns, writer, format: finished, extension, step: last };
        Ok((
            Writer::Partitions(partitions.into()),
            format!("{words}, sorted into a folder for each {list}"),
        ))
    }

    /// Runs `stream` into `target`. `before_printing` is called before the first byte of a file.
    pub fn write(
        self,
        stream: Stream,
        target: &mut Target,
        before_printing: &(dyn Fn() + Sync),
        cx: &Runtime,
    ) -> Result<()> {
        match (self, target) {
            (Writer::Whole(writer), Target::File(output)) => {
                write::write(stream, *writer, output, before_printing, cx)
            }
            (Writer::Partitions(partitions), Target::Folder(folder)) => {
                partition::write(stream, &partitions, folder, cx)
            }
            _ => Err(Error::usage("--partition-by makes a folder; name it with -o")),
        }
    }
}

impl Target {
    /// The target of `job`, or standard output if that is not `to_be_run`.
    pub fn create(job: &Job, to_be_run: bool, engine: &Engine) -> Result<Target> {
        Ok(match job.destination.path.as_ref().filter(|_| to_be_run) {
            Some(path) if job.destination.partition_by.is_some() => {
                let mut folder = StagedFolder::create(path)?;
                folder.reserve(engine, engine.threads())?;
                Target::Folder(folder)
            }
            Some(path) => Target::File(Output::create_for(RESULT_FLAG, path, engine)?.into()),
            None => Target::File(Output::stdout().into()),
        })
    }

    pub fn commit(self) -> Result<()> {
        match self {
            Target::File(output) => output.commit(),
            Target::Folder(folder) => folder.commit(),
        }
    }
}

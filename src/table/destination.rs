//! The end of a plan: which columns are written, in what format, and where.

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use overspill_spill::{Engine, lock};

use super::expr::{Item, bind_list};
use super::flow::Stream;
use super::job::{Destination, Job};
use super::monitor::StepId;
use super::runtime::Runtime;
use super::shape;
#[cfg(feature = "parquet")]
use super::verbs::parquet::{ColumnTypes, ParquetOutput};
use super::verbs::partition::{self, Partitions};
use super::verbs::write;
use crate::error::{Error, RESULT_FLAG, Result};
use crate::formats::write::{Finisher, RowWriter};
use crate::formats::{InputFormat, OutputFormat, Schema};
use crate::io::output::{Output, StagedFolder};

/// What turns a job's rows into bytes.
pub enum Writer {
    /// With the extension that suits its format.
    Whole(Box<(RowWriter, Finisher)>, &'static str),
    Partitions(Box<Partitions>),
    #[cfg(feature = "parquet")]
    Parquet(ParquetOutput),
}

/// What the job's first input says of its output.
#[derive(Clone, Copy)]
pub struct InputLook {
    pub format: InputFormat,
    pub has_header: bool,
    /// Whether rows that no step has changed are written as the lines that they were.
    pub writes_lines: bool,
    /// Whether all inputs tell a text from a number and from a null.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only Parquet has types"))]
    pub has_strings: bool,
}

/// Where the bytes go. Nothing has its name until it is committed.
pub enum Target {
    File(Box<Output>),
    Folder(StagedFolder),
}

/// The file of rejects, if there is one: the readers write it, and the plan commits it.
#[derive(Clone, Default)]
pub struct RejectsFile(Arc<Mutex<Option<Output>>>);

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
        if by.is_some() && columns.is_empty() && !schema.is_open() {
            return Err(Error::usage(
                "--partition-by would leave no column for the files; keep at least one",
            ));
        }
        let words = match &destination.partition_by {
            Some(list) => format!("{words}, sorted into a folder for each {list}"),
            None => words,
        };
        if format == OutputFormat::Parquet {
            return Writer::of_parquet(
                (schema, &columns),
                by.unwrap_or_default(),
                (destination, input, last),
                words,
            );
        } else if !destination.types.is_empty() {
            return Err(Error::usage(
                "--types is for Parquet; add --to parquet, or name a .parquet file with -o",
            ));
        }
        let writer = |schema: &_, columns: &[usize]| {
            RowWriter::new(format, destination.delimiter, schema, columns, input.has_header)
        };
        let extension = match finished {
            OutputFormat::Lines if is_lines => "log",
            OutputFormat::Lines | OutputFormat::Table => "txt",
            OutputFormat::ExcelCsv => "csv",
            other => other.name(),
        };
        let Some(by) = by else {
            let finisher = Finisher::fitted(finished, destination.width);
            return Ok((
                Writer::Whole((writer(schema, &columns), finisher).into(), extension),
                words,
            ));
        };
        let written =
            schema.derived(columns.iter().map(|&it| schema.columns()[it].clone()).collect());
        let writer = writer(&written, &(0..columns.len()).collect::<Vec<_>>());
        let partitions =
            Partitions { by, columns, writer, format: finished, extension, step: last };
        Ok((Writer::Partitions(partitions.into()), words))
    }

    #[cfg(feature = "parquet")]
    fn of_parquet(
        (schema, columns): (&Schema, &[usize]),
        by: Vec<Item>,
        (destination, input, step): (&Destination, InputLook, StepId),
        mut words: String,
    ) -> Result<(Writer, String)> {
        if destination.path.is_none() && destination.terminal {
            return Err(Error::usage("Parquet is not for a terminal; name a file with -o"));
        }
        let types = ColumnTypes::new(schema, columns, &destination.types, input.has_strings)?;
        if let names @ [_, ..] = &types.unknown_names()[..] {
            words += &format!(", once all rows have shown the types of {}", names.join(", "));
        }
        Ok((Writer::Parquet(ParquetOutput { types, by, step }), words))
    }

    #[cfg(not(feature = "parquet"))]
    fn of_parquet(
        _: (&Schema, &[usize]),
        _: Vec<Item>,
        _: (&Destination, InputLook, StepId),
        _: String,
    ) -> Result<(Writer, String)> {
        Err(crate::formats::lacks_parquet())
    }

    /// How the name of a file ends that it has written.
    pub fn extension(&self) -> &'static str {
        match self {
            Writer::Whole(_, extension) => extension,
            Writer::Partitions(partitions) => partitions.extension,
            #[cfg(feature = "parquet")]
            Writer::Parquet(_) => "parquet",
        }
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
            (Writer::Whole(writer, _), Target::File(output)) => {
                write::write(stream, *writer, output, before_printing, cx)
            }
            (Writer::Partitions(partitions), Target::Folder(folder)) => {
                partition::write(stream, &partitions, folder, cx)
            }
            #[cfg(feature = "parquet")]
            (Writer::Parquet(parquet), Target::File(output)) => {
                parquet.write_file(stream, output, before_printing, cx)
            }
            #[cfg(feature = "parquet")]
            (Writer::Parquet(parquet), Target::Folder(folder)) => {
                parquet.write_folder(stream, folder, cx)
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

impl RejectsFile {
    pub fn create(path: Option<&Path>, engine: &Engine) -> Result<RejectsFile> {
        let output = path.map(|path| Output::create_for("--rejects", path, engine));
        Ok(RejectsFile(Arc::new(Mutex::new(output.transpose()?))))
    }

    /// Ends the file, after which its bytes are dropped.
    pub fn take(&self) -> Option<Output> {
        lock(&self.0).take()
    }
}

impl Write for RejectsFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).as_mut().map_or(Ok(bytes.len()), |output| Write::write(output, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

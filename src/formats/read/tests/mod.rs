mod bad_rows;
mod corpus;
mod dialects;
mod json;
mod log_formats;
mod logs;
mod tables;

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use overspill_spill::{Config, Engine, Folder, Worker};
use proptest::test_runner::{Config as Cases, RngSeed};
use tempfile::TempDir;

use super::*;
use crate::error::{Error, Result};
use crate::formats::{Batch, BatchSink, InputFormat, RowError, Schema};
use crate::io::input::Source;
use crate::value::Kind;

fn cases(cases: u32) -> Cases {
    Cases { cases, rng_seed: RngSeed::Fixed(1), ..Cases::default() }
}

/// A scan to run.
#[derive(Clone, Default)]
struct Job {
    options: ReadOptions,
    /// The columns to use, or none for all. `$line` is the whole line.
    names: Vec<&'static str>,
    policy: Option<OnError>,
    keep_rejects: bool,
    threads: Option<usize>,
}

/// What a scan gave.
#[derive(Debug)]
struct Outcome {
    format: InputFormat,
    schema: Schema,
    header: Vec<String>,
    rows: Vec<Vec<(Vec<u8>, Kind)>>,
    notes: Vec<String>,
    summary: Option<String>,
    rejects: String,
    stats: ScanStats,
}

type Rows = Vec<(u64, Vec<(Vec<u8>, Kind)>)>;

/// Keeps the used fields of rows. A field `poison` makes a bad row.
struct Collector<'a> {
    worker: &'a Worker<'a>,
    columns: &'a [usize],
    rows: &'a Mutex<Rows>,
}

impl BatchSink for Collector<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        batch.for_each(|row| {
            for &column in self.columns.iter().filter(|_| row.is_plain()) {
                assert!(!row.bytes(column).iter().any(|byte| b",\"\r\n".contains(byte)));
                if self.columns.contains(&(column + 1)) {
                    assert_eq!(
                        row.span(column..column + 2),
                        [row.bytes(column), row.bytes(column + 1)].join(&b',')
                    );
                }
            }
            if row.fields().any(|field| field.bytes == b"poison") {
                return Err(Error::bad_record("it is poison"));
            }
            let fields = self.columns.iter().map(|&column| row.field(column));
            let fields = fields.map(|field| (field.bytes.to_vec(), field.kind)).collect();
            self.rows.lock().unwrap().push((self.worker.piece(), fields));
            Ok(())
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

#[derive(Clone, Default)]
struct SharedBytes(Arc<Mutex<Vec<u8>>>);

impl Write for SharedBytes {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Job {
    fn of(names: &[&'static str]) -> Job {
        let job = Job { names: names.to_vec(), ..Job::default() };
        job.with(|options| options.job_text = names.join(","))
    }

    fn with(mut self, change: impl FnOnce(&mut ReadOptions)) -> Job {
        change(&mut self.options);
        self
    }

    fn skipping(self) -> Job {
        Job { policy: Some(OnError::Skip), ..self }
    }

    fn read(&self, name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
        self.read_files(&[(name, bytes.as_ref())]).unwrap()
    }

    fn error(&self, name: &str, bytes: impl AsRef<[u8]>) -> String {
        self.read_files(&[(name, bytes.as_ref())]).unwrap_err()
    }

    /// Messages name the files without their folder.
    fn read_files(&self, files: &[(&str, &[u8])]) -> Result<Outcome, String> {
        let folder = TempDir::new().unwrap();
        let paths: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
        paths.iter().zip(files).for_each(|(path, (_, bytes))| std::fs::write(path, bytes).unwrap());
        let prefix = format!("{}{}", folder.path().display(), std::path::MAIN_SEPARATOR);
        let mut outcome = self.run(&paths).map_err(|e| e.for_command().replace(&prefix, ""))?;
        for text in
            outcome.notes.iter_mut().chain(&mut outcome.summary).chain([&mut outcome.rejects])
        {
            *text = text.replace(&prefix, "");
        }
        Ok(outcome)
    }

    fn run(&self, paths: &[PathBuf]) -> Result<Outcome> {
        let config = Config::new(32 << 20, Arc::new(Folder(std::env::temp_dir())));
        let engine = Engine::new(Config { threads: self.threads.unwrap_or(2), ..config });
        let notes = Arc::new(Mutex::new(Vec::new()));
        let noted = notes.clone();
        let note = Arc::new(move |_, note: &str| noted.lock().unwrap().push(note.to_owned()));
        let mut input = open(Source::list(paths)?, paths, &self.options, &engine, note)?;
        if self.names.is_empty() && input.schema().is_open() {
            let fields = input.find_fields()?;
            input.set_fields(&fields)?;
        }
        let (format, mut schema) = (input.format(), input.schema());
        let bind =
            |name: &&str| if *name == "$line" { Ok(schema.line()) } else { schema.resolve(name) };
        let named = self.names.iter().map(bind).collect::<Result<Vec<_>>>()?;
        let columns = if named.is_empty() { schema.all() } else { named };

        let rejects = SharedBytes::default();
        let out = self.keep_rejects.then(|| Box::new(rejects.clone()) as _);
        let bad = Arc::new(BadRows::new(self.policy, out));
        let mut scan = input.start(ScanRequest {
            schema: &schema,
            consecutive_pieces: false,
            bad_rows: bad.clone(),
            rank: 0,
            filter: None,
            bytes_read: Arc::default(),
        })?;
        let rows = Mutex::default();
        let ending = loop {
            let ending = engine.stage(scan.need(), |worker| {
                let _rest =
                    worker.budget().reserve(worker.budget().left() - scan.need(), "a sink")?;
                scan.read(worker, &mut Collector { worker, columns: &columns, rows: &rows })
            })?;
            if !scan.next_round()? {
                break ending;
            }
        };
        let stats = scan.finish(ending)?;
        bad.finish()?;
        let mut rows: Rows = rows.into_inner().unwrap();
        rows.sort_by_key(|(piece, _)| *piece);
        Ok(Outcome {
            header: columns.iter().map(|&column| schema.columns()[column].name.clone()).collect(),
            rows: rows.into_iter().map(|(_, row)| row).collect(),
            notes: notes.lock().unwrap().clone(),
            summary: bad.summary(),
            rejects: String::from_utf8_lossy(&rejects.0.lock().unwrap()).into_owned(),
            format,
            schema,
            stats,
        })
    }
}

impl Outcome {
    fn cells(&self) -> Vec<Vec<String>> {
        let text = |(bytes, _): &(Vec<u8>, Kind)| String::from_utf8_lossy(bytes).into_owned();
        self.rows.iter().map(|row| row.iter().map(text).collect()).collect()
    }

    /// The rows, with `|` between their fields.
    fn lines(&self) -> Vec<String> {
        self.cells().iter().map(|row| row.join("|")).collect()
    }

    /// The header and the rows, with ` / ` between them.
    fn table(&self) -> String {
        [vec![self.header.join("|")], self.lines()].concat().join(" / ")
    }

    fn kinds(&self, row: usize) -> Vec<Kind> {
        self.rows[row].iter().map(|(_, kind)| *kind).collect()
    }

    fn notes_mention(&self, text: &str) -> bool {
        self.notes.iter().any(|note| note.contains(text))
    }
}

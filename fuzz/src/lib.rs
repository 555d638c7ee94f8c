//! What the targets for input formats share: a whole scan of some bytes.

use std::os::unix::fs::FileExt;
use std::sync::{Arc, LazyLock};

use overspill::Result;
use overspill::formats::read::{BadRows, OnError, ReadOptions, ScanRequest, open};
use overspill::formats::{Batch, BatchSink, RowError};
use overspill::io::input::Source;
use overspill::value::Kind;
use overspill_spill::{Config, Ending, Engine, Folder, Solo};
use tempfile::NamedTempFile;

/// The text and the kind of each field of each row.
pub type Rows = Vec<Vec<(Vec<u8>, Kind)>>;

/// The engine that all inputs share.
pub static ENGINE: LazyLock<Engine> =
    LazyLock::new(|| Engine::new(Config::new(32 << 20, Arc::new(Folder(std::env::temp_dir())))));

/// The file that holds each input in turn.
static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

/// Reads `text` as a file, and gives the columns in `names`, or all if it has none.
pub fn read(text: &[u8], options: &ReadOptions, policy: OnError, names: &[&str]) -> Result<Rows> {
    FILE.as_file().write_all_at(text, 0).unwrap();
    FILE.as_file().set_len(text.len() as u64).unwrap();
    let (paths, notes) = ([FILE.path().into()], Arc::new(|_, _: &str| {}));
    let mut input = open(Source::list(&paths)?, &paths, options, &ENGINE, notes)?;
    if names.is_empty() && input.schema().is_open() {
        let fields = input.find_fields()?;
        input.set_fields(&fields)?;
    }
    let mut schema = input.schema();
    let named = names.iter().map(|name| schema.resolve(name)).collect::<Result<Vec<_>>>()?;
    let columns = if names.is_empty() { schema.all() } else { named };

    let bad_rows = Arc::new(BadRows::new(Some(policy), None));
    let mut scan = input.start(ScanRequest {
        schema: &schema,
        consecutive_pieces: true,
        bad_rows,
        rank: 0,
        filter: None,
        bytes_read: Arc::default(),
    })?;
    let mut collector = Collector { columns, rows: Vec::new() };
    loop {
        // A stage would hand each input to other threads, which takes longer than reading it.
        let share = Solo::share(&ENGINE, scan.need())?;
        Solo::default().run(&ENGINE, share, |worker| scan.read(worker, &mut collector))?;
        if !scan.next_round()? {
            break;
        }
    }
    scan.finish(Ending::Exhausted)?;
    Ok(collector.rows)
}

/// Checks that `text` reads the same in chunks of `chunk_len` bytes as it does in one.
pub fn check_chunking(text: &[u8], options: &ReadOptions, chunk_len: u8) {
    let [whole, in_chunks] = [1 << 13, usize::from(chunk_len) + 1].map(|len| {
        read(text, &ReadOptions { chunk_len: Some(len), ..options.clone() }, OnError::Skip, &[])
    });
    assert_eq!(whole.map_err(|error| error.kind()), in_chunks.map_err(|error| error.kind()));
}

struct Collector {
    columns: Vec<usize>,
    rows: Rows,
}

impl BatchSink for Collector {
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
            let fields = self.columns.iter().map(|&column| row.field(column));
            self.rows.push(fields.map(|field| (field.bytes.to_vec(), field.kind)).collect());
            Ok(())
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

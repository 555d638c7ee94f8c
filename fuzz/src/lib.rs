//! What the targets for input formats share: a whole scan of some bytes.

use std::sync::{Arc, LazyLock, Mutex};

use overspill::Result;
use overspill::formats::read::{BadRows, Input, OnError, ReadOptions};
use overspill::formats::{Row, RowSink};
use overspill::value::Kind;
use overspill_spill::{Config, Engine, Folder};
use tempfile::NamedTempFile;

/// The text and the kind of each field of each row.
pub type Rows = Vec<Vec<(Vec<u8>, Kind)>>;

static ENGINE: LazyLock<Engine> =
    LazyLock::new(|| Engine::new(Config::new(32 << 20, Arc::new(Folder(std::env::temp_dir())))));

/// Reads `text` as a file, and gives the columns in `names`, or all if it has none.
pub fn read(text: &[u8], options: &ReadOptions, policy: OnError, names: &[&str]) -> Result<Rows> {
    let file = NamedTempFile::new().unwrap();
    std::io::Write::write_all(&mut file.as_file(), text).unwrap();
    let mut input = Input::open(&[file.path().into()], options, &ENGINE, Arc::new(|_: &str| {}))?;
    if names.is_empty() {
        input.discover_columns(&ENGINE)?;
    }
    let mut schema = input.schema();
    let named = names.iter().map(|name| schema.resolve(name)).collect::<Result<Vec<_>>>()?;
    let columns = if names.is_empty() { schema.all() } else { named };

    let bad_rows = Arc::new(BadRows::new(Some(policy), None));
    let mut scan = input.scan(&schema, true, bad_rows, Arc::default())?;
    let collector = Mutex::new(Collector { columns, rows: Vec::new() });
    let ending = loop {
        let ending = ENGINE
            .stage(scan.need(), |worker| scan.read(worker, &mut *collector.lock().unwrap()))?;
        if !scan.next_round()? {
            break ending;
        }
    };
    scan.finish(ending)?;
    Ok(collector.into_inner().unwrap().rows)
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

impl RowSink for Collector {
    fn push(&mut self, row: &Row<'_>) -> Result<()> {
        if let Some(line) = row.plain() {
            let fields: Vec<_> = row.fields().map(|field| field.bytes).collect();
            assert!(!fields.concat().iter().any(|byte| b",\"\r\n".contains(byte)));
            assert_eq!(line, fields.join(&b','));
        }
        let fields = self.columns.iter().map(|&column| row.field(column));
        self.rows.push(fields.map(|field| (field.bytes.to_vec(), field.kind)).collect());
        Ok(())
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

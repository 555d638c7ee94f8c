//! `overspill gen`: repeatable data that is shaped like the real thing.
//!
//! A row is a function of the arguments and its own number, so any worker can make any row, and
//! the bytes are the same on every machine.

mod random;
mod rows;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use clap::{Args, ValueEnum};
use overspill::formats::write::{Finisher, RowWriter};
use overspill::formats::{Column, OutputFormat, RowBuf, Schema};
use overspill::io::output::Output;
use overspill::{Error, ErrorKind, Result};
use overspill_spill::{self as spill, Engine, Ordered};

use rows::RowGenerator;

const DEFAULT_ROWS: u64 = 1_000_000;

/// Keeps all arithmetic on row numbers far from overflow, and is more than any disk holds.
const MOST_ROWS: u64 = 1_000_000_000_000_000;

const ROWS_PER_PIECE: u64 = 2048;

/// Holds a piece of the longest rows twice over, so a worker seldom waits for its turn.
const QUEUE_MEMORY: usize = 1 << 20;

/// What to generate.
#[derive(Args, Clone, Debug)]
pub struct GenArgs {
    /// The kind of data
    #[arg(value_enum)]
    pub kind: DataKind,

    /// How many rows, such as 5000, 24M or 1e6 [default: 1M; for users, --keys]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub rows: Option<u64>,

    /// How many users, URLs or words there are [default: half of --rows; for users, --rows]
    #[arg(long, value_name = "N", value_parser = parse_keys)]
    pub keys: Option<u64>,

    /// Zipf exponent of URLs and words: 0 is uniform, and at 4 one key has over 90% of the rows
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = parse_skew)]
    pub skew: f64,

    /// Another seed gives other rows about the same users and URLs
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
}

/// A kind of generated data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DataKind {
    /// A table of time, user, url, status, bytes and ms; about 80 bytes a row
    Events,
    /// A table of user, name, country, plan and signup, to join with events; about 50 bytes a row
    Users,
    /// A web server's log in Combined Log Format; about 165 bytes a line
    Access,
    /// Lines of made-up words; about 60 bytes a line
    Words,
}

impl GenArgs {
    fn rows_and_keys(&self) -> (u64, u64) {
        let (rows, keys) = match self.kind {
            DataKind::Users => (self.rows.or(self.keys), self.keys.or(self.rows)),
            _ => (self.rows, self.keys.or(Some(self.rows.unwrap_or(DEFAULT_ROWS) / 2))),
        };
        (rows.unwrap_or(DEFAULT_ROWS), keys.unwrap_or(DEFAULT_ROWS).max(1))
    }

    fn format(&self, to: Option<OutputFormat>) -> Result<OutputFormat> {
        match (self.kind, to) {
            (_, Some(OutputFormat::Parquet)) => Err(Error::new(
                ErrorKind::Usage,
                "gen writes text; pipe it into `overspill cat -o NAME.parquet`",
            )),
            (DataKind::Events | DataKind::Users, _) => Ok(to.unwrap_or(OutputFormat::Csv)),
            (_, None | Some(OutputFormat::Lines | OutputFormat::Table)) => Ok(OutputFormat::Lines),
            _ => Err(Error::new(
                ErrorKind::Usage,
                "`gen access` and `gen words` write lines, not a table; use --to lines, \
                 or pipe them into `overspill cat` to convert them",
            )),
        }
    }
}

/// Writes the data to `output`, which the caller commits. A table is fitted to `width`.
pub fn run(
    args: &GenArgs,
    to: Option<OutputFormat>,
    width: Option<usize>,
    engine: &Engine,
    output: &mut Output,
) -> Result<()> {
    let format = args.format(to)?;
    let (count, keys) = args.rows_and_keys();
    let rows = RowGenerator::new(args, count, keys);
    let columns = rows.names().iter().map(|&name| Column::new(name, Default::default()));
    let mut schema = Schema::fixed(columns.collect());
    let columns = schema.all();
    let writer = RowWriter::new(format, None, &schema, &columns, true);

    let mut finisher = Finisher::fitted(format, width);
    let mut deliver = |bytes: &[u8]| finisher.feed(bytes, |bytes| output.write(bytes));
    let mut header = Vec::new();
    writer.header(&mut header);
    deliver(&header)?;

    let ordered = Ordered::new(|bytes: &[u8], _| {
        deliver(bytes).map_err(|error| spill::Error::Caller(error.into()))
    });
    let next_piece = AtomicU64::new(0);
    engine.stage(2 * QUEUE_MEMORY, |worker| -> spill::Result<()> {
        let mut queue = ordered.queue(worker, QUEUE_MEMORY)?;
        let mut row = RowBuf::default();
        loop {
            let piece = next_piece.fetch_add(1, Relaxed);
            let first = piece * ROWS_PER_PIECE;
            if first >= count {
                return Ok(());
            }
            worker.begin(piece)?;
            for number in first..count.min(first + ROWS_PER_PIECE) {
                rows.fill(number, &mut row);
                writer.row(&row.row(), queue.buffer());
                queue.commit()?;
            }
            queue.end_piece()?;
        }
    })?;

    finisher.finish(|bytes| output.write(bytes))
}

/// Reads `5000`, `24_000_000`, `1e6`, `1.5k`, `24M` or `2G`. Rows come in powers of 1000.
pub fn parse_count(text: &str) -> Result<u64, String> {
    let digits = text.trim().replace('_', "").to_ascii_lowercase();
    let units = [("k", "e3"), ("m", "e6"), ("g", "e9"), ("b", "e9")];
    let scaled = units.iter().find_map(|(unit, power)| Some([digits.strip_suffix(unit)?, power]));
    match scaled.map_or(digits.clone(), |parts| parts.concat()).parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (0.0..=MOST_ROWS as f64).contains(&count) => {
            Ok(count as u64)
        }
        _ => Err("a count is a whole number up to 1e15, such as 5000, 24M or 1e6".to_owned()),
    }
}

fn parse_keys(text: &str) -> Result<u64, String> {
    match parse_count(text)? {
        0 => Err("there must be at least one key".to_owned()),
        keys => Ok(keys),
    }
}

fn parse_skew(text: &str) -> Result<f64, String> {
    let skew = text.parse().ok().filter(|skew| (0.0..=16.0).contains(skew));
    skew.ok_or_else(|| "the skew is a number from 0 to 16, such as 1.2".to_owned())
}

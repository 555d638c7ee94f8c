//! The names of the formats.

use clap::ValueEnum;

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum InputFormat {
    /// Separated values with RFC 4180 quoting
    Csv,
    /// Tab-separated values
    Tsv,
    /// One JSON object on each line
    #[value(alias = "ndjson")]
    Jsonl,
    /// Apache or nginx access log, in Common or Combined Log Format
    Access,
    /// Syslog, RFC 3164 or RFC 5424
    Syslog,
    /// key=value pairs
    Logfmt,
    /// Each line whole, in a column named `line`
    Lines,
}

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum OutputFormat {
    /// UTF-8, commas, LF and minimal quoting
    Csv,
    /// Tab-separated values
    Tsv,
    /// One JSON object on each line
    #[value(alias = "ndjson")]
    Jsonl,
    /// No header and no quoting; log rows that no step changed as their original lines
    Lines,
    /// Aligned columns, for reading
    Table,
    /// CSV with a byte-order mark, in which text that looks like a formula stays text
    ExcelCsv,
}

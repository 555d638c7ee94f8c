//! The names of the formats.

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputFormat {
    /// Separated values with RFC 4180 quoting.
    Csv,
    /// Tab-separated values.
    Tsv,
    /// One JSON object on each line.
    Jsonl,
    /// Apache or nginx access log, in Common or Combined Log Format.
    Access,
    /// Syslog, RFC 3164 or RFC 5424.
    Syslog,
    /// `key=value` pairs.
    Logfmt,
    /// Each line whole, in a column named `line`.
    Lines,
}

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    /// UTF-8, commas, LF and minimal quoting.
    Csv,
    /// Tab-separated values.
    Tsv,
    /// One JSON object on each line.
    Jsonl,
    /// No header and no quoting; log rows that no step changed as their original lines.
    Lines,
    /// Aligned columns, for reading.
    Table,
    /// CSV with a byte-order mark, in which text that looks like a formula stays text.
    ExcelCsv,
}

impl InputFormat {
    /// The format's name, as `--from` spells it.
    pub fn name(self) -> &'static str {
        match self {
            InputFormat::Csv => "csv",
            InputFormat::Tsv => "tsv",
            InputFormat::Jsonl => "jsonl",
            InputFormat::Access => "access",
            InputFormat::Syslog => "syslog",
            InputFormat::Logfmt => "logfmt",
            InputFormat::Lines => "lines",
        }
    }
}

impl OutputFormat {
    /// The format's name, as `--to` spells it.
    pub fn name(self) -> &'static str {
        match self {
            OutputFormat::Csv => "csv",
            OutputFormat::Tsv => "tsv",
            OutputFormat::Jsonl => "jsonl",
            OutputFormat::Lines => "lines",
            OutputFormat::Table => "table",
            OutputFormat::ExcelCsv => "excel-csv",
        }
    }
}

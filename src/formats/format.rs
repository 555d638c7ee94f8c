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
    /// An array of JSON objects, or objects in any layout.
    Json,
    /// Apache or nginx access log, in Common or Combined Log Format.
    Access,
    /// nginx's error log.
    NginxError,
    /// A container's log under Kubernetes.
    Cri,
    /// What `docker compose logs` prints.
    Compose,
    /// The W3C Extended Log File Format of IIS and CloudFront.
    W3c,
    /// Zeek's separated values.
    Zeek,
    /// The access log of an AWS Application Load Balancer.
    Alb,
    /// That of a Classic Load Balancer.
    Elb,
    /// That of a Network Load Balancer.
    Nlb,
    /// The server access log of Amazon S3.
    S3,
    /// Syslog, RFC 3164 or RFC 5424.
    Syslog,
    /// `key=value` pairs.
    Logfmt,
    /// Each line whole, in a column named `line`.
    Lines,
    /// Apache Parquet.
    Parquet,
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
    /// One array of JSON objects.
    Json,
    /// No header and no quoting; log rows that no step changed as their original lines.
    Lines,
    /// Aligned columns, for reading.
    Table,
    /// CSV with a byte-order mark, in which text that looks like a formula stays text.
    ExcelCsv,
    /// Apache Parquet, with zstd.
    Parquet,
}

impl InputFormat {
    /// The format's name, as `--from` spells it.
    pub fn name(self) -> &'static str {
        match self {
            InputFormat::Csv => "csv",
            InputFormat::Tsv => "tsv",
            InputFormat::Jsonl => "jsonl",
            InputFormat::Json => "json",
            InputFormat::Access => "access",
            InputFormat::NginxError => "nginx-error",
            InputFormat::Cri => "cri",
            InputFormat::Compose => "compose",
            InputFormat::W3c => "w3c",
            InputFormat::Zeek => "zeek",
            InputFormat::Alb => "alb",
            InputFormat::Elb => "elb",
            InputFormat::Nlb => "nlb",
            InputFormat::S3 => "s3",
            InputFormat::Syslog => "syslog",
            InputFormat::Logfmt => "logfmt",
            InputFormat::Lines => "lines",
            InputFormat::Parquet => "parquet",
        }
    }

    /// Whether it is separated values.
    pub fn is_table(self) -> bool {
        matches!(self, InputFormat::Csv | InputFormat::Tsv | InputFormat::W3c | InputFormat::Zeek)
    }

    /// Whether a log that looks like this is still read as `lines` by a job that names the column
    /// `line`. Scripts that cut such logs apart by themselves depend on that.
    pub fn yields_to_lines(self) -> bool {
        use InputFormat::*;
        matches!(self, NginxError | Cri | Compose | W3c | Zeek | Alb | Elb | Nlb | S3)
    }
}

impl OutputFormat {
    /// The format's name, as `--to` spells it.
    pub fn name(self) -> &'static str {
        match self {
            OutputFormat::Csv => "csv",
            OutputFormat::Tsv => "tsv",
            OutputFormat::Jsonl => "jsonl",
            OutputFormat::Json => "json",
            OutputFormat::Lines => "lines",
            OutputFormat::Table => "table",
            OutputFormat::ExcelCsv => "excel-csv",
            OutputFormat::Parquet => "parquet",
        }
    }
}

//! The values of `--from`, `--to` and `--on-error`, with their help.
//!
//! Each enum here mirrors one in `formats`, so that the library does not depend on clap.

use clap::ValueEnum;
use clap::builder::{EnumValueParser, TypedValueParser};
use overspill::formats::read::OnError;
use overspill::formats::{InputFormat, OutputFormat};

#[derive(Clone, Copy, ValueEnum)]
enum InputChoice {
    /// Separated values with RFC 4180 quoting
    Csv,
    /// Tab-separated values
    Tsv,
    /// One JSON object on each line
    #[value(alias = "ndjson")]
    Jsonl,
    /// An array of JSON objects, or objects in any layout
    Json,
    /// Apache or nginx access log, in Common or Combined Log Format
    Access,
    /// nginx's error log
    NginxError,
    /// A container's log under Kubernetes
    Cri,
    /// What `docker compose logs` prints
    Compose,
    /// A log with a #Fields line, as IIS and CloudFront write
    W3c,
    /// Zeek's separated values
    Zeek,
    /// An AWS Application Load Balancer's access log
    Alb,
    /// An AWS Classic Load Balancer's access log
    Elb,
    /// An AWS Network Load Balancer's access log
    Nlb,
    /// Amazon S3's server access log
    S3,
    /// Syslog, RFC 3164 or RFC 5424
    Syslog,
    /// key=value pairs
    Logfmt,
    /// Each line whole, in a column named `line`
    Lines,
    /// Apache Parquet
    Parquet,
}

#[derive(Clone, Copy, ValueEnum)]
enum OutputChoice {
    /// UTF-8, commas, LF and minimal quoting
    Csv,
    /// Tab-separated values
    Tsv,
    /// One JSON object on each line
    #[value(alias = "ndjson")]
    Jsonl,
    /// One array of JSON objects
    Json,
    /// No header and no quoting; log rows that no step changed as their original lines
    Lines,
    /// Aligned columns, for reading
    Table,
    /// CSV with a byte-order mark, in which text that looks like a formula stays text
    ExcelCsv,
    /// Apache Parquet, with zstd
    Parquet,
}

#[derive(Clone, Copy, ValueEnum)]
enum OnErrorChoice {
    /// Stop, and say where it is
    Fail,
    /// Leave it out, and count it
    Skip,
}

pub fn input_format() -> impl TypedValueParser<Value = InputFormat> {
    EnumValueParser::<InputChoice>::new().map(|choice| match choice {
        InputChoice::Csv => InputFormat::Csv,
        InputChoice::Tsv => InputFormat::Tsv,
        InputChoice::Jsonl => InputFormat::Jsonl,
        InputChoice::Access => InputFormat::Access,
        InputChoice::Json => InputFormat::Json,
        InputChoice::NginxError => InputFormat::NginxError,
        InputChoice::Cri => InputFormat::Cri,
        InputChoice::Compose => InputFormat::Compose,
        InputChoice::W3c => InputFormat::W3c,
        InputChoice::Zeek => InputFormat::Zeek,
        InputChoice::Alb => InputFormat::Alb,
        InputChoice::Elb => InputFormat::Elb,
        InputChoice::Nlb => InputFormat::Nlb,
        InputChoice::S3 => InputFormat::S3,
        InputChoice::Syslog => InputFormat::Syslog,
        InputChoice::Parquet => InputFormat::Parquet,
        InputChoice::Logfmt => InputFormat::Logfmt,
        InputChoice::Lines => InputFormat::Lines,
    })
}

pub fn output_format() -> impl TypedValueParser<Value = OutputFormat> {
    EnumValueParser::<OutputChoice>::new().map(|choice| match choice {
        OutputChoice::Csv => OutputFormat::Csv,
        OutputChoice::Tsv => OutputFormat::Tsv,
        OutputChoice::Jsonl => OutputFormat::Jsonl,
        OutputChoice::Json => OutputFormat::Json,
        OutputChoice::Lines => OutputFormat::Lines,
        OutputChoice::Table => OutputFormat::Table,
        OutputChoice::Parquet => OutputFormat::Parquet,
        OutputChoice::ExcelCsv => OutputFormat::ExcelCsv,
    })
}

pub fn on_error() -> impl TypedValueParser<Value = OnError> {
    EnumValueParser::<OnErrorChoice>::new().map(|choice| match choice {
        OnErrorChoice::Fail => OnError::Fail,
        OnErrorChoice::Skip => OnError::Skip,
    })
}

#[cfg(test)]
mod tests {
    use clap::Command;

    use super::*;

    fn assert_names_agree<P: TypedValueParser>(parser: P, name: fn(P::Value) -> &'static str) {
        for choice in parser.possible_values().unwrap() {
            let typed = choice.get_name();
            let value = parser.parse_ref(&Command::new("test"), None, typed.as_ref()).unwrap();
            assert_eq!(name(value), typed);
        }
    }

    #[test]
    fn messages_name_a_format_as_its_flag_does() {
        assert_names_agree(input_format(), InputFormat::name);
        assert_names_agree(output_format(), OutputFormat::name);
    }
}

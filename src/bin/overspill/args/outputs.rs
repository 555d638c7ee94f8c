//! Refuses output paths that have a misleading extension, or would overwrite an input or each
//! other.

use std::path::{Path, PathBuf};

use overspill::Result;
use overspill::formats::OutputFormat;
use overspill::io::output::without_codec_suffix;
use overspill::io::s3;
use overspill::table::Source;

use super::{Flags, usage};

/// Extensions of files that other programs would take for something that is not text.
const NOT_WRITTEN: [&str; 29] = [
    "7z", "arrow", "avro", "bgz", "br", "bz2", "bzip2", "deflate", "feather", "lz", "lz4", "lzma",
    "lzo", "ods", "orc", "rar", "snappy", "sqlite", "sz", "tar", "tbz2", "tgz", "txz", "tzst",
    "xls", "xlsm", "xlsx", "xz", "zip",
];

/// Refuses a report that would replace an input. Only the result may do that.
pub fn check_inputs_are_kept<'a>(
    flags: &Flags,
    inputs: impl Iterator<Item = &'a Source>,
) -> Result<()> {
    let reports = [("rejects", &flags.rejects), ("stats-json", &flags.stats_json)];
    let real = |path: &Path| match s3::is_url(path) {
        true => Some(path.iter().skip(1).collect()),
        false => path.canonicalize().ok().filter(|path| path.is_file()),
    };
    let existing = |(flag, path): (_, &Option<PathBuf>)| Some((flag, real(path.as_ref()?)?));
    let reports: Vec<(&str, PathBuf)> = reports.into_iter().filter_map(existing).collect();
    for input in inputs.flat_map(|source| &source.paths).filter(|_| !reports.is_empty()) {
        let file = real(input);
        if let Some((flag, _)) = reports.iter().find(|(_, report)| Some(report) == file.as_ref()) {
            let name = input.display();
            return Err(usage(format!(
                "--{flag} would replace the input {name}; choose another name"
            )));
        }
    }
    Ok(())
}

/// Refuses a name for a format that is not written, and two outputs with one name.
pub fn check(flags: &Flags) -> Result<()> {
    if flags.rejects.as_deref() == Some(Path::new("-")) {
        return Err(usage("--rejects takes a file, so that bad rows stay apart from the result"));
    }
    if !flags.partition_by.is_empty() {
        let folder = flags
            .output()
            .ok_or_else(|| usage("--partition-by makes a folder; name it with -o"))?;
        if without_codec_suffix(folder) != folder {
            return Err(usage(
                "--partition-by does not compress its files; leave the ending off -o",
            ));
        }
    }
    let outputs = [
        ("output", flags.output()),
        ("rejects", flags.rejects.as_deref()),
        ("stats-json", flags.stats_json.as_deref()),
    ];
    let mut files: Vec<(&str, PathBuf)> = Vec::new();
    for (flag, path) in outputs {
        // Streams and devices can take any number of outputs.
        let is_file = |path: &&Path| *path != "-" && (path.is_file() || !path.exists());
        let Some(path) = path.filter(is_file) else { continue };
        let inner = without_codec_suffix(path);
        let (name, extension) = (path.display(), inner.extension().unwrap_or_default());
        let is_parquet = flags
            .to
            .map_or(extension.eq_ignore_ascii_case("parquet"), |it| it == OutputFormat::Parquet);
        if flag == "output" && is_parquet {
            if inner != path {
                return Err(usage(format!(
                    "--{flag} {name}: Parquet is compressed inside; leave the last ending off"
                )));
            }
        } else if extension.eq_ignore_ascii_case("parquet") {
            return Err(usage(format!(
                "--{flag} {name}: this would not be Parquet; choose another ending"
            )));
        } else if let Some(kind) = NOT_WRITTEN
            .iter()
            .find(|it| extension.eq_ignore_ascii_case(it))
            .or((extension == "Z").then_some(&"Z"))
        {
            return Err(usage(format!(
                "--{flag} {name}: .{kind} is not written; use .parquet, or else .csv, .tsv or .jsonl, and add .gz or \
                 .zst to compress those"
            )));
        }
        let file = std::path::absolute(path).unwrap_or_else(|_| path.into());
        if let Some((other, _)) = files.iter().find(|(_, taken)| *taken == file) {
            return Err(usage(format!("--{other} and --{flag} both name {name}; change one")));
        }
        files.push((flag, file));
    }
    Ok(())
}

//! Writes inputs and reads outputs, with other crates' code.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use serde_json::{Value, json};

use crate::model::{Answer, Row};

/// Writes `rows` as CSV or JSON Lines, by the extension of `path`.
pub fn write(path: &Path, rows: &[Row]) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    if path.extension().is_some_and(|extension| extension == "jsonl") {
        for Row { k, v, n } in rows {
            writeln!(file, r#"{{"k":{},"v":{},"n":{n}}}"#, json!(k), json!(v)).unwrap();
        }
    } else {
        let mut writer = csv::Writer::from_writer(&mut file);
        writer.write_record(Row::HEADER).unwrap();
        for Row { k, v, n } in rows {
            writer.write_record([k, v, &n.to_string()]).unwrap();
        }
    }
    file.flush().unwrap();
}

/// Checks that the file at `path`, in the format of `--to format`, has these columns and rows.
pub fn check(path: &Path, format: &str, header: &[&str], mut expected: Answer<'_>) {
    let mut found = read(path, format, header);
    // A table does not show where its empty cells are.
    let shown = |field: &&str| format != "table" || !field.is_empty();
    for number in 0.. {
        match (found.next(), expected.next()) {
            (None, None) => return,
            (Some(found), Some(expected)) => assert!(
                found.iter().map(|it| &**it).eq(expected.iter().map(|it| &**it).filter(shown)),
                "row {number} is {:.300}, not {:.300}",
                found.join("|"),
                expected.join("|")
            ),
            (None, _) => panic!("the output ends after {number} rows"),
            (_, None) => panic!("the output has more than {number} rows"),
        }
    }
}

fn read<'a>(
    path: &Path,
    format: &str,
    header: &'a [&str],
) -> Box<dyn Iterator<Item = Vec<String>> + 'a> {
    let file = File::open(path).unwrap();
    let bytes: Box<dyn Read> = match path.extension().and_then(|it| it.to_str()) {
        Some("gz") => Box::new(flate2::read::GzDecoder::new(file)),
        Some("zst") => Box::new(zstd::Decoder::new(file).unwrap()),
        _ => Box::new(file),
    };
    if let "csv" | "excel-csv" | "tsv" = format {
        let delimiter = if format == "tsv" { b'\t' } else { b',' };
        let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(bytes);
        assert!(reader.headers().unwrap() == header, "the header differs");
        return Box::new(reader.into_records().map(|row| owned(row.unwrap().iter())));
    }
    let lines = BufReader::new(bytes).lines().map(Result::unwrap);
    match format {
        "lines" => Box::new(lines.map(|line| owned(line.split('\t')))),
        "table" => {
            Box::new(lines.skip(2).map(|line| owned(line.split(' ').filter(|it| !it.is_empty()))))
        }
        _ => Box::new(lines.map(|line| {
            let mut object: Value = serde_json::from_str(&line).unwrap();
            header.iter().map(|&name| text(object[name].take())).collect()
        })),
    }
}

fn owned<'a>(fields: impl Iterator<Item = &'a str>) -> Vec<String> {
    fields.map(str::to_owned).collect()
}

fn text(value: Value) -> String {
    match value {
        Value::String(text) => text,
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

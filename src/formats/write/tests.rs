use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::formats::Column;
use crate::formats::OutputFormat::*;
use crate::value::Kind;

fn schema(names: &[&str]) -> Schema {
    Schema::fixed(names.iter().map(|&name| Column::new(name, Default::default())).collect())
}

fn write_fields(format: OutputFormat, names: &[&str], rows: &[Vec<Field<'_>>]) -> Vec<u8> {
    let columns: Vec<usize> = (0..names.len()).collect();
    let writer = RowWriter::new(format, None, &schema(names), &columns, true);
    let mut out = Vec::new();
    writer.header(&mut out);
    for fields in rows {
        let mut row = RowBuf::default();
        fields.iter().for_each(|&field| row.push(field));
        writer.row(&row.row(), &mut out);
    }
    out
}

fn write(format: OutputFormat, names: &[&str], rows: &[&[&str]]) -> String {
    let rows = rows.iter().map(|row| row.iter().map(|text| Field::text(text.as_bytes())).collect());
    String::from_utf8(write_fields(format, names, &rows.collect::<Vec<_>>())).unwrap()
}

fn aligned(cells: &[u8], slice: usize) -> String {
    let (mut aligner, mut out) = (align::TableAligner::default(), Vec::new());
    cells.chunks(slice).for_each(|bytes| aligner.feed(bytes, &mut out));
    aligner.finish(&mut out);
    String::from_utf8(out).unwrap()
}

#[test]
fn each_format_quotes_only_what_it_must() {
    let rows: &[&[&str]] = &[&["a,b", "3\""], &["\"x", "c\td"], &["", "e\nf"]];
    let written = |format| write(format, &["k", "v"], rows);
    assert_eq!(written(Csv), "k,v\n\"a,b\",\"3\"\"\"\n\"\"\"x\",c\td\n,\"e\nf\"\n");
    assert_eq!(written(Tsv), "k\tv\na,b\t3\"\n\"\"\"x\"\t\"c\td\"\n\t\"e\nf\"\n");
    assert_eq!(written(Lines), "a,b\t3\"\n\"x\tc\td\n\te\nf\n");
    assert_eq!(write(Csv, &["k"], &[&[""]]), "k\n\"\"\n");
    assert_eq!(write(Lines, &["k"], &[&[""]]), "\n");
}

#[test]
fn excel_gets_formulas_as_text_and_numbers_as_numbers() {
    for formula in ["=1+1", "@SUM(A1)", "-2+3", "+cmd|x", "\t=A1", "-e1"] {
        assert_eq!(write(ExcelCsv, &["=k"], &[&[formula]]), format!("\u{feff}'=k\n'{formula}\n"));
    }
    for harmless in ["-5", "+0.25", "-1e-9", "-12%", "-", "a=b"] {
        assert_eq!(write(ExcelCsv, &["k"], &[&[harmless]]), format!("\u{feff}k\n{harmless}\n"));
    }
    assert_eq!(write(ExcelCsv, &["k"], &[&["=F(1,2)"]]), "\u{feff}k\n\"'=F(1,2)\"\n");
}

#[test]
fn json_keeps_kinds_and_every_column() {
    let missing = Field { bytes: b"", kind: Kind::Missing };
    let rows = [
        vec![Field::text(b"1"), Field::json(b"1"), Field::NULL, Field::json(b"[\"\xff\"]")],
        vec![missing, Field::json(b"-inf"), missing, Field::text(b"\"\\\n\x1b\xc3")],
        vec![missing; 4],
    ];
    assert_eq!(
        String::from_utf8(write_fields(Jsonl, &["x", "x", "x_2", "x"], &rows)).unwrap(),
        [
            r#"{"x":"1","x_3":1,"x_2":null,"x_4":["�"]}"#,
            r#"{"x_3":"-inf","x_4":"\"\\\n\u001b�"}"#,
            "{}\n"
        ]
        .join("\n")
    );
}

#[test]
fn a_table_aligns_wide_text_and_numbers_and_escapes_controls() {
    let rows: &[&[&str]] =
        &[&["元日", "7", ""], &["a\x1b\n", "-12.5", "x\u{202e}"], &["", "", "1"]];
    let expected = r"name         n  note
-------  -----  ---------
元日         7
a\x1b\n  -12.5  x\u{202e}
                1
";
    assert_eq!(aligned(write(Table, &["name", "n", "note"], rows).as_bytes(), 1), expected);
}

#[test]
fn a_long_table_streams_and_does_not_depend_on_slicing() {
    let lines = (0..9000).map(|n| match n {
        5 | 8000 => format!("{}\t{n}\n", "é".repeat(2000)),
        _ => format!("{}\t{}\n", "한".repeat(n % 4), n * n),
    });
    let cells: String = lines.collect();
    let whole = aligned(cells.as_bytes(), usize::MAX);
    assert!(whole.ends_with("\n한한    80964004\n한한한  80982001\n"));
    for slice in [1, 7, 1025, 64 << 10] {
        assert!(aligned(cells.as_bytes(), slice) == whole, "{slice}");
    }
    let mut early = Vec::new();
    align::TableAligner::default().feed(cells.as_bytes(), &mut early);
    assert!(early == whole.as_bytes());
}

proptest! {
    #[test]
    fn csv_is_what_the_csv_crate_writes(
        fields in vec("[a-c]{0,40}|[a,;\"\r\n\t]{0,3}", 3),
        columns in vec(0..3usize, 1..5),
        delimiter in prop::sample::select(b",;\ta\0".to_vec()),
    ) {
        let mut oracle = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        oracle.write_record(columns.iter().map(|&column| &fields[column])).unwrap();
        let mut expected = oracle.into_inner().unwrap();
        // Unlike that crate, we mark an empty row of any width, so that it is not taken for blank.
        let is_blank = columns.iter().all(|&column| fields[column].is_empty());
        if is_blank && columns.len() > 1 {
            expected.splice(..0, *b"\"\"");
        }

        let line = fields.join(",") + ",";
        let mut bounds = vec![0];
        fields.iter().for_each(|it| bounds.push(bounds[bounds.len() - 1] + it.len() as u32 + 1));
        let writer = RowWriter::new(Csv, Some(delimiter), &schema(&["a"; 3]), &columns, false);
        for plain in [false, !is_blank && !fields.concat().contains([',', '"', '\r', '\n'])] {
            let mut out = Vec::new();
            let plain = [plain];
            let batch = Batch::new(line.as_bytes(), &bounds, 3, 1).with_plain(&plain);
            if writer.batch(&batch, &mut out) {
                prop_assert_eq!(&std::mem::take(&mut out), &expected);
            }
            writer.row(&batch.row(0), &mut out);
            prop_assert_eq!(&out, &expected);
        }
    }

    #[test]
    fn any_bytes_make_a_valid_json_string(bytes in vec(any::<u8>(), 0..40)) {
        let line = write_fields(Jsonl, &["k"], &[vec![Field::text(&bytes)]]);
        let object: serde_json::Value = serde_json::from_slice(&line).unwrap();
        prop_assert_eq!(object["k"].as_str().unwrap(), String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_row_in_parts_is_the_same_bytes_in_little_memory() {
    let patterns: [&[u8]; 5] = [b"x", b"\x01", "é\"€,😀".as_bytes(), b"\xf0\x9f\x80\x80\x80=", b""];
    for format in [Csv, ExcelCsv, Tsv, Lines, Jsonl, Table] {
        let writer = RowWriter::new(format, None, &schema(&["a", "b"]), &[0, 1], false);
        for (pattern, shift) in patterns.into_iter().flat_map(|it| (0..12).map(move |n| (it, n))) {
            let text =
                [b"=".repeat(shift), pattern.repeat(3 * PART / pattern.len().max(1))].concat();
            let mut row = RowBuf::default();
            row.push(Field::text(&text));
            row.push(Field::json(&[b"[", &text[..]].concat()));
            let (mut whole, mut parts) = (Vec::new(), Vec::new());
            writer.row(&row.row(), &mut whole);
            let taken = writer.row_in_parts(&row.row(), |part| {
                parts.extend_from_slice(part);
                if part.len() <= RowWriter::MEMORY / 2 { Ok(()) } else { Err(part.len()) }
            });
            assert_eq!(taken, Ok(()));
            assert!(whole == parts, "{format:?}: {}", pattern.escape_ascii());
        }
    }
}

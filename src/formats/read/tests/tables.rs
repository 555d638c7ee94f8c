use encoding_rs::{EUC_KR, SHIFT_JIS, WINDOWS_1252};
use proptest::prelude::*;

use super::*;

const CLEAN: &str = "name|city|n / Ann|Oslo|1 / Bo|Rome|2 / Cy|Bern|3";

fn table(name: &str, bytes: impl AsRef<[u8]>) -> String {
    Job::default().read(name, bytes).table()
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn what_the_csv_crate_writes_reads_back_at_every_chunk_length(
        rows in prop::collection::vec(["(a|bcdefgh|é| |,|\t|\"|\n|\r\n){0,4}", "[x\"]{0,3}", "[1-9\r]{0,2}z"], 0..8),
        delimiter in prop::sample::select(b",\t;".to_vec()),
        quote_all: bool,
        crlf: bool,
    ) {
        let mut writer = ::csv::WriterBuilder::new()
            .delimiter(delimiter)
            .quote_style(if quote_all { ::csv::QuoteStyle::Always } else { ::csv::QuoteStyle::Necessary })
            .terminator(if crlf { ::csv::Terminator::CRLF } else { ::csv::Terminator::Any(b'\n') })
            .from_writer(Vec::new());
        writer.write_record(["a", "b", "c"]).unwrap();
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
        let text = writer.into_inner().unwrap();
        for chunk_len in 1..=text.len() {
            let job = Job::default().with(|options| options.chunk_len = Some(chunk_len));
            prop_assert_eq!(&job.read("t.csv", &text).cells(), &rows);
        }
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn stray_quotes_read_as_the_csv_crate_reads_them(
        rows in prop::collection::vec(["(a\"?[b\"]{0,30}|\"[c,\n]{0,40}\"|\"d\"\"\"|)", "e\"?|\"\""], 1..12),
        chunk_len in 1..300usize,
    ) {
        let text: String = rows.iter().map(|row| row.join(",") + "\n").collect();
        let reader = ::csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        let expected: Vec<Vec<String>> = reader.into_deserialize().map(Result::unwrap).collect();
        let job = Job::default().with(|options| options.chunk_len = Some(chunk_len));
        prop_assert_eq!(job.read("t.csv", format!("x,y\n{text}")).cells(), expected);
    }

    #[test]
    fn any_bytes_read_the_same_at_any_chunk_length(
        text in "(ab|cdefghijkl|,|,|\t|\t|\n|\n|\r| |\"|\"\"){0,90}",
        delimiter in prop::sample::select(b",\t".to_vec()),
        chunk_len in 1..80usize,
    ) {
        let text = format!("x{}y\n{text}", char::from(delimiter));
        let read = |chunk_len| {
            let job = Job { keep_rejects: true, ..Job::default().skipping() };
            let job = job.with(|o| (o.chunk_len, o.delimiter) = (chunk_len, Some(Delimiter::Byte(delimiter))));
            job.read_files(&[("t.csv", text.as_bytes())]).map(|read| (read.rows, read.rejects))
        };
        prop_assert_eq!(read(Some(chunk_len)), read(None));
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let clean = "name,city,n\nAnn,Oslo,1\nBo,Rome,2\nCy,Bern,3\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let mut variants: Vec<Vec<u8>> = vec![
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(&format!("\u{feff}{clean}").replace(',', "\t"), u16::to_le_bytes),
        utf16(clean, u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
    ];
    let texts = [
        clean.trim_end().to_owned(),
        format!("# Source: Oslo, Norway, Europe\n{clean}"),
        format!("\u{feff}\"name\"{}", &clean[4..]),
        format!("\n\n{clean}\n\n,,\n,,\n"),
        format!("sep=;\n{}", clean.replace(',', ";")),
        format!("Sales report\n\n{clean}"),
        format!("Sales report\n{clean}"),
        format!("Sales report,,\n,,\n{clean}"),
        format!("Sales, by city, in 2026, final\n\n{clean}"),
        format!("Report,Sales,\nExported,2026-03-04,\n,,\n{clean}"),
        format!("Report,Sales\nExported,2026-03-04\nBy,Ann\nRows,3\nUnit,t\n\n{clean}"),
        format!("# made by export\n# version 2\n{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replacen('\n', "\r\n", 2),
        clean.replacen('\n', "\r", 2),
        clean.replace("1\n", "1\n   \n,,\n"),
        clean.replace(',', ";"),
        clean.replace(',', "|"),
        clean.replace(',', "\t"),
        clean.replace(',', ", ").replace("Rome", "\"Rome\""),
        clean.replace('\n', " \n"),
    ];
    variants.extend(texts.map(String::into_bytes));
    for bytes in variants {
        for name in ["t.csv", "T.CSV", "piped"] {
            let read = Job::default().read_files(&[(name, &bytes)]).map(|read| read.table());
            assert_eq!(read.as_deref(), Ok(CLEAN), "{name}: {}", bytes.escape_ascii());
        }
    }
}

#[test]
fn ordinary_tables_lose_no_row_and_get_no_note() {
    for (text, expected) in [
        ("x,x\n1,2\n", "x|x / 1|2"),
        ("part,n\npipe 3\",1\nrod,2\n", "part|n / pipe 3\"|1 / rod|2"),
        (",price\na,1\nb,2\n", "|price / a|1 / b|2"),
        ("a,b,,\n1,2,,\n", "a|b|| / 1|2||"),
        ("a,b\nx,y\n\nz,w\nu,3\n", "a|b / x|y / z|w / u|3"),
        ("tags\na|b\nc|d\n", "tags / a|b / c|d"),
        ("note\nfine\nodd; very\n", "note / fine / odd; very"),
        ("id,tags\n1,a;b;c\n2,d;e;f\n", "id|tags / 1|a;b;c / 2|d;e;f"),
        ("land,2019,2020\nNO,1,2\n", "land|2019|2020 / NO|1|2"),
        ("a,b\n1, 2\n", "a|b / 1| 2"),
        ("a\n\"\"\n", "a / "),
        ("# of,name\nx,y\nz,w\n", "# of|name / x|y / z|w"),
        ("id,note\n1,\n2,\n", "id|note / 1| / 2|"),
        ("a,b", "a|b"),
    ] {
        let read = Job::default().read("t.csv", text);
        assert_eq!((read.table().as_str(), &read.notes[..]), (expected, &[][..]));
    }
}

#[test]
fn guesses_are_noted_and_flags_override_them() {
    let titled = "Report\n\na,b\n1,2\n";
    assert!(
        Job::default().read("t.csv", titled).notes_mention("t.csv: took line 3 for the header")
    );
    let skip = |lines| Job::default().with(|options| options.skip_lines = Some(lines));
    assert_eq!(skip(2).read("t.csv", titled).notes, [""; 0]);
    assert!(skip(0).error("t.csv", titled).starts_with("t.csv:3: the row has 2 fields"));

    assert!(Job::default().read("t.csv", "1,2\n3,4\n").notes_mention("--no-header"));
    let no_header = Job::default().with(|options| options.no_header = true);
    assert_eq!(no_header.read("t", "1,5;2,5\n3,5;4,5\n").table(), "c1|c2 / 1,5|2,5 / 3,5|4,5");
    let right = Job::default().with(|options| options.right_side = true);
    assert!(right.read("t.csv", titled).notes_mention("--right-skip-lines"));
    assert_eq!(Job::default().read("t.csv", "a,b\n,\n1,2\n").stats.empty, 1);
}

#[test]
fn legacy_code_pages_are_guessed_or_named() {
    for (encoding, label, text) in [
        (WINDOWS_1252, "cp1252", "name,city\nJosé Müller,São Paulo\nRenée,Besançon\n"),
        (EUC_KR, "CP949", "이름,도시\n김민준,서울특별시\n이서연,부산광역시\n"),
        (SHIFT_JIS, "cp932", "名前,都市\nさくら,東京都\nソーダ,大阪府\n"),
    ] {
        let bytes = encoding.encode(text).0;
        let guessed = Job::default().read("t.csv", &bytes);
        assert_eq!(guessed.table(), table("t.csv", text));
        assert!(guessed.notes_mention(encoding.name()) && guessed.notes_mention("--encoding"));
        let named = Job::default().with(|o| o.encoding = Some(label.into())).read("t.csv", &bytes);
        assert_eq!((named.table(), named.notes), (guessed.table(), vec![]));
    }
    let named = |label: &str| Job::default().with(|options| options.encoding = Some(label.into()));
    assert!(
        named("klingon").error("t.csv", "a\n").starts_with("--encoding \"klingon\" is not known")
    );
    assert!(
        named("sjis")
            .error("t.csv", b"a\nb\n\x81\n")
            .contains("at line 3: the text is not valid Shift_JIS")
    );
}

#[test]
fn bytes_that_are_not_utf8_after_the_head_are_noted() {
    let text = [&b"a,b\n"[..], &b"1,2\n".repeat(20_000), b"caf\xe9,3\n"].concat();
    let read = Job::default().read("t.csv", text);
    assert_eq!(read.rows[20_000][0].0, b"caf\xe9");
    assert!(read.notes_mention("t.csv:20002: bytes that are not UTF-8"));
}

#[test]
fn numbers_prove_their_spelling_column_by_column() {
    let spellings = |text: &str| {
        let read = Job::default().read("t.csv", text);
        let locales = read.schema.columns().iter().map(|column| &column.locale);
        locales.map(|locale| (locale.decimal_comma, locale.thousands)).collect::<Vec<_>>()
    };
    let (plain, comma) = ((false, None), (true, None));
    assert_eq!(spellings("a;b;v\n12,5;1,250;1.5\n3;7;2.25\n"), [comma, comma, plain]);
    assert_eq!(
        spellings("a;b\n1.234,5;1\u{a0}234,5\n"),
        [(true, Some('.')), (true, Some('\u{a0}'))]
    );
    assert_eq!(
        spellings("a,b,c\n\"1,234.5\",\"1,234\",1.234\n"),
        [(false, Some(',')), (false, Some(',')), plain]
    );
    assert_eq!(spellings("a,b,c\n\"1,5\",1.250,1.25\n"), [comma, comma, plain]);
    let files: [(&str, &[u8]); 2] =
        [("1.csv", b"a;b\n1.234,5;x\n"), ("2.csv", b"a,b\n2.5,x\n1.250,y\n")];
    assert!(Job::default().read_files(&files).unwrap_err().starts_with("2.csv: commas and points"));
    assert_eq!(spellings("a;b\n1,5;x\n2.5;y\n"), [plain, plain]);
}

#[test]
fn a_quote_between_tabs_is_text_unless_it_is_closed_properly() {
    let text = "a\tb\n\"Swing it\" man\t1\n\"open\t2\nx\t3\n\"two\nlines\"\t4\n\"last\t5\n";
    let expected = "a|b / \"Swing it\" man|1 / \"open|2 / x|3 / two\nlines|4 / \"last|5";
    assert_eq!(table("t.tsv", text), expected);
    let far = format!("a\tb\n\"open\t1\n{}inch\"\t2\n", "some filling text\t0\n".repeat(60_000));
    assert_eq!(Job::default().read("t.tsv", far).stats.rows, 60_002);
    let near = "a\tb\n\"open\t1\nx\t2\n12\"\t3\n";
    assert!(
        Job::default().read("t.tsv", near).notes_mention("t.tsv:2: read several lines as one row")
    );
}

#[test]
fn broken_quotes_fail_at_the_line_where_they_open() {
    for text in ["a,b\n1,2\n3,\"open\n4,5\n", "a,b\n1,2\n3,\"open\n4,\"x\"\n"] {
        let error = Job::default().skipping().error("t.csv", text);
        assert!(error.starts_with("t.csv:3: the quote that opens here"), "{error}");
    }
    let error = Job::default().error("t.csv", "a,b\n1,\"say \"hi\" now\"\n");
    assert!(error.starts_with("t.csv:2: field 2 goes on after its closing quote"), "{error}");
    assert!(
        Job::default().error("t.csv", "a,\"b\n1,2\n").starts_with("t.csv:1: a quote in the header")
    );
}

#[test]
fn rows_wider_than_the_header_are_not_taken_for_the_table() {
    for (name, text) in [
        ("t.csv", "a,b\nx,y,z\nu,v,w\n"),
        ("t.csv", "a;b\n1;2;3\n4;5;6\n"),
        ("piped", "a,b\n1,2,3\n"),
    ] {
        let error = Job::default().error(name, text);
        assert!(error.contains(":2: the row has 3 fields, but the header has 2"), "{error}");
    }
}

#[test]
fn files_may_order_and_spell_their_columns_differently() {
    let files: [(&str, &[u8]); 5] = [
        ("0.csv", b""),
        ("1.csv", b"a,b,a\n1,2,3\n"),
        ("2.csv", b"B ;a;a\r\n\"5\";4;6\r\n"),
        ("3.csv", b"\n"),
        ("4.tsv", b"a\ta\tb\t\n7\t9\t8\t\n"),
    ];
    assert_eq!(Job::default().read_files(&files).unwrap().table(), "a|b|a / 1|2|3 / 4|5|6 / 7|8|9");

    let other = |job: Job, text| job.read_files(&[("1.csv", b"a,b\n1,2\n"), ("2.csv", text)]);
    assert!(
        other(Job::default(), b"a,c\n3,4\n")
            .unwrap_err()
            .starts_with("2.csv: the header has no column \"b\"")
    );
    assert!(
        other(Job::default(), b"a,b,c\n3,4,5\n")
            .unwrap_err()
            .starts_with("2.csv: the header has a column \"c\"")
    );
    assert_eq!(other(Job::of(&["a"]), b"c,a\n4,3\n").unwrap().table(), "a / 1 / 3");
}

#[test]
fn wide_tables_are_read_up_to_a_limit() {
    let row = |width, prefix| {
        (0..width).map(|n| format!("{prefix}{n}")).collect::<Vec<_>>().join(",") + "\n"
    };
    let read = Job::of(&["column19999"])
        .read("t.csv", row(20_000, "column") + &row(20_000, "v").repeat(3));
    assert_eq!(read.lines(), ["v19999"; 3]);
    assert!(
        Job::default()
            .error("t.csv", row(100_001, "c"))
            .starts_with("t.csv:1: there are more than 100000 columns")
    );
}

#[test]
fn an_empty_table_has_any_column_and_no_rows() {
    assert_eq!(Job::of(&["a"]).read("t.csv", "").table(), "a");
    assert_eq!(Job::of(&["a"]).read("piped", "").table(), "a");
}

#[test]
fn other_kinds_of_file_are_refused_by_name() {
    assert!(
        Job::default().error("t.csv", b"PK\x03\x04\x14\0").contains("a zip archive or a workbook")
    );
}

#[test]
fn a_total_is_noted_only_as_the_last_row() {
    for chunk_len in [1, 9, 1000] {
        let job = Job::default().with(|options| options.chunk_len = Some(chunk_len));
        let read = job.read("t.csv", "a,n\nx,1\ny,2\n\"Total:\",3\n\n");
        assert!(
            read.stats.rows == 3 && read.notes_mention("t.csv:4: the last row looks like a total")
        );
        assert_eq!(job.read("t.csv", "a,n\ntotal,1\ntotally,2\n").notes, [""; 0]);
    }
}
